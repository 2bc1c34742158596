"""Our own bound for any answer, found by the objective's `bound_method`."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE
from compression_models.proofs.certificate import tranches
from solvers.linear.solver import certified, solve_exactly
from solvers.problem import Problem, Proved


def prove(problem: Problem, network: Network) -> Proved:
    """What can be proved about a verified network. Its solver's claims play no part."""
    is_whole = problem.pairs is None or problem.rule.only_shrinks
    is_the_only_one = is_whole and np.array_equal(problem.polytope.floor, problem.polytope.cap)
    if is_the_only_one and not problem.goal.is_linear:  # duality gives a certificate as well
        return _met(problem, network, problem.goal(network))
    return BOUNDS[problem.goal.bound_method](problem, network)


def _met(problem: Problem, network: Network, bound: float | None) -> Proved:
    value = problem.goal(network)
    closed = bound is not None and value - bound <= 10 * NOISE * abs(value)
    return Proved(network, optimal=closed, bound=value if closed else bound)


def _own(problem: Problem, network: Network) -> Proved:
    return _met(problem, network, problem.goal.least(problem.polytope))


def _by_duality(problem: Problem, network: Network) -> Proved:
    if not problem.rule.is_linear:  # the safeguards inherit the optimum without them
        least = certified(problem, *solve_exactly(problem.polytope, problem.goal.cost(problem.polytope)[0]))
        return _met(problem, network, least.bound)
    if network.decimals != problem.network.decimals:
        return Proved(network)
    return certified(problem, tranches(problem.polytope, network))


def _of_risk(problem: Problem, network: Network) -> Proved:
    from solvers.bounds.risk import risk_bound

    return _met(problem, network, risk_bound(problem, problem.polytope.point(network), problem.goal(network)))


BOUNDS: dict[str, Callable[[Problem, Network], Proved]] = {"own": _own, "duality": _by_duality, "risk": _of_risk}
