"""Distress contagion, after Veraart (2020), with the book equity as the buffer and a uniform distribution."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from compression_models.arrays import Floats
from compression_models.errors import require_range
from compression_models.risk.system import BankingSystem
from compression_models.risk.valuation.debtors import Debtors
from compression_models.risk.valuation.model import ValuationModel, note_on_book_equity


@dataclass(frozen=True)
class Distress(ValuationModel):
    """A claim falls from its face value to the recovery rate as its debtor's book equity is used up.

    Once the debtor is insolvent, the claim is worth the recovery rate times the share of its debts that it covers.

    Args:
        recovery: The worth of a claim on a bank whose equity is exactly zero.

    Raises:
        InputError: If the recovery rate is not between 0 and 1.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> banks = nc.Banks(["A", "B"], safe_assets=[4, 1], risky_assets=[10, 0])
        >>> Distress(0.5).clear(network, {"A": 13, "B": 1}, banks=banks).valuations[0].item()
        0.875
    """

    recovery: float

    name = "distress"

    def __post_init__(self) -> None:
        require_range("recovery rate of distress contagion", self.recovery, 0, 1)

    def value(self, debtors: Debtors) -> Floats:
        # A solvent bank has a cover of 1 and an insolvent one a cushion of 0, so one formula serves both.
        return self.recovery * debtors.cover + (1 - self.recovery) * debtors.cushion

    def notes(self, system: BankingSystem) -> Iterator[str]:
        return note_on_book_equity(system, "claims on them are worth at most the recovery rate")
