"""Who owes whom how much."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from compression_models.arrays import Flags, Floats, Ints, freeze, run_starts, sum_by
from compression_models.errors import InputError, suggestion
from compression_models.networks import money

EXTERNAL = "EXTERNAL"
MAX_DENSE_PARTIES = 2_000
MAX_BANKS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """An immutable, labelled, sparse network of obligations (the paper's L).

    Parties are sorted by name, and links by debtor and creditor, so the order of the input never matters.
    Link `k` says that party `debtors[k]` owes party `creditors[k]` the amount `units[k] / 10**decimals`.
    The creditor with index `len(parties)` is the external one, the paper's society.
    `currency` is the currency of the amounts, such as "EUR", or "" if it is not known.
    Make a network with one of the `from_` methods or with `read_obligations`.

    Examples:
        >>> network = Network.from_obligations([("A", "B", "10.50"), ("B", "A", 4), ("B", "EXTERNAL", 2)])
        >>> network
        <Network: 2 parties, 3 links, gross 16.50>
        >>> network.net_positions()
        {'A': Decimal('6.50'), 'B': Decimal('-4.50')}
    """

    parties: tuple[str, ...]
    debtors: Ints
    creditors: Ints
    units: Ints
    decimals: int
    external: str = EXTERNAL
    currency: str = ""

    def __post_init__(self) -> None:
        freeze(self.debtors, self.creditors, self.units)

    @classmethod
    def from_obligations(
        cls,
        obligations: Iterable[tuple[Any, Any, money.Amount]],
        *,
        parties: Iterable[Any] = (),
        external: str = EXTERNAL,
    ) -> Network:
        """From (debtor, creditor, amount) triples, which add up pair by pair. `parties` adds unlinked ones."""
        rows = [(str(debtor), str(creditor), amount) for debtor, creditor, amount in obligations]
        amounts = [_checked_amount(*row) for row in rows]
        names = sorted({*map(str, parties), *(name for row in rows for name in row[:2])} - {external})
        index = {name: i for i, name in enumerate([*names, external])}
        typed = max([0, *(-int(amount.as_tuple().exponent) for amount in amounts)])
        decimals = money.fit_decimals(typed, sum(map(float, amounts)))
        debtors, creditors = np.array([[index[d], index[c]] for d, c, _ in rows], dtype=np.int32).reshape(-1, 2).T
        units = np.array([round(money.exact(amount) * 10**decimals) for amount in amounts], dtype=np.int64)
        return assemble(names, debtors, creditors, units, decimals, external)

    @classmethod
    def from_numpy(
        cls, matrix: ArrayLike, *, parties: Sequence[Any] | None = None, external: str = EXTERNAL
    ) -> Network:
        """From a matrix whose rows are debtors: square, or with external obligations as a last column."""
        return cls.from_scipy(np.asarray(matrix, dtype=float), parties=parties, external=external)

    @classmethod
    def from_scipy(cls, matrix: Any, *, parties: Sequence[Any] | None = None, external: str = EXTERNAL) -> Network:
        """From a SciPy sparse matrix, laid out as for `from_numpy`."""
        if matrix.ndim != 2 or matrix.shape[1] - matrix.shape[0] not in (0, 1):
            raise InputError(f"The matrix must be n by n or n by n + 1, but its shape is {matrix.shape}.")
        n = matrix.shape[0]
        names = [f"{i:0{len(str(n - 1))}}" for i in range(n)] if parties is None else list(map(str, parties))
        if len(names) != n or len({*names, external}) != n + 1:
            raise InputError(f"The matrix has {n} rows, so it needs {n} distinct names other than {external!r}.")
        links = sparse.coo_array(matrix, dtype=float)
        if (bad := ~np.isfinite(links.data) | (links.data < 0)).any():
            k = bad.argmax()
            _checked_amount(names[links.row[k]], [*names, external][links.col[k]], links.data[k])
        return assemble(names, links.row, links.col, *money.floats_to_units(links.data), external)

    @classmethod
    def from_pandas(cls, frame: Any, *, external: str = EXTERNAL) -> Network:
        """From a pandas DataFrame with the columns `debtor`, `creditor` and `amount`."""
        for column in ("debtor", "creditor", "amount"):
            if column not in frame.columns:
                raise InputError(f"The frame has no column {column!r}.{suggestion(column, map(str, frame))}")
            if frame[column].isna().any():
                raise InputError(f"Row {frame[column].isna().idxmax()!r} of the frame has no {column}.")
        rows = zip(frame["debtor"], frame["creditor"], frame["amount"], strict=True)
        return cls.from_obligations(rows, external=external)

    @classmethod
    def from_networkx(cls, graph: Any, *, amount: str = "amount", external: str = EXTERNAL) -> Network:
        """From a directed NetworkX graph whose edges run from debtor to creditor."""
        if not graph.is_directed():
            raise InputError("The graph must be directed, with edges from debtor to creditor.")
        return cls.from_obligations(graph.edges(data=amount), parties=graph.nodes, external=external)

    def to_scipy(self) -> Any:
        """A sparse n by n + 1 matrix: rows are debtors in the order of `parties`; the last column is external."""
        n = len(self.parties)
        return sparse.csr_array((self.amounts, (self.debtors, self.creditors)), shape=(n, n + 1))

    def to_numpy(self) -> Floats:
        """The matrix of `to_scipy`, dense."""
        return self.to_scipy().toarray()

    def to_pandas(self) -> Any:
        """A pandas DataFrame with a row for each link and float amounts."""
        import pandas

        names = np.array(self.names, dtype=object)
        columns = {"debtor": names[self.debtors], "creditor": names[self.creditors], "amount": self.amounts}
        return pandas.DataFrame(columns)

    def to_networkx(self) -> Any:
        """A NetworkX DiGraph whose edges carry a float `amount`."""
        import networkx

        graph = networkx.DiGraph()
        graph.add_nodes_from(self.parties)
        graph.add_weighted_edges_from(((d, c, float(a)) for d, c, a in self.obligations()), weight="amount")
        return graph

    def obligations(self) -> Iterator[tuple[str, str, Decimal]]:
        """Every link as (debtor, creditor, exact amount)."""
        for debtor, creditor, units in zip(self.debtors, self.creditors, self.units, strict=True):
            yield self.names[debtor], self.names[creditor], money.to_decimal(units, self.decimals)

    def net_positions(self) -> dict[str, Decimal]:
        """What each party owes less what it is owed, exactly."""
        net = (money.to_decimal(units, self.decimals) for units in net_debts(self))
        return dict(zip(self.parties, net, strict=True))

    def with_decimals(self, decimals: int) -> Network:
        """The same amounts on another grid, which must hold them exactly."""
        if decimals == self.decimals:
            return self
        finest = money.finest_decimals(float(self.gross))
        if not 0 <= decimals <= finest:
            raise InputError(f"The decimals must be between 0 and {finest} for exact totals, not {decimals}.")
        return replace(self, units=money.regrid(self.units, self.decimals, decimals), decimals=decimals)

    @property
    def links(self) -> int:
        """The number of pairs with a positive amount, external obligations included."""
        return len(self.units)

    @property
    def amounts(self) -> Floats:
        """The amount of each link, as floats."""
        return self.units / 10.0**self.decimals

    @property
    def gross(self) -> Decimal:
        """The sum of all obligations, external ones included."""
        return money.to_decimal(int(self.units.sum()), self.decimals)

    @property
    def excess(self) -> Decimal:
        """D'Errico and Roukny's excess: the gross beyond the least that the net positions need."""
        return money.to_decimal(int(self.units.sum() - np.maximum(net_debts(self), 0).sum()), self.decimals)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The parties, then the external creditor."""
        return (*self.parties, self.external)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Network):
            return NotImplemented
        if self.currency and other.currency and self.currency != other.currency:
            return False
        coarse, fine = sorted((self, other), key=lambda network: network.decimals)
        whole, rest = np.divmod(fine.units, 10 ** (fine.decimals - coarse.decimals))
        same_links = self.names == other.names and np.array_equal(link_keys(self), link_keys(other))
        return same_links and np.array_equal(whole, coarse.units) and not rest.any()

    def __hash__(self) -> int:
        return hash((self.names, self.links, self.gross))

    def __repr__(self) -> str:
        gross = f"{self.gross:,f} {self.currency}".strip()
        return f"<Network: {len(self.parties):,} parties, {self.links:,} links, gross {gross}>"


