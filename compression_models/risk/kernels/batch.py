"""Clear many scenarios at once, by iterating the unpaid shares up from zero, and differentiate by the adjoint.

Arrays with two axes are by bank, then by scenario. A block of scenarios takes each step together, so the
inner loops are vector instructions. From zero, the iteration converges to the greatest clearing vector.

A bank's `width` smooths its default: the costs come in gradually as its equity falls through that range around zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import brief_kernel, in_place_kernel, kernel, step
from compression_models.risk.kernels.system import TOLERANCE, Rates, SparseSystem

LANES = 64  # scenarios in a block
SETTLED = 1e-13


class Adjacency(NamedTuple):
    """The links of owner i are `first[i]` to `first[i + 1]`, padded with zeros to a multiple of four."""

    first: Ints
    other: Ints
    amount: Floats
    total: Floats


def adjacency(owners: Ints, others: Ints, amounts: Floats, size: int) -> Adjacency:
    first, total, most = np.zeros(size + 1, np.int64), np.zeros(size), len(amounts) + 3 * size
    other, amount = np.zeros(most, np.uint32), np.zeros(most)
    _sort_links(owners, others, amounts, first, other, amount, total, np.zeros(size, np.int64))
    return Adjacency(first, other[: first[-1]], amount[: first[-1]], total)


@brief_kernel
def _sort_links(
    owners: Ints, others: Ints, amounts: Floats, first: Ints, other: Ints, amount: Floats, total: Floats, placed: Ints
) -> None:
    for k in range(len(amounts)):
        first[owners[k] + 1] += amounts[k] > 0
    for i in range(len(total)):
        first[i + 1] = first[i] + (first[i + 1] + 3) // 4 * 4
    for k in range(len(amounts)):
        if amounts[k] > 0:
            i = owners[k]
            other[first[i] + placed[i]], amount[first[i] + placed[i]] = others[k], amounts[k]
            placed[i] += 1
            total[i] += amounts[k]


@step
def weighted_sum(first: Ints, other: Ints, amount: Floats, i: int, rows: Floats, out: Floats) -> None:
    """The rows of i's partners times its amounts. Four at a time halves the traffic to memory."""
    for s in range(LANES):
        out[s] = 0.0
    for k in range(first[i], first[i + 1], 4):
        a, b, c, d = other[k], other[k + 1], other[k + 2], other[k + 3]
        p, q, r, t = amount[k], amount[k + 1], amount[k + 2], amount[k + 3]
        for s in range(LANES):
            out[s] += (p * rows[a, s] + q * rows[b, s]) + (r * rows[c, s] + t * rows[d, s])


@step
def _failed(equity: float, debts: float, sharpness: float) -> float:
    """How far a bank is in default, from 0 to 1. `sharpness` is one over its width."""
    return min(1.0, max(0.0, 0.5 - (equity + TOLERANCE * debts) * sharpness))


@step
def load_block(source: Floats, start: int, block: Floats) -> None:
    """The last block is filled up with its last scenario."""
    count = min(LANES, source.shape[1] - start)
    for i in range(len(source)):
        for s in range(count):
            block[i, s] = source[i, np.uint64(start + s)]
        for s in range(count, LANES):
            block[i, s] = block[i, count - 1]


@step
def store_block(block: Floats, start: int, target: Floats) -> None:
    count = min(LANES, target.shape[1] - start)
    for i in range(len(target)):
        for s in range(count):
            target[i, np.uint64(start + s)] = block[i, s]


@step
def _take_largest(values: Floats) -> float:
    """The largest of a block's values. They are set back to zero."""
    largest = 0.0
    for s in range(LANES):
        largest, values[s] = max(largest, values[s]), 0.0
    return largest


def clear_all(
    system: SparseSystem, assets: Floats, width: Floats, passes: int, begin: int, end: int,
    all_unpaid: Floats, all_equity: Floats, outside: Floats, unsettled: Flags,
) -> None:  # fmt: skip
    """For these scenarios, fill in the last four: `outside` is what outsiders receive."""
    n = len(assets)
    claims = adjacency(system.creditors, system.debtors, system.amounts, n + 1)
    debts = adjacency(system.debtors, system.creditors, system.amounts, n).total
    own, unpaid, equity = np.empty((n, LANES)), np.empty((n, LANES)), np.empty((n, LANES))
    _clear_blocks(
        *claims, debts, system.collateral_rate, system.rates, assets, width, passes, begin, end,
        own, unpaid, equity, np.empty(LANES), np.empty(LANES), all_unpaid, all_equity, outside, unsettled,
    )  # fmt: skip


