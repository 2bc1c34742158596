"""One connected group of trades, and the constraints on which of them may be terminated together."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Flags, Floats, Ints, sum_by


@dataclass(frozen=True, eq=False)
class LimitRows:
    """The constraints `lower <= matrix @ choice <= upper`, all in integers."""

    matrix: Any
    lower: Ints
    upper: Ints


@dataclass(frozen=True, eq=False)
class Trades:
    """A choice is a flag for each trade, set if the trade is terminated. All figures are exact integers.

    A party pays in the debts that it terminates less the claims that it terminates, if that is positive. It draws
    the payment from its purse, which the same party's other netting sets may share.

    Attributes:
        debtors: Each trade's debtor, numbered within the group.
        creditors: Each trade's creditor. The number `len(purses)` is the external creditor.
        units: Each trade's amount.
        weights: What terminating one unit of each trade is worth.
        purses: The purse of each party.
        cash: The units in each purse.
        limits: Any further constraints on a choice.
    """

    debtors: Ints
    creditors: Ints
    units: Ints
    weights: Ints
    purses: Ints
    cash: Ints
    limits: LimitRows

    def __len__(self) -> int:
        return len(self.units)

    @cached_property
    def incidence(self) -> Any:
        """A matrix of parties by trades, with 1 for a trade's debtor and −1 for its creditor."""
        cells = (np.append(self.debtors, self.creditors), np.tile(np.arange(len(self)), 2))
        return scipy.sparse.csc_array((np.repeat([1, -1], len(self)), cells), shape=(len(self.purses) + 1, len(self)))[
            :-1
        ]

    def payments(self, choice: Flags) -> Ints:
        """What each party pays in. A negative payment is a receipt."""
        return self.incidence @ np.where(choice, self.units, 0)

    def allows(self, choice: Flags) -> bool:
        drawn = sum_by(self.purses, np.maximum(self.payments(choice), 0), len(self.cash))
        totals = self.limits.matrix @ choice
        within_limits = (self.limits.lower <= totals) & (totals <= self.limits.upper)
        return bool((drawn <= self.cash).all() and within_limits.all())

    def value(self, choice: Flags) -> int:
        """What the choice is worth, in Python integers, since a weight times an amount can exceed 64 bits."""
        return int(self.units[choice].astype(object) @ self.weights[choice].astype(object))

    @property
    def rough_values(self) -> Floats:
        """What terminating each trade is worth, in floating point, for the heuristics."""
        return self.units * self.weights.astype(float)

    @property
    def scale(self) -> float:
        """A power of two near the typical amount, by which HiGHS gets the amounts divided."""
        return 2.0 ** round(math.log2(max(self.units.mean(), self.units.max() / 2**20)))


@dataclass(frozen=True, eq=False)
class Incumbent:
    """The best allowed choice so far, if there is one, and a proved bound on the value of every allowed choice."""

    choice: Flags | None
    value: int
    bound: int

    @classmethod
    def unsolved(cls, bound: int) -> Incumbent:
        """Values are never negative, so a value of −1 stands for no choice, and a bound of −1 proves there is none."""
        return cls(None, -1, bound)

    @property
    def is_proved(self) -> bool:
        return self.value == self.bound

    def improved(self, trades: Trades, choice: Flags | None) -> Incumbent:
        """The incumbent with this choice in place of its own, if the choice is allowed and better."""
        if choice is None or not trades.allows(choice) or (value := trades.value(choice)) <= self.value:
            return self
        return Incumbent(choice, value, self.bound)
