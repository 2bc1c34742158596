"""Minimum-cost flow in integers, by the primal-dual method.

A link's reduced cost is its cost, less its tail's potential, plus its head's. Throughout, a link with a
positive one is empty and a link with a negative one is full, so the flow is optimal once no excess is left.
Each phase moves all that it can at no reduced cost, then raises the potentials by shortest distances.
"""

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.jit import in_place_kernel, prefetch, step
from solvers.flow.max_flow import AHEAD, Residual, drain, spread

FAR = 2**62


class Links(NamedTuple):
    tail: Ints
    head: Ints
    capacity: Ints
    cost: Ints


def min_cost_flow(links: Links, supply: Ints) -> tuple[Ints, Ints] | None:
    """The cheapest flow and its potentials, or None if there is no flow. Large costs enter two bits at a time."""
    size = len(links.cost)
    flow, potential, excess = np.zeros(size, np.int64), np.zeros(len(supply), np.int64), supply.copy()
    first, other, forth, back = _incidence(links.tail, links.head, len(supply))
    cost, direction = np.empty(2 * size, np.int64), 1
    typical = int(links.cost.mean()) if size else 0
    for shift in range(max(0, typical.bit_length() - 3) // 2 * 2, -1, -2):
        coarse = links._replace(cost=links.cost >> shift)
        cost[forth], cost[back] = coarse.cost, -coarse.cost
        potential *= 4
        _restore_optimality(*coarse, potential, flow, excess)
        while excess.any():
            free = _move(coarse, potential, flow, excess)
            if not excess.any():
                break
            is_open = free.room > 0 if direction > 0 else free.twin_has_room
            if not _reprice(first, other, cost, free.first, free.head, is_open, potential, excess, direction):
                return None
            direction = -direction  # on long cycles, alternating needs a fifth of the phases
    return flow, potential


def _incidence(tail: Ints, head: Ints, n: int) -> tuple[Ints, Ints, Ints, Ints]:
    """Arcs `first[v]` to `first[v + 1]` lead from node v to `other`. Link k is the arc `forth[k]`, or `back[k]`."""
    first, other = np.zeros(n + 2, np.uint32), np.empty(2 * len(tail), np.uint32)
    forth, back = np.empty_like(tail), np.empty_like(tail)
    _sort_arcs(tail, head, first, other, forth, back)
    return first[:-1], other, forth, back


@in_place_kernel
def _sort_arcs(tail: Ints, head: Ints, first: Ints, other: Ints, forth: Ints, back: Ints) -> None:
    for k in range(len(tail)):
        first[tail[k] + 2] += 1
        first[head[k] + 2] += 1
    for v in range(2, len(first)):
        first[v] += first[v - 1]
    for k in range(len(tail)):
        v, w = tail[k], head[k]
        forth[k], back[k] = first[v + 1], first[w + 1]
        other[forth[k]], other[back[k]] = w, v
        first[v + 1] += 1
        first[w + 1] += 1


@in_place_kernel
def _restore_optimality(
    tail: Ints, head: Ints, capacity: Ints, cost: Ints, potential: Ints, flow: Ints, excess: Ints
) -> None:
    for k in range(len(flow)):
        reduced = cost[k] - potential[tail[k]] + potential[head[k]]
        if reduced != 0:
            change = (capacity[k] if reduced < 0 else 0) - flow[k]
            flow[k] += change
            excess[tail[k]] -= change
            excess[head[k]] += change


def _move(links: Links, potential: Ints, flow: Ints, excess: Ints) -> Residual:
    """A maximum flow on the free links, which have no reduced cost. They are copied into a compact graph."""
    free, tails, heads = (np.empty(len(flow), np.uint32) for _ in range(3))
    count = _list_free_links(links.tail, links.head, links.cost, potential, free, tails, heads)
    first, other, forth, back = _incidence(tails[:count], heads[:count], len(excess))
    graph = Residual(first, other, np.empty_like(other), np.empty(2 * count, np.int64), np.empty(2 * count, np.bool_))
    _fill_arcs(free, forth, back, links.capacity, flow, graph.twin, graph.room, graph.twin_has_room)
    drain(graph, excess)
    _read_flows(free, back, graph.room, flow)
    return graph


@in_place_kernel
def _read_flows(free: Ints, back: Ints, room: Ints, flow: Ints) -> None:
    for i in range(len(back)):
        flow[free[i]] = room[back[i]]


@in_place_kernel
def _list_free_links(tail: Ints, head: Ints, cost: Ints, potential: Ints, free: Ints, tails: Ints, heads: Ints) -> int:
    count = 0
    for k in range(len(tail)):
        free[count], tails[count], heads[count] = k, tail[k], head[k]
        count += cost[k] == potential[tail[k]] - potential[head[k]]
    return count


@in_place_kernel
def _fill_arcs(
    free: Ints, forth: Ints, back: Ints, capacity: Ints, flow: Ints, twin: Ints, room: Ints, twin_has_room: Flags
) -> None:
    for i in range(len(forth)):
        k, a, b = free[i], forth[i], back[i]
        twin[a], room[a], twin_has_room[a] = b, capacity[k] - flow[k], flow[k] > 0
        twin[b], room[b], twin_has_room[b] = a, flow[k], flow[k] < capacity[k]


def _reprice(
    first: Ints, other: Ints, cost: Ints, free_first: Ints, free_head: Ints, is_open: Flags,
    potential: Ints, excess: Ints, direction: int,
) -> bool:  # fmt: skip
    """Raise the potentials by the distances from all excesses (direction 1) or towards all deficits (-1).

    False if one is cut off. `is_open` marks the arcs of free links that the search may take.
    """
    pull = excess * direction
    distance, ready = np.where(pull > 0, 0, FAR), np.empty(len(excess) + 1, np.uint32)
    sources = np.flatnonzero(pull > 0)
    ready[: len(sources)] = sources
    heap = np.empty((len(other) + 1, 2), np.int64)  # Only the part that is written takes memory.
    is_sink = pull < 0
    level = _find_distances(
        first, other, cost, free_first, free_head, is_open, potential, direction,
        is_sink, int(np.count_nonzero(is_sink)), distance, ready, len(sources), heap,
    )  # fmt: skip
    potential -= direction * np.minimum(distance, level)
    return level < FAR


@in_place_kernel
def _find_distances(
    first: Ints, other: Ints, cost: Ints, free_first: Ints, free_head: Ints, is_open: Flags, potential: Ints,
    direction: int, is_sink: Flags, sinks: int, distance: Ints, ready: Ints, count: int, heap: Ints,
) -> int:  # fmt: skip
    """Dijkstra's method, a level at a time, up to the farthest sink. It returns that level, or FAR if there is none.

    A level first spreads along free links. Only then are its other arcs read, as most then lead to nodes that are done.
    """
    done, level, waiting = 0, 0, 0
    while True:
        count = spread(free_first, free_head, is_open, distance, ready, done, count, 0, level)
        for i in range(done, count):
            sinks -= is_sink[ready[i]]
        if sinks == 0:
            return level
        end = count
        for i in range(done, end):
            if i + 2 * AHEAD < end:
                prefetch(first, ready[i + 2 * AHEAD])
                coming = first[ready[i + AHEAD]]
                for a in range(coming, coming + 24, 8):
                    prefetch(other, a)
                    prefetch(cost, a)
            v = ready[i]
            own = potential[v]
            for a in range(first[v], first[v + 1]):
                w = other[a]
                length = direction * (cost[a] - own + potential[w])
                if (length > 0) & (length < distance[w] - level):
                    distance[w] = level + length
                    if length == 1:  # Nothing can be nearer, so it need not wait.
                        ready[count] = w
                        count += 1
                    else:
                        _heap_push(heap, waiting, level + length, w)
                        waiting += 1
        done = end
        if count == done and waiting == 0:
            return FAR
        level = level + 1 if count > done else heap[0, 0]
        while waiting > 0 and heap[0, 0] == level:
            if distance[heap[0, 1]] == level:
                ready[count] = heap[0, 1]
                count += 1
            waiting -= 1
            _heap_drop_least(heap, waiting)


@step
def _heap_push(heap: Ints, place: int, key: int, node: int) -> None:
    """Add to a binary heap of `place` rows, each a key and a node."""
    while place > 0 and heap[(place - 1) // 2, 0] > key:
        parent = (place - 1) // 2
        heap[place, 0], heap[place, 1] = heap[parent, 0], heap[parent, 1]
        place = parent
    heap[place, 0], heap[place, 1] = key, node


@step
def _heap_drop_least(heap: Ints, last: int) -> None:
    place, child = 0, 1
    while child < last:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= heap[last, 0]:
            break
        heap[place, 0], heap[place, 1] = heap[child, 0], heap[child, 1]
        place, child = child, 2 * child + 1
    heap[place, 0], heap[place, 1] = heap[last, 0], heap[last, 1]