@in_place_kernel
def _clear_blocks(
    first: Ints, debtor: Ints, amount: Floats, claims: Floats, debts: Floats, collateral_rate: Floats, rates: Rates,
    assets: Floats, width: Floats, passes: int, begin: int, end: int,
    own: Floats, unpaid: Floats, equity: Floats, loss: Floats, moved: Floats,
    all_unpaid: Floats, all_equity: Floats, outside: Floats, unsettled: Flags,
) -> None:  # fmt: skip
    n, scenarios = assets.shape
    margin, alpha_x, alpha_l = rates
    for start in range(begin, end, LANES):
        load_block(assets, start, own)
        for i in range(n):
            for s in range(LANES):
                unpaid[i, s] = 0.0
        for turn in range(passes):
            if _take_largest(moved) <= SETTLED and turn > 0:
                break
            for i in range(n):
                if turn > 0 and first[i] == first[i + 1]:
                    continue
                weighted_sum(first, debtor, amount, i, unpaid, loss)
                owed, lent, kept = debts[i], claims[i], max(0.0, 1 - collateral_rate[i] * debts[i])
                per_debt, sharpness = 1 / owed if owed > 0 else 0.0, 1 / max(width[i], 1e-200)
                for s in range(LANES):
                    endowment, inflow = kept * own[i, s], lent - loss[s]
                    worth = endowment + inflow - owed
                    deficit = ((1 - margin) * owed - alpha_x * endowment - alpha_l * inflow) * per_debt
                    share = _failed(worth, owed, sharpness) * deficit if deficit > TOLERANCE else 0.0
                    moved[s] = max(moved[s], share - unpaid[i, s])
                    unpaid[i, s], equity[i, s] = share, worth
        weighted_sum(first, debtor, amount, n, unpaid, loss)
        store_block(unpaid, start, all_unpaid)
        store_block(equity, start, all_equity)
        for s in range(min(LANES, scenarios - start)):
            outside[start + s], unsettled[start + s] = claims[n] - loss[s], moved[s] > SETTLED


def pass_back(
    system: SparseSystem, assets: Floats, width: Floats, all_unpaid: Floats, all_equity: Floats, direct: Floats,
    passes: int, begin: int, end: int, all_received: Floats,
) -> Floats:  # fmt: skip
    """From the `direct` worth of an inflow at each creditor to its whole worth. It returns each debtor's own term.

    An inflow is worth more at a short bank, which passes it on. That bank's new debt dilutes its other creditors.
    """
    n = len(assets)
    owed, by_debtor = adjacency(system.debtors, system.creditors, system.amounts, n), np.zeros(n)
    (onward, dilution, seed, received), (worth, moved, size) = np.empty((4, n + 1, LANES)), np.zeros((3, LANES))
    _pass_back_blocks(
        *owed, system.collateral_rate, system.rates, assets, width, all_unpaid, all_equity, direct, passes, begin, end,
        onward, dilution, seed, received, worth, moved, size, np.empty(n, np.bool_), all_received, by_debtor,
    )  # fmt: skip
    return by_debtor


@in_place_kernel
def _pass_back_blocks(
    first: Ints, creditor: Ints, amount: Floats, debts: Floats, collateral_rate: Floats, rates: Rates,
    assets: Floats, width: Floats, all_unpaid: Floats, all_equity: Floats, direct: Floats,
    passes: int, begin: int, end: int,
    onward: Floats, dilution: Floats, seed: Floats, received: Floats, worth: Floats, moved: Floats, size: Floats,
    is_short: Flags, all_received: Floats, by_debtor: Floats,
) -> None:  # fmt: skip
    n, scenarios = assets.shape
    margin, alpha_x, alpha_l = rates
    for start in range(begin, end, LANES):
        count = min(LANES, scenarios - start)
        load_block(direct, start, seed)
        load_block(direct, start, received)
        for i in range(n):
            owed, posted = debts[i], collateral_rate[i]
            sharpness, short = 1 / max(width[i], 1e-200), 0
            per_debt = 1 / owed if owed > 0 else 0.0
            for s in range(count):
                at = np.uint64(start + s)
                unpaid, failed = all_unpaid[i, at], _failed(all_equity[i, at], owed, sharpness)
                ramp = unpaid * owed / failed * sharpness if (failed > 0) & (failed < 1) else 0.0
                pays = 1 - failed * (1 - margin) - ramp - (failed * alpha_x + ramp) * posted * assets[i, at]
                onward[i, s] = (failed * alpha_l + ramp) * per_debt if unpaid > 0 else 0.0
                dilution[i, s] = (pays - 1 + unpaid) * per_debt if unpaid > 0 else 0.0
                short += unpaid > 0
            for s in range(count, LANES):
                onward[i, s] = 0.0
            is_short[i] = short > 0
        ceiling = (
            0.0  # Smoothed default costs can amplify a loss without end. The gradient then only needs a direction.
        )
        for _ in range(passes):
            for i in range(n):
                if is_short[i]:
                    weighted_sum(first, creditor, amount, i, received, worth)
                    for s in range(LANES):
                        whole = seed[i, s] + onward[i, s] * worth[s]
                        moved[s], size[s] = max(moved[s], abs(whole - received[i, s])), max(size[s], abs(whole))
                        received[i, s] = whole
            largest = _take_largest(size)
            ceiling = ceiling or 1e9 * largest
            if _take_largest(moved) <= 1e-9 * largest or largest > ceiling:
                break
        for i in range(n):
            if is_short[i]:
                weighted_sum(first, creditor, amount, i, received, worth)
                for s in range(count):
                    by_debtor[i] += worth[s] * dilution[i, s]
        store_block(received, start, all_received)


@kernel
def row_products(left: Floats, right: Floats, rows: Ints, others: Ints) -> Floats:
    products = np.empty(len(rows))
    for k in range(len(rows)):
        products[k] = np.dot(left[rows[k]], right[others[k]])
    return products
