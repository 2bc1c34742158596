"""The solver `pivot`: linear programs propose the large links, and annealing over vertices settles the others."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats, run_starts
from compression_models.errors import require_count
from compression_models.networks.network import MAX_DENSE_PARTIES
from compression_models.objectives.objective import Objective
from compression_models.risk.direct_impact import is_direct_impact, share_lost
from solvers.bounds.impact import ImpactRelaxation
from solvers.finishing.answers import best_of, rounded
from solvers.flow.pricing import side_rows
from solvers.problem import Problem, Proved, StopReason, has_one_point, with_share_of_time, with_time_limit
from solvers.search.base import SEARCH_SHARE, random_stream, starting_members, worker_threads
from solvers.search.descent import Member
from solvers.search.stopping import StoppingRule
from solvers.solver import BaseSolver, nonlinear_rule_refusal
from solvers.starts import with_starts

REHEATED, FRESH = 2, 2  # runs in each round: from the best network so far, and after the first, from new proposals


@dataclass(frozen=True, kw_only=True)
class Pivot(BaseSolver):
    """It stops once `patience` rounds have added less than 0.01% to the saving."""

    patience: int = 20
    name, supports = "pivot", "differentiable"
    solves = "direct-impact"

    def __post_init__(self) -> None:
        require_count("patience", self.patience, 1)

    def can_minimise(self, goal: Objective) -> bool:
        return is_direct_impact(goal)

    def refusal(self, problem: Problem) -> str | None:
        is_too_large = len(problem.network.parties) > MAX_DENSE_PARTIES
        too_large = f"takes at most {MAX_DENSE_PARTIES:,} parties" if is_too_large else None
        return super().refusal(problem) or nonlinear_rule_refusal(problem) or too_large

    def prepare(self, problem: Problem) -> Problem:
        from solvers.impact.annealer import compile_pivots

        seconds = problem.seconds_left()
        compile_pivots()
        return with_time_limit(with_starts(problem), seconds)

    def solve(self, problem: Problem) -> Proved:
        relaxation = ImpactRelaxation(searching := with_share_of_time(problem, SEARCH_SHARE), problem.start)
        x, reason = self._search(searching, relaxation)
        before = problem.goal(problem.network)
        return relaxation.proof(best_of(problem, rounded(problem, x, before, problem.decimals), before), reason)

    def _search(self, problem: Problem, relaxation: ImpactRelaxation) -> tuple[Floats, StopReason]:
        from solvers.impact.annealer import VertexAnnealer

        if has_one_point(problem):
            return problem.start, StopReason.ONE_NETWORK
        members = [*starting_members(problem), (relaxation.vertex, problem.objective(relaxation.vertex))]
        annealer, stopping = VertexAnnealer(problem, relaxation.costs), StoppingRule(problem, self.patience, 1e-4)
        with worker_threads(problem) as parallel:
            while True:
                if side_rows(problem.polytope):  # these stop most pivots short, and a linear program can price them
                    members = [_along_tangents(problem, relaxation, member) for member in members]
                problem.progress(*(best := min(members, key=_value)))
                if relaxation.is_met_by(best[1]):
                    return best[0], StopReason.BOUND_MET
                if stopping(best[1]):
                    return best[0], StopReason.CONVERGED if stopping.reason is StopReason.STALLED else stopping.reason
                done = len(stopping.best_values)
                streams = random_stream(problem, done).spawn(REHEATED + FRESH * (done > 1))
                starts = REHEATED * [best[0]] + [_proposal(problem, relaxation, rng) for rng in streams[REHEATED:]]
                members = parallel(lambda run: annealer.run(*run), zip(starts, streams, strict=True))


def _along_tangents(problem: Problem, relaxation: ImpactRelaxation, member: Member) -> Member:
    """A concave cost lies below its tangent, so the vertex that is best for the tangent is no worse."""
    costs = relaxation.costs
    while (vertex := relaxation.oracle(costs.slopes(costs.amounts(member[0]))[costs.pair], member[0])) is not None:
        if (value := problem.objective(vertex)) >= (1 - 1e-9) * member[1]:
            break
        member = vertex, value
    return member


def _value(member: Member) -> float:
    return member[1]


def _proposal(problem: Problem, relaxation: ImpactRelaxation, rng: np.random.Generator) -> Floats:
    """The best vertex under perturbed chords.

    The chords miss that a debtor who is too small to take over all of a bank's claims leaves a remainder, which costs
    extra. So each proposal charges a random share of that cost.
    """
    costs, creditors = relaxation.costs, problem.polytope.creditors
    claims = np.bincount(creditors, relaxation.vertex)[creditors[run_starts(costs.pair)]]
    remainder = share_lost(claims - relaxation.most, costs.equity)
    noise = rng.lognormal(0, 10 ** rng.uniform(-2.7, -1.7), len(remainder))
    factors = (1 + 10 ** rng.uniform(-1.3, 0) * remainder) * noise
    vertex = relaxation.oracle(relaxation.chords * factors[costs.pair], relaxation.vertex, slack=1e-4)
    return relaxation.vertex if vertex is None else vertex
