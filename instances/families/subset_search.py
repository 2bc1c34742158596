"""Subset sum by dynamic programming over the sums that each half of the weights can reach."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from compression_models.arrays import Ints

MAX_SUMS = 60_000_000  # sums handled, which takes a second or two


def is_small_enough(weights: Sequence[int], target: int, repeats: int = 1) -> bool:
    """Whether the dynamic program, run `repeats` times, stays within `MAX_SUMS`."""
    count = len(weights)
    return repeats * min(count * (target + 1), 2 ** min(count // 2 + 3, 99)) <= MAX_SUMS


def find_subset(weights: Sequence[int], target: int) -> list[int] | None:
    """The places of some weights that add up to the target, or None."""
    if len(weights) == 1:
        return {0: [], weights[0]: [0]}.get(target)
    half = len(weights) // 2
    meeting = np.intersect1d(_subset_sums(weights[:half], target), target - _subset_sums(weights[half:], target))
    if not len(meeting):
        return None
    first_sum = int(meeting[0])
    first, second = find_subset(weights[:half], first_sum), find_subset(weights[half:], target - first_sum)
    assert first is not None
    assert second is not None
    return first + [half + place for place in second]


def least_split_share(weights: Sequence[int], target: int) -> Fraction | None:
    """If one weight may be cut in two to meet the target: the least share that its smaller piece can be."""
    if not is_small_enough(weights, target, repeats=len(weights)):
        return None
    least = Fraction(1)
    for k, weight in enumerate(weights):
        others = [*weights[:k], *weights[k + 1 :]]
        for goal in (target, sum(weights) - target):
            least = min(least, Fraction(goal - _largest_sum(others, goal), weight))
    return least


def least_sum_covering(weights: Sequence[int], target: int) -> int | None:
    """The least sum of some weights that is at least the target."""
    rest = sum(weights) - target
    return sum(weights) - _largest_sum(weights, rest) if is_small_enough(weights, rest) else None


def _largest_sum(weights: Sequence[int], limit: int) -> int:
    """The largest sum of some weights that is at most the limit."""
    first, second = _subset_sums(weights[: len(weights) // 2], limit), _subset_sums(weights[len(weights) // 2 :], limit)
    return int((first + second[np.searchsorted(second, limit - first, side="right") - 1]).max())


def _subset_sums(weights: Sequence[int], limit: int) -> Ints:
    """Every subset's sum up to the limit, once and in order."""
    sums = np.zeros(1, dtype=np.int64)
    for weight in weights:
        sums = np.sort(np.concatenate([sums, sums[sums <= limit - weight] + weight]), kind="stable")
        sums = sums[np.diff(sums, prepend=-1) > 0]
    return sums
