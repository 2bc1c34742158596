"""Gandy and Veraart's Gibbs sampler, on whole units so that the totals hold exactly.

Each link exists with probability p, and then has a geometric amount: the exponential distribution on a grid. Given
the totals, a matrix's probability depends only on how many of its links are empty.
"""

import math

import numpy as np

from compression_models.arrays import Ints
from compression_models.jit import kernel


def sample(start: Ints, link_probability: float, sweeps: int, rng: np.random.Generator) -> Ints:
    """A matrix with the totals of `start`, after n² steps for each sweep."""
    matrix, n = start.copy(), len(start)
    if n > 2 and matrix.any():
        rate = link_probability * n * (n - 1) / int(matrix.sum())  # so that the expected total is the true one
        odds = (1 - link_probability) / (link_probability * math.expm1(min(rate, 50)))
        batch = max(1, 2**21 // n**2)  # short calls let Ctrl-C through
        for done in range(0, sweeps, batch):
            _steps(matrix, odds, min(batch, sweeps - done) * n**2, rng)
    return matrix


@kernel
def _steps(matrix: Ints, odds: float, steps: int, rng: np.random.Generator) -> None:
    """Shift an amount round a random cycle of cells. `odds` weighs an empty link against any one amount."""
    n = len(matrix)
    rows, columns = np.arange(n), np.arange(n)
    for _ in range(steps):
        length = 2
        while length < n and rng.random() < 0.5:
            length += 1
        for k in range(length):
            i, j = k + int(rng.random() * (n - k)), k + int(rng.random() * (n - k))
            rows[k], rows[i], columns[k], columns[j] = rows[i], rows[k], columns[j], columns[k]
        down, emptied_down = _smallest(matrix, rows, columns, length, 0)
        up, emptied_up = _smallest(matrix, rows, columns, length, 1)
        if down < 0 or up < 0 or down + up == 0:
            continue
        # Only the two ends of the range of shifts leave links empty.
        at_bottom, at_top, between = odds**emptied_down, odds**emptied_up, down + up - 1
        draw = rng.random() * (at_bottom + at_top + between)
        if draw < between:
            shift = min(1 - down + int(rng.random() * between), up - 1)
        else:
            shift = -down if draw < between + at_bottom else up
        for k in range(length):
            matrix[rows[k], columns[k]] += shift
            matrix[rows[k], columns[(k + 1) % length]] -= shift


@kernel
def _smallest(matrix: Ints, rows: Ints, columns: Ints, length: int, offset: int) -> tuple[int, int]:
    """The least of every other cell of the cycle and how many share it; -1 if one is on the diagonal."""
    least, count = 2**62, 0
    for k in range(length):
        i, j = rows[k], columns[(k + offset) % length]
        if i == j:
            return -1, 0
        if matrix[i, j] < least:
            least, count = matrix[i, j], 0
        count += matrix[i, j] == least
    return least, count
