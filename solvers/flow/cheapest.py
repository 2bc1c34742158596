"""The cheapest flow, one connected part at a time.

A part's method depends on its own size alone, so its flow is the same whatever else there is.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from compression_models.arrays import Ints, sum_by
from solvers.flow.simplex import first_basis, most_cost, optimise, with_arcs

SMALL = 2_000  # arcs. A part up to this size takes the simplex method, and is not compiled if all together are so few.


class Arcs(NamedTuple):
    """`costs` has a row for each aim, the first one first."""

    tail: Ints
    head: Ints
    capacity: Ints
    costs: Ints


def arcs(tail: Ints, head: Ints, capacity: Any, *costs: Any) -> Arcs:
    each = [np.broadcast_to(np.asarray(column, dtype=np.int64), len(tail)) for column in (capacity, *costs)]
    return Arcs(tail, head, each[0], np.array(each[1:]))


def joined(parts: Sequence[Arcs]) -> Arcs:
    return Arcs(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))


def components(tail: Ints, head: Ints, n: int) -> Ints:
    """Number each node's connected part. Each root is hung under the least root beside it, until no arc joins two."""
    root = np.arange(n, dtype=np.int32)
    tail, head = tail.astype(np.int32, copy=False), head.astype(np.int32, copy=False)
    while len(tail):
        np.minimum.at(root, np.maximum(tail, head), np.minimum(tail, head))
        while (root != (higher := root[root])).any():
            root = higher
        tail, head = root.take(tail), root.take(head)
        joins = np.flatnonzero(tail != head)
        tail, head = tail[joins], head[joins]
    return (np.cumsum(root == np.arange(n)) - 1)[root]


def cheapest_flow(graph: Arcs, supply: Ints, *, simplex: bool = False) -> tuple[Ints, Ints] | None:
    """The flow that is best by each aim in turn, and the potentials of the first aim. None if there is no flow."""
    flow, free = np.zeros(len(graph.tail), np.int64), np.flatnonzero(graph.capacity)
    used = slice(None) if len(free) == len(flow) else free  # A slice spares the copies.
    tail, head, capacity, costs = graph.tail[used], graph.head[used], graph.capacity[used], graph.costs[:, used]
    if (solved := _by_parts(tail, head, capacity, costs[0], supply, simplex)) is None:
        return None
    best, potential = solved
    if len(costs) > 1:  # The later aims may change only the arcs on which the first is indifferent.
        is_fixed = costs[0] != potential[tail] - potential[head]
        fixed = np.where(is_fixed, best, 0)
        left = supply + sum_by(head, fixed, len(supply)) - sum_by(tail, fixed, len(supply))
        later = cheapest_flow(Arcs(tail, head, np.where(is_fixed, 0, capacity), costs[1:]), left, simplex=simplex)
        assert later is not None  # The flow that was just found is one.
        best = fixed + later[0]
    flow[used] = best
    return flow, potential


def _by_parts(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, supply: Ints, simplex: bool
) -> tuple[Ints, Ints] | None:
    part = components(tail, head, len(supply))
    if sum_by(part, supply, part.max(initial=-1) + 1).any():
        return None
    nodes, node_counts = np.argsort(part, kind="stable"), np.bincount(part)
    starts, local = np.cumsum(node_counts) - node_counts, np.empty(len(supply), np.int64)
    local[nodes] = np.arange(len(supply)) - starts[part[nodes]]
    arc_counts = np.bincount(part[tail], minlength=len(starts))
    order = np.argsort(part[tail], kind="stable") if np.count_nonzero(arc_counts) > 1 else None
    flow, potential, done = np.zeros(len(tail), np.int64), np.zeros(len(supply), np.int64), 0
    for k in np.flatnonzero(arc_counts).tolist():
        own, members = (
            slice(None) if order is None else order[done : done + arc_counts[k]],
            nodes[starts[k] :][: node_counts[k]],
        )
        links, done = (local[tail[own]], local[head[own]], capacity[own], cost[own]), done + arc_counts[k]
        if (simplex or arc_counts[k] <= SMALL) and links[3].max() <= most_cost(len(members)):
            basis = with_arcs(first_basis(supply[members]), *links)
            is_solved = optimise(basis, compiled=len(tail) > SMALL)
            solved = (
                (basis.flow[len(members) :], basis.potential[:-1] - basis.potential[:-1].min()) if is_solved else None
            )
        else:
            solved = by_phases(links, supply[members])
        if solved is None:
            return None
        flow[own], potential[members] = solved
    return flow, potential


def by_phases(links: tuple[Ints, ...], supply: Ints) -> tuple[Ints, Ints] | None:
    from solvers.flow.chains import solve_by_chains
    from solvers.flow.min_cost_flow import Links

    return solve_by_chains(Links(links[0].astype(np.uint32), links[1].astype(np.uint32), *links[2:]), supply)
