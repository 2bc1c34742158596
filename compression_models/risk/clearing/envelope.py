"""What can be said of every network of a polytope at once. docs/bounds.md derives it."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Flags, Floats, sum_by
from compression_models.networks.network import net_debts
from compression_models.programs.polytope import Polytope
from compression_models.risk.clearing.batch import for_kernels
from compression_models.risk.clearing.clearing_risk import ClearingRisk
from compression_models.risk.kernels.system import SOLVENT, WEALTH, Ranges
from compression_models.risk.system import SystemSpace
from compression_models.rules.constraints import Role

DENSE = 8  # with more than one pair in this many, one order of all debtors is quicker than one for each bank


class Envelope:
    """Limits on debts and unpaid shares that hold in every network of a polytope.

    Arrays with two axes are by bank, then by interval of the stress. If it `is_open`, the polytope lists only some of
    the pairs that the rule allows, and the limits hold for the others too.
    """

    def __init__(self, risk: ClearingRisk, polytope: Polytope, *, is_open: bool = False) -> None:
        self.risk, self.polytope, self.is_open = risk, polytope, is_open
        self.system, self.space = risk.system(polytope.network), SystemSpace(risk.stress, polytope)
        self.debtors, self.creditors, self.place = self.space.debtors, self.space.creditors, self.space.place
        self._for_kernels = for_kernels(risk.rates, self.system)
        self.collateral_rate = self._for_kernels.collateral_rate
        self.n, self.outside = self.system.size, float(self._for_kernels.claims()[-1])

    def matrix(self, x: Floats) -> Any:
        """By debtor and creditor, in the input's units."""
        return scipy.sparse.csr_array(
            (x * self.polytope.scale, (self.debtors, self.creditors)), shape=(self.n, self.n + 1)
        )

    @cached_property
    def ranges(self) -> Ranges:
        polytope, net = self.polytope, np.zeros(self.n)
        # From whole units, because large debts and claims that nearly cancel would leave no correct digit.
        net[self.place[:-1]] = net_debts(polytope.network) / 10.0**polytope.network.decimals
        floor, cap = self.matrix(polytope.lower), self.matrix(polytope.upper)
        least = np.maximum(floor.sum(axis=1), net + floor.sum(axis=0)[:-1])
        most = np.full(self.n, np.inf) if self.is_open else np.minimum(cap.sum(axis=1), net + cap.sum(axis=0)[:-1])
        for rows in polytope.rows:
            if rows.role is Role.TOTAL_DEBT and rows.upper is not None:
                grid, banks = 10.0**polytope.network.decimals, self.place[:-1]
                most = np.minimum(most, sum_by(banks, rows.upper / grid, self.n))
                least = least if rows.lower is None else np.maximum(least, sum_by(banks, rows.lower / grid, self.n))
        spare, floor, cap = np.maximum(most - floor.sum(axis=1), 0), floor.tocsc(), cap.tocsc()
        first, debtor = cap.indptr.astype(np.int64), cap.indices.astype(np.int64)
        room, rooms = np.minimum(cap.data - floor.data, spare[debtor]), np.zeros((0, self.n))
        if self.is_open:
            rooms = spare[None].copy()
        elif DENSE * len(room) > self.n**2:
            rooms = scipy.sparse.csr_array((room, debtor, first), shape=(self.n + 1, self.n))[:-1].toarray()
        return Ranges(first, debtor, floor.data, room, rooms, net, least, np.maximum(most, least))

    def least_unpaid(self, assets: Floats, rising: bool) -> tuple[Floats, Flags]:
        """The least share of its debts that each bank leaves unpaid, and whether it is surely insolvent."""
        from compression_models.risk.kernels.envelope import unpaid_shares

        shares, doomed = unpaid_shares(self._for_kernels, self.ranges, assets.T.copy(), False, rising)
        return shares.T.copy(), doomed.T.copy()

    def most_unpaid(self, assets: Floats, rising: bool) -> Floats:
        from compression_models.risk.kernels.envelope import unpaid_shares

        return unpaid_shares(self._for_kernels, self.ranges, assets.T.copy(), True, rising)[0].T.copy()

    def best_aggregates(self, assets: Floats, low: Floats, doomed: Flags) -> Floats:
        """In each interval, a value of the aggregate that no network exceeds."""
        code = self.risk.code
        if self.risk.is_count:
            return self.n - (doomed if code == SOLVENT else low > 0).sum(axis=0, dtype=float)
        ranges, floor, margin = self.ranges, self.matrix(self.polytope.lower), self.risk.rates.margin
        least, most = (self.equity_without_losses(assets, debts) for debts in (ranges.least_debts, ranges.most_debts))
        if code == WEALTH:
            return least.sum(axis=0) - (floor.T @ low)[:-1].sum(axis=0)
        # Outsiders lose at least what is surely unpaid to them, and at least the deficit of all banks together.
        spare = np.maximum(least + margin * ranges.least_debts[:, None], most + margin * ranges.most_debts[:, None])
        return self.outside - np.maximum((floor.T @ low)[-1], -spare.sum(axis=0))

    def equity_without_losses(self, assets: Floats, debts: Floats) -> Floats:
        return np.maximum(0, 1 - self.collateral_rate * debts)[:, None] * assets - self.ranges.net[:, None]
