"""Fire sales, after Cifuentes, Ferrucci and Shin (2005)."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import require_range
from compression_models.risk.system import BankingSystem
from compression_models.risk.valuation.debtors import Debtors
from compression_models.risk.valuation.engine import Market
from compression_models.risk.valuation.model import ValuationModel


@dataclass(frozen=True)
class FireSales(ValuationModel):
    """Eisenberg-Noe clearing in which banks sell risky assets to keep a leverage ratio, which depresses their price.

    A bank with assets A and equity E sells A − E / `ratio` of its risky assets, if it has that much. All risky assets
    are then worth (1 − `impact`)^s of their value, where s is the share of all risky assets that is sold.

    Args:
        impact: The fall in the price if all risky assets are sold. It is at most 0.999.
        ratio: The least ratio of equity to assets that a bank must keep. The default is Basel III's.

    Raises:
        InputError: If a parameter is out of range.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> banks = nc.Banks(["A", "B"], safe_assets=[4, 1], risky_assets=[10, 0])
        >>> FireSales(0.2).clear(network, {"A": 9, "B": 1}, banks=banks).endowments
        array([8., 1.])
    """

    impact: float
    ratio: float = 0.03

    name = "fire-sales"

    def __post_init__(self) -> None:
        require_range("price impact of fire sales", self.impact, 0, 0.999)
        require_range("leverage ratio of fire sales", self.ratio, 0, 1, above=True)

    def value(self, debtors: Debtors) -> Floats:
        return debtors.cover

    def _market(self, system: BankingSystem) -> Market:
        risky = system.banks.risky_assets
        return _ForcedSales(self.impact, self.ratio, risky / (risky.sum() or 1))


@dataclass(frozen=True, eq=False)
class _ForcedSales:
    impact: float
    ratio: float
    weights: Floats  # each bank's share of all risky assets before the shock

    def price(self, debtors: Debtors, holdings: Floats) -> Floats:
        return (1 - self.impact) ** (self.weights @ self._share_sold(debtors, holdings))

    def price_slopes(self, debtors: Debtors, holdings: Floats) -> tuple[Floats, Floats, Floats]:
        sold = self._share_sold(debtors, holdings)
        by_share = np.outer(self.weights, np.log1p(-self.impact) * self.price(debtors, holdings))
        by_amount = np.divide(by_share, holdings, out=np.zeros(sold.shape), where=(sold > 0) & (sold < 1))
        return by_amount * (1 - 1 / self.ratio), by_amount, -by_amount * sold

    def _share_sold(self, debtors: Debtors, holdings: Floats) -> Floats:
        excess = debtors.debts + debtors.equity * (1 - 1 / self.ratio)
        return (excess / np.maximum(holdings, 1e-200)).clip(0, 1)
