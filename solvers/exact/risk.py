"""Prove a least risk: SCIP on the risk program, started from the search's answer."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Self

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.attribution import bank_risks
from compression_models.risk.kernels.system import TOLERANCE
from compression_models.risk.program import RiskProgram, require_modest
from solvers.bounds.table import prove
from solvers.exact.scip import Ending, require_scip, solve_with_scip
from solvers.finishing.answers import best_of, rounded
from solvers.finishing.cushions import keeping_banks_solvent, point_of
from solvers.linear.options import check_scip_options
from solvers.problem import Problem, Proved, Solution, StopReason, systemic_risk, with_share_of_time
from solvers.search.base import best_point, start_that_meets_bound
from solvers.search.memetic import Memetic
from solvers.solver import BaseSolver, SolverOptions, nonlinear_rule_refusal
from solvers.starts import prepared_for_search

SEARCH = 0.2  # the most of the time limit that the search for a start may take
_REASONS = {
    "timelimit": StopReason.TIME_LIMIT,
    "userinterrupt": StopReason.INTERRUPTED,
    "failed": "SCIP met numerical trouble",
}


@dataclass(frozen=True)
class ExactRisk(BaseSolver):
    """SCIP's answer is rounded and scored by our own clearing. Only its bound is taken on trust."""

    options: SolverOptions = field(default_factory=dict)
    name, supports = "exact", "program"

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def with_options(self, options: SolverOptions) -> Self:
        require_scip()
        check_scip_options(options)
        return replace(self, options=options)

    def prepare(self, problem: Problem) -> Problem:
        return prepared_for_search(problem)

    def solve(self, problem: Problem) -> Solution:
        if proved := start_that_meets_bound(problem):
            return proved
        require_scip()
        risk, network = systemic_risk(problem), problem.network
        require_modest(network, problem.rule, risk, problem.cells)
        best = _searched(problem)
        if (ours := prove(with_share_of_time(problem, 0.05), best)).optimal:
            return replace(ours, reason=StopReason.BOUND_MET)
        breaks = (
            [] if problem.cells or not risk.tail else [bank.payment_threshold or 0.0 for bank in bank_risks(best, risk)]
        )
        written = RiskProgram(network, problem.rule, risk, problem.cells, true_bound=True, breaks=breaks)
        start = problem.polytope.point(best)

        def report(values: Floats | None) -> None:
            x = start if values is None else point_of(problem, written, values)
            problem.progress(x, problem.objective(x))

        gap = written.tolerance / written.worth / 2
        ending = solve_with_scip(written.program, written.values_at(best), gap, problem, report, self.options)
        if ending.values is not None:
            found = exact_solution(problem, written, ending.values)
            best = found if risk(found) < risk(best) - written.tolerance / 10 else best
        return _judged(best, risk(best), written, ending, ours.bound)


def exact_solution(problem: Problem, written: RiskProgram, values: Floats) -> Network:
    nearest = rounded(
        problem,
        point_of(problem, written, values),
        problem.goal(problem.network),
        problem.decimals,
        written.tolerance / 10,
    )
    return keeping_banks_solvent(problem, written, values, nearest, problem.decimals)


def _searched(problem: Problem) -> Network:
    x = best_point(Memetic(), with_share_of_time(problem, SEARCH)).x
    assert not isinstance(x, Network)
    before = problem.goal(problem.network)
    return best_of(problem, rounded(problem, x, before, problem.decimals, TOLERANCE * abs(before) / 10), before)


def _judged(network: Network, value: float, written: RiskProgram, ending: Ending, own_bound: float | None) -> Proved:
    """SCIP's bound is granted a tenth of the tolerance, for its own rounding."""
    tolerance, who = written.tolerance, f"SCIP {ending.version}"
    bound, reason = written.risk_at(ending.bound) - tolerance / 10, _REASONS.get(ending.status, "SCIP finished")
    if bound > value + tolerance:
        note = f"{who} gave a bound that this network beats, so its proof was discarded."
        return Proved(network, reason, bound=own_bound, note=note)
    if own_bound is not None and own_bound > bound:
        return Proved(
            network, reason, value - own_bound <= tolerance, own_bound, note="The bound is our own, not SCIP's."
        )
    if value - bound <= tolerance:
        note = f"Optimal means within {tolerance:.2g} of the bound. That is {who}'s proof, in floating point."
        return Proved(network, "proved by SCIP", True, min(bound, value), note=note)
    note = f"The bound is {who}'s, by branch and bound in floating point."
    if written.risk.tail is not None and written.risk.tail.spread:
        note += f" It takes the market in {len(written.scenarios)} cells; more --cells tighten it, and take longer."
    return Proved(network, reason, bound=bound if math.isfinite(bound) and bound > -1e19 else None, note=note)
