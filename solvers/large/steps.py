"""The network that a gradient points to, among all that a rule allows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Floats
from compression_models.networks.network import pair_keys
from compression_models.programs.highs_model import highs_from_arrays
from compression_models.risk.gradients import FactoredGradient
from compression_models.rules.constraints import Role
from solvers.flow.pricing import Pricing, side_rows
from solvers.large.mix import Mix
from solvers.linear.backends import run_highs
from solvers.linear.oracle import VertexOracle
from solvers.problem import Problem

SIDE_ROWS = 30  # more than these are no longer priced into the flow
MASTER_STEPS = 8
SLACK = 0.2  # more pairs are not called for if they promise less than this share of what a vertex gains


class Steps:
    """Rows such as a budget of new debt get a price each, from a small program over the vertices found so far."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.polytope = problem, problem.polytope
        self.is_open, rows = not problem.rule.only_shrinks, side_rows(problem.polytope)
        self.market = Pricing(problem.network, problem.rule, self.polytope)
        self.matrix = scipy.sparse.vstack(
            [scipy.sparse.csr_array((0, self.polytope.size)), *(block.matrix for block in rows)], dtype=float
        ).tocsr()
        self.on_others = np.array(
            [float(block.role is Role.ALL_LINKS) for block in rows for _ in range(block.matrix.shape[0])]
        )
        is_side = np.repeat(
            [block in rows for block in self.polytope.rows], [block.matrix.shape[0] for block in self.polytope.rows]
        )
        self.sides = self.polytope.row_lower[is_side], self.polytope.row_upper[is_side]
        self.oracle = VertexOracle(self.polytope, problem.seconds_left) if len(self.on_others) > SIDE_ROWS else None
        self.prices: Floats = np.zeros(len(self.on_others))

    def towards(self, slopes: FactoredGradient, here: Mix, negligible: float) -> Mix | None:
        """A gain in the objective that is `negligible` is not sought."""
        polytope, size = self.polytope, self.polytope.size
        costs = slopes.on(polytope.debtors, polytope.creditors)
        if self.oracle is not None:
            x = self.oracle(costs, here.on(polytope))
            return None if x is None else Mix.of(polytope, x)
        others, columns = slopes.matrix() if self.is_open else None, [here]
        at_here = slopes.on(*np.divmod(here.keys, len(polytope.network.names))) @ here.units
        for _ in range(MASTER_STEPS if len(self.prices) else 1):
            priced, extra = costs - self.matrix.T @ self.prices, -float(self.on_others @ self.prices)
            now = at_here - self.prices @ (self._activity([here])[:, 0] * polytope.step) - priced @ polytope.floor
            is_enough = _enough(now, negligible * 10**polytope.network.decimals)
            vertex = self.market.least(priced, others, self.problem.seconds_left, is_enough, extra)[0]
            units = vertex.units + np.pad(polytope.floor, (0, len(vertex.units) - size))
            columns.append(
                Mix.added(pair_keys(polytope.network, vertex.debtors, vertex.creditors), units.astype(float))
            )
            if not len(self.prices):
                return columns[1]
            earlier, (weights, self.prices) = self.prices, self._master(slopes, columns)
            if np.allclose(earlier, self.prices, rtol=0.02, atol=0) or not self.problem.seconds_left():
                break
        mixed = zip(columns, weights, strict=True)
        return Mix.added(
            *map(np.concatenate, zip(*((mix.keys, weight * mix.units) for mix, weight in mixed), strict=True))
        )

    def _master(self, slopes: FactoredGradient, columns: list[Mix]) -> tuple[Floats, Floats]:
        """The best mix that meets the side rows, and their prices."""
        polytope, size = self.polytope, len(self.polytope.network.names)
        costs = np.array([slopes.on(*np.divmod(mix.keys, size)) @ mix.units for mix in columns]) / polytope.step
        activity = self._activity(columns)
        lower, upper = np.minimum(self.sides[0], activity[:, 0]), np.maximum(self.sides[1], activity[:, 0])
        norm, count = np.abs(costs - costs[0]).max() or 1.0, len(columns)
        matrix = scipy.sparse.csc_array(np.vstack([activity - activity[:, :1], np.ones(count)]))
        rows = np.append(lower - activity[:, 0], 1), np.append(upper - activity[:, 0], 1)
        options: dict[str, Any] = {"primal_feasibility_tolerance": 1e-10}
        solution = run_highs(
            highs_from_arrays((costs - costs[0]) / norm, matrix, np.zeros(count), np.ones(count), *rows, **options)
        )
        return np.maximum(solution.col_value, 0), np.array(solution.row_dual)[:-1] * norm

    def _activity(self, columns: list[Mix]) -> Floats:
        """Of each side row, in the polytope's scale."""
        points = [mix.on(self.polytope) for mix in columns]
        beyond = [mix.units.sum() / self.polytope.step - x.sum() for mix, x in zip(columns, points, strict=True)]
        return self.matrix @ np.array(points).T + np.outer(self.on_others, beyond)


def _enough(now: float, negligible: float) -> Callable[[float, float], bool]:
    """What more pairs promise is far more than they keep, so what the last ones did counts too."""
    costs: list[float] = []

    def is_enough(cost: float, promised: float) -> bool:
        costs.append(cost)
        little = max(SLACK * (now - cost), negligible)
        return promised <= little or (len(costs) > 8 and costs[-5] - cost <= little / 4 and promised <= 100 * little)

    return is_enough
