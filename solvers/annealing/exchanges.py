"""The move of the annealer: an exchange of debts that keeps every net position.

The simplest exchange takes two links i→j and k→l, and shifts an amount to i→l and k→j. In general it lowers and raises
links in turn, around a cycle of debtors and creditors. Each party also has an arc to itself, which holds the debt that
it has cancelled. With those arcs, shortening a chain of debts and cancelling a cycle are exchanges too.
"""

from __future__ import annotations

from random import random
from typing import NamedTuple

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.jit import step

LONGEST = 6  # debtors in one exchange
TRIES = 4  # to draw an arc that has room


class Arcs(NamedTuple):
    """The polytope's variables, and then each party's arc to itself. Amounts are in the input's units.

    The arcs into creditor j are `into[first_into[j]:first_into[j + 1]]`. `between[i, j]` is the first arc from i to j,
    or -1. Any other linear constraints are stored by arc, as in a sparse matrix by column.
    """

    debtor: Ints
    creditor: Ints
    floor: Floats
    cap: Floats
    first_into: Ints
    into: Ints
    between: Ints
    first_entry: Ints
    entry_row: Ints
    entry_value: Floats
    row_lower: Floats
    row_upper: Floats


class Flows(NamedTuple):
    """The amount on each arc. Debtor i's arcs with a positive amount are `used[i, :used_count[i]]`."""

    amount: Floats
    used: Ints
    used_count: Ints
    place_in_used: Ints
    row_value: Floats
    row_slope: Floats  # scratch space, all zero between calls
    cycle: Ints  # the arcs of the present exchange. Those at even places fall, and those at odd places rise.


@step
def random_below(count: int) -> int:
    return int(random() * count)


@step
def _arc_to_lower(arcs: Arcs, flows: Flows, debtor: int, not_to: int) -> int:
    for _ in range(TRIES if flows.used_count[debtor] else 0):
        arc = flows.used[debtor, random_below(flows.used_count[debtor])]
        if flows.amount[arc] > arcs.floor[arc] and arcs.creditor[arc] != not_to:
            return arc
    return -1


@step
def _arc_to_raise(arcs: Arcs, flows: Flows, creditor: int, not_from: int) -> int:
    first, count = arcs.first_into[creditor], arcs.first_into[creditor + 1] - arcs.first_into[creditor]
    for _ in range(TRIES):
        arc = arcs.into[first + random_below(count)]
        if flows.amount[arc] < arcs.cap[arc] and arcs.debtor[arc] != not_from:
            return arc
    return -1


@step
def _closing_arc(arcs: Arcs, flows: Flows, debtor: int, creditor: int) -> int:
    arc = arcs.between[debtor, creditor]
    while 0 <= arc < len(arcs.debtor) and arcs.debtor[arc] == debtor and arcs.creditor[arc] == creditor:
        if flows.amount[arc] < arcs.cap[arc]:
            return arc
        arc += 1  # the link's next tranche
    return -1


@step
def draw_exchange(arcs: Arcs, flows: Flows) -> int:
    """Walk at random until the cycle can be closed. Returns the number of its arcs, or 0 if the walk got stuck."""
    cycle, first = flows.cycle, random_below(len(flows.used_count))
    cycle[0] = _arc_to_lower(arcs, flows, first, -1)
    for length in range(1, 2 * LONGEST - 1, 2):
        if cycle[length - 1] < 0:
            return 0
        creditor = arcs.creditor[cycle[length - 1]]
        cycle[length] = _arc_to_raise(arcs, flows, creditor, arcs.debtor[cycle[length - 1]])
        if cycle[length] < 0:
            return 0
        debtor = arcs.debtor[cycle[length]]
        if debtor == first:
            return length + 1 if creditor != arcs.creditor[cycle[0]] else 0  # or else it would raise what it lowers
        for place in range(2, length, 2):
            if arcs.debtor[cycle[place]] == debtor:
                return 0
        cycle[length + 1] = _arc_to_lower(arcs, flows, debtor, creditor)
        if cycle[length + 1] >= 0 and arcs.creditor[cycle[length + 1]] != arcs.creditor[cycle[0]]:
            cycle[length + 2] = _closing_arc(arcs, flows, first, arcs.creditor[cycle[length + 1]])
            if cycle[length + 2] >= 0 and random() < 0.8:
                return length + 3
    return 0


@step
def largest_amount(arcs: Arcs, flows: Flows, length: int) -> float:
    """How much the exchange can shift before an arc or a constraint reaches its limit."""
    room = np.inf
    for place in range(length):
        arc = flows.cycle[place]
        room = min(room, arcs.cap[arc] - flows.amount[arc] if place % 2 else flows.amount[arc] - arcs.floor[arc])
        for entry in range(arcs.first_entry[arc], arcs.first_entry[arc + 1]):
            flows.row_slope[arcs.entry_row[entry]] += arcs.entry_value[entry] * (1 if place % 2 else -1)
    for place in range(length):
        arc = flows.cycle[place]
        for entry in range(arcs.first_entry[arc], arcs.first_entry[arc + 1]):
            row = arcs.entry_row[entry]
            slope, flows.row_slope[row] = flows.row_slope[row], 0.0
            if slope:
                room = min(
                    room, ((arcs.row_upper[row] if slope > 0 else arcs.row_lower[row]) - flows.row_value[row]) / slope
                )
    return room


@step
def set_amount(arcs: Arcs, flows: Flows, arc: int, amount: float) -> None:
    debtor, earlier = arcs.debtor[arc], flows.amount[arc]
    if amount > 0 >= earlier:
        flows.used[debtor, flows.used_count[debtor]], flows.place_in_used[arc] = arc, flows.used_count[debtor]
        flows.used_count[debtor] += 1
    elif earlier > 0 >= amount:
        flows.used_count[debtor] -= 1
        last = flows.used[debtor, flows.used_count[debtor]]
        flows.used[debtor, flows.place_in_used[arc]], flows.place_in_used[last] = last, flows.place_in_used[arc]
    for entry in range(arcs.first_entry[arc], arcs.first_entry[arc + 1]):
        flows.row_value[arcs.entry_row[entry]] += arcs.entry_value[entry] * (amount - earlier)
    flows.amount[arc] = amount


@step
def shifted(arcs: Arcs, flows: Flows, place: int, amount: float) -> float:
    """The new amount of one arc of the exchange. What rounding leaves just above the floor is dropped."""
    arc = flows.cycle[place]
    if place % 2:
        return flows.amount[arc] + amount
    left = flows.amount[arc] - amount
    return left if left - arcs.floor[arc] > 1e-13 * amount else arcs.floor[arc]
