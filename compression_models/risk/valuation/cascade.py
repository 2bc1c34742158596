"""The default cascade of Furfine (2003)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import require_range
from compression_models.risk.valuation.debtors import Debtors
from compression_models.risk.valuation.model import ValuationModel


@dataclass(frozen=True)
class Cascade(ValuationModel):
    """A claim keeps its face value while its debtor is solvent, and is worth a fixed recovery rate once it is not.

    Args:
        recovery: The share of a claim on an insolvent bank that other banks recover.

    Raises:
        InputError: If the recovery rate is not between 0 and 1.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> banks = nc.Banks(["A", "B"], safe_assets=[4, 1], risky_assets=[10, 0])
        >>> Cascade(0.4).clear(network, {"A": 9, "B": 1}, banks=banks).wealth
        array([-1., -3.])
    """

    recovery: float

    name = "cascade"

    def __post_init__(self) -> None:
        require_range("recovery rate of the cascade", self.recovery, 0, 1)

    def value(self, debtors: Debtors) -> Floats:
        return np.maximum(debtors.solvent, float(self.recovery))
