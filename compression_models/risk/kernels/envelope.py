"""The least and the greatest share of its debts that each bank can leave unpaid, in any network of a polytope.

A bank's loss on its claims is least when its soundest possible debtors owe it all that they may, and greatest
when the weakest do. Feeding bounds on the others' unpaid shares through that gives tighter bounds on its own.
"""

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import kernel
from compression_models.risk.kernels.system import FLOAT_ERROR, TOLERANCE, Ranges, SparseSystem

PASSES = 8


@kernel
def _extremes(
    system: SparseSystem, ranges: Ranges, i: int, assets: float, unpaid: Floats, order: Ints, greatest: bool
) -> tuple[float, float, bool, bool]:
    """Bank i's least and greatest unpaid share if it defaults, and whether it can be solvent and insolvent.

    Its claims are filled from debtors in `order`. Between two debtors, equity is linear and the unpaid share
    monotone, so the extremes lie at the joints.
    """
    margin, alpha_x, alpha_l = system.rates
    net, least, most = ranges.net[i], ranges.least_debts[i], ranges.most_debts[i]
    own, debts, loss = slice(ranges.first[i], ranges.first[i + 1]), net, 0.0
    for k in range(own.start, own.stop):
        debts, loss = debts + ranges.floor[k], loss + ranges.floor[k] * unpaid[ranges.debtor[k]]
    if len(ranges.rooms):
        room = ranges.rooms[min(i, len(ranges.rooms) - 1)]
    else:
        room, unpaid = ranges.room[own], unpaid[ranges.debtor[own]]
        order = np.argsort(-unpaid if greatest else unpaid)
    low, high, solvent, insolvent, k, taken = 1.0, 0.0, False, False, 0, 0.0
    while True:
        while k < len(order) and room[order[k]] <= taken:
            k, taken = k + 1, 0.0
        last = k == len(order) or debts >= most
        if debts >= least or last:
            endowment = max(0.0, 1 - system.collateral_rate[i] * debts) * assets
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


@kernel
def unpaid_shares(
    system: SparseSystem, ranges: Ranges, assets: Floats, greatest: bool, rising: bool
) -> tuple[Floats, Flags]:
    """Bounds on each bank's unpaid share for each row of assets, and where it is surely insolvent.

    A bound from above also holds with more assets, and one from below with less. So if the rows are `rising`,
    each starts the next.
    """
    shares, doomed = np.empty(assets.shape), np.zeros(assets.shape, np.bool_)
    unpaid = np.empty(assets.shape[1])
    for step in range(len(assets)):
        c, is_warm = step if greatest else len(assets) - 1 - step, rising and step > 0
        if not is_warm:
            unpaid[:] = 1 - system.rates.margin if greatest else 0.0
        for _ in range(PASSES if is_warm else 10 * PASSES):
            order, known, moved = np.argsort(-unpaid if greatest else unpaid), unpaid.copy(), 0.0
            for i in range(len(unpaid)):
                low, high, solvent, insolvent = _extremes(system, ranges, i, assets[c, i], known, order, greatest)
                doomed[c, i] = not solvent
                if greatest:
                    unpaid[i] = min(known[i], high) if insolvent else 0.0
                elif not solvent:
                    unpaid[i] = max(known[i], low)
                moved = max(moved, abs(unpaid[i] - known[i]))
                shares[c, i] = unpaid[i]
            if moved <= 1e-6:
                break
    return shares, doomed
