"""Minimise a linear cost over all the networks that a rule allows, with no variable for each pair.

The polytope is a transportation problem whose diagonal is the cancelled debt. A network simplex keeps its basis
from one cost to the next, and gains the pairs that its potentials call for.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from compression_models.arrays import Floats, Ints, sum_by
from compression_models.errors import InfeasibleError
from compression_models.networks.network import Network, is_owed, owes, pair_keys
from compression_models.programs.formulation import new_link_caps
from compression_models.programs.polytope import Polytope, most_cancelled
from compression_models.rules.constraints import CLOSED, Role, Rows
from compression_models.rules.rule import Rule, linear_part
from compression_models.threads import blocks, run_in_threads
from solvers.flow.simplex import LOWER, Basis, first_basis, optimise, with_arcs
from solvers.linear.backends import INFEASIBLE

PASSES = 30
DIGITS = 2**36  # the largest cost, as a whole number


class Vertex(NamedTuple):
    """Units above the floors. The polytope's own variables come first, and then other pairs."""

    debtors: Ints
    creditors: Ints
    units: Ints


def side_rows(polytope: Polytope) -> list[Rows]:
    """Those that a transportation problem cannot hold."""
    return [rows for rows in polytope.rows if rows.role not in (Role.NET_POSITION, Role.TOTAL_DEBT)]


