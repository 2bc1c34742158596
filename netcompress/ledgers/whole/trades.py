"""One connected group of trades that may end, and the constraints on them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from compression_models.arrays import Flags, Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class Trades:
    """For each party, the debts that end less the claims that end are at most what it draws from its purse.

    `limits @ ended` must lie between `least` and `most`. Party `len(purses)` is the external creditor.
    """

    debtors: Ints
    creditors: Ints
    units: Ints
    worth: Floats  # of ending each
    purses: Ints
    cash: Ints
    limits: Any
    least: Floats
    most: Floats

    @cached_property
    def matrix(self) -> Any:
        """By party and trade: 1 for its debtor, and −1 for its creditor."""
        count = len(self.units)
        cells = (np.append(self.debtors, self.creditors), np.tile(np.arange(count), 2))
        return sparse.csc_array((np.repeat([1, -1], count), cells), shape=(len(self.purses) + 1, count))[:-1]

    def paid(self, ended: Flags) -> Ints:
        return self.matrix @ np.where(ended, self.units, 0)

    def allows(self, ended: Flags) -> bool:
        drawn, activity = sum_by(self.purses, np.maximum(self.paid(ended), 0), len(self.cash)), self.limits @ ended
        return bool(
            (drawn <= self.cash).all() and ((self.least - 1e-6 <= activity) & (activity <= self.most + 1e-6)).all()
        )

    @property
    def scale(self) -> float:
        """An amount near the typical one, by which solvers get them divided."""
        return 2.0 ** round(math.log2(max(self.units.mean(), self.units.max() / 2**20)))


def without_hopeless(debtors: Ints, creditors: Ints, units: Ints, cash: Ints) -> Ints:
    """The trades that are no larger than their debtor's cash and all of its claims that may end."""
    left = np.arange(len(units))
    while True:
        means = cash + sum_by(creditors[left], units[left], len(cash) + 1)[:-1]
        if (fits := units[left] <= means[debtors[left]]).all():
            return left
        left = left[fits]
