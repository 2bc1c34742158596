"""The one way from a problem to a result, which is the same for every solver."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from solvers.bounds.table import best_bound
from solvers.budget import Budget
from solvers.finishing import notes
from solvers.finishing.answers import best_of, round_exactly, rounded_within_safeguards, verified
from solvers.interrupts import is_interrupt
from solvers.problem import Problem, Proved, Solution, StopReason, for_finishing
from solvers.result import Result, Status
from solvers.solver import BaseSolver


def solve(problem: Problem, solver: BaseSolver, budget: Budget) -> Result:
    with budget.running(problem) as problem:
        problem = budget.watch(solver.prepare(problem))
        with _one_blas_thread(problem):
            solution = _solve_until_interrupted(problem, solver, budget)
            network = round_exactly(problem, solution, solver.name)
            network = verified(problem, network, solver.name)
            budget.finish(value := problem.goal(network))
            proof = best_bound(for_finishing(problem), network, solution)
        return _result(problem, solver, solution, network, value, proof, budget)


def _solve_until_interrupted(problem: Problem, solver: BaseSolver, budget: Budget) -> Solution:
    """If an interrupt cuts the solver off, fall back on the best of its progress and its starts."""
    try:
        return solver.solve(problem)
    except (KeyboardInterrupt, SystemError) as error:
        if not (is_interrupt(error) and problem.starts):
            raise
    problem.cancelled.set()
    x, before = problem.start if budget.best is None else budget.best, problem.goal(problem.network)
    return Solution(best_of(problem, rounded_within_safeguards(problem, x, before, problem.decimals), before))


@contextmanager
def _one_blas_thread(problem: Problem) -> Iterator[None]:
    """BLAS would compete with a search's own threads. A linear program does not use it."""
    if problem.goal.is_linear and problem.rule.is_linear:
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1, user_api="blas"):
        yield


def _result(
    problem: Problem,
    solver: BaseSolver,
    solution: Solution,
    network: Network,
    value: float,
    proof: Proved,
    budget: Budget,
) -> Result:
    original, rule, goal = problem.network, problem.rule, problem.goal
    claims = [] if proof is solution else notes.claims(solver.name, solution)
    never_zero = proof.zero_impossible or bool(proof.bound)
    return Result(
        original=original,
        network=network,
        rule=rule,
        goal=goal,
        objective_before=goal(original),
        objective=value,
        bound=proof.bound,
        status=Status.OPTIMAL if proof.optimal else Status.FEASIBLE,
        reason=StopReason.INTERRUPTED if problem.cancelled.is_set() else solution.reason,
        solver=solver.name,
        seed=problem.seed,
        seconds=budget.seconds,
        history=tuple(budget.history),
        generations=solution.generations,
        notes=(*filter(None, [proof.note]), *claims, *notes.result_notes(original, network, rule, goal)),
        potentials=proof.potentials,
        maximal=problem.maximal if problem.maximal in problem.starts else None,
        zero_entropy=(value == 0 or (False if never_zero else None)) if isinstance(goal, Entropy) else None,
    )