class Pricing:
    """Node i is party i as a debtor, and node n + j is j as a creditor.

    After the artificial arcs come the diagonal, the polytope's variables, and the pairs that have been called for.
    """

    def __init__(self, network: Network, rule: Rule, polytope: Polytope) -> None:
        n, floor = len(network.parties), polytope.floor
        self.network, self.rule, self.polytope, self.n = network, linear_part(rule), polytope, n
        self.essential = np.intersect1d(
            rule.named_pairs(network), pair_keys(network, polytope.debtors, polytope.creditors)
        )
        cliques = rule.cliques(network)
        self.group = np.where(cliques == CLOSED, -1 - np.arange(n), cliques)
        self.owes = owes(network) - sum_by(polytope.debtors, floor, n + 1)
        claims = is_owed(network) - sum_by(polytope.creditors, floor, n + 1)
        cancelled = np.minimum(most_cancelled(polytope), self.owes[:n])
        basis, everyone = first_basis(np.append(self.owes[:n], -claims)), np.arange(n)
        basis = with_arcs(basis, everyone, n + everyone, cancelled, np.zeros(n, np.int64))
        self.basis = with_arcs(
            basis, polytope.debtors, n + polytope.creditors, polytope.cap - floor, np.zeros_like(floor)
        )
        self.own = slice(3 * n + 1, 3 * n + 1 + polytope.size)
        self.called = slice(self.own.stop, None)

    def least(
        self,
        costs: Floats,
        others: Floats | None,
        seconds_left: Callable[[], float],
        is_enough: Callable[[float, float], bool],
        extra: float = 0.0,
    ) -> tuple[Vertex, float]:
        """A vertex of nearly the least cost, and a bound on that cost, counted from the floors.

        `costs` are for the polytope's variables. `others` is by debtor and creditor, and each of its pairs costs
        `extra` more. `is_enough` is asked with the cost so far, and the most that more pairs could gain.
        """
        self._drop_idle_pairs()
        largest = max(np.abs(costs).max(initial=0), 0 if others is None else _largest(others) + abs(extra)) or 1.0
        basis, self.unit = self.basis, largest / DIGITS
        basis.cost[self.own] = np.rint(costs / self.unit)
        if others is not None:
            basis.cost[self.called] = self._whole(others[self._ends(self.called)], extra)
        promised = 0.0
        for done in range(1, PASSES + 1):
            if not optimise(self.basis):
                raise InfeasibleError(INFEASIBLE)
            if others is None:
                break
            debtors, creditors, promised = self._scan(others, extra, done)
            if not len(debtors) or is_enough(self._cost(), promised) or done == PASSES or not seconds_left():
                break
            self._call(debtors, creditors, others, extra)
        basis, real = self.basis, slice(self.own.start, None)
        vertex = Vertex(*self._ends(real), basis.flow[real].copy())
        rounding = (1e-7 * largest if others is not None else self.unit) * float(self.owes.sum())
        return vertex, self._cost() - promised - rounding

    def _cost(self) -> float:
        return float(self.basis.cost[self.own.start :].astype(float) @ self.basis.flow[self.own.start :]) * self.unit

    def _ends(self, part: slice) -> tuple[Ints, Ints]:
        return self.basis.tail[part], self.basis.head[part] - self.n

    def _whole(self, costs: Floats, extra: float) -> Ints:
        return np.rint((costs.astype(float) + extra) / self.unit).astype(np.int64)

    def _scan(self, others: Floats, extra: float, turn: int) -> tuple[Ints, Ints, float]:
        """Each party's best new pairs, and the most that new pairs could gain: each debtor using its best one."""
        from solvers.flow.scan import most_promising

        n, known = self.n, self._ends(slice(2 * self.n + 1, None))
        potential = (self.basis.potential[:-1] - self.basis.potential[2 * n]) * self.unit
        by_debtor, by_creditor = (potential[:n] - extra).astype(np.float32), potential[n : 2 * n].astype(np.float32)
        saved, others[known] = others[known], np.inf
        parts = run_in_threads(
            lambda rows: most_promising(others[rows], by_debtor, by_creditor, self.group, rows.start, turn),
            blocks(n, 128),
        )
        others[known] = saved
        creditors: Ints = np.concatenate([part[0] for part in parts])
        row_least = np.concatenate([part[1] for part in parts])
        debtors, column_least = (np.array([part[k] for part in parts]) for k in (2, 3))
        threshold = -1e-6 * DIGITS * self.unit
        # The best pairs all share a few parties. So each creditor also gets its best in one block, in turn.
        blocks_in_turn = np.arange(len(parts))[:, None] == (np.arange(n) + turn) % len(parts)
        is_chosen = blocks_in_turn | (column_least == column_least.min(axis=0))
        block, columns = np.nonzero((column_least < threshold) & is_chosen)
        is_new = np.ones(n, dtype=bool)
        is_new[known[0][known[1] == creditors[known[0]]]] = False
        rows = np.flatnonzero((row_least < threshold) & is_new & (self.group[creditors] == self.group))
        promised = -float(np.minimum(row_least, 0).astype(float) @ self.owes[:n])
        return np.append(rows, debtors[block, columns]), np.append(creditors[rows], columns), promised

    def _call(self, debtors: Ints, creditors: Ints, others: Floats, extra: float) -> None:
        keys = np.unique(pair_keys(self.network, debtors, creditors))
        debtors, creditors = np.divmod(keys, self.n + 1)
        caps = new_link_caps(self.network, self.rule, keys, self.essential)
        self.basis = with_arcs(
            self.basis, debtors, self.n + creditors, caps, self._whole(others[debtors, creditors], extra)
        )

    def _drop_idle_pairs(self) -> None:
        """Once there are many, keep only the better half of those that are empty and outside the tree."""
        basis, start = self.basis, self.own.stop
        if len(basis.tail) - start > 16 * self.n:
            reduced = (basis.cost - basis.potential[basis.tail] + basis.potential[basis.head])[start:]
            kept = np.append(
                np.ones(start, dtype=bool), (basis.state[start:] != LOWER) | (reduced <= np.median(reduced))
            )
            arcs = {name: column[kept] for name, column in zip(Basis._fields[:6], basis, strict=False)}
            self.basis = basis._replace(**arcs)._replace(above=(np.cumsum(kept) - 1)[basis.above])


def _largest(matrix: Floats) -> float:
    return float(max(matrix.max(), -matrix.min()))
