"""Clear the system at every market level at once, in O(n³).

The market level q falls from infinity. Between two events every inflow is affine in q. At an event one
bank stops paying in full, and one step of Gaussian elimination passes its shortfall on to the others.
"""

import math
from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import inlined, kernel
from compression_models.risk.kernels.system import TOLERANCE, DenseSystem, SparseSystem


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


@kernel
def crossing(deficit: float, slope: float, debt: float) -> float:
    """The level q at which `slope * q` covers `deficit`."""
    if deficit <= TOLERANCE * debt:
        return 0.0
    return deficit / slope if slope > 0 else math.inf


@kernel
def dense(system: SparseSystem) -> DenseSystem:
    obligations = np.zeros((len(system.safe), len(system.safe) + 1))
    for k in range(len(system.amounts)):
        obligations[system.debtors[k], system.creditors[k]] += system.amounts[k]
    return DenseSystem(obligations, system.safe, system.risky, system.collateral_rate, system.rates)


@kernel
def on_links(matrix: Floats, system: SparseSystem, factor: float) -> Floats:
    """The entry of each link, times a factor."""
    entries = np.empty(len(system.debtors))
    for k in range(len(entries)):
        entries[k] = factor * matrix[system.debtors[k], system.creditors[k]]
    return entries


@kernel
def sweep(system: DenseSystem, lowest: float, adjoint: bool) -> Sweep:
    """Follow the greatest clearing vector down to the level `lowest`. Gradients need the `adjoint`."""
    path, passed = _all_paying(system)
    n = len(passed)
    short, insolvent_at = np.zeros(n, np.bool_), np.zeros(n)
    s, root = 0, -1
    while True:
        bank, level = _next_to_stop(system, path, s, passed, short, insolvent_at, lowest)
        path.levels[s + 1] = min(level, path.levels[s])
        for i in range(n):
            if path.segment[1, i] < 0 and insolvent_at[i] > lowest and insolvent_at[i] >= path.levels[s + 1]:
                _mark_threshold(path, 1, i, insolvent_at[i], s, root)
        if bank < 0:
            return _ended(path, s)
        _mark_threshold(path, 0, bank, level, s, root)
        path.order[s], path.by_recovery[bank], short[bank] = bank, level < insolvent_at[bank], True
        if path.cause[0, bank] < 0:
            root = bank
        _pass_on_shortfall(system, path, s, passed)
        _eliminate(path, s, passed, short, adjoint)
        s += 1


@kernel
def _all_paying(system: DenseSystem) -> tuple[Sweep, Floats]:
    """The first segment, and `passed[i, j]`: how much of a unit paid by i reaches j, through short banks."""
    obligations, safe, risky = system.obligations, system.safe, system.risky
    n = len(safe)
    debts, base, slope, passed = np.zeros(n), np.empty(n), np.empty(n), np.zeros((n, n + 2))
    inflow_base, inflow_slope = np.empty((n + 1, n + 2)), np.empty((n + 1, n + 2))
    inflow_base[0], inflow_slope[0] = 0.0, 0.0
    for i in range(n):
        debts[i] = obligations[i].sum()
        kept = max(0.0, 1 - system.collateral_rate[i] * debts[i])
        base[i], slope[i] = kept * safe[i], kept * risky[i]
        if debts[i] > 0:
            for j in range(n + 1):
                passed[i, j] = obligations[i, j] / debts[i]
                inflow_base[0, j] += obligations[i, j]
            passed[i, n + 1] = 1 - passed[i, n]
    inflow_base[0, n + 1] = inflow_base[0, :n].sum()
    path = Sweep(
        debts, base, slope, np.full(n + 2, math.inf), np.zeros(n, np.int64), inflow_base, inflow_slope,
        np.zeros((2, n)), np.full((2, n), -1), np.full((2, n), -1), np.zeros(n, np.int64),
        np.empty((n, n)), np.empty((n, n + 2)),
    )  # fmt: skip
    return path, passed


