"""Move as much excess as can reach a deficit, by Goldberg and Tarjan's push-relabel method.

The inner loops choose between values instead of branching, and append to a list by writing first and counting
afterwards. On a random graph the processor cannot predict these tests, and a wrong guess costs more than the work.
"""

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.jit import in_place_kernel, prefetch, step

AHEAD = 8  # places in a queue. Past a million links, most of the time would go on waiting for memory.


class Residual(NamedTuple):
    """Arcs `first[v]` to `first[v + 1]` leave node v. Each has a twin that runs the other way."""

    first: Ints
    head: Ints
    twin: Ints
    room: Ints
    twin_has_room: Flags


def drain(graph: Residual, excess: Ints) -> None:
    """Discharge nodes in waves, farthest first, and label them all afresh whenever labels have grown stale."""
    first, head, _, _, twin_has_room = graph
    label, (order, queue) = np.empty(len(excess), np.int32), np.empty((2, len(excess) + 1), np.uint32)
    while count := _label_by_distance(first, head, twin_has_room, excess, label, order, queue):
        if _discharge(*graph, excess, label, queue, count, first.copy()):
            return


@step
def spread(
    first: Ints, head: Ints, is_open: Flags, label: Ints, order: Ints, done: int, count: int, rise: int, limit: int
) -> int:
    """Search breadth-first from `order[done:count]` along open arcs, and return the new count.

    A node whose label is above `limit` has not been seen. It joins `order`, with the label of its finder plus `rise`.
    """
    while done < count:
        if done + 2 * AHEAD < count:
            prefetch(first, order[done + 2 * AHEAD])
            prefetch(head, first[order[done + AHEAD]])
            prefetch(is_open, first[order[done + AHEAD]])
        v = order[done]
        done += 1
        farther = label[v] + rise
        for a in range(first[v], first[v + 1]):
            w = head[a]
            old = label[w]
            is_new = is_open[a] & (old > limit)
            label[w] = farther if is_new else old
            order[count] = w
            count += is_new
    return count


@in_place_kernel
def _label_by_distance(
    first: Ints, head: Ints, twin_has_room: Flags, excess: Ints, label: Ints, order: Ints, queue: Ints
) -> int:
    """Label each node with its number of arcs from a deficit. Queue those with an excess, and return their number."""
    n, deficits, queued = len(label), 0, 0
    for v in range(n):
        label[v] = 0 if excess[v] < 0 else n
        order[deficits] = v
        deficits += excess[v] < 0
    for i in range(spread(first, head, twin_has_room, label, order, 0, deficits, 1, n - 1) - 1, -1, -1):
        queue[queued] = order[i]
        queued += excess[order[i]] > 0
    return queued


@in_place_kernel
def _discharge(
    first: Ints, head: Ints, twin: Ints, room: Ints, twin_has_room: Flags,
    excess: Ints, label: Ints, queue: Ints, back: int, current: Ints,
) -> bool:  # fmt: skip
    """Push and relabel. True if the circular queue runs empty before the labels are stale."""
    n, front = len(excess), 0
    budget = (len(head) + n) // 3
    while front != back and budget > 0:
        if front + 2 * AHEAD < (back if front < back else n):
            prefetch(first, queue[front + 2 * AHEAD])
            prefetch(current, queue[front + 2 * AHEAD])
            coming = first[queue[front + AHEAD]]
            prefetch(head, coming)
            prefetch(room, coming)
            prefetch(room, coming + 7)
            prefetch(twin, coming)
            prefetch(twin_has_room, coming)
        v = queue[front]
        front = front + 1 if front < n else 0
        left, own, start, stop = excess[v], label[v], first[v], first[v + 1]
        while own < n:
            for a in range(current[v], stop):
                w = head[a]
                if (room[a] > 0) & (label[w] < own):
                    amount, had = min(left, room[a]), excess[w]
                    queue[back] = w
                    back += (had <= 0) & (had + amount > 0)
                    back = back if back <= n else 0
                    room[a] -= amount
                    room[twin[a]] += amount
                    twin_has_room[a], twin_has_room[twin[a]] = True, room[a] > 0
                    excess[w] = had + amount
                    left -= amount
                    if left == 0:
                        current[v] = a
                        break
            if left == 0:
                break
            lowest = n - 1
            for a in range(start, stop):
                lowest = min(lowest, label[head[a]] + n * (room[a] == 0))
            own, current[v] = lowest + 1, start
            budget -= 8 + int(np.int64(stop - start))
        excess[v], label[v] = left, own
    return front == back
