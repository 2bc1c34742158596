"""Clear the system at every market level at once, in O(n³).

The market level q falls from infinity. Between two events every inflow is affine in q. At an event one
bank stops paying in full, and one step of Gaussian elimination passes its shortfall on to the others.
"""

import math
from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import brief_kernel, in_place_kernel, step
from compression_models.risk.kernels.system import TOLERANCE, DenseSystem, Rates, SparseSystem


class Sweep(NamedTuple):
    """Segment s covers `levels[s + 1] <= q < levels[s]`, and there the first s banks of `order` are short.

    Arrays with two rows have one for paying in full and one for solvency.
    """

    debts: Floats
    base: Floats  # the endowment is base + slope * q
    slope: Floats
    levels: Floats
    order: Ints
    inflow_base: Floats  # by segment: each bank, the external creditor, and the sum over banks
    inflow_slope: Floats
    thresholds: Floats
    segment: Ints  # where each threshold was met
    cause: Ints  # the bank whose default dragged this threshold along, or -1
    by_recovery: Ints  # 1 where a bank stops paying at the recovery test, not the solvency test
    through: Floats  # by event: how much of a unit paid by each bank reached the one that stopped
    onward: Floats  # by event: how much of a unit that reaches that bank goes on to each column of the inflows


@step
def crossing(deficit: float, slope: float, debt: float) -> float:
    """The level q at which `slope * q` covers `deficit`."""
    if deficit <= TOLERANCE * debt:
        return 0.0
    return deficit / slope if slope > 0 else math.inf


def dense(system: SparseSystem) -> DenseSystem:
    obligations = np.zeros((len(system.safe), len(system.safe) + 1))
    _add_links(system.debtors, system.creditors, system.amounts, obligations)
    return DenseSystem(obligations, system.safe, system.risky, system.collateral_rate, system.rates)


@brief_kernel
def _add_links(debtors: Ints, creditors: Ints, amounts: Floats, matrix: Floats) -> None:
    for k in range(len(amounts)):
        matrix[debtors[k], creditors[k]] += amounts[k]


def on_links(matrix: Floats, system: SparseSystem, factor: float) -> Floats:
    """The entry of each link, times a factor."""
    entries = np.empty(len(system.debtors))
    _take_links(matrix, system.debtors, system.creditors, factor, entries)
    return entries


@brief_kernel
def _take_links(matrix: Floats, debtors: Ints, creditors: Ints, factor: float, entries: Floats) -> None:
    for k in range(len(entries)):
        entries[k] = factor * matrix[debtors[k], creditors[k]]


def sweep(system: DenseSystem, lowest: float, adjoint: bool) -> Sweep:
    """Follow the greatest clearing vector down to the level `lowest`. Gradients need the `adjoint`."""
    n, empty = len(system.safe), np.empty
    debts, base, slope, levels, order = empty(n), empty(n), empty(n), empty(n + 2), empty(n, np.int64)
    u, v, through, onward = empty((n + 1, n + 2)), empty((n + 1, n + 2)), empty((n, n)), empty((n, n + 2))
    marks = np.zeros((2, n)), empty((2, n), np.int64), empty((2, n), np.int64), np.zeros(n, np.int64)
    scratch = empty((n, n + 2)), np.zeros(n, np.bool_), np.zeros(n)
    s = _follow(*system, debts, base, slope, levels, order, u, v, *marks, through, onward, *scratch, lowest, adjoint)
    return Sweep(
        debts, base, slope, levels[: s + 2], order[:s], u[: s + 1], v[: s + 1], *marks, through[:s], onward[:s]
    )


@in_place_kernel
def _follow(
    obligations: Floats, safe: Floats, risky: Floats, collateral_rate: Floats, rates: Rates,
    debts: Floats, base: Floats, slope: Floats, levels: Floats, order: Ints, u: Floats, v: Floats,
    thresholds: Floats, segment: Ints, cause: Ints, by_recovery: Ints, through: Floats, onward: Floats,
    passed: Floats, short: Flags, insolvent_at: Floats, lowest: float, adjoint: bool,
) -> int:  # fmt: skip
    """Fill in the fields of a `Sweep`, and return the number of events. The inflows are `u + v * q`.

    `passed[i, j]` is how much of a unit paid by i reaches j, through the banks that are `short`.
    """
    n, s, root = len(safe), 0, -1
    _all_paying(obligations, debts, u, v, passed)
    levels[0] = math.inf
    for i in range(n):
        kept = max(0.0, 1 - collateral_rate[i] * debts[i])
        base[i], slope[i] = kept * safe[i], kept * risky[i]
        segment[0, i] = segment[1, i] = cause[0, i] = cause[1, i] = -1
    while True:
        bank, level = _next_to_stop(rates, debts, base, slope, u[s], v[s], passed, short, insolvent_at, lowest)
        top = levels[s]
        levels[s + 1] = min(level, top)
        dragged_from = top * (1 + TOLERANCE)  # Above the segment, the default of `root` has dragged a bank along.
        for i in range(n):
            at = insolvent_at[i]
            if segment[1, i] < 0 and at > lowest and at >= levels[s + 1]:
                thresholds[1, i], segment[1, i], cause[1, i] = min(at, top), s, root if at > dragged_from else -1
        if bank < 0:
            levels[s + 1] = 0.0
            return s
        thresholds[0, bank], segment[0, bank], cause[0, bank] = levels[s + 1], s, root if level > dragged_from else -1
        order[s], by_recovery[bank], short[bank] = bank, level < insolvent_at[bank], True
        if cause[0, bank] < 0:
            root = bank
        _pass_on_shortfall(rates, bank, debts[bank], base[bank], slope[bank], u, v, s, passed[bank], onward[s])
        _eliminate(bank, through[s], onward[s], passed, short, adjoint)
        s += 1


