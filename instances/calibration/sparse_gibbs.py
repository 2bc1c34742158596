"""The sampler of gibbs.py for thousands of banks, where nearly every cycle of cells is empty.

A step picks a path of three links, and shifts an amount round the cycle that a fourth cell closes. Each outcome is
weighed by the chance of picking these four cells from there, which leaves the distribution as it is.
"""

from __future__ import annotations

import math

import numpy as np

from compression_models.arrays import Ints, match, sum_by
from compression_models.jit import kernel


def sparse_sample(
    debts: Ints, claims: Ints, link_probability: float, sweeps: int, rng: np.random.Generator
) -> tuple[Ints, Ints, Ints]:
    """Debtors, creditors and units with these totals. A sweep has a step for each link that is expected."""
    n, expected = len(debts), link_probability * len(debts) * (len(debts) - 1)
    keys, units = _start(debts, claims, max(1, round(expected / (2 * n))), rng)
    if len(keys) > 1:
        odds = (1 - link_probability) / (link_probability * math.expm1(min(expected / int(debts.sum()), 50)))
        steps = int(expected) + n
        for done in range(0, sweeps, 20):  # short calls let Ctrl-C through
            keys, units = _steps(keys, units, n, odds, min(20, sweeps - done) * steps, rng)
    return *np.divmod(keys, n), units


def _start(debts: Ints, claims: Ints, layers: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    """Keys and units. Each layer matches what is left of the totals in another order, with about two links a bank."""
    n, keys, units = len(debts), [], []
    for left in range(layers, 0, -1):
        order = rng.permutation(n)
        debtors, creditors, matched = _without_loops(debts[order], claims[order])
        debtors, creditors, taken = order[debtors], order[creditors], matched // left
        debts, claims = debts - sum_by(debtors, taken, n), claims - sum_by(creditors, taken, n)
        keys.append((debtors * n + creditors)[taken > 0])
        units.append(taken[taken > 0])
    distinct, place = np.unique(np.concatenate(keys), return_inverse=True)
    return distinct, sum_by(place, np.concatenate(units), len(distinct))


def _without_loops(debts: Ints, claims: Ints) -> tuple[Ints, Ints, Ints]:
    """Lay debts and claims round a circle, and turn the claims until no bank meets its own."""
    total, before = int(debts.sum()), np.cumsum(claims) - claims
    turn = int((np.cumsum(debts) - before).max()) % max(total, 1)
    head = np.clip(total - turn - before, 0, claims)
    debtors, pieces, units = match(debts, np.append(claims - head, head))
    return debtors, pieces % len(debts), units


@kernel
def _steps(start: Ints, amounts: Ints, n: int, odds: float, steps: int, rng: np.random.Generator) -> tuple[Ints, Ints]:
    keys, units, place = list(start), list(amounts), {key: k for k, key in enumerate(start)}
    rows, columns = [keys[:0] for _ in range(n)], [keys[:0] for _ in range(n)]
    for key in keys:
        rows[key // n].append(key % n)
        columns[key % n].append(key // n)
    current, degrees = np.empty(4, np.int64), np.empty((2, 4), np.int64)
    for _ in range(steps):
        k, j = divmod(keys[int(rng.random() * len(keys))], n)
        i, m = columns[j][int(rng.random() * len(columns[j]))], rows[k][int(rng.random() * len(rows[k]))]
        if i == k or j == m or i == m:  # noqa: SIM109
            continue
        cells = (i * n + j, k * n + m, k * n + j, i * n + m)  # the first two rise as the others fall
        is_open = cells[3] not in place
        for c in range(4):
            current[c] = units[place[cells[c]]] if cells[c] in place else 0
            degrees[0, c] = len(rows[cells[c] // n]) + (is_open and cells[c] // n == i)
            degrees[1, c] = len(columns[cells[c] % n]) + (is_open and cells[c] % n == m)
        shift = _shift(current, degrees, len(keys) + is_open, odds, rng)
        for c, cell in enumerate(cells):
            amount = current[c] + (shift if c < 2 else -shift)
            if amount and current[c]:
                units[place[cell]] = amount
            elif amount:
                place[cell] = len(keys)
                keys.append(cell)
                units.append(amount)
                rows[cell // n].append(cell % n)
                columns[cell % n].append(cell // n)
            elif current[c]:
                gap, last, last_units = place.pop(cell), keys.pop(), units.pop()
                if gap < len(keys):
                    keys[gap], units[gap], place[last] = last, last_units, gap
                rows[cell // n].remove(cell % n)
                columns[cell % n].remove(cell // n)
    return np.array(keys), np.array(units)


@kernel
def _shift(current: Ints, degrees: Ints, links: int, odds: float, rng: np.random.Generator) -> int:
    """`degrees` of each cell's row and column, and `links`, are those with all four cells in use.

    A path is picked by its middle link. With one cell empty that is the cell opposite, and with two there is none.
    """
    down, up = min(current[0], current[1]), min(current[2], current[3])
    chances = 1 / (degrees[0] * degrees[1])
    at_bottom = 0.0 if current[0] == current[1] else odds * chances[0 if current[0] > current[1] else 1] / (links - 1)
    at_top = 0.0 if current[2] == current[3] else odds * chances[2 if current[2] > current[3] else 3] / (links - 1)
    between = (down + up - 1) * chances.sum() / links
    draw = rng.random() * (at_bottom + at_top + between)
    if draw < between:
        return min(1 - down + int(rng.random() * (down + up - 1)), up - 1)
    return -down if draw < between + at_bottom else up
