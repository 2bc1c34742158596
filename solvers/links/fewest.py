"""The fewest links, with a bound. It is NP-hard: exact for few parties, and close beyond."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from compression_models.arrays import Ints, match, run_starts, sum_by
from compression_models.errors import NetcompressError
from compression_models.networks.network import Network, link_keys, net_debts, relink
from compression_models.objectives.gross import Gross
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import Polytope, network_at, pair_numbers
from compression_models.proofs.certificate import duality_gap, is_flow, tranches
from compression_models.proofs.verification import verify
from compression_models.rules.basic import Bilateral, Hybrid, Nonconservative
from compression_models.rules.central import Central
from compression_models.rules.rule import Rule
from solvers.flow.simplex import most_cost
from solvers.flow.solver import least_cost
from solvers.flow.structure import is_transportation, main_kind
from solvers.linear.backends import solve_highs
from solvers.linear.faces import optimal_face
from solvers.linear.solver import duals_at, solve_exactly
from solvers.links.branching import branch_on_links
from solvers.links.partition import zero_sum_groups
from solvers.problem import Problem

MOST_CHOICES = 500  # links that branch and bound decides
DENSE_PARTIES = 60  # up to here, limits are searched over every pair


def fewest_links(problem: Problem, network: Network, potentials: Mapping[str, int] | None) -> tuple[Network, int]:
    """A network as cheap as this optimal one, and a number of links that no such network gets below."""
    rule, goal = problem.rule, problem.goal
    kind = main_kind(rule) if goal == Gross() else None
    if kind in (Bilateral, Central):  # only one network has the least gross
        return network, network.links
    if kind in (Nonconservative, Hybrid):
        found, bound = _in_groups(problem.network, rule)
    elif is_transportation(rule) and len(network.parties) > DENSE_PARTIES:
        grouped = _in_groups(problem.network, rule)[0]
        pairs = np.unique(
            np.concatenate(
                [link_keys(network), link_keys(grouped), rule.named_pairs(network), *_required_pairs(problem)]
            )
        )
        found = _on_face(problem, goal.variables(link_polytope(problem.network, rule, pairs)), network, None)[0]
        bound = 0
    else:
        found, bound = _on_face(problem, problem.polytope, network, potentials)
    is_better = (
        found.links < network.links
        and goal.exact(found) <= goal.exact(network)
        and not verify(problem.network, found, rule)
    )
    if not rule.moves_cash:  # each net debtor needs a link out, and each net creditor one in
        bound = max(bound, *(int(np.count_nonzero(sign * net_debts(network) > 0)) for sign in (1, -1)))
    return found if is_better else network, bound


def _required_pairs(problem: Problem) -> list[Ints]:
    """The links that must be among the variables, though the answer may not use them."""
    keys = link_keys(problem.network)
    return [keys[problem.rule.frozen(problem.network)] if problem.goal == Gross() else keys]


def _in_groups(network: Network, rule: Rule) -> tuple[Network, int]:
    """In each clique, each group of parties whose net positions cancel settles by itself."""
    free, n = ~rule.frozen(network), len(network.parties)
    net = (
        sum_by(network.debtors[free], network.units[free], n + 1)
        - sum_by(network.creditors[free], network.units[free], n + 1)
    )[:n]
    label = np.unique(rule.cliques(network), return_inverse=True)[1]
    outside = sum_by(label, net, label.max(initial=-1) + 1)
    label, net = np.append(label, np.arange(len(outside))), np.append(net, -outside)
    order = np.flatnonzero(net)[np.argsort(label[net != 0], kind="stable")]
    members, bound = [order[:0]], int((~free).sum()) + len(order)
    for clique in np.split(order, run_starts(label[order])[1:]):
        group, most = zero_sum_groups(net[clique])
        members.append(clique[np.argsort(group, kind="stable")])
        bound -= most
    order = np.concatenate(members)
    payers, payees, units = match(np.maximum(net[order], 0), np.maximum(-net[order], 0))
    kept = (network.debtors[~free], network.creditors[~free], network.units[~free])
    new = (order[payers], np.minimum(order[payees], n), units)
    return relink(network, *map(np.concatenate, zip(kept, new, strict=True))), bound


def _on_face(
    problem: Problem, polytope: Polytope, network: Network, potentials: Mapping[str, int] | None
) -> tuple[Network, int]:
    """A link counts for at least its amount over its cap. The least sum of those is a bound, and has few links."""
    cost, units = problem.goal.cost(polytope)[0], tranches(polytope, network)
    duals = duals_at(polytope, cost, units) if potentials is None else np.array(list(potentials.values()), dtype=float)
    face, pair = optimal_face(polytope, cost, units, duals), pair_numbers(polytope)
    size = int(pair.max(initial=-1)) + 1
    is_sure, cap = sum_by(pair, face.floor, size) > 0, sum_by(pair, face.cap, size)
    is_open = ~is_sure & (cap > 0)
    if not is_open.any():
        return network, int(is_sure.sum())
    whole = most_cost(len(network.names)) // 4 if is_flow(face) else 2**30
    worth = whole * int(cap[is_open].min())
    price = np.where(is_open, np.floor(worth / np.maximum(cap, 1) * (1 - 1e-15)), 0).astype(np.int64)[pair]
    try:
        if is_flow(face):
            units, gap = least_cost(face, price, simplex=True)[0], 0.0
        else:
            units, duals = solve_exactly(face, price, solve_highs, problem.seconds_left)
            gap = duality_gap(face, price, units, duals)
    except NetcompressError:
        return network, int(is_sure.sum())
    found, bound = network_at(face, units), max(0, math.ceil((price.astype(float) @ units - gap) / worth - 1e-6))
    if found.links > is_sure.sum() + bound and is_open.sum() <= MOST_CHOICES:
        found, proved = branch_on_links(problem, face, is_open, units)
        bound = max(bound, proved)
    return found, int(is_sure.sum()) + bound
