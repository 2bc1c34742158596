"""Prove a least risk: SCIP on the risk program, started from the search's answer."""

from __future__ import annotations

import copy
import math
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import NetcompressError
from compression_models.networks.network import Network
from compression_models.programs.bilinear import Program
from compression_models.programs.equilibration import equilibrated
from compression_models.proofs.verification import verify
from compression_models.risk.attribution import bank_risks
from compression_models.risk.kernels.system import TOLERANCE
from compression_models.risk.program import WELL_SCALED, RiskProgram, require_modest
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
UNEVEN = 1e-3  # if the smallest bank is under this share of the largest, SCIP gets a rescaled program
_OWN_BOUND = "The bound is netcompress's own, which is tighter here than SCIP's."
_REASONS = {
    "timelimit": StopReason.TIME_LIMIT,
    "userinterrupt": StopReason.INTERRUPTED,
    "failed": "SCIP met numerical trouble",
}


@dataclass(frozen=True)
class ExactRisk(BaseSolver):
    """SCIP's answer is rounded and scored by our own clearing. Its bound is used only where its tolerances allow."""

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
        doubt = self._doubt(written)
        ending = self._run_scip(with_share_of_time(problem, 0.5) if doubt else problem, written, written.program, best)
        best, reason = _better_of(problem, written, ending.values, best), _REASONS.get(ending.status, "SCIP finished")
        if not doubt:
            return _judged(best, risk(best), written, ending, ours.bound)
        if not written.is_well_scaled and not problem.cancelled.is_set():
            ending = self._run_scip(with_share_of_time(problem, 0.7), written, _small_links_only(written, best), best)
            best = _better_of(problem, written, ending.values, best)
        note = f"SCIP's bound was not used, because {doubt}. Any bound here is our own."
        return replace(prove(problem, best), reason=reason, note=note)

    def _run_scip(self, problem: Problem, written: RiskProgram, program: Program, start: Network) -> Ending:
        sizes: Floats = np.ones(len(program.lower))
        if written.smallest_share < UNEVEN:
            program, sizes = equilibrated(program)
        start_point = problem.polytope.point(start)

        def report(values: Floats | None) -> None:
            # SCIP's own point can leave a bank in default by a tolerance, so it is scored in exact amounts.
            found = start if values is None else _better_of(problem, written, values * sizes, start)
            x = start_point if found is start else problem.polytope.point(found)
            problem.progress(x, problem.objective(x))

        gap = written.tolerance / written.worth / 2
        ending = solve_with_scip(program, written.values_at(start) / sizes, gap, problem, report, self.options)
        return ending if ending.values is None else ending._replace(values=ending.values * sizes)

    def _doubt(self, written: RiskProgram) -> str | None:
        """Why SCIP's tolerances may not be small enough to prove anything."""
        if changed := [key for key in self.options if key.startswith("numerics/") or key.endswith(("tol", "eps"))]:
            return f"the option {changed[0]} changes the tolerances that its proof rests on"
        if not written.is_well_scaled:
            return (
                f"the largest bank is {1 / written.smallest_share:,.0f} times the size of the smallest, and SCIP's "
                f"tolerances allow a proof only up to {1 / WELL_SCALED:,.0f} times"
            )
        return None


def _small_links_only(written: RiskProgram, network: Network) -> Program:
    """The program with the network's large links fixed, so that their tolerance cannot pay the small banks' debts."""
    program, links = copy.copy(written.program), written.program.places["x"]
    amounts = written.values_at(network)[links]
    largest = written.risk.smallest_bank(written.polytope.network) / written.unit / UNEVEN
    program.lower, program.upper = program.lower.copy(), program.upper.copy()
    program.lower[links] = np.where(amounts > largest, amounts, program.lower[links])
    program.upper[links] = np.where(amounts > largest, amounts, np.minimum(program.upper[links], largest))
    return program


def _better_of(problem: Problem, written: RiskProgram, values: Floats | None, start: Network) -> Network:
    """SCIP's answer in exact amounts, if that is allowed and better than the start."""
    if values is None:
        return start
    try:
        found = exact_solution(problem, written, values)
    except NetcompressError:
        return start
    least_gain = written.tolerance / 10 if written.is_well_scaled else 0.0
    is_better = problem.goal(found) < problem.goal(start) - least_gain
    return found if is_better and not verify(problem.network, found, problem.rule) else start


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
        return Proved(network, reason, value - own_bound <= tolerance, own_bound, note=_OWN_BOUND)
    if value - bound <= tolerance:
        note = f"The proof is {who}'s, in floating point. It accepts a gap of up to {tolerance:.2g}."
        return Proved(network, "proved by SCIP", True, min(bound, value), note=note)
    note = f"The bound is {who}'s, by branch and bound in floating point."
    if written.risk.tail is not None and written.risk.tail.spread:
        note += f" It divides the market levels into {len(written.scenarios)} intervals."
        note += " More --cells give a tighter bound, but take longer."
    return Proved(network, reason, bound=bound if math.isfinite(bound) and bound > -1e19 else None, note=note)
