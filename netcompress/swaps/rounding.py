"""Round the solution to whole units of the amounts, and scale the risk figures, so that every tolerance still holds."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.programs.highs_model import highs_from_arrays, make_integer
from netcompress.swaps.exposures import Exposures
from netcompress.swaps.program import Program
from netcompress.swaps.relaxation import Relaxation

FEW = 40  # With no more trades to round than this, a small integer program looks a few units to each side.
WIDTH = 4
_NOISE = 1e-6


def rounded(relaxation: Relaxation) -> Ints | None:
    """An allowed whole point near the relaxation's solution, or None if this grid seems too coarse for one.

    Rounding a trade moves each row by less than its rate, so a solution that stays that far inside the limits can be
    rounded either way. Rows of amounts need no margin: they form a flow, which always has a whole rounding.
    """
    program, nearest = relaxation.program, relaxation.point
    best = nearest if program.allows(nearest) else None
    if best is not None and (relaxation.rest.sum() < 1 - _NOISE or _is_cut(relaxation).sum() > FEW):
        return best
    if len(moving := np.flatnonzero(_is_cut(relaxation) | (len(nearest) <= FEW))) <= FEW:
        found = _best_between(program, nearest, moving, -WIDTH, WIDTH)
        best = max((each for each in (found, best) if each is not None), key=np.sum, default=None)
    is_cut = np.zeros(len(nearest), dtype=bool)
    for safety in (1, 2, 4, 16) if best is None else ():
        is_cut |= _is_cut(relaxation)
        margins = safety * (abs(program.rates) @ is_cut + 10 * _NOISE)
        relaxation.solve(np.where(program.is_amount_row, 0, margins))
        moving = np.flatnonzero(np.abs(relaxation.rest) > _NOISE)
        is_above = relaxation.rest[moving] > 0
        if (best := _best_between(program, relaxation.point, moving, is_above - 1, is_above)) is not None:
            break
    return best


def nearest_allowed(program: Program, point: Ints, noise: float) -> Ints | None:
    """An allowed point in which each cut trade has moved by a few units, or else by at most the share `noise`."""
    if program.allows(point):
        return point
    cut = np.flatnonzero((point > 0) & (point < program.amounts))
    for width in (1, WIDTH, np.ceil(noise * program.amounts[cut]).astype(np.int64)):
        if (found := _best_between(program, point, cut, -width, width)) is not None:
            return found
    return None


def _is_cut(relaxation: Relaxation) -> Any:
    point = relaxation.point
    return ((point > 0) & (point < relaxation.program.amounts)) | (np.abs(relaxation.rest) > _NOISE)


def _best_between(program: Program, point: Ints, moving: Ints, low: Any, high: Any) -> Ints | None:
    """The best allowed point that HiGHS finds, if the `moving` trades change by between `low` and `high` units."""
    lower, upper = np.maximum(low, -point[moving]), np.minimum(high, (program.amounts - point)[moving])
    room = program.room(point, program.allowed)
    if (move := _whole_solution(-np.ones(len(moving)), program.rates[:, moving], lower, upper, *room)) is None:
        return None
    point = point.copy()
    point[moving] += move
    return point if program.allows(point) else None


def scaled_column(exposures: Exposures, column: str, figures: Ints, remaining: Ints, amounts: Ints) -> Ints | None:
    """Each trade's figure times the share that remains, rounded so that the written figures keep the tolerances too.

    A figure goes to the nearest unit, unless that would take a total past its limit. Some then go the other way.
    """
    scaled = np.where(remaining == amounts, figures, 0)
    cut = np.flatnonzero((remaining > 0) & (remaining < amounts) & (figures != 0))
    exact = [Fraction(int(figures[k]) * int(remaining[k]), int(amounts[k])) for k in cut]
    scaled[cut] = [round(each) for each in exact]
    rows = [row for row in exposures.rows_of(column) if exposures.labels[row].allowed is not None]
    signs = exposures.signs[np.array(rows, dtype=np.int64)].astype(np.int64)
    most = np.array([min(math.floor(exposures.labels[row].allowed or 0), 2**62) for row in rows], dtype=np.int64)
    changes = signs @ (scaled - figures)
    if (np.abs(changes) <= most).all():
        return scaled
    errors = np.array([float(each - near) for each, near in zip(exact, scaled[cut].tolist(), strict=True)])
    ways = np.sign(errors).astype(np.int64)  # A flag for each trade says whether it is rounded the other way.
    room = ((sign * most - changes).astype(float) for sign in (-1, 1))
    flags = _whole_solution(1 - 2 * np.abs(errors), signs[:, cut] * ways.astype(float), 0 * errors, abs(ways), *room)
    if flags is None:
        return None
    scaled[cut] += flags * ways
    return scaled if (np.abs(signs @ (scaled - figures)) <= most).all() else None


def _whole_solution(cost: Floats, matrix: Any, lower: Any, upper: Any, down: Floats, up: Floats) -> Ints | None:
    """A cheap whole solution of a small program, within HiGHS's tolerance. The caller checks it exactly."""
    if not len(cost):
        return np.zeros(0, dtype=np.int64)
    settings = {"mip_max_nodes": 100, "mip_feasibility_tolerance": 1e-8, "mip_abs_gap": len(cost) // FEW + 1e-3}
    highs = highs_from_arrays(cost, matrix, lower.astype(float), upper.astype(float), down, up, **settings)
    make_integer(highs, np.arange(len(cost)))
    highs.run()
    if highs.getInfo().primal_solution_status != 2:  # 2 means feasible
        return None
    return np.rint(highs.getSolution().col_value).astype(np.int64)