def assemble(
    parties: Sequence[str],
    debtors: Ints,
    creditors: Ints,
    units: Ints,
    decimals: int,
    external: str = EXTERNAL,
    currency: str = "",
) -> Network:
    """A network in canonical form, from links in any order and with any repeats."""
    if not all(a < b for a, b in pairwise(parties)):
        order = sorted(range(len(parties)), key=parties.__getitem__)
        rank = np.append(np.argsort(order), len(parties))
        parties, debtors, creditors = [parties[i] for i in order], rank[debtors], rank[creditors]
    if (debtors == len(parties)).any():
        raise InputError(f"{external!r} is the external creditor, so it cannot be a debtor.")
    if (loops := (debtors == creditors) & (units != 0)).any():
        raise InputError(f"{parties[debtors[loops.argmax()]]!r} cannot owe itself.")
    empty = np.zeros(0, dtype=np.int32)
    blank = Network(tuple(parties), empty, empty, empty.astype(np.int64), decimals, external, currency)
    return relink(blank, debtors, creditors, units)


def relink(network: Network, debtors: Ints, creditors: Ints, units: Ints) -> Network:
    """The same parties and grid with other links."""
    keys = pair_keys(network, debtors, creditors)
    if (keys[1:] <= keys[:-1]).any():
        order = np.argsort(keys)
        starts = run_starts(keys[order])
        first = order[starts]
        debtors, creditors, units = debtors[first], creditors[first], np.add.reduceat(units[order], starts)
    kept = units != 0
    debtors, creditors = (ends[kept].astype(np.int32, copy=False) for ends in (debtors, creditors))
    return replace(network, debtors=debtors, creditors=creditors, units=units[kept].astype(np.int64, copy=False))


