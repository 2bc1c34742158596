"""The linear DebtRank of Bardoscia, Battiston, Caccioli and Caldarelli (2015)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from compression_models.arrays import Floats
from compression_models.risk.system import BankingSystem
from compression_models.risk.valuation.debtors import Debtors
from compression_models.risk.valuation.model import ValuationModel, note_on_book_equity


@dataclass(frozen=True)
class DebtRank(ValuationModel):
    """A claim loses the same share of its value as its debtor has lost of its book equity, even before any default.

    A claim on a bank with no positive book equity is worth nothing.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> banks = nc.Banks(["A", "B"], safe_assets=[4, 1], risky_assets=[10, 0])
        >>> DebtRank().clear(network, {"A": 13, "B": 1}, banks=banks).valuations[0].item()
        0.75
    """

    name = "debtrank"

    def value(self, debtors: Debtors) -> Floats:
        return debtors.cushion

    def notes(self, system: BankingSystem) -> Iterator[str]:
        return note_on_book_equity(system, "claims on them are worth nothing")
