"""Require a search to remove at least some share of the debt that could be removed."""

from __future__ import annotations

import math
from dataclasses import replace

from compression_models.errors import InputError, require_range
from compression_models.networks import money
from compression_models.networks.network import Network
from compression_models.objectives.gross import Gross
from compression_models.proofs.verification import verify
from compression_models.rules.linear import GrossAtMost
from solvers.budget import Budget
from solvers.pipeline import solve
from solvers.problem import Problem
from solvers.registry import choose_solver
from solvers.starts import maximal_network


def with_least_removal(problem: Problem, share: float) -> Problem:
    """The problem with a cap on the gross, which leaves out at least this share of what the rule can remove."""
    require_range("share to remove", share, 0, 1)
    if problem.rule.keeps_gross and share:
        raise InputError("Rerouting cannot remove any debt. Use another rule, or leave out --remove-at-least.")
    network, smallest = problem.network, smallest_within_safeguards(problem)
    gross, least = int(network.units.sum()), math.ceil(smallest.gross.scaleb(network.decimals))
    left = gross - math.ceil(money.exact(share) * (gross - least))
    cap = GrossAtMost(money.to_decimal(max(left, least), network.decimals))
    return replace(problem, rule=problem.rule & cap, maximal=smallest)


def smallest_within_safeguards(problem: Problem) -> Network:
    """The maximal compression. If that breaks a safeguard, the smallest network that a local search finds."""
    maximal = maximal_network(problem.network, problem.rule)
    if not verify(problem.network, maximal, problem.rule):
        return maximal
    smallest = replace(problem, goal=Gross(), starts=(), decimals=None, maximal=maximal, wants_bound=False)
    return solve(smallest, choose_solver("local", smallest), Budget()).network
