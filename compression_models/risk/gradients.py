"""The gradient of a risk by every possible obligation, held in factors so that no n by n matrix is needed."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.threads import blocks, run_in_threads


@dataclass(frozen=True, eq=False)
class FactoredGradient:
    """The derivative by what i owes j is `paid[i] @ received[j] + by_debtor[i]`.

    `paid` is the share of its debts that each bank pays, and `received` is what a unit of cash is worth at each
    creditor. Both have a column for each scenario.
    """

    paid: Floats
    received: Floats
    by_debtor: Floats

    __array_ufunc__ = None

    @classmethod
    def of_matrix(cls, matrix: Floats) -> FactoredGradient:
        return cls(np.eye(len(matrix)), np.ascontiguousarray(matrix.T), np.zeros(len(matrix)))

    @classmethod
    def zero(cls, banks: int) -> FactoredGradient:
        return cls(np.zeros((banks, 1)), np.zeros((banks + 1, 1)), np.zeros(banks))

    def __add__(self, other: FactoredGradient) -> FactoredGradient:
        paid, received = np.hstack([self.paid, other.paid]), np.hstack([self.received, other.received])
        return FactoredGradient(paid, received, self.by_debtor + other.by_debtor)

    def __mul__(self, factor: float) -> FactoredGradient:
        return FactoredGradient(self.paid, self.received * factor, self.by_debtor * factor)

    def reordered(self, place: Ints) -> FactoredGradient:
        """For the banks at these places. The last place is the external creditor's."""
        return FactoredGradient(self.paid[place[:-1]], self.received[place], self.by_debtor[place[:-1]])

    def on(self, debtors: Ints, creditors: Ints) -> Floats:
        """The derivative by each of these links."""
        if 20 * len(debtors) > len(self.paid) ** 2:
            return (self.paid @ self.received.T)[debtors, creditors] + self.by_debtor[debtors]
        from compression_models.risk.kernels.batch import row_products

        parts = run_in_threads(
            lambda part: row_products(self.paid, self.received, debtors[part], creditors[part]),
            blocks(len(debtors), 4_096),
        )
        return np.concatenate(parts) + self.by_debtor[debtors]

    def matrix(self) -> Floats:
        """For every pair, in single precision. What all creditors share is taken out first, to keep the digits."""
        shared = self.received[-1]
        paid, received = self.paid.astype(np.float32), (self.received - shared).T.astype(np.float32)
        whole, by_debtor = np.empty((len(paid), len(paid) + 1), np.float32), self.paid @ shared + self.by_debtor

        def fill(rows: slice) -> None:
            np.matmul(paid[rows], received, out=whole[rows])
            whole[rows] += by_debtor[rows, None].astype(np.float32)

        run_in_threads(fill, blocks(len(paid), 256))
        return whole
