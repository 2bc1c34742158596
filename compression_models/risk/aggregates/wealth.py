"""The aggregate `wealth`."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from compression_models.arrays import Floats
from compression_models.risk.aggregates.aggregate import Aggregate
from compression_models.risk.kernels.system import WEALTH
from compression_models.risk.outcome import Outcome, Outcomes


@dataclass(frozen=True)
class Wealth(Aggregate):
    """The sum of all banks' wealth, negative wealth included (the paper's Λᴺ).

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> Wealth()(nc.Clearing().clear(network, {"A": 4, "B": 5}))
        -5.0
    """

    name = "wealth"
    label = "wealth of the banks"
    subject = "the banks' wealth"
    template = "The banks' wealth is {}"
    code = WEALTH

    def __call__(self, outcome: Outcome) -> float:
        return float(outcome.wealth.sum())

    def many(self, outcomes: Outcomes) -> Floats:
        return outcomes.wealth.sum(axis=0)

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        return {"wealth": 1.0}
