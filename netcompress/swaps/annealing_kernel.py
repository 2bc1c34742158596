"""The inner loop of the annealing of whole trades. Every row is scaled so that its limit, or side, is 1 or 0.

Single flips can hardly meet a side of 0. Such a row is only drawn towards zero, and never counts as broken.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import kernel

AIM = 0.99  # where a row that binds is steered to
STEERING = 0.03  # how far a row's threshold moves in a sweep, for each unit by which the row misses the aim
HOPELESS = 12.0  # A loss of this many temperatures is refused without a draw.


class Choice(NamedTuple):
    """The state of a run, which `sweep` changes in place. A row costs `weight * max(abs(use) - threshold, 0) ** 2`."""

    terminated: Flags
    barred: Flags
    best: Flags
    uses: Floats
    thresholds: Floats
    weights: Floats


@kernel
def sweep(
    starts: Ints,
    rows: Ints,
    figures: Floats,
    gains: Floats,
    sides: Floats,
    least_weights: Floats,
    choice: Choice,
    schedule: Floats,
    seed: int,
) -> None:
    """Offer each trade a flip once for each line of the schedule, and keep the best choice that breaks no row.

    A line holds the temperature, a factor on all penalties, and the factors on the weight of a row that is broken and
    of one that is not. `starts`, `rows` and `figures` are the matrix, stored by trade.
    """
    terminated, barred, best, uses, thresholds, weights = choice
    np.random.seed(seed)  # noqa: NPY002 (this is numba's own generator)
    value = best_value = 0.0
    for k in range(len(gains)):
        value += gains[k] * terminated[k]
        best_value += gains[k] * best[k]
    for line in range(len(schedule)):
        temperature, strictness = schedule[line, 0], schedule[line, 1]
        for k in range(len(gains)):
            sign, penalty = -1.0 if terminated[k] else 1.0, 0.0
            for cell in range(starts[k], starts[k + 1]):
                i = rows[cell]
                now = max(abs(uses[i]) - thresholds[i], 0.0)
                then = max(abs(uses[i] + sign * figures[cell]) - thresholds[i], 0.0)
                penalty += weights[i] * (then * then - now * now)
            gain = (sign * gains[k] - strictness * penalty) / temperature
            if barred[k] or gain < -HOPELESS or (gain < 0 and np.exp(gain) < np.random.random()):  # noqa: NPY002
                continue
            terminated[k], value = not terminated[k], value + sign * gains[k]
            for cell in range(starts[k], starts[k + 1]):
                uses[rows[cell]] += sign * figures[cell]
        is_allowed = True
        for i in range(len(uses)):
            is_broken = abs(uses[i]) * sides[i] > 1
            is_allowed = is_allowed and not is_broken
            thresholds[i] = min(max(thresholds[i] - STEERING * (abs(uses[i]) - AIM), 0.0), AIM * sides[i])
            weights[i] = min(max(weights[i] * schedule[line, 2 if is_broken else 3], least_weights[i]), 1e12)
        if is_allowed and value > best_value:
            best_value = value
            for k in range(len(gains)):
                best[k] = terminated[k]
