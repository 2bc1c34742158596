"""The best lower bound that we can prove for an answer. Each kind of objective registers its method here."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import singledispatch

from compression_models.networks import money
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import NOISE, Objective, finite
from compression_models.proofs.certificate import tranches
from compression_models.risk.direct_impact import DirectImpact, is_direct_impact
from compression_models.risk.systemic import SystemicRisk
from solvers.bounds.impact import ImpactRelaxation
from solvers.interrupts import is_interrupt
from solvers.linear.solver import certified, solve_exactly
from solvers.problem import Problem, Proved, Solution, has_one_point, on_links_of, with_time_limit

RISK_BOUND_SHARE = 0.2  # of the time limit, at most
SECONDS_PER_PAIR = 3e-4  # of banks, which is roughly what the bound takes


def best_bound(problem: Problem, network: Network, solution: Solution) -> Proved:
    """The solver's own proof, or else ours. An interrupt here costs the bound, but not the network."""
    if not problem.wants_bound:
        return Proved(network)
    if isinstance(solution, Proved):
        return solution
    try:
        return prove(problem if problem.pairs is None else on_links_of(problem, network), network)
    except (KeyboardInterrupt, SystemError) as error:
        if not is_interrupt(error):
            raise
        return Proved(network, note="The bound was interrupted.")


def prove(problem: Problem, network: Network) -> Proved:
    """What can be proved about a verified network. Its solver's claims play no part."""
    has_every_pair = problem.pairs is None or problem.rule.only_shrinks
    if has_every_pair and has_one_point(problem) and not problem.goal.is_linear:  # duality also gives a certificate
        return _with_bound(problem, network, problem.goal(network))
    return _bound_for(problem.goal, problem, network)


def is_quick_to_bound(goal: Objective) -> bool:
    """Whether the bound is cheap and needs no good network, so that it is worth trying before any search."""
    if isinstance(goal, SystemicRisk):
        return goal.tail is not None and goal.clearing_risk is not None and goal.clearing_risk.is_count
    return isinstance(goal, Entropy)


def leaving_time_for_bound(problem: Problem) -> Problem:
    """The problem with an earlier deadline, if its bound will take time."""
    is_slow = problem.wants_bound and isinstance(problem.goal, SystemicRisk) and problem.goal.clearing_risk
    if not (is_slow and problem.deadline is not None):
        return problem
    seconds = problem.seconds_left()
    usual = 0.4 + SECONDS_PER_PAIR * len(problem.network.parties) ** 2
    return with_time_limit(problem, seconds - min(RISK_BOUND_SHARE * seconds, usual))


def _stated_bound(goal: Objective, problem: Problem, network: Network) -> Proved:
    """A user's objective or contagion model may state a bound, which we can only check against this network."""
    bound, value = goal.lower_bound(problem.network, problem.rule), goal(network)
    if bound is None or bound == -math.inf:
        return Proved(network)
    if finite(bound, "objective's lower bound") - value > 10 * NOISE * abs(value):
        return Proved(network, note=f"This network beats the objective's own bound of {bound}, so that was discarded.")
    note = "The bound comes from the objective's own `lower_bound`, and is only as true as that method."
    return replace(_with_bound(problem, network, float(bound)), note=note)


_bound_for = singledispatch(_stated_bound)


@_bound_for.register
def _(goal: Entropy, problem: Problem, network: Network) -> Proved:
    return _with_bound(problem, network, 0.0)


@_bound_for.register
def _(goal: Gross, problem: Problem, network: Network) -> Proved:
    if network.decimals > money.finest_decimals(float(problem.network.gross)):
        return Proved(network)
    if network.decimals > problem.network.decimals:
        problem = replace(problem, network=problem.network.with_decimals(network.decimals))
    if not problem.rule.is_linear:  # the least cost without the safeguards is a bound with them
        least = certified(problem, *solve_exactly(problem.polytope, goal.cost(problem.polytope)[0]))
        assert isinstance(least.x, Network)
        is_met = least.optimal and goal.exact(network) <= goal.exact(least.x)
        return Proved(network, optimal=is_met, bound=goal(network) if is_met else least.bound)
    return certified(problem, tranches(problem.polytope, network.with_decimals(problem.network.decimals)))


@_bound_for.register
def _(goal: SystemicRisk, problem: Problem, network: Network) -> Proved:
    from solvers.bounds.risk import prove_risk

    if goal.clearing_risk is None:  # our bounds are derived for Eisenberg-Noe clearing alone
        return _stated_bound(goal, problem, network)
    return prove_risk(problem, network)


@_bound_for.register
def _(goal: DirectImpact, problem: Problem, network: Network) -> Proved:
    if not is_direct_impact(goal):
        return _stated_bound(goal, problem, network)
    return ImpactRelaxation(problem, problem.polytope.point(network)).proof(network)


def _with_bound(problem: Problem, network: Network, bound: float | None) -> Proved:
    value = problem.goal(network)
    is_met = bound is not None and value - bound <= 10 * NOISE * abs(value)
    return Proved(network, optimal=is_met, bound=value if is_met else bound)
