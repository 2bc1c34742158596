"""The aggregates that count banks: `paying-in-full` and `solvent`.

A count is flat between its steps, so its gradient is zero and a search minimises a smoothed count.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.aggregates.aggregate import Aggregate
from compression_models.risk.kernels.system import PAYING_IN_FULL, SOLVENT
from compression_models.risk.outcome import Outcome, Outcomes


@dataclass(frozen=True)
class PayingInFull(Aggregate):
    """The number of banks that pay all that they owe (the paper's Λ#).

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> PayingInFull()(nc.Clearing().clear(network, {"A": 4, "B": 5}))
        1.0
    """

    name = "paying-in-full"
    label = "banks paying in full"
    subject = "the number of banks that pay in full"
    template = "{} banks pay in full"
    is_count = True
    code = PAYING_IN_FULL

    def __call__(self, outcome: Outcome) -> float:
        return float(outcome.paying_in_full.sum())

    def many(self, outcomes: Outcomes) -> Floats:
        return outcomes.paying_in_full.sum(axis=0, dtype=float)

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        return {}

    def smoothed(self, widths: Floats) -> Aggregate:
        return _SmoothedCount("slack", widths[:, None])


@dataclass(frozen=True)
class Solvent(Aggregate):
    """The number of banks whose wealth is at least zero (the paper's Λˢ).

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> Solvent()(nc.Clearing().clear(network, {"A": 4, "B": 5}))
        1.0
    """

    name = "solvent"
    label = "solvent banks"
    subject = "the number of solvent banks"
    template = "{} banks are solvent"
    is_count = True
    code = SOLVENT

    def __call__(self, outcome: Outcome) -> float:
        return float(outcome.solvent.sum())

    def many(self, outcomes: Outcomes) -> Floats:
        return outcomes.solvent.sum(axis=0, dtype=float)

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        return {}

    def smoothed(self, widths: Floats) -> Aggregate:
        return _SmoothedCount("wealth", widths[:, None])

    def notes(self, network: Network, margin: float, value: Callable[[], float]) -> Iterator[str]:
        if margin and value() < 0.5:
            yield (
                "Hardly any bank counts as solvent, because the paper's test leaves posted collateral out of a "
                "bank's assets. With a margin, use --objective paying-in-full."
            )


@dataclass(frozen=True, eq=False)
class _SmoothedCount(Aggregate):
    """Each bank counts from 0 to 1 along an S-shaped curve, as its `figure` rises through zero."""

    figure: str
    widths: Floats

    def many(self, outcomes: Outcomes) -> Floats:
        distance = getattr(outcomes, self.figure) / self.widths
        return (0.5 + 0.5 * distance / np.sqrt(1 + distance**2)).sum(axis=0)

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        distance = getattr(outcomes, self.figure) / self.widths
        return {self.figure: 0.5 / (1 + distance**2) ** 1.5 / self.widths}