@step
def _all_paying(obligations: Floats, debts: Floats, u: Floats, v: Floats, passed: Floats) -> None:
    """The debts, and the inflows and `passed` of the first segment."""
    n = len(debts)
    for j in range(n + 2):
        u[0, j] = v[0, j] = 0.0
    for i in range(n):
        owed = 0.0
        for j in range(n + 1):
            owed += obligations[i, j]
        divisor = owed if owed > 0 else math.inf
        for j in range(n + 1):
            passed[i, j] = obligations[i, j] / divisor
            u[0, j] += obligations[i, j] if owed > 0 else 0.0
        debts[i], passed[i, n + 1] = owed, 1 - passed[i, n] if owed > 0 else 0.0
    for j in range(n):
        u[0, n + 1] += u[0, j]


@step
def _next_to_stop(
    rates: Rates, debts: Floats, base: Floats, slope: Floats, u: Floats, v: Floats,
    passed: Floats, short: Flags, insolvent_at: Floats, lowest: float,
) -> tuple[int, float]:  # fmt: skip
    """The bank that stops paying in full next, or -1, and at which level. It also updates `insolvent_at`."""
    margin, alpha_x, alpha_l = rates
    bank, level = -1, lowest
    for i in range(len(debts)):
        if short[i]:
            continue
        at = crossing(debts[i] - base[i] - u[i], slope[i] + v[i], debts[i])
        if 1 - alpha_l * passed[i, i] <= TOLERANCE:  # all that it pays comes back to it
            at = 0.0
        insolvent_at[i] = at
        if at > level:
            uncovered = (1 - margin) * debts[i] - alpha_x * base[i] - alpha_l * u[i]
            stops_at = crossing(uncovered, alpha_x * slope[i] + alpha_l * v[i], debts[i])
            if stops_at > level:
                bank, level = i, min(at, stops_at)
    return bank, level


@step
def _pass_on_shortfall(
    rates: Rates, bank: int, debt: float, base: float, slope: float,
    u: Floats, v: Floats, s: int, passed: Floats, onward: Floats,
) -> None:  # fmt: skip
    """The inflows of the segment after s, in which the bank pays only what is recovered. `passed` is its own row."""
    margin, alpha_x, alpha_l = rates
    pivot = 1 - alpha_l * passed[bank]
    change_base = ((margin - 1) * debt + alpha_x * base + alpha_l * u[s, bank]) / pivot
    change_slope = (alpha_x * slope + alpha_l * v[s, bank]) / pivot
    gain = alpha_l / pivot
    for j in range(len(passed)):
        u[s + 1, j] = u[s, j] + passed[j] * change_base
        v[s + 1, j] = v[s, j] + passed[j] * change_slope
        onward[j] = gain * passed[j]


@step
def _eliminate(bank: int, through: Floats, onward: Floats, passed: Floats, short: Flags, all_rows: bool) -> None:
    """Let whatever reaches the bank flow on through it."""
    for i in range(len(passed)):
        through[i] = share = passed[i, bank]
        if share != 0 and (all_rows or not short[i]):
            for j in range(len(onward)):
                passed[i, j] += share * onward[j]


@step
def reach(
    obligations: Floats, debts: Floats, order: Ints, through: Floats, onward: Floats, s: int, column: int, found: Floats
) -> None:
    """On segment s of an adjoint sweep, find what a unit paid by each bank adds to one column of the inflows."""
    n = len(debts)
    if s < len(order) and order[s] == column:
        for i in range(n):
            found[i] = through[s, i]
        return
    for i in range(n):
        share = obligations[i, min(column, n)] / debts[i]
        found[i] = (share if column <= n else 1 - share) if debts[i] > 0 else 0.0
    for event in range(s):
        extend_reach(through, event, onward[event, column], found)


@step
def extend_reach(through: Floats, event: int, onward: float, found: Floats) -> None:
    """From the `reach` on the segment before an event to that on the one after."""
    for i in range(len(found)):
        found[i] += through[event, i] * onward
