"""Gandy and Veraart's Gibbs sampler, on whole units so that the totals hold exactly.

Each link exists with probability p, and then has a geometric amount: the exponential distribution on a grid. Given
the totals, a matrix's probability depends only on how many of its links are empty.
"""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from compression_models.arrays import Flags, Ints
from compression_models.jit import kernel


def connected_sample(
    start: Ints, link_probability: float, sweeps: int, rng: np.random.Generator, *, is_open: Flags | None = None
) -> Ints:
    """A sample that makes no use of a coincidence among the totals.

    If some banks' debts add up to exactly some banks' claims, as round figures do, those debts can go to those claims
    alone. That saves a link, so the model gives such a network nearly all of the probability. The coincidence comes
    from the rounding of the totals, so these networks are left out.
    """
    matrix = sample(start, link_probability, sweeps, rng, is_open=is_open)
    if _components(matrix) <= _components(start):
        return matrix
    return sample(start, link_probability, sweeps, rng, is_open=is_open, most_emptied=1)


def sample(
    start: Ints,
    link_probability: float,
    sweeps: int,
    rng: np.random.Generator,
    *,
    is_open: Flags | None = None,
    most_emptied: int | None = None,
) -> Ints:
    """A matrix with the totals of `start`, after n² steps for each sweep. A cell that is not open stays empty.

    A step empties or fills at most `most_emptied` links. One link of a cycle can go and leave the rest connected.
    """
    n = len(start)
    is_open = ~np.eye(n, dtype=bool) if is_open is None else is_open
    matrix = np.where(is_open, start, -1)  # No step passes through a negative cell.
    if n > 2 and start.any():
        rate = link_probability * int(is_open.sum()) / int(start.sum())  # so that the expected total is the true one
        odds = (1 - link_probability) / (link_probability * math.expm1(min(rate, 50)))
        batch = max(1, 2**21 // n**2)  # short calls let Ctrl-C through
        for done in range(0, sweeps, batch):
            _steps(matrix, odds, most_emptied or n, min(batch, sweeps - done) * n**2, rng)
    return matrix.clip(min=0)


def _components(matrix: Ints) -> int:
    """Into how many parts the links fall, where each bank is one node as a debtor and another as a creditor."""
    links = sparse.csr_array(matrix != 0)
    return int(connected_components(sparse.block_array([[None, links], [links.T, None]]), return_labels=False))


@kernel
def _steps(matrix: Ints, odds: float, most_emptied: int, steps: int, rng: np.random.Generator) -> None:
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
        at_bottom = odds**emptied_down if emptied_down <= most_emptied else 0.0
        at_top = odds**emptied_up if emptied_up <= most_emptied else 0.0
        if (down == 0 and emptied_down > most_emptied) or (up == 0 and emptied_up > most_emptied):
            continue  # No step could lead back here.
        between = down + up - 1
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
    """The least of every other cell of the cycle and how many share it; -1 if one is not open."""
    least, count = 2**62, 0
    for k in range(length):
        i, j = rows[k], columns[(k + offset) % length]
        if matrix[i, j] < 0:
            return -1, 0
        if matrix[i, j] < least:
            least, count = matrix[i, j], 0
        count += matrix[i, j] == least
    return least, count
