"""Set a large problem up. At this size that takes real time, so it counts towards the time limit."""

from __future__ import annotations

import time
from itertools import product

from compression_models.networks.network import Network
from compression_models.objectives.gross import Gross
from compression_models.proofs.verification import verify
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import standard_views
from compression_models.rules.basic import Conservative
from compression_models.rules.rule import linear_part
from compression_models.threads import run_in_threads
from solvers.flow.solver import Flow
from solvers.large.kernels import load_kernels
from solvers.problem import Problem, on_links_of, with_time_limit
from solvers.starts import maximal_network, starting_from, with_starts

LEAST_SHARE = 0.35  # of the time limit, which is left for the solver however long the set-up takes


def prepared_for_pricing(problem: Problem) -> Problem:
    """The problem with its starts, over only the pairs that they use."""
    seconds = problem.seconds_left()
    load_kernels()
    problem.goal(problem.network)  # an objective that cannot be used says so at once
    problem = on_links_of(_with_sparse_starts(problem))
    return with_time_limit(problem, max(problem.seconds_left(), LEAST_SHARE * seconds))


def precompute_summary(problem: Problem, network: Network | None) -> float:
    """Work out, in parallel, the exact figures that a summary will need and that risks cache. Returns the seconds."""
    risk, began = problem.goal, time.monotonic()
    if isinstance(risk, SystemicRisk) and risk.tail and problem.wants_bound:
        by_model = {view.clearing: view for view in reversed([risk, *standard_views(risk).values()])}
        networks = dict.fromkeys([problem.network, network or problem.network])
        run_in_threads(lambda case: case[0](case[1]), product(by_model.values(), networks))
    return time.monotonic() - began


def _with_sparse_starts(problem: Problem) -> Problem:
    """Where the maximal compression would need a variable for every pair, start from the conservative one instead."""
    original, rule = problem.network, problem.rule
    is_a_flow = Flow().is_good_choice(Problem(network=original, rule=linear_part(rule), goal=Gross()))
    if is_a_flow or problem.maximal is not None or verify(original, original, rule):
        return with_starts(problem)
    return starting_from(problem, original if rule.keeps_gross else maximal_network(original, Conservative()))
