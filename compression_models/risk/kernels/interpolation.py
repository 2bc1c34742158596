"""Fill in the scenarios between solved ones, for the valuation models. Arrays are by bank, then by scenario."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.jit import kernel


@kernel
def is_rising_line(assets: Floats, levels: Floats) -> bool:
    """Whether the levels rise from 0 to 1, and each bank's assets rise in proportion to them."""
    faults = (levels[1:] < levels[:-1]).sum()
    for i in range(len(assets)):
        low, rise = assets[i, 0], assets[i, -1] - assets[i, 0]
        faults += rise < 0
        for s in range(len(levels)):
            faults += abs(low + levels[s] * rise - assets[i, s]) > 1e-14 * (assets[i, s] + rise)
    return faults == 0


@kernel
def shares_between(levels: Floats, knots: Ints) -> Floats:
    """How far each level lies from one knot to the next."""
    shares = np.zeros(len(levels))
    for k in range(len(knots) - 1):
        low, rise = levels[knots[k]], levels[knots[k + 1]] - levels[knots[k]]
        for s in range(knots[k], knots[k + 1] if rise > 0 else 0):
            shares[s] = (levels[s] - low) / rise
    return shares


@kernel
def interpolated(at_knots: Floats, knots: Ints, shares: Floats) -> Floats:
    filled = np.empty((len(at_knots), len(shares)))
    for i in range(len(at_knots)):
        for k in range(len(knots) - 1):
            low, rise = at_knots[i, k], at_knots[i, k + 1] - at_knots[i, k]
            for s in range(np.uint64(knots[k]), np.uint64(knots[k + 1])):
                filled[i, s] = low + shares[s] * rise
        filled[i, -1] = at_knots[i, -1]
    return filled
