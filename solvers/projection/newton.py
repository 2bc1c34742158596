"""Projection onto a polytope by a semismooth Newton method on the multipliers u of its rows.

The nearest point is x(u) = clip(y + weight · Aᵀu). The dual function is concave and piecewise quadratic,
and its gradient is what x(u) lacks in each row. A multiplier is positive only at a row's lower side, and
negative only at its upper side.
"""

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.jit import in_place_kernel, step

MOST_DIRECT = 300  # rows. Beyond that the Newton system is too large to hold.


class Columns(NamedTuple):
    """A polytope stored by column, with the weight of each variable in the metric sum((x - y)² / weight)."""

    starts: Ints
    rows: Ints
    values: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    weight: Floats
    row_weight: Floats  # the diagonal of A · weight · Aᵀ


@step
def _pull(starts: Ints, rows: Ints, values: Floats, weight: Floats, u: Floats, out: Floats) -> None:
    for j in range(len(out)):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * u[rows[k]]
        out[j] = weight[j] * total


@step
def _add_curvature(
    starts: Ints, rows: Ints, values: Floats, weight: Floats, free: Ints, vector: Floats, sign: float, out: Floats
) -> None:
    for f in range(len(free)):
        j, total = free[f], 0.0
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * vector[rows[k]]
        for k in range(starts[j], starts[j + 1]):
            out[rows[k]] += values[k] * weight[j] * (sign * total)


@step
def _direct_step(
    starts: Ints, rows: Ints, values: Floats, weight: Floats, row_weight: Floats, free: Ints,
    active: Floats, diagonal: Floats, damping: float, lack: Floats, system: Floats, change: Floats,
) -> None:  # fmt: skip
    """Solve the damped Newton system on the active rows by Gaussian elimination, which skips zeros."""
    m = len(lack)
    for r in range(m):
        for c in range(m):
            system[r, c] = 0.0
        system[r, r], change[r] = diagonal[r] + damping * row_weight[r], lack[r] * active[r]
    for f in range(len(free)):
        j = free[f]
        for k in range(starts[j], starts[j + 1]):
            for other in range(k + 1, starts[j + 1]):
                system[rows[k], rows[other]] += values[k] * values[other] * weight[j]
    for r in range(m):
        for below in range(r + 1, m if active[r] != 0 else 0):
            if system[r, below] != 0 and active[below] != 0:
                factor = system[r, below] / system[r, r]
                change[below] -= factor * change[r]
                for c in range(np.uint64(below), np.uint64(m)):
                    system[below, c] -= factor * system[r, c]
    for r in range(m - 1, -1, -1):
        if active[r] != 0:
            for c in range(r + 1, m):
                change[r] -= system[r, c] * change[c]
            change[r] /= max(system[r, r], 1e-15 * row_weight[r])


@step
def _iterative_step(
    starts: Ints, rows: Ints, values: Floats, weight: Floats, row_weight: Floats, free: Ints,
    active: Floats, diagonal: Floats, damping: float, lack: Floats, scratch: Floats, change: Floats,
) -> None:  # fmt: skip
    """The same by preconditioned conjugate gradients."""
    m, residual, direction, image, inverse = len(lack), scratch[0], scratch[1], scratch[2], scratch[3]
    for r in range(m):
        change[r], residual[r], direction[r] = 0.0, lack[r], 0.0
        inverse[r] = active[r] / (diagonal[r] + damping * row_weight[r])
    first, previous = 0.0, 1.0
    for _ in range(2 * m + 10):
        size = 0.0
        for r in range(m):
            size += residual[r] * residual[r] * inverse[r]
        first = size if first == 0 else first
        if size <= 1e-6 * first:
            break
        for r in range(m):
            direction[r] = residual[r] * inverse[r] + size / previous * direction[r]
            image[r] = damping * row_weight[r] * direction[r]
        _add_curvature(starts, rows, values, weight, free, direction, 1.0, image)
        curvature = 0.0
        for r in range(m):
            curvature += image[r] * direction[r]
        for r in range(m):
            change[r] += size / curvature * direction[r]
            residual[r] -= size / curvature * image[r]
        previous = size


@step
def _step_length(
    lower: Floats, upper: Floats, weight: Floats, z: Floats, x: Floats, move: Floats, slope: float
) -> float:
    """A length in (0, 1] near where the dual stops rising. Slopes keep digits that its values would lose."""
    low, rise_low, high, rise_high, length = 0.0, slope, 1.0, 0.0, 1.0
    for _ in range(60):
        rise = slope
        for j in range(len(z)):
            shift = min(max(z[j] + length * move[j], lower[j]), upper[j]) - x[j]
            if shift != 0:
                rise -= shift * move[j] / weight[j]
        if rise < -1e-3 * slope:
            high, rise_high = length, rise
            rise_low *= 1.5
        elif length == 1 or rise <= 0.5 * slope:
            return length
        else:
            low, rise_low = length, rise
        length = low + (high - low) * min(0.9, max(0.05, rise_low / (rise_low - rise_high)))
    return low


