"""The least and the greatest share of its debts that each bank can leave unpaid, in any network of a polytope.

A bank's loss on its claims is least when its soundest possible debtors owe it all that they may, and greatest
when the weakest do. Feeding bounds on the others' unpaid shares through that gives tighter bounds on its own.
"""

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import in_place_kernel, step
from compression_models.risk.kernels.system import FLOAT_ERROR, TOLERANCE, Ranges, Rates, SparseSystem

PASSES = 8


@step
def _extremes(
    rates: Rates, collateral_rate: float, assets: float, net: float, least: float, most: float, debts: float,
    loss: float, room: Floats, unpaid: Floats, order: Ints, greatest: bool,
) -> tuple[float, float, bool, bool]:  # fmt: skip
    """A bank's least and greatest unpaid share if it defaults, and whether it can be solvent and insolvent.

    It starts with the `debts` and the `loss` that its floors give, and its claims are filled from debtors in `order`.
    Between two debtors, equity is linear and the unpaid share monotone, so the extremes lie at the joints.
    """
    margin, alpha_x, alpha_l = rates
    low, high, solvent, insolvent, k, taken = 1.0, 0.0, False, False, 0, 0.0
    while True:
        while k < len(order) and room[order[k]] <= taken:
            k, taken = k + 1, 0.0
        last = k == len(order) or debts >= most
        if debts >= least or last:
            endowment = max(0.0, 1 - collateral_rate * debts) * assets
            equity, rounding = endowment - net - loss, FLOAT_ERROR * (assets + abs(net) + loss + debts)
            slack = max(0.0, TOLERANCE * debts + (-rounding if greatest else rounding))  # a doubt widens the limits
            deficit = (1 - margin) * debts - alpha_x * endowment - alpha_l * (debts - net - loss)
            share = deficit / debts if deficit > slack and debts > 0 else 0.0
            low, high = min(low, share), max(high, share)
            solvent, insolvent = solvent or equity >= -slack, insolvent or equity < -slack
        if last:
            return low, high, solvent, insolvent
        goal, left = least if debts < least else most, room[order[k]] - taken
        if goal - debts < left:
            loss, taken, debts = loss + (goal - debts) * unpaid[order[k]], taken + goal - debts, goal
        else:
            loss, debts, k, taken = loss + left * unpaid[order[k]], debts + left, k + 1, 0.0


@step
def _rank(unpaid: Floats, count: int, greatest: bool, order: Ints) -> None:
    """List the first `count` places from the least share up, or from the `greatest` down, by Shell's sort."""
    sign, gap = -1.0 if greatest else 1.0, count
    for k in range(count):
        order[k] = k
    while gap > 1:
        gap = gap * 5 // 16 | 1
        for k in range(gap, count):
            moving, place = order[k], k
            while place >= gap and sign * unpaid[order[place - gap]] > sign * unpaid[moving]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moving


def unpaid_shares(
    system: SparseSystem, ranges: Ranges, assets: Floats, greatest: bool, rising: bool
) -> tuple[Floats, Flags]:
    """Bounds on each bank's unpaid share for each row of assets, and where it is surely insolvent.

    A bound from above also holds with more assets, and one from below with less. So if the rows are `rising`,
    each starts the next.
    """
    shares, doomed = np.empty(assets.shape), np.zeros(assets.shape, np.bool_)
    n = assets.shape[1]
    scratch = np.empty(n), np.empty(n), np.empty(n), np.empty(n, np.int64)
    _tighten(*ranges, system.collateral_rate, system.rates, assets, greatest, rising, *scratch, shares, doomed)
    return shares, doomed


@in_place_kernel
def _tighten(
    first: Ints, debtor: Ints, floor: Floats, room: Floats, rooms: Floats, net: Floats, least: Floats, most: Floats,
    collateral_rate: Floats, rates: Rates, assets: Floats, greatest: bool, rising: bool,
    unpaid: Floats, known: Floats, by_claim: Floats, order: Ints, shares: Floats, doomed: Flags,
) -> None:  # fmt: skip
    """With `rooms`, one order of the debtors serves all banks. Otherwise each bank orders its own claims."""
    n, is_dense = len(unpaid), len(rooms) > 0
    for turn in range(len(assets)):
        c, is_warm = turn if greatest else len(assets) - 1 - turn, rising and turn > 0
        for i in range(0 if is_warm else n):
            unpaid[i] = 1 - rates.margin if greatest else 0.0
        for _ in range(PASSES if is_warm else 10 * PASSES):
            for i in range(n):
                known[i] = unpaid[i]
            moved = 0.0
            for i in range(n):
                debts, loss, count = net[i], 0.0, n if is_dense else first[i + 1] - first[i]
                for k in range(first[i], first[i + 1]):
                    by_claim[k - first[i]] = share = known[debtor[k]]
                    debts, loss = debts + floor[k], loss + floor[k] * share
                own_room, own_unpaid = (
                    (rooms[min(i, len(rooms) - 1)], known) if is_dense else (room[first[i] :], by_claim)
                )
                if i == 0 or not is_dense:
                    _rank(own_unpaid, count, greatest, order)
                low, high, solvent, insolvent = _extremes(
                    rates, collateral_rate[i], assets[c, i], net[i], least[i], most[i], debts, loss,
                    own_room, own_unpaid, order[:count], greatest,
                )  # fmt: skip
                doomed[c, i] = not solvent
                if greatest:
                    unpaid[i] = min(known[i], high) if insolvent else 0.0
                elif not solvent:
                    unpaid[i] = max(known[i], low)
                moved = max(moved, abs(unpaid[i] - known[i]))
                shares[c, i] = unpaid[i]
            if moved <= 1e-6:
                break
