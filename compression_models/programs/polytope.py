"""The set of networks that a rule allows, as bounds and sparse linear rows."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from compression_models.arrays import Floats, Ints, freeze, look_up, sum_before
from compression_models.networks.network import Network, is_owed, link_keys, owes, pair_keys, relink
from compression_models.rules.constraints import Role, Rows

TRUSTED = 2**20  # with whole numbers up to this size, one unit is a thousand times a mixed-integer solver's tolerance


@dataclass(frozen=True, eq=False, repr=False)
class Polytope:
    """The points `x` with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`.

    Variable `k` is what `debtors[k]` owes `creditors[k]`, divided by `scale` so that the largest is near one.

    Attributes:
        network: The original obligations.
        debtors: For each variable, the debtor's index in `network.names`.
        creditors: For each variable, the creditor's index.
        floor: `lower` exactly, as whole numbers of the network's smallest unit.
        cap: `upper` exactly, in the same unit.
        rows: The linear constraints exactly, in named blocks.
    """

    network: Network
    debtors: Ints
    creditors: Ints
    floor: Ints
    cap: Ints
    rows: tuple[Rows, ...]

    def __post_init__(self) -> None:
        freeze(self.debtors, self.creditors, self.floor, self.cap)

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.cap)

    @cached_property
    def step(self) -> float:
        """How many smallest units, such as cents, `x = 1` stands for. It is a power of two, so scaling is exact."""
        largest = max(1, int(self.cap.max(initial=0)), -int(self.floor.min(initial=0)))
        return 2.0 ** (largest - 1).bit_length()

    @property
    def scale(self) -> float:
        """The amount, in the input's units, that one unit of `x` stands for."""
        return self.step / 10.0**self.network.decimals

    @cached_property
    def lower(self) -> Floats:
        """The least value of each variable."""
        return self._scaled(self.floor)

    @cached_property
    def upper(self) -> Floats:
        """The greatest value of each variable. Always finite."""
        return self._scaled(self.cap)

    @cached_property
    def matrix(self) -> Any:
        """All rows as one sparse matrix, stored by column."""
        matrix = scipy.sparse.vstack([rows.matrix for rows in self.rows], format="csc", dtype=float)
        matrix.sort_indices()
        return matrix

    @cached_property
    def row_lower(self) -> Floats:
        """The lower side of each row, or minus infinity."""
        return self._side([rows.lower for rows in self.rows], -np.inf)

    @cached_property
    def row_upper(self) -> Floats:
        """The upper side of each row, or infinity."""
        return self._side([rows.upper for rows in self.rows], np.inf)

    @cached_property
    def independent_rows(self) -> Ints:
        """The rows left once equalities that follow from others are dropped, for solvers that need full rank."""
        from scipy import linalg

        movable = self.matrix[:, self.floor < self.cap].tocsr()
        used = np.diff(movable.indptr) > 0
        equalities = np.flatnonzero(used & (self.row_lower == self.row_upper))
        triangle, order = linalg.qr((movable[equalities] @ movable[equalities].T).toarray(), mode="r", pivoting=True)
        pivots = np.abs(triangle.diagonal())
        basis = equalities[order[pivots > 1e-9 * pivots.max(initial=0)]]
        return np.union1d(basis, np.flatnonzero(used & (self.row_lower < self.row_upper)))

    def point(self, network: Network) -> Floats:
        """Give the `x` that stands for a network. It need not lie in the polytope.

        Args:
            network: A network with the same parties.
        """
        wanted = pair_keys(network, self.debtors, self.creditors)
        units = look_up(link_keys(network), network.units, wanted)
        units = units * 10.0 ** (self.network.decimals - network.decimals)
        if (wanted[1:] == wanted[:-1]).any():  # links in tranches, which fill up in order
            units = np.clip(units - sum_before(wanted, self.cap), 0, self.cap)
        return units / self.step

    def violation(self, x: Floats) -> float:
        """Tell by how much a point breaks the bound or row that it breaks most. It is zero inside the polytope.

        Args:
            x: The point.
        """
        activity = self.matrix @ x
        beyond = np.maximum(self.row_lower - activity, activity - self.row_upper) / self._row_sizes
        gaps = (self.lower - x, x - self.upper, beyond)
        return float(np.concatenate(gaps).max(initial=0.0))

    def __repr__(self) -> str:
        blocks = ", ".join(f"{rows.matrix.shape[0]:,} {rows.name}" for rows in self.rows)
        return f"<Polytope: {self.size:,} variables; rows: {blocks}>"

    @cached_property
    def _row_sizes(self) -> Floats:
        return row_sizes(self.matrix)

    def _scaled(self, units: NDArray[Any]) -> Floats:
        scaled = units / self.step
        freeze(scaled)
        return scaled

    def _side(self, sides: list[NDArray[Any] | None], default: float) -> Floats:
        blocks = zip(self.rows, sides, strict=True)
        filled = [np.full(rows.matrix.shape[0], default) if side is None else side for rows, side in blocks]
        return self._scaled(np.concatenate(filled, dtype=float))


class AnyPair(Polytope):
    """Some links of a larger set. An objective that is bound to it gives its gradient for every pair, in factors."""

    @classmethod
    def of(cls, polytope: Polytope) -> AnyPair:
        return cls(polytope.network, polytope.debtors, polytope.creditors, polytope.floor, polytope.cap, polytope.rows)


def row_sizes(matrix: Any) -> Floats:
    """Each row's largest coefficient, and at least one. Its rounding error grows with that."""
    sizes, large = np.ones(matrix.shape[0]), np.abs(matrix.data) > 1
    np.maximum.at(sizes, matrix.indices[large], np.abs(matrix.data[large]))
    return sizes


def network_at(polytope: Polytope, units: Ints) -> Network:
    return relink(polytope.network, polytope.debtors, polytope.creditors, units)


def original_units(polytope: Polytope) -> Ints:
    """What each variable's pair owes in the original."""
    network = polytope.network
    return look_up(link_keys(network), network.units, pair_keys(network, polytope.debtors, polytope.creditors))


def most_cancelled(polytope: Polytope) -> Ints:
    """The units by which each party's total debt may fall."""
    room = owes(polytope.network)[:-1]
    for rows in polytope.rows:
        if rows.role is Role.TOTAL_DEBT and rows.lower is not None:
            room = np.minimum(room, owes(polytope.network)[:-1] - rows.lower)
    return room


def pair_numbers(polytope: Polytope) -> Ints:
    """A number for each variable's pair, counted from zero. The tranches of one link share it."""
    keys = pair_keys(polytope.network, polytope.debtors, polytope.creditors)
    return np.cumsum(np.diff(keys, prepend=-1) != 0) - 1


def in_tranches(polytope: Polytope, by_pair: Floats) -> Floats:
    """The point with this value for each pair. Tranches fill up in order, and the last takes all that is left."""
    pair = pair_numbers(polytope)
    left = by_pair[pair] - sum_before(pair, polytope.cap) / polytope.step
    is_first, is_last = np.diff(pair, prepend=-1) != 0, np.diff(pair, append=-1) != 0
    return np.clip(left, np.where(is_first, -np.inf, 0), np.where(is_last, np.inf, polytope.upper))


def imbalance(polytope: Polytope, units: Ints) -> float:
    """The most units that must move for all rows to be met; zero exactly when they are."""
    missed = [-sum(float(np.minimum(side, 0).sum()) for side in rows.slack(units)) for rows in polytope.rows]
    least = (
        np.abs(rows.matrix.data[rows.matrix.data != 0]).min(initial=1) if miss else 1
        for rows, miss in zip(polytope.rows, missed, strict=True)
    )
    return min(sum(miss / float(each) for miss, each in zip(missed, least, strict=True)), 2.0**59)


def refine(polytope: Polytope, decimals: int) -> Polytope:
    """The same set on a finer grid."""
    factor = 10 ** (decimals - polytope.network.decimals)
    return replace(
        polytope,
        network=polytope.network.with_decimals(decimals),
        floor=polytope.floor * factor,
        cap=polytope.cap * factor,
        rows=tuple(rows.in_finer_units(factor) for rows in polytope.rows),
    )


def around(polytope: Polytope, origin: Ints, radius: int) -> Polytope:
    """The moves of at most `radius` units from `origin` that end inside the polytope."""

    def shifted(rows: Rows) -> Rows:
        above, below = rows.slack(origin)
        reach = abs(rows.matrix) @ np.full(polytope.size, float(radius)) + 1
        return replace(
            rows,
            lower=None if rows.lower is None else -np.minimum(above, reach),
            upper=None if rows.upper is None else np.minimum(below, reach),
        )

    return replace(
        polytope,
        floor=np.maximum(polytope.floor - origin, -radius),
        cap=np.minimum(polytope.cap - origin, radius),
        rows=tuple(map(shifted, polytope.rows)),
    )


def widen(polytope: Polytope, grain: int) -> Polytope:
    """A slightly larger polytope, whose bounds and sides are all multiples of `grain` units."""

    def outwards(rows: Rows) -> Rows:
        down, up = rows.map_sides(lambda side: side // grain * grain), rows.map_sides(lambda side: side + -side % grain)
        return replace(rows, lower=down.lower, upper=up.upper)

    floor, cap = polytope.floor // grain * grain, polytope.cap + -polytope.cap % grain
    return replace(polytope, floor=floor, cap=cap, rows=tuple(map(outwards, polytope.rows)))


def trusted_grain(polytope: Polytope) -> int:
    """A number of units such that no bound exceeds `TRUSTED` multiples of it. If it can be, it divides all amounts."""
    divisor = common_divisor(polytope)
    return divisor if polytope.cap.max(initial=0) <= TRUSTED * divisor else int(polytope.step) // TRUSTED


def common_divisor(polytope: Polytope) -> int:
    return max(1, int(np.gcd.reduce(np.concatenate([polytope.floor, polytope.cap, polytope.network.units]))))


def is_well_scaled(polytope: Polytope) -> bool:
    """Whether all coefficients are near enough to 1 for a solver's tolerances to mean what they say."""
    sizes = np.abs(polytope.matrix.data[polytope.matrix.data != 0])
    return bool(sizes.min(initial=1) >= 2**-10 and sizes.max(initial=1) <= 2**10)


def split(polytope: Polytope, columns: Ints, floor: Ints, cap: Ints) -> Polytope:
    """Other variables over the same rows. A repeated column is a link in tranches; an absent one is zero."""
    rows = tuple(replace(rows, matrix=rows.matrix[:, columns]) for rows in polytope.rows)
    return Polytope(polytope.network, polytope.debtors[columns], polytope.creditors[columns], floor, cap, rows)


def row_labels(polytope: Polytope, rows: Rows) -> list[tuple[str, ...]]:
    names = polytope.network.names
    return [tuple(names[i] for i in parties) for parties in rows.about]


def variable_labels(polytope: Polytope) -> list[tuple[str, str]]:
    names = polytope.network.names
    return [(names[d], names[c]) for d, c in zip(polytope.debtors, polytope.creditors, strict=True)]


def scaled_rows(polytope: Polytope, stretch: float) -> Iterator[tuple[Rows, Any, Floats, Floats]]:
    """Each block with its float matrix, stored by row, and its sides, for the variables `x * stretch`."""
    start = 0
    for rows in polytope.rows:
        block = slice(start, start := start + rows.matrix.shape[0])
        sides = (polytope.row_lower[block] * stretch, polytope.row_upper[block] * stretch)
        yield rows, rows.matrix.astype(float).tocsr(), *sides


def modelling_unit(polytope: Polytope) -> float:
    """The power of ten that brings the largest amount between one and ten million, where solvers are at ease."""
    largest = float(polytope.cap.max(initial=0)) / 10**polytope.network.decimals
    magnitude = math.floor(math.log10(largest or 1))
    return 10.0 ** (magnitude - min(max(magnitude, 0), 6))


def link_sizes(polytope: Polytope) -> Floats:
    """A natural size for each variable: about that of the smaller of its two parties."""
    network = polytope.network
    volume = (owes(network) + is_owed(network) + 1) / polytope.step
    return 1 / (1 / volume[polytope.debtors] + 1 / volume[polytope.creditors])
