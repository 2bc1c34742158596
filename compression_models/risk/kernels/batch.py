"""Clear many scenarios at once, by iterating the unpaid shares up from zero, and differentiate by the adjoint.

Arrays with two axes are by bank, then by scenario. A block of scenarios takes each step together, so the
inner loops are vector instructions. From zero, the iteration converges to the greatest clearing vector.

A bank's `width` smooths its default: the costs come in gradually as its equity falls through that range around zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import inlined, kernel
from compression_models.risk.kernels.system import TOLERANCE, SparseSystem

LANES = 64  # scenarios in a block
SETTLED = 1e-13


class Adjacency(NamedTuple):
    """The links of owner i are `first[i]` to `first[i + 1]`, padded with zeros to a multiple of four."""

    first: Ints
    other: Ints
    amount: Floats
    total: Floats


@kernel
def adjacency(owners: Ints, others: Ints, amounts: Floats, size: int) -> Adjacency:
    first, total = np.zeros(size + 1, np.int64), np.zeros(size)
    for k in range(len(amounts)):
        if amounts[k] > 0:
            first[owners[k] + 1] += 1
    for i in range(size):
        first[i + 1] = first[i] + (first[i + 1] + 3) // 4 * 4
    other, amount, place = np.zeros(first[-1], np.uint32), np.zeros(first[-1]), first.copy()
    for k in range(len(amounts)):
        if amounts[k] > 0:
            i = owners[k]
            other[place[i]], amount[place[i]] = others[k], amounts[k]
            place[i] += 1
            total[i] += amounts[k]
    return Adjacency(first, other, amount, total)


@inlined
def weighted_sum(first: Ints, other: Ints, amount: Floats, i: int, rows: Floats, out: Floats) -> None:
    """The rows of i's partners times its amounts. Four at a time halves the traffic to memory."""
    for s in range(LANES):
        out[s] = 0.0
    for k in range(first[i], first[i + 1], 4):
        a, b, c, d = other[k], other[k + 1], other[k + 2], other[k + 3]
        p, q, r, t = amount[k], amount[k + 1], amount[k + 2], amount[k + 3]
        for s in range(LANES):
            out[s] += (p * rows[a, s] + q * rows[b, s]) + (r * rows[c, s] + t * rows[d, s])


@inlined
def _failed(equity: float, debts: float, sharpness: float) -> float:
    """How far a bank is in default, from 0 to 1. `sharpness` is one over its width."""
    return min(1.0, max(0.0, 0.5 - (equity + TOLERANCE * debts) * sharpness))


@inlined
def load_block(source: Floats, start: int, block: Floats) -> None:
    """The last block is filled up with its last scenario."""
    count = min(LANES, source.shape[1] - start)
    for i in range(len(source)):
        row = source[i, start : start + count]
        for s in range(count):
            block[i, s] = row[s]
        for s in range(count, LANES):
            block[i, s] = row[count - 1]


@inlined
def store_block(block: Floats, start: int, target: Floats) -> None:
    count = min(LANES, target.shape[1] - start)
    for i in range(len(target)):
        row = target[i, start : start + count]
        for s in range(count):
            row[s] = block[i, s]


@kernel
def clear_all(
    system: SparseSystem, assets: Floats, width: Floats, passes: int, begin: int, end: int,
    all_unpaid: Floats, all_equity: Floats, outside: Floats, unsettled: Flags,
) -> None:  # fmt: skip
    """For these scenarios, fill in the last four: `outside` is what outsiders receive."""
    n, scenarios = assets.shape
    margin, alpha_x, alpha_l = system.rates
    first, debtor, amount, claims = adjacency(system.creditors, system.debtors, system.amounts, n + 1)
    debts = adjacency(system.debtors, system.creditors, system.amounts, n).total
    own, unpaid, equity = np.empty((n, LANES)), np.empty((n, LANES)), np.empty((n, LANES))
    loss, moved = np.empty(LANES), np.empty(LANES)
    for start in range(begin, end, LANES):
        load_block(assets, start, own)
        unpaid[:] = 0.0
        for step in range(passes):
            moved[:] = 0.0
            for i in range(n):
                if step and first[i] == first[i + 1]:
                    continue
                weighted_sum(first, debtor, amount, i, unpaid, loss)
                owed, lent, kept = debts[i], claims[i], max(0.0, 1 - system.collateral_rate[i] * debts[i])
                per_debt, sharpness = 1 / owed if owed > 0 else 0.0, 1 / max(width[i], 1e-200)
                for s in range(LANES):
                    endowment, inflow = kept * own[i, s], lent - loss[s]
                    worth = endowment + inflow - owed
                    deficit = ((1 - margin) * owed - alpha_x * endowment - alpha_l * inflow) * per_debt
                    share = _failed(worth, owed, sharpness) * deficit if deficit > TOLERANCE else 0.0
                    moved[s] = max(moved[s], share - unpaid[i, s])
                    unpaid[i, s], equity[i, s] = share, worth
            if moved.max() <= SETTLED:
                break
        weighted_sum(first, debtor, amount, n, unpaid, loss)
        store_block(unpaid, start, all_unpaid)
        store_block(equity, start, all_equity)
        for s in range(min(LANES, scenarios - start)):
            outside[start + s], unsettled[start + s] = claims[n] - loss[s], moved[s] > SETTLED


