"""Ways to find good choices of whole trades. They work in floating point, so each choice is only a candidate."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Flags, Floats, Ints
from compression_models.programs.highs_model import highs_from_arrays, make_integer, set_start
from netcompress.swaps.program import Program
from solvers.linear.waiting import run_interruptibly

STAGES = 50  # of an annealing run. The clock is read between them.
MOST_REPAIRS = 200
STUCK = 1e6  # A row that is still broken when its weight has grown by this factor needs help.
PULL = 0.02  # the weight of a row with a side of 0
SPARED = 0.05  # of each limit, for the repair of the rows with a side of 0
LEAST_MENDERS, MOST_MENDERS = 200, 600  # the trades that this repair may change


@dataclass(frozen=True, eq=False)
class Knapsack:
    """Maximise `gains @ x` over flags `x`, with `abs(matrix @ x) <= sides`. Each side is 1, or 0 for a limit of 0."""

    gains: Floats
    matrix: Any
    sides: Floats
    scales: Floats  # what each of the program's rows was divided by
    seconds_left: Callable[[], float]

    @classmethod
    def of(cls, program: Program, seconds_left: Callable[[], float]) -> Knapsack:
        matrix, sides, scales = program.in_shares()
        return cls(
            program.amounts / program.amounts.mean(), scipy.sparse.csc_array(matrix), sides, scales, seconds_left
        )

    @cached_property
    def bulk(self) -> Floats:
        """The largest share of any limit that each trade takes."""
        return abs(self.matrix).max(axis=0).toarray().ravel()

    def annealed(self, start: Flags, prices: Floats, sweeps: int, random: np.random.Generator) -> Flags:
        """Simulated annealing. It only comes near a side of 0, which branch and bound then meets with small trades."""
        if self.sides.all():
            return self._annealed(start, prices, sweeps, random)
        stricter = replace(self, matrix=scipy.sparse.csc_array(self.matrix * (1 + SPARED * self.sides[:, None])))
        near = stricter._annealed(start, prices, sweeps, random)
        count = np.clip(20 * (self.sides == 0).sum(), LEAST_MENDERS, MOST_MENDERS)
        return self.branched(near, np.argsort(self.bulk * random.random(len(near)))[:count], nodes=20)

    def _annealed(self, start: Flags, prices: Floats, sweeps: int, random: np.random.Generator) -> Flags:
        """A row that is near its limit costs a penalty, which grows as the run cools."""
        from netcompress.swaps.annealing_kernel import Choice, sweep

        matrix, nothing = self.matrix, np.zeros(len(start), dtype=bool)
        limits = np.abs(prices[self.sides > 0])
        weights = np.where(self.sides > 0, np.abs(prices) + (limits.mean() if limits.any() else 1.0), PULL)
        gains = self.gains - (prices * (1 - self.sides)) @ matrix  # A row with a side of 0 is paid for at its price.
        state = Choice(start.copy(), nothing.copy(), nothing, matrix @ start, self.sides.copy(), weights.copy())
        cells = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64), matrix.data
        is_late = np.arange(sweeps) > 0.8 * sweeps  # From here on, the run must find its way inside the limits.
        cooling = np.geomspace(0.5, 0.03, sweeps), np.geomspace(1, 30, sweeps)
        reweighting = np.where(is_late, 1.02, 1.005), np.where(is_late, 0.998, 0.995)
        stages = np.array_split(np.column_stack([*cooling, *reweighting]), STAGES)
        repair = np.tile([*stages[-1][-1, :2], 1.05, 1.0], (20, 1))
        for count, stage in enumerate([*stages, *[repair] * MOST_REPAIRS]):
            if not self.seconds_left() or (count >= STAGES and state.best.any()):
                break
            if count >= STAGES:
                self._bar_largest_culprits(state, weights)
            sweep(*cells, gains, self.sides, weights, state, stage, int(random.integers(2**31)))
        return state.best

    def _bar_largest_culprits(self, state: Any, least_weights: Floats) -> None:
        """Single flips cannot part two large trades that offset each other, so keep the one that breaks a row most."""
        broken = np.flatnonzero((np.abs(state.uses) * self.sides > 1) & (state.weights > STUCK * least_weights))
        state.weights[broken] = least_weights[broken]
        pushes = self.matrix[broken] * np.sign(state.uses[broken])[:, None] * state.terminated
        culprits = pushes.tocsr().argmax(axis=1) if len(broken) else []
        state.terminated[culprits], state.barred[culprits] = False, True
        state.uses[:] = self.matrix @ state.terminated

    def dived(self) -> Flags:
        """Keep the bulkiest trades that the linear program cuts, and solve again, until it cuts none.

        A row with a limit of 0 is met by making the trades of each size cancel among themselves.
        """
        cells, count = self.matrix.tocoo(), len(self.gains)
        sizes = np.where(self.sides[cells.row] > 0, 0, np.abs(cells.data))
        groups, row = np.unique(np.column_stack([cells.row, sizes]), axis=0, return_inverse=True)
        figures = np.where(sizes > 0, np.sign(cells.data), cells.data)
        matrix = scipy.sparse.csc_array((figures, (row.ravel(), cells.col)), shape=(len(groups), count))
        sides = self.sides[groups[:, 0].astype(int)]
        highs = highs_from_arrays(-self.gains, matrix, np.zeros(count), np.ones(count), -sides, sides)
        for step in range(count):
            run_interruptibly(highs, self.seconds_left)
            if highs.getModelStatus().name != "kOptimal":
                break
            shares = np.array(highs.getSolution().col_value)
            cut = np.flatnonzero(np.abs(shares - np.rint(shares)) > 1e-7)
            if not len(cut) or (np.abs(matrix @ np.rint(shares)) <= sides).all():
                return shares > 0.5
            share = min(1.0, 0.1 + step * count / 10**6)  # Large books cannot afford many steps.
            kept = cut[np.argsort(-self.bulk[cut], kind="stable")[: 1 + int(share * len(cut))]].astype(np.int32)
            highs.changeColsBounds(len(kept), kept, np.zeros(len(kept)), np.zeros(len(kept)))
        return np.zeros(count, dtype=bool)

    def branched(self, choice: Flags, free: Ints, nodes: int, whole: Ints | None = None) -> Flags:
        """Let HiGHS's branch and bound choose the `free` trades afresh. All but the `whole` ones may be cut."""
        fixed, part = choice.copy(), self.matrix[:, free]
        fixed[free] = False
        rows = np.unique(part.indices)
        uses, sides = (self.matrix @ fixed)[rows], self.sides[rows]
        box = np.zeros(len(free)), np.ones(len(free))
        settings: dict[str, Any] = {
            "mip_max_nodes": nodes,
            "mip_allow_restart": False,
            "mip_feasibility_tolerance": 1e-9,
        }
        highs = highs_from_arrays(-self.gains[free], part[rows], *box, -sides - uses, sides - uses, **settings)
        make_integer(highs, np.arange(len(free)) if whole is None else whole)
        set_start(highs, choice[free])
        run_interruptibly(highs, self.seconds_left)
        if highs.getInfo().primal_solution_status != 2:  # 2 means feasible
            return choice
        fixed[free] = np.array(highs.getSolution().col_value) > 0.5
        return fixed