def with_parties_of(original: Network, proposal: Network) -> Network:
    """A proposal among the original's parties. It may have left out, or added, some that have no links."""
    if proposal.names == original.names:
        return proposal
    linked = np.union1d(proposal.debtors, proposal.creditors)
    names, place = (*proposal.parties, original.external), np.zeros(len(proposal.names), dtype=np.int64)
    place[linked] = positions(original, (names[i] for i in linked), "The proposal")
    grid = replace(original, decimals=proposal.decimals)
    return relink(grid, place[proposal.debtors], place[proposal.creditors], proposal.units)


def with_more_parties(network: Network, names: Iterable[str]) -> Network:
    """The same links among these parties too."""
    if not (names := list(names)) or not (more := sorted(set(names) - set(network.parties))):
        return network
    creditors = np.where(is_external(network), len(network.parties) + len(more), network.creditors)
    parties = [*network.parties, *more]
    return assemble(
        parties, network.debtors, creditors, network.units, network.decimals, network.external, network.currency
    )


def pair_keys(network: Network, debtors: Ints, creditors: Ints) -> Ints:
    """One integer for each pair, ordered like the links."""
    return debtors.astype(np.int64) * len(network.names) + creditors


def link_keys(network: Network) -> Ints:
    return pair_keys(network, network.debtors, network.creditors)


def owes(network: Network) -> Ints:
    """The units that each of `network.names` owes in all (the paper's p̄)."""
    return sum_by(network.debtors, network.units, len(network.names))


def is_owed(network: Network) -> Ints:
    return sum_by(network.creditors, network.units, len(network.names))


def net_debts(network: Network) -> Ints:
    """The units that each party owes less those that it is owed."""
    return (owes(network) - is_owed(network))[:-1]


def is_external(network: Network) -> Flags:
    """Whether each link runs to the external creditor."""
    return network.creditors == len(network.parties)


def positions(network: Network, names: Iterable[str], source: str) -> Ints:
    """The index of each name, for a `source` that may only name parties of the network."""
    index = {name: i for i, name in enumerate(network.names)}
    try:
        return np.array([index[name] for name in names], dtype=np.int64)
    except KeyError as error:
        name = error.args[0]
        raise InputError(f"{source} names {name!r}, which is no party.{suggestion(str(name), index)}") from None


def require_dense(parties: int, purpose: str, most: int = MAX_DENSE_PARTIES) -> None:
    if parties > most:
        raise InputError(f"{purpose} is limited to {most:,} parties, and there are {parties:,}.")


def _checked_amount(debtor: str, creditor: str, amount: money.Amount) -> Decimal:
    try:
        value = Decimal(str(amount))
    except ArithmeticError:
        value = Decimal("nan")
    if not value.is_finite() or value < 0:
        raise InputError(f"{debtor!r} owes {creditor!r} {amount}, but an amount must be finite and not negative.")
    return value
