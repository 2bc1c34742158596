"""What a valuation function sees."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Flags, Floats
from compression_models.errors import InputError
from compression_models.risk.kernels.system import TOLERANCE

NO_BANKS = "This contagion model needs the assets before the shock. Pass `banks` to its `clear`."


@dataclass(frozen=True, eq=False)
class Debtors:
    """The state of every bank in some scenarios. Each array has a row for each bank.

    Attributes:
        equity: Its external assets, plus the present value of its claims, less its debts. One column a scenario.
        external_assets: Its external assets after the shock. One column a scenario.
        debts: What it owes in all, as a single column.
    """

    equity: Floats
    external_assets: Floats
    debts: Floats
    _book_equity: Floats | None

    @property
    def book_equity(self) -> Floats:
        """Its equity with no shock and every claim at face value, as a single column."""
        if self._book_equity is None:
            raise InputError(NO_BANKS)
        return self._book_equity

    @property
    def solvent(self) -> Flags:
        """Whether its equity is at least zero."""
        return self.equity >= -TOLERANCE * self.debts

    @property
    def cover(self) -> Floats:
        """The share of its debts that its assets cover, from 0 to 1."""
        return self._clipped_share(self.debts, 1.0)

    @property
    def cushion(self) -> Floats:
        """The share of its book equity that it still has, from 0 to 1. It is 0 if the book equity is not positive."""
        return self._clipped_share(self.book_equity, 0.0)

    def _clipped_share(self, whole: Floats, base: float) -> Floats:
        from compression_models.risk.kernels.valuation import clipped_share

        return clipped_share(np.ascontiguousarray(self.equity), whole, base)
