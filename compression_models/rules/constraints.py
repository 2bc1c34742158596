"""The terms in which a rule constrains a network: bounds on links, and linear rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from compression_models.arrays import Flags, Floats, Ints, look_up
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.networks.network import Network, net_debts, pair_keys, positions

CLOSED = -1  # the clique of a party that may get no new link
UNBOUNDED = np.iinfo(np.int64).max
_FAR = 2**62  # stands in for an infinite limit on a row


class Role(Enum):
    """What a block of built-in rows stands for. Solvers go by this, since its name is only for people."""

    NET_POSITION = auto()  # row i is party i's debts less its claims
    CASH = auto()  # the same, where it may fall by the cash that the party pays in
    PAIR_POSITION = auto()  # a row is what one party owes another, less the reverse debt
    TOTAL_DEBT = auto()  # row i is party i's debts
    ALL_LINKS = auto()  # one row, in which every new link that is not yet a variable would count once
    OTHER = auto()

    @property
    def keeps_net_positions(self) -> bool:
        return self in (Role.NET_POSITION, Role.CASH, Role.PAIR_POSITION)

    @property
    def is_flow_like(self) -> bool:
        """With such rows alone, every vertex of the polytope is in whole units."""
        return self not in (Role.ALL_LINKS, Role.OTHER)


@dataclass(frozen=True, eq=False)
class Links:
    """The pairs of parties that a rule is asked to constrain. Each array has one entry for each pair.

    Attributes:
        network: The original network.
        debtors: The debtor of each pair, as an index into `network.names`.
        creditors: The creditor of each pair, likewise. The external creditor has the last index.
        original: What each pair owes now, in the network's smallest unit. It is zero for a new link.
    """

    network: Network
    debtors: Ints
    creditors: Ints
    original: Ints

    @property
    def external(self) -> Flags:
        """Marks the debts to the external creditor."""
        return self.creditors == len(self.network.parties)

    def owed_by(self, party: str) -> Flags:
        """Mark the pairs in which a party is the debtor.

        Args:
            party: The party's name.
        """
        return self.debtors == positions(self.network, [party], "The rule")[0]

    def owed_to(self, party: str) -> Flags:
        """Mark the pairs in which a party is the creditor.

        Args:
            party: The party's name.
        """
        return self.creditors == positions(self.network, [party], "The rule")[0]

    def units(self, amount: money.Amount) -> float:
        """Convert an amount to the network's smallest unit. In a network with two decimals, 12.5 becomes 1250.

        Args:
            amount: An amount of money, as it would stand in the input.
        """
        units = money.exact(amount) * 10**self.network.decimals
        return int(units) if units.denominator == 1 else float(units)

    def find(self, debtors: Ints, creditors: Ints) -> Ints:
        # The place of each of these pairs among the links, or -1 if it is not one of them.
        keys = pair_keys(self.network, self.debtors, self.creditors)
        return look_up(keys, np.arange(len(keys)), pair_keys(self.network, debtors, creditors), default=-1)


@dataclass(frozen=True, eq=False)
class Bounds:
    """The least and the most that each pair may owe, in the network's smallest unit.

    Args:
        floor: One number for all the links, or an array with one for each. Fractions are rounded up.
        cap: Likewise, and fractions are rounded down. Use `numpy.inf` for a link that has no cap.

    Example:
        >>> import netcompress as nc
        >>> class SmallDebts(nc.Rule):
        ...     def constrain(self, links):
        ...         yield nc.Bounds(cap=links.units(5))
        >>> before = nc.Network.from_obligations([("A", "B", 6)])
        >>> print(nc.verify(before, before, SmallDebts())[0])
        rule: 'A' owes 'B' 6, but the amount must be at most 5.
    """

    floor: Any = None
    cap: Any = None


@dataclass(frozen=True, eq=False)
class Rows:
    """Linear constraints `lower <= matrix @ amounts <= upper`, with amounts in the network's smallest unit.

    Rows with whole coefficients are checked exactly. Others are allowed the rounding error of their sum.

    Args:
        name: What models and error messages call these constraints.
        matrix: A NumPy or SciPy array with a column for each link. A one-dimensional array is a single row.
        lower: The least value of each row, or one number for all. None means that there is no lower limit.
        upper: The greatest value of each row, likewise.
        about: The indices of the parties that each row concerns, for messages. A rule of your own can leave it out.
        role: What the built-in solvers may assume about the rows. A rule of your own should leave it out.

    Example:
        >>> import netcompress as nc
        >>> class ClaimsOfC(nc.Rule):
        ...     def constrain(self, links):
        ...         yield nc.Rows("claims of C", links.owed_to("C"), lower=links.units(5))
        >>> network = nc.Network.from_obligations([("A", "C", 9), ("C", "A", 7)])
        >>> nc.maximal_compression(network, nc.Conservative() & ClaimsOfC())
        <Result: optimal, gross 16 -> 8, 2 links>
    """

    name: str
    matrix: Any
    lower: Any = None
    upper: Any = None
    about: Ints = field(default_factory=lambda: np.zeros((1, 0), dtype=np.int64), repr=False)  # each row's parties
    role: Role = field(default=Role.OTHER, repr=False)

    def map_sides(self, change: Callable[[Any], Any]) -> Rows:
        # The same rows, with a function applied to their lower and upper sides.
        lower, upper = (None if side is None else change(side) for side in (self.lower, self.upper))
        return replace(self, lower=lower, upper=upper)

    def in_finer_units(self, factor: int) -> Rows:
        # The same rows for amounts that are counted in units `factor` times smaller.
        return self.map_sides(
            lambda side: side * (factor if np.abs(side).max(initial=0) < _FAR / factor else float(factor))
        )

    def slack(self, units: Ints) -> tuple[Floats, Floats]:
        # How far each row is above its lower side, and how far it is below its upper side.
        error = self.rounding_error(units)
        activity = self.matrix @ (units.astype(float) if error.any() else units)
        open_side = np.full(len(activity), np.inf)
        above = open_side if self.lower is None else (activity - self.lower).astype(float)
        below = open_side if self.upper is None else (self.upper - activity).astype(float)
        return np.where(np.abs(above) <= error, 0, above), np.where(np.abs(below) <= error, 0, below)

    def rounding_error(self, units: Ints) -> Floats:
        # How far each row's sum may be off, in units. It is zero for whole coefficients whose sums fit in 64 bits.
        if self.role is not Role.OTHER:
            return np.zeros(self.matrix.shape[0])
        sums = abs(self.matrix) @ np.abs(units).astype(float)
        is_exact = self.matrix.dtype.kind == "i" and sums.max(initial=0) < _FAR
        return np.zeros(len(sums)) if is_exact else 1e-6 + 1e-15 * sums


def well_formed(rule: str, pieces: Iterable[Bounds | Rows], links: Links) -> Iterator[Bounds | Rows]:
    """Bring what `constrain` returned into the exact form that solvers rely on, or say what is wrong with it."""
    count = len(links.original)
    for piece in pieces if isinstance(pieces, Iterable) else [pieces]:
        if not isinstance(piece, Bounds | Rows):
            raise InputError(f"`constrain` of the rule '{rule}' must give Bounds or Rows, not {type(piece).__name__}.")
        try:
            if isinstance(piece, Bounds):
                piece = Bounds(_whole(piece.floor, count, np.ceil), _whole(piece.cap, count, np.floor))
            elif piece.role is Role.OTHER:
                piece = _sparse_rows(piece, count)
        except (TypeError, ValueError) as error:
            raise InputError(f"The rule '{rule}' gave {type(piece).__name__} that cannot be used: {error}.") from None
        yield piece


def _one_each(values: Any, count: int) -> NDArray[Any]:
    array = np.asarray(values)
    array = array if array.dtype.kind in "if" else array.astype(float)
    if array.shape not in ((), (count,)) or (array.dtype.kind == "f" and np.isnan(array).any()):
        raise ValueError(f"a limit must be one number, or an array of {count:,} numbers, with no NaN")
    return np.broadcast_to(array, count)


def _whole(limits: Any, count: int, inwards: Callable[[Floats], Floats]) -> Ints | None:
    if limits is None:
        return None
    if (array := _one_each(limits, count)).dtype.kind == "i":
        return array
    finite = np.clip(array, -money.MAX_UNITS, money.MAX_UNITS)
    is_whole = np.isclose(finite, np.rint(finite), rtol=1e-15, atol=0)  # such as 0.1 * 30, which is a little above 3
    units = np.where(is_whole, np.rint(finite), inwards(finite)).astype(np.int64)
    return np.where(array >= money.MAX_UNITS, UNBOUNDED, units)


def _sparse_rows(rows: Rows, columns: int) -> Rows:
    matrix = scipy.sparse.csc_array(rows.matrix if scipy.sparse.issparse(rows.matrix) else np.atleast_2d(rows.matrix))
    if matrix.shape[1] != columns or not np.isfinite(matrix.data).all():
        raise ValueError(f"the matrix must hold finite numbers, and a column for each of the {columns:,} links")
    count = matrix.shape[0]
    about = rows.about if len(rows.about) == count else np.zeros((count, 0), dtype=np.int64)
    matrix = matrix if matrix.dtype.kind in "if" else matrix.astype(np.int64)
    return replace(rows, matrix=matrix, about=about).map_sides(lambda side: _one_each(side, count).clip(-_FAR, _FAR))


def kept(links: Links, frozen: Flags) -> Bounds:
    """Bounds that hold the `frozen` links where they are."""
    return Bounds(np.where(frozen, links.original, 0), np.where(frozen, links.original, UNBOUNDED))


def within(cliques: Ints, debtors: Ints, creditors: Ints) -> Flags:
    """Whether each link lies in one clique. The external creditor belongs to them all."""
    label = np.append(cliques, CLOSED)
    return (label[debtors] != CLOSED) & ((creditors == len(cliques)) | (label[debtors] == label[creditors]))


def places_of(links: Links, pairs: list[tuple[str, str]], source: str) -> Ints:
    ends = positions(links.network, (name for pair in pairs for name in pair), source)
    return links.find(ends[0::2], ends[1::2])


def keys_of(network: Network, pairs: Iterable[tuple[str, str]], source: str) -> Ints:
    """Those of the pairs that could be a link at all, in order."""
    ends = positions(network, (name for pair in pairs for name in pair), source)
    debtors, creditors = ends[0::2], ends[1::2]
    return np.unique(pair_keys(network, debtors, creditors)[(debtors != creditors) & (debtors < len(network.parties))])


def balance_rows(links: Links) -> Rows:
    """The rows that keep each party's net position."""
    n, size = len(links.network.parties), len(links.original)
    ends = np.column_stack([links.debtors, np.where(links.external, links.debtors, links.creditors)])
    signs = np.column_stack([np.ones(size, np.int8), np.where(links.external, np.int8(0), np.int8(-1))])
    starts = np.arange(0, 2 * size + 1, 2, dtype=ends.dtype)
    matrix = scipy.sparse.csc_array((signs.ravel(), ends.ravel(), starts), shape=(n, size))
    matrix.eliminate_zeros()
    net, about = net_debts(links.network), np.arange(n)[:, None]
    return Rows("net_position", matrix, net, net, about, Role.NET_POSITION)
