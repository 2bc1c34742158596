"""The inner loops of the valuation models. Arrays with two axes are by bank, then by scenario."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import in_place_kernel, kernel
from compression_models.risk.kernels.batch import LANES, Adjacency, load_block, store_block, weighted_sum


def clipped_share(equity: Floats, whole: Floats, base: float) -> Floats:
    """`base + equity / whole`, clipped to lie from 0 to 1. It is `base` for a bank whose `whole` is not positive."""
    shares = np.empty(equity.shape)
    _clip_shares(equity, whole, base, shares)
    return shares


@in_place_kernel
def _clip_shares(equity: Floats, whole: Floats, base: float, shares: Floats) -> None:
    for i in range(len(equity)):
        divisor = whole[i, 0] if whole[i, 0] > 0 else np.inf
        for s in range(equity.shape[1]):
            shares[i, s] = min(1.0, max(0.0, base + equity[i, s] / divisor))


def unpaid_shares(equity: Floats, debts: Floats, tolerance: float) -> Floats:
    """The share of its debts that each bank's assets do not cover. It is exactly 0 for a solvent one."""
    unpaid = np.empty(equity.shape)
    _fill_unpaid(equity, debts, tolerance, unpaid)
    return unpaid


@in_place_kernel
def _fill_unpaid(equity: Floats, debts: Floats, tolerance: float, unpaid: Floats) -> None:
    for i in range(len(equity)):
        least, per_unit = -tolerance * debts[i], 1 / debts[i] if debts[i] > 0 else 0.0
        for s in range(equity.shape[1]):
            unpaid[i, s] = min(1.0, -equity[i, s] * per_unit) if equity[i, s] < least else 0.0


def revalue(claims: Adjacency, new: Floats, valuations: Floats, equity: Floats, fallen: Floats) -> bool:
    """Take on the `new` valuations, and pass each change on to the creditors' equity.

    `fallen` gets each scenario's largest fall in a valuation. The result is whether all valuations lie from 0 up to
    what they were, rounding aside.
    """
    fall, has_changed = np.empty(new.shape), np.empty(len(new), np.bool_)
    fallen[:] = 0.0
    return _pass_on_falls(claims.first, claims.other, claims.amount, new, valuations, equity, fallen, fall, has_changed)


@in_place_kernel
def _pass_on_falls(
    first: Ints, debtor: Ints, amount: Floats, new: Floats, valuations: Floats, equity: Floats,
    fallen: Floats, fall: Floats, has_changed: Flags,
) -> bool:  # fmt: skip
    (n, count), faults = new.shape, 0
    for i in range(n):
        changes = 0
        for s in range(count):
            fall[i, s] = valuations[i, s] - new[i, s]
            changes += fall[i, s] != 0
        has_changed[i] = changes > 0
        for s in range(count if changes else 0):
            faults += not ((fall[i, s] >= -1e-9) & (new[i, s] >= -1e-9))
            fallen[s], valuations[i, s] = max(fallen[s], fall[i, s]), new[i, s]
    for i in range(n):
        for k in range(first[i], first[i + 1], 4):  # four debtors at a time halves the traffic to memory
            a, b, c, d = debtor[k], debtor[k + 1], debtor[k + 2], debtor[k + 3]
            p, q, r, t = amount[k], amount[k + 1], amount[k + 2], amount[k + 3]
            if has_changed[a] or has_changed[b] or has_changed[c] or has_changed[d]:
                for s in range(count):
                    equity[i, s] -= (p * fall[a, s] + q * fall[b, s]) + (r * fall[c, s] + t * fall[d, s])
    return faults == 0


@kernel
def solve_adjoint(
    owed: Adjacency, direct: Floats, slopes: Floats, on_price: Floats, risky: Floats, passes: int
) -> tuple[Floats, Floats]:
    """The whole worth λ of a unit of each bank's equity, and the worth Lλ of a rise in the valuation of its debts.

    λ = direct + slopes ⊙ Lλ + on_price · Σ risky ⊙ λ. The last term is the way through a common price, if there is one.
    """
    n, scenarios = direct.shape
    all_worth, all_passed_on = np.empty((n, scenarios)), np.empty((n, scenarios))
    seed, slope, pressure, held = np.empty((n, LANES)), np.empty((n, LANES)), np.zeros((n, LANES)), np.zeros((n, LANES))
    worth, passed_on = np.zeros((n + 1, LANES)), np.empty((n, LANES))  # the external creditor's row stays zero
    of_price, moved, size = np.zeros(LANES), np.empty(LANES), np.empty(LANES)
    for start in range(0, scenarios, LANES):
        load_block(direct, start, seed)
        load_block(direct, start, worth)
        load_block(slopes, start, slope)
        load_block(on_price, start, pressure)
        load_block(risky, start, held)
        for _ in range(passes):
            of_price[:], moved[:], size[:] = 0.0, 0.0, 0.0
            for i in range(len(risky)):
                for s in range(LANES):
                    of_price[s] += held[i, s] * worth[i, s]
            for i in range(n):
                weighted_sum(owed.first, owed.other, owed.amount, i, worth, passed_on[i])
                for s in range(LANES):
                    whole = seed[i, s] + slope[i, s] * passed_on[i, s] + pressure[i, s] * of_price[s]
                    moved[s], size[s] = max(moved[s], abs(whole - worth[i, s])), max(size[s], abs(whole))
                    worth[i, s] = whole
            if moved.max() <= 1e-9 * size.max() or size.max() > 1e100:
                break
        for i in range(n):
            weighted_sum(owed.first, owed.other, owed.amount, i, worth, passed_on[i])
        store_block(worth, start, all_worth)
        store_block(passed_on, start, all_passed_on)
    return all_worth, all_passed_on
