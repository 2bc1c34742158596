"""Prepare a problem for a search: find its starting points, and compile what it will call."""

from __future__ import annotations

from dataclasses import replace

from compression_models.networks.network import Network
from compression_models.objectives.gross import Gross
from compression_models.proofs.verification import verify
from compression_models.rules.rule import Rule, linear_part
from solvers.finishing.answers import verified
from solvers.flow.solver import Flow
from solvers.linear.solver import Highs
from solvers.problem import Problem, with_time_limit


def maximal_network(network: Network, rule: Rule) -> Network:
    """The maximal compression under the linear part of the rule."""
    problem = Problem(network=network, rule=linear_part(rule), goal=Gross())
    solver = Flow() if Flow().is_good_choice(problem) else Highs()
    found = solver.solve(problem).x
    assert isinstance(found, Network)
    return verified(problem, found, solver.name)


def with_starts(problem: Problem) -> Problem:
    """Put the original and the maximal compression before the problem's own starts, where the rule allows them."""
    maximal = maximal_network(problem.network, problem.rule) if problem.maximal is None else problem.maximal
    return replace(starting_from(problem, maximal), maximal=maximal)


def starting_from(problem: Problem, compressed: Network) -> Problem:
    allowed = [each for each in (problem.network, compressed) if not verify(problem.network, each, problem.rule)]
    return replace(problem, starts=list(dict.fromkeys([*allowed, *problem.starts])))


def prepared_for_search(problem: Problem) -> Problem:
    """Add the starts, and call each kernel once. That is mostly compilation, so the time limit starts afterwards."""
    seconds, problem = problem.seconds_left(), with_starts(problem)
    problem.goal(problem.network)  # an objective that cannot be used says so before any solver is blamed
    if not problem.goal.is_linear:
        problem.project.attempt(problem.start, most_steps=1)
        (problem.objective.value_and_gradient or problem.objective)(problem.start)
    for guard in problem.safeguards:
        if guard.has_gradient:
            guard.gradient(problem.start, guard.sizes)
    return with_time_limit(problem, seconds)
