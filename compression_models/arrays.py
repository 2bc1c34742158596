"""Array types, and exact integer operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]


def sum_by(index: Ints, values: NDArray[Any], size: int) -> NDArray[Any]:
    """Sum `values` into `size` bins. Unlike `bincount`, this never goes through floats."""
    totals = np.zeros(size, dtype=values.dtype)
    np.add.at(totals, index, values)
    return totals


def look_up(keys: Ints, values: NDArray[Any], wanted: Ints, default: int = 0) -> NDArray[Any]:
    """The value of each wanted key among the sorted `keys`, or the default."""
    if not len(keys):
        return np.full(len(wanted), default, dtype=values.dtype)
    if len(keys) > 10_000 and np.array_equal(keys, wanted) and (keys[1:] > keys[:-1]).all():
        return values.copy()
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, values[place], default)


def sorted_with_order(keys: Ints) -> tuple[Ints, Ints]:
    """Keys that are not negative, in order, and where each came from. Equal keys keep their order."""
    bits = len(keys).bit_length()
    if int(keys.max(initial=0)).bit_length() + bits > 63:
        order = np.argsort(keys, kind="stable")
        return keys[order], order
    packed = keys.astype(np.int64, copy=False) << bits  # Sorting numbers is several times as fast as ranking them.
    packed |= np.arange(len(keys))
    packed.sort()
    return packed >> bits, packed & ((1 << bits) - 1)


def distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The distinct keys in order, and the place of each key among them. No key may be negative."""
    ordered, order = sorted_with_order(keys)
    is_first, place = np.diff(ordered, prepend=-1) != 0, np.empty(len(keys), np.int64)
    place[order] = np.cumsum(is_first) - 1
    return ordered[is_first], place


def run_starts(groups: Ints) -> Ints:
    """Where each run of equal values begins."""
    return np.flatnonzero(np.diff(groups, prepend=-1) != 0)


def sum_before(groups: Ints, values: Ints) -> Ints:
    """For each entry, the sum of the earlier entries in its run of equal `groups`."""
    before = np.cumsum(values) - values
    starts = run_starts(groups)
    return before - np.repeat(before[starts], np.diff(starts, append=len(groups)))


def match(supply: Ints, demand: Ints) -> tuple[Ints, Ints, Ints]:
    """Meet demands from supplies of the same total, in order (the north-west corner rule).

    Returns who supplies whom with how much, in fewer pieces than there are nonzero entries.
    """
    supplied, demanded = np.cumsum(supply), np.cumsum(demand)
    cuts = np.union1d(supplied, demanded)
    cuts = cuts[cuts > 0]
    return np.searchsorted(supplied, cuts), np.searchsorted(demanded, cuts), np.diff(cuts, prepend=0)


def freeze(*arrays: NDArray[Any]) -> None:
    for array in arrays:
        array.flags.writeable = False