@inlined
def _next_to_stop(
    system: DenseSystem, path: Sweep, s: int, passed: Floats, short: Flags, insolvent_at: Floats, lowest: float
) -> tuple[int, float]:
    """The bank that stops paying in full next, or -1, and at which level. It also updates `insolvent_at`."""
    margin, alpha_x, alpha_l = system.rates
    debts, base, slope, u, v = path.debts, path.base, path.slope, path.inflow_base[s], path.inflow_slope[s]
    bank, level = -1, lowest
    for i in range(len(debts)):
        if short[i]:
            continue
        insolvent_at[i] = crossing(debts[i] - base[i] - u[i], slope[i] + v[i], debts[i])
        if 1 - alpha_l * passed[i, i] <= TOLERANCE:  # all that it pays comes back to it
            insolvent_at[i] = 0.0
        if insolvent_at[i] > level:
            uncovered = (1 - margin) * debts[i] - alpha_x * base[i] - alpha_l * u[i]
            stops_at = crossing(uncovered, alpha_x * slope[i] + alpha_l * v[i], debts[i])
            if stops_at > level:
                bank, level = i, min(insolvent_at[i], stops_at)
    return bank, level


@inlined
def _mark_threshold(path: Sweep, kind: int, bank: int, level: float, s: int, root: int) -> None:
    """A level above the segment means that the default of `root` has dragged the bank along."""
    path.thresholds[kind, bank], path.segment[kind, bank] = min(level, path.levels[s]), s
    if level > path.levels[s] * (1 + TOLERANCE):
        path.cause[kind, bank] = root


@inlined
def _pass_on_shortfall(system: DenseSystem, path: Sweep, s: int, passed: Floats) -> None:
    """The inflows of the next segment, in which the bank of event s pays only what is recovered."""
    margin, alpha_x, alpha_l = system.rates
    bank, u, v = path.order[s], path.inflow_base, path.inflow_slope
    pivot = 1 - alpha_l * passed[bank, bank]
    change_base = ((margin - 1) * path.debts[bank] + alpha_x * path.base[bank] + alpha_l * u[s, bank]) / pivot
    change_slope = (alpha_x * path.slope[bank] + alpha_l * v[s, bank]) / pivot
    gain, onward = alpha_l / pivot, path.onward
    for j in range(passed.shape[1]):
        u[s + 1, j] = u[s, j] + passed[bank, j] * change_base
        v[s + 1, j] = v[s, j] + passed[bank, j] * change_slope
        onward[s, j] = gain * passed[bank, j]


@inlined
def _eliminate(path: Sweep, s: int, passed: Floats, short: Flags, all_rows: bool) -> None:
    """Let whatever reaches the bank of event s flow on through it."""
    bank, through, onward = path.order[s], path.through[s], path.onward[s]
    for i in range(len(passed)):
        through[i] = share = passed[i, bank]
        if share != 0 and (all_rows or not short[i]):
            for j in range(len(onward)):
                passed[i, j] += share * onward[j]


@kernel
def _ended(path: Sweep, s: int) -> Sweep:
    path.levels[s + 1] = 0.0
    return Sweep(
        path.debts, path.base, path.slope, path.levels[: s + 2], path.order[:s],
        path.inflow_base[: s + 1], path.inflow_slope[: s + 1],
        path.thresholds, path.segment, path.cause, path.by_recovery, path.through[:s], path.onward[:s],
    )  # fmt: skip


@kernel
def reach(system: DenseSystem, path: Sweep, s: int, column: int) -> Floats:
    """On segment s of an adjoint sweep: what a unit paid by each bank adds to one column of the inflows."""
    n = len(path.debts)
    if s < len(path.order) and path.order[s] == column:
        return path.through[s]
    found = np.zeros(n)
    for i in range(n):
        if path.debts[i] > 0:
            share = system.obligations[i, min(column, n)] / path.debts[i]
            found[i] = share if column <= n else 1 - share
    for event in range(s):
        extend_reach(path, event, column, found)
    return found


@inlined
def extend_reach(path: Sweep, event: int, column: int, found: Floats) -> None:
    """From the `reach` on the segment before an event to that on the one after."""
    through, onward = path.through[event], path.onward[event, column]
    for i in range(len(found)):
        found[i] += through[i] * onward
