"""Simulated annealing with the pivots of the network simplex method. A concave cost is least at a vertex.

Node i is party i as a debtor, and node n + j is j as a creditor. A forest of arcs joins the nodes. Any other arc closes
one cycle in it, and a pivot shifts as much as it can around that cycle. The arc that stopped it then leaves the forest.
"""

from __future__ import annotations

import math
from random import random
from random import seed as seed_random
from typing import NamedTuple

from compression_models.arrays import Floats, Ints
from compression_models.jit import kernel, step
from solvers.annealing.exchanges import Arcs, Flows, largest_amount, random_below, set_amount, shifted

IN_USE = 0.2  # the share of pivots that start from an arc with a positive amount


class Forest(NamedTuple):
    """For each node: its parent or -1, the arc between them, and the last pivot that passed it."""

    parent: Ints
    arc: Ints
    visit: Ints


class Costs(NamedTuple):
    """For each arc, as in `LinkCosts`. `twin` is the other tranche of its pair, or -1."""

    weight: Floats
    equity: Floats
    twin: Ints


@step
def _entering_arc(arcs: Arcs, flows: Flows, movable: Ints) -> int:
    debtor = random_below(len(flows.used_count))
    if random() < IN_USE and flows.used_count[debtor]:
        return flows.used[debtor, random_below(flows.used_count[debtor])]
    return movable[random_below(len(movable))]


@step
def _common_ancestor(forest: Forest, one: int, other: int, pivot: int) -> int:
    """Climb from both nodes in turn, until one steps where the other has been. It is -1 for two separate trees."""
    while one >= 0 or other >= 0:
        if one >= 0:
            if forest.visit[one] == pivot:
                return one
            forest.visit[one], one = pivot, forest.parent[one]
        one, other = other, one
    return -1


@step
def _trace_cycle(forest: Forest, flows: Flows, arc: int, ends: tuple[int, int], top: int, is_raised: bool) -> int:
    """List the cycle as an exchange, with falling arcs at the even places. Returns its length."""
    falling, rising = (0, 3) if is_raised else (2, 1)
    flows.cycle[1 if is_raised else 0] = arc
    for end in ends:
        node, falls = end, is_raised
        while node != top:
            flows.cycle[falling if falls else rising] = forest.arc[node]
            falling, rising = falling + 2 * falls, rising + 2 * (not falls)
            node, falls = forest.parent[node], not falls
    return falling


@step
def _cost_change(arcs: Arcs, flows: Flows, costs: Costs, length: int, amount: float) -> float:
    change = 0.0
    for place in range(length):
        arc = flows.cycle[place]
        twin = costs.twin[arc]
        if length == 2 and twin >= 0:  # the two tranches of one link
            return 0.0
        rest, equity = flows.amount[twin] if twin >= 0 else 0.0, costs.equity[arc]
        before, after = rest + flows.amount[arc], rest + shifted(arcs, flows, place, amount)
        change += costs.weight[arc] * (min(after, equity) - min(before, equity)) / equity
    return change


@step
def _hang(forest: Forest, node: int, parent: int, arc: int, last: int) -> None:
    """Hang a node under a new parent, and turn its old path round as far as the node `last`, or else the root."""
    while node >= 0:
        above, arc_above = -1 if node == last else forest.parent[node], forest.arc[node]
        forest.parent[node], forest.arc[node] = parent, arc
        node, parent, arc = above, node, arc_above


@step
def _swap_into_forest(arcs: Arcs, flows: Flows, forest: Forest, arc: int, ends: tuple[int, int], top: int) -> None:
    """Replace one of the cycle's arcs that are at a bound, chosen at random, if there is one."""
    count, side, leaving = 0, 0, -1
    for k in range(2):
        node = ends[k]
        while node != top:
            own = forest.arc[node]
            if not arcs.floor[own] < flows.amount[own] < arcs.cap[own]:
                count += 1
                if random() * count < 1:
                    side, leaving = k, node
            node = forest.parent[node]
    if count:
        _hang(forest, ends[side], ends[1 - side], arc, leaving)


@kernel
def pivot_at_temperature(
    arcs: Arcs, flows: Flows, forest: Forest, costs: Costs, movable: Ints, pivots: int, temperature: float, seed: int
) -> None:
    """Try this many pivots, and accept each by the Metropolis rule."""
    seed_random(seed)
    forest.visit[:] = -1
    for pivot in range(pivots):
        arc = _entering_arc(arcs, flows, movable)
        ends = arcs.debtor[arc], len(flows.used_count) + arcs.creditor[arc]
        if arc in (forest.arc[ends[0]], forest.arc[ends[1]]) or arcs.floor[arc] == arcs.cap[arc]:
            continue
        top = _common_ancestor(forest, ends[0], ends[1], pivot)
        if top < 0:
            _hang(forest, ends[0], ends[1], arc, -1)
            continue
        is_raised = flows.amount[arc] <= arcs.floor[arc] or (flows.amount[arc] < arcs.cap[arc] and random() < 0.5)
        length = _trace_cycle(forest, flows, arc, ends, top, is_raised)
        amount = largest_amount(arcs, flows, length)
        if amount > 0:
            if _cost_change(arcs, flows, costs, length, amount) > -temperature * math.log(1 - random()):
                continue
            for place in range(length):
                set_amount(arcs, flows, flows.cycle[place], shifted(arcs, flows, place, amount))
        _swap_into_forest(arcs, flows, forest, arc, ends, top)