def nearest(a: Columns, y: Floats, u: Floats, tolerance: float, most_steps: int) -> tuple[Floats, int]:
    """The projection of y and the steps taken, or -1 steps on failure. `u` is the start, and is updated."""
    n, m = len(y), len(u)
    x, by_variable = np.empty(n), (np.empty(n), np.array(y, dtype=float), np.empty(n, np.int64))
    matrix, vectors = (np.empty((m, m)), None) if m <= MOST_DIRECT else (None, np.empty((4, m)))
    return x, _ascend(*a, u, tolerance, most_steps, x, *by_variable, np.empty((8, m)), matrix, vectors)


@in_place_kernel
def _ascend(
    starts: Ints, rows: Ints, values: Floats, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats,
    weight: Floats, row_weight: Floats, u: Floats, tolerance: float, most_steps: int,
    x: Floats, z: Floats, move: Floats, free: Ints, by_row: Floats, matrix: Floats | None, vectors: Floats | None,
) -> int:  # fmt: skip
    """`z` is the point before clipping, and `move` its next change. That is y at first.

    One of `matrix` and `vectors` is None, so that only the method of the other is compiled.
    """
    n, m = len(x), len(u)
    activity, diagonal, lack, active = by_row[0], by_row[1], by_row[2], by_row[3]
    side, held, target, change = by_row[4], by_row[5], by_row[6], by_row[7]
    _pull(starts, rows, values, weight, u, z)
    length, damping = 1.0, 1e-4
    for steps in range(most_steps):
        count = 0
        for r in range(m):
            activity[r] = diagonal[r] = held[r] = 0.0
        for j in range(n):
            z[j] += length * move[j]
            x[j] = min(max(z[j], lower[j]), upper[j])
            if x[j] != 0:
                for k in range(starts[j], starts[j + 1]):
                    activity[rows[k]] += values[k] * x[j]
            if lower[j] < z[j] < upper[j]:
                free[count], count = j, count + 1
                for k in range(starts[j], starts[j + 1]):
                    diagonal[rows[k]] += values[k] * values[k] * weight[j]
        worst, moving = 0.0, free[:count]
        for r in range(m):
            is_low, is_high = (
                (activity[r] < row_lower[r], activity[r] > row_upper[r]) if u[r] == 0 else (u[r] > 0, u[r] < 0)
            )
            side[r] = (1.0 if is_low else 0.0) - (1.0 if is_high else 0.0)
            active[r] = side[r] != 0 or row_lower[r] == row_upper[r]
            lack[r] = (row_lower[r] if side[r] > 0 else row_upper[r]) - activity[r] if active[r] != 0 else 0.0
            worst = max(worst, abs(lack[r]))
        if worst <= tolerance:
            return steps

        # A multiplier may not cross zero. Hold those that would at zero, and solve again for the others.
        slope = 0.0
        for attempt in range(4):
            for r in range(m):
                target[r] = lack[r]
            if attempt > 0:
                _add_curvature(starts, rows, values, weight, moving, held, -1.0, target)
            if matrix is not None:
                _direct_step(
                    starts, rows, values, weight, row_weight, moving, active, diagonal, damping, target, matrix, change
                )
            if vectors is not None:
                _iterative_step(
                    starts, rows, values, weight, row_weight, moving, active, diagonal, damping, target, vectors, change
                )
            crossed, slope = False, 0.0
            for r in range(m):
                if active[r] != 0 and row_lower[r] < row_upper[r] and (u[r] + change[r]) * side[r] < 0:
                    active[r], held[r], change[r], crossed = 0.0, -u[r], 0.0, True
                change[r] += held[r]
                slope += lack[r] * change[r]
            if not crossed:
                break
        if slope <= 0:
            slope = 0.0
            for r in range(m):
                change[r] = lack[r] / (diagonal[r] + damping * row_weight[r])
                if row_lower[r] < row_upper[r] and (u[r] + change[r]) * side[r] < 0:
                    change[r] = -u[r]
                slope += lack[r] * change[r]
        _pull(starts, rows, values, weight, change, move)
        length = _step_length(lower, upper, weight, z, x, move, slope)
        for r in range(m):
            u[r] += length * change[r]
        damping = max(damping / 10, 1e-13) if length == 1 else min(damping * min(10.0, 0.7 / (length + 1e-9)), 1.0)
    return -1
