"""The inner loops of the relaxation.

Arrays with two axes are by bank, then by interval of the market level. In `worth`, the last bank is external.
"""

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import in_place_kernel, kernel


class Losses(NamedTuple):
    debtors: Ints
    creditors: Ints
    from_cap: Flags  # the links that are measured down from their caps. Others are measured up from their floors.
    spare: Floats  # the most that each bank can owe above its floors
    low: Floats  # bounds on each bank's unpaid share
    high: Floats
    mass: Floats


def link_costs(losses: Losses, prices: Floats, worth: Floats, at_anchor: Floats) -> tuple[float, Floats]:
    """A plane below the priced losses: its height at the anchor, and its slope along each link.

    A bank's priced losses are its unpaid share times an exposure that is linear in its debts. The least of
    that over the share is concave, so it lies above the plane through the corners of the bank's simplex.
    A link that is measured from its cap has the slope that is least in its favour.
    """
    base, costs = np.zeros(len(losses.spare)), np.zeros(len(losses.debtors))
    _add_up_costs(*losses, prices, worth, at_anchor, base, costs)
    return float(base.sum()), costs


@in_place_kernel
def _add_up_costs(
    debtors: Ints, creditors: Ints, from_cap: Flags, spare: Floats, low: Floats, high: Floats, mass: Floats,
    prices: Floats, worth: Floats, at_anchor: Floats, base: Floats, costs: Floats,
) -> None:  # fmt: skip
    for i in range(len(spare)):
        for c in range(len(mass)):
            base[i] += mass[c] * min(low[i, c] * at_anchor[i, c], high[i, c] * at_anchor[i, c])
    for k in range(len(debtors)):
        i, j, corner = debtors[k], creditors[k], 0.0
        if from_cap[k]:
            for c in range(len(mass)):
                slope = worth[j, c] - prices[i, c]
                costs[k] += mass[c] * max(low[i, c] * slope, high[i, c] * slope)
        elif spare[i] > 0:
            for c in range(len(mass)):
                exposure = at_anchor[i, c] + spare[i] * (worth[j, c] - prices[i, c])
                corner += mass[c] * min(low[i, c] * exposure, high[i, c] * exposure)
            costs[k] = (corner - base[i]) / spare[i]


def loss_flows(
    losses: Losses, prices: Floats, worth: Floats, at_anchor: Floats, extra: Floats
) -> tuple[Floats, Floats, Floats]:
    """What the plane supposes, with `extra` beyond the anchor: losses sent and taken there, and unpaid shares."""
    sent, taken, share = (
        np.zeros(losses.low.shape),
        np.zeros(worth.shape),
        np.where(at_anchor >= 0, losses.low, losses.high),
    )
    _add_up_flows(*losses, prices, worth, at_anchor, extra, sent, taken, share)
    return sent, taken, share


@in_place_kernel
def _add_up_flows(
    debtors: Ints, creditors: Ints, from_cap: Flags, spare: Floats, low: Floats, high: Floats, mass: Floats,
    prices: Floats, worth: Floats, at_anchor: Floats, extra: Floats, sent: Floats, taken: Floats, share: Floats,
) -> None:  # fmt: skip
    for k in range(len(debtors)):
        i, j = debtors[k], creditors[k]
        if from_cap[k]:
            for c in range(len(mass) if extra[k] else 0):
                unpaid = high[i, c] if worth[j, c] >= prices[i, c] else low[i, c]
                sent[i, c] += extra[k] * unpaid
                taken[j, c] += extra[k] * unpaid
        elif extra[k] > 0 and spare[i] > 0:
            for c in range(len(mass)):
                exposure = at_anchor[i, c] + spare[i] * (worth[j, c] - prices[i, c])
                unpaid = low[i, c] if exposure >= 0 else high[i, c]
                sent[i, c] += extra[k] * unpaid
                taken[j, c] += extra[k] * unpaid
                share[i, c] += extra[k] / spare[i] * (unpaid - (low[i, c] if at_anchor[i, c] >= 0 else high[i, c]))


@kernel
def pair_costs(
    losses: Losses, prices: Floats, worth: Floats, at_anchor: Floats, by_debtor: Floats, debtors: Ints, out: Floats
) -> None:
    """The slopes of `link_costs`, for these debtors and every creditor. Here `worth` has a row for each interval."""
    _, _, _, spare, low, high, mass = losses
    row = np.empty(worth.shape[1])
    for k, i in enumerate(debtors):
        row[:] = by_debtor[i]
        for c in range(len(mass) if spare[i] > 0 else 0):
            least, most, share = mass[c] * low[i, c], mass[c] * high[i, c], at_anchor[i, c] / spare[i]
            base, shift, own = min(least * share, most * share), share - prices[i, c], worth[c]
            for j in range(len(row) if most else 0):
                exposure = own[j] + shift
                row[j] += min(least * exposure, most * exposure) - base
        out[k] = row
