"""Subset sum by dynamic programming over the sums that each half of the weights can reach."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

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


class Split(NamedTuple):
    """The weight at `place` is cut in two. Its smaller `piece` and some whole weights add up to `side`.

    That side is the target, or the sum of all weights less the target.
    """

    share: Fraction  # the piece, as a share of its weight
    place: int
    piece: int
    side: int


def least_split(weights: Sequence[int], target: int) -> Split | None:
    """If one weight may be cut in two to meet the target: the cut whose smaller piece is the least share of it."""
    if not is_small_enough(weights, target, repeats=len(weights)):
        return None
    splits = []
    for k, weight in enumerate(weights):
        for side in (target, sum(weights) - target):
            piece = side - _largest_sum([*weights[:k], *weights[k + 1 :]], side)
            splits.append(Split(Fraction(piece, weight), k, piece, side))
    return min(splits)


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
