"""Prove a least direct impact: HiGHS on the mixed-integer program, started from the search's answer."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from compression_models.arrays import Floats
from compression_models.errors import NetcompressError
from compression_models.networks.network import Network
from compression_models.programs.bilinear import Program, widened
from compression_models.programs.equilibration import equilibrated
from compression_models.programs.formulation import most_links
from compression_models.programs.highs_model import highs_from_arrays, make_integer, set_options, set_start
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.impact_program import ImpactProgram
from solvers.finishing.answers import checked_point, rounded
from solvers.impact.search import Pivot
from solvers.linear.options import check_highs_options
from solvers.linear.waiting import run_interruptibly
from solvers.problem import Problem, Proved, StopReason, with_share_of_time
from solvers.solver import BaseSolver, SolverOptions

SEARCH = 0.25  # the most of the time limit that the search for a start may take
TOLERANCE = 1e-6  # optimal means this near the bound
MAGNIFIED = 1e3  # the objective is multiplied by this, so that HiGHS's tolerances lie far below ours
WIDEST_RATIO = 1e6  # of the largest debt to the smallest debt or equity, up to which HiGHS's bound is used
MOST_PAIRS = 250_000
_REASONS = {"kOptimal": StopReason.FINISHED, "kInterrupt": StopReason.TIME_LIMIT, "kTimeLimit": StopReason.TIME_LIMIT}


@dataclass(frozen=True)
class ExactImpact(BaseSolver):
    """HiGHS's answer is rounded and scored by our own code. Its bound is used only where its tolerances allow."""

    options: SolverOptions = field(default_factory=dict)
    name, supports = "exact", "program"

    def refusal(self, problem: Problem) -> str | None:
        is_too_large = most_links(problem.network, problem.rule) > MOST_PAIRS
        too_large = f"takes the direct impact on at most {MOST_PAIRS:,} pairs of banks" if is_too_large else None
        return Pivot().refusal(problem) or too_large

    def with_options(self, options: SolverOptions) -> Self:
        check_highs_options(options)
        return replace(self, options=options)

    def prepare(self, problem: Problem) -> Problem:
        return Pivot().prepare(problem)

    def solve(self, problem: Problem) -> Proved:
        searched, goal = Pivot().solve(with_share_of_time(problem, SEARCH)), problem.goal
        assert isinstance(goal, DirectImpact)
        assert isinstance(searched.x, Network)
        if searched.optimal or not problem.seconds_left():
            return searched
        written = ImpactProgram(problem.polytope, goal.link_costs(problem.polytope))
        program, sizes = equilibrated(written.program)
        highs = _model(program, problem.seed)
        solving = with_share_of_time(problem, 0.97)
        # Its heuristics solve smaller programs, which heed its own time limit but not a request to stop.
        set_options(highs, **{"time_limit": solving.seconds_left(), **self.options})
        set_start(highs, written.values_at(problem.polytope.point(searched.x)) / sizes)
        run_interruptibly(highs, solving.seconds_left)
        best = searched.x
        if highs.getInfo().primal_solution_status == 2:
            x = (np.array(highs.getSolution().col_value) * sizes)[: problem.polytope.size] / written.stretch
            best = _better_of(problem, x, best)
        return self._judged(highs, written, goal(best), replace(searched, x=best))

    def _judged(self, highs: Any, written: ImpactProgram, value: float, ours: Proved) -> Proved:
        """HiGHS's bound is granted a tenth of the tolerance, for its own rounding."""
        status, who = highs.getModelStatus().name, f"HiGHS {highs.version()}"
        ours = replace(ours, reason=_REASONS.get(status, f"HiGHS stopped with {status}"))
        bound = highs.getInfo().mip_dual_bound / MAGNIFIED - TOLERANCE / 10
        if doubt := self._doubt(written) or ("this network beats it" if bound > value else None):
            return replace(ours, note=f"{who}'s bound was not used, because {doubt}. Any bound here is our own.")
        if value - bound <= TOLERANCE:
            note = f"The proof is {who}'s, in floating point. It accepts a gap of up to {TOLERANCE:g}."
            return replace(ours, reason="proved by HiGHS", optimal=True, bound=max(bound, 0.0), note=note)
        if bound > (ours.bound or 0):
            return replace(ours, bound=bound, note=f"The bound is {who}'s, by branch and bound in floating point.")
        return ours

    def _doubt(self, written: ImpactProgram) -> str | None:
        """Why HiGHS's tolerances may not be small enough to prove anything."""
        if changed := [key for key in self.options if key.endswith(("tolerance", "_value", "_bound", "_scale"))]:
            return f"the option {changed[0]} changes what its proof rests on"
        if written.size_ratio > WIDEST_RATIO:
            return (
                f"the largest possible debt is {written.size_ratio:,.0f} times the smallest debt or equity, and its "
                f"tolerances allow a proof only up to {WIDEST_RATIO:,.0f} times"
            )
        return None


def _model(program: Program, seed: int) -> Any:
    width, blocks = len(program.lower), program.constraints
    matrix = sparse.vstack([widened(rows.matrix, width) for rows in blocks])
    sides = np.concatenate([rows.lower for rows in blocks]), np.concatenate([rows.upper for rows in blocks])
    cost = MAGNIFIED * widened(program.objective.matrix, width).toarray().ravel()
    gaps = {"mip_rel_gap": 0.0, "mip_abs_gap": MAGNIFIED * TOLERANCE / 2}
    options: dict[str, Any] = {"mip_feasibility_tolerance": 1e-9, "random_seed": seed % 2**31, **gaps}
    highs = highs_from_arrays(cost, matrix, program.lower, program.upper, *sides, **options)
    make_integer(highs, np.flatnonzero(program.is_binary))
    return highs


def _better_of(problem: Problem, x: Floats, start: Network) -> Network:
    """HiGHS's answer in exact amounts, if it can be rounded and is better than the start."""
    with suppress(NetcompressError):
        point = checked_point(problem, x, "exact")
        found = rounded(problem, point, problem.goal(problem.network), problem.decimals, TOLERANCE / 10)
        return min(start, found, key=problem.goal)
    return start
