"""The sweep for a large, sparse system, with no matrix.

At each event, the shortfall of the bank that stops paying is pushed along the links of the short banks until
nothing is left of it. Only the current segment's inflows are kept, so the integrals are added up on the way.
"""

from __future__ import annotations

import math

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.jit import kernel, step
from compression_models.risk.kernels.batch import Adjacency, adjacency
from compression_models.risk.kernels.integrals import below
from compression_models.risk.kernels.sweep import crossing
from compression_models.risk.kernels.system import Profile, Rates, SparseSystem, Tail

NEGLIGIBLE = 1e-15  # of a unit of shortfall
MOST_PASSES = 3_000


def sparse_profile(system: SparseSystem, tail: Tail, distribution: Tail) -> tuple[Profile, bool]:
    """The profile, and whether it is complete: losses that circle for long are left to the dense sweep."""
    n = len(system.safe)
    links = adjacency(system.debtors, system.creditors, system.amounts, n)
    kept = np.maximum(0.0, 1 - system.collateral_rate * links.total)
    return _profile(links, kept * system.safe, kept * system.risky, system.claims(), system.rates, tail, distribution)


@kernel
def _profile(
    links: Adjacency, base: Floats, slope: Floats, u: Floats, rates: Rates, tail: Tail, distribution: Tail
) -> tuple[Profile, bool]:
    """The endowments are `base + slope * q`, and the inflows `u + v * q`."""
    n, debts, v = len(base), links.total, np.zeros(len(u))
    margin, alpha_x, alpha_l = rates
    levels, totals, thresholds = np.full(n + 2, math.inf), np.zeros((n + 1, 2, 2)), np.zeros((2, n))
    wealth, equity, insolvent_at, reached = np.zeros(n), np.zeros(n), np.zeros(n), np.zeros(n + 1)
    order, is_short, is_insolvent, s = np.empty(n, np.int64), np.zeros(n + 1, np.bool_), np.zeros(n, np.bool_), 0
    while True:
        bank, level = -1, 0.0
        for i in range(n):
            if not is_short[i]:
                insolvent_at[i] = crossing(debts[i] - base[i] - u[i], slope[i] + v[i], debts[i])
                if insolvent_at[i] > level:
                    uncovered = (1 - margin) * debts[i] - alpha_x * base[i] - alpha_l * u[i]
                    stops_at = crossing(uncovered, alpha_x * slope[i] + alpha_l * v[i], debts[i])
                    if stops_at > level:
                        bank, level = i, min(insolvent_at[i], stops_at)
        top, levels[s + 1] = levels[s], min(level, levels[s])
        totals[s, 0, 0], totals[s, 0, 1], totals[s, 1, 0], totals[s, 1, 1] = u[n], v[n], u[:n].sum(), v[:n].sum()
        in_tail, in_all = _between(tail, top, levels[s + 1]), _between(distribution, top, levels[s + 1])
        for i in range(n):
            own_base, own_slope = base[i] + u[i] - debts[i], slope[i] + v[i]
            wealth[i] += own_base * in_tail[0] + own_slope * in_tail[1]
            if not is_insolvent[i]:
                weights = in_all
                if insolvent_at[i] > 0 and insolvent_at[i] >= levels[s + 1]:
                    is_insolvent[i], thresholds[1, i] = True, min(insolvent_at[i], top)
                    weights = _between(distribution, top, thresholds[1, i])
                equity[i] += own_base * weights[0] + own_slope * weights[1]
        is_complete = bank < 0
        if not is_complete:
            thresholds[0, bank], order[s], is_short[bank] = levels[s + 1], bank, True
        if is_complete or not _push(links, order[: s + 1], alpha_l, reached):
            own = np.array([(base - debts).sum(), slope.sum()])
            return Profile(
                levels[: s + 2], totals[: s + 1], own, thresholds, wealth, np.maximum(equity, 0.0)
            ), is_complete
        change_base = (margin - 1) * debts[bank] + alpha_x * base[bank] + alpha_l * u[bank]
        change_slope = alpha_x * slope[bank] + alpha_l * v[bank]
        for j in range(n + 1):
            u[j] += reached[j] * change_base
            v[j] += reached[j] * change_slope
        s += 1


@step
def _between(tail: Tail, high: float, low: float) -> tuple[float, float]:
    upper, lower = below(tail, high), below(tail, low)
    return upper[0] - lower[0], upper[1] - lower[1]


@kernel
def _push(links: Adjacency, short: Ints, recovery: float, reached: Floats) -> bool:
    """How much of a unit paid by the last of the `short` banks reaches each creditor in the end."""
    first, creditor, amount, debts = links
    reached[:] = 0.0
    passed = np.zeros(len(debts))  # what each short bank has passed on so far
    for _ in range(MOST_PASSES):
        is_settled = True
        for place in range(len(short) - 1, -1, -1):
            i = short[place]
            due = recovery * reached[i] + (place == len(short) - 1) - passed[i]
            if due > NEGLIGIBLE * (1 + passed[i]):
                passed[i], share, is_settled = passed[i] + due, due / debts[i], False
                for k in range(first[i], first[i + 1]):
                    reached[creditor[k]] += share * amount[k]
        if is_settled:
            return True
    return False