@kernel
def pass_back(
    system: SparseSystem, assets: Floats, width: Floats, all_unpaid: Floats, all_equity: Floats, direct: Floats,
    passes: int, begin: int, end: int, all_received: Floats,
) -> Floats:  # fmt: skip
    """From the `direct` worth of an inflow at each creditor to its whole worth. It returns each debtor's own term.

    An inflow is worth more at a short bank, which passes it on. That bank's new debt dilutes its other creditors.
    """
    n, scenarios = assets.shape
    margin, alpha_x, alpha_l = system.rates
    first, creditor, amount, debts = adjacency(system.debtors, system.creditors, system.amounts, n)
    by_debtor = np.zeros(n)
    own, unpaid, equity = np.empty((n, LANES)), np.empty((n, LANES)), np.empty((n, LANES))
    onward, dilution, is_short = np.empty((n, LANES)), np.empty((n, LANES)), np.empty(n, np.bool_)
    seed, received = np.empty((n + 1, LANES)), np.empty((n + 1, LANES))
    worth, moved, size = np.empty(LANES), np.empty(LANES), np.empty(LANES)
    for start in range(begin, end, LANES):
        load_block(assets, start, own)
        load_block(all_unpaid, start, unpaid)
        load_block(all_equity, start, equity)
        load_block(direct, start, seed)
        load_block(direct, start, received)
        for i in range(n):
            owed, collateral_rate = debts[i], system.collateral_rate[i]
            sharpness, short = 1 / max(width[i], 1e-200), 0
            per_debt = 1 / owed if owed > 0 else 0.0
            for s in range(LANES):
                failed = _failed(equity[i, s], owed, sharpness)
                ramp = unpaid[i, s] * owed / failed * sharpness if 0 < failed < 1 else 0.0
                pays = 1 - failed * (1 - margin) - ramp - (failed * alpha_x + ramp) * collateral_rate * own[i, s]
                onward[i, s] = (failed * alpha_l + ramp) * per_debt if unpaid[i, s] > 0 else 0.0
                dilution[i, s] = (pays - 1 + unpaid[i, s]) * per_debt if unpaid[i, s] > 0 else 0.0
                short += unpaid[i, s] > 0
            is_short[i] = short > 0
        for _ in range(passes):
            moved[:], size[:] = 0.0, 0.0
            for i in range(n):
                if is_short[i]:
                    weighted_sum(first, creditor, amount, i, received, worth)
                    for s in range(LANES):
                        whole = seed[i, s] + onward[i, s] * worth[s]
                        moved[s], size[s] = max(moved[s], abs(whole - received[i, s])), max(size[s], abs(whole))
                        received[i, s] = whole
            if moved.max() <= 1e-9 * size.max():
                break
        for i in range(n):
            if is_short[i]:
                weighted_sum(first, creditor, amount, i, received, worth)
                for s in range(min(LANES, scenarios - start)):
                    by_debtor[i] += worth[s] * dilution[i, s]
        store_block(received, start, all_received)
    return by_debtor


@kernel
def row_products(left: Floats, right: Floats, rows: Ints, others: Ints) -> Floats:
    products = np.empty(len(rows))
    for k in range(len(rows)):
        products[k] = np.dot(left[rows[k]], right[others[k]])
    return products
