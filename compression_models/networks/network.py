"""Who owes whom how much."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy
from numpy.typing import ArrayLike

from compression_models.arrays import Flags, Floats, Ints, freeze, run_starts, sorted_with_order, sum_by
from compression_models.errors import InputError, suggestion
from compression_models.networks import money

if TYPE_CHECKING:
    from matplotlib.axes import Axes

EXTERNAL = "EXTERNAL"
MAX_DENSE_PARTIES = 2_000
MAX_BANKS = 10_000


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """A network of obligations: who owes whom how much. It is the paper's matrix L, labelled, sparse and immutable.

    Make one with a `from_` method, or with `read_obligations`. Amounts are exact decimals. Parties are sorted by
    name, and links by debtor and creditor, so the order of the input never matters. Link `k` says that party
    `debtors[k]` owes party `creditors[k]` the amount `units[k] / 10**decimals`.

    In a notebook, a network displays as a table of its largest obligations, and `plot` draws it.

    Attributes:
        parties: The names of the parties, sorted. The external creditor is not among them.
        debtors: For each link, the debtor's index in `parties`.
        creditors: For each link, the creditor's index. The index `len(parties)` is the external creditor.
        units: For each link, the amount as a whole number of the smallest unit.
        decimals: The number of decimals of the amounts. With 2, a unit is a cent.
        external: The name of the external creditor, who stands for everyone outside: the paper's society.
        currency: The currency of the amounts, such as "EUR", or "" if it is not known. Two networks that state
            different currencies are never equal.

    Example:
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
    _is_reordered: bool = False  # whether it came from a matrix whose rows were in another order

    def __post_init__(self) -> None:
        freeze(self.debtors, self.creditors, self.units)

    @classmethod
    def from_obligations(
        cls,
        obligations: Iterable[tuple[Any, Any, money.Amount]],
        *,
        parties: Iterable[Any] = (),
        external: str = EXTERNAL,
        currency: str = "",
    ) -> Network:
        """Make a network from a list of obligations. Those between the same debtor and creditor are added up.

        Args:
            obligations: Triples of debtor, creditor and amount. An amount is a number, a `Decimal` or its text.
            parties: More parties, which need have no obligations.
            external: The name of the external creditor.
            currency: The currency of the amounts.

        Returns:
            The network, with as many decimals as the amounts have.

        Raises:
            InputError: A name is missing, an amount is negative or no number, or a party owes itself.

        Example:
            >>> Network.from_obligations([("A", "B", 0.1), ("A", "B", "0.2")], currency="EUR")
            <Network: 2 parties, 1 links, gross 0.3 EUR>
        """
        rows = [_checked_obligation(obligation) for obligation in obligations]
        names = sorted({*map(str, parties), *(name for row in rows for name in row[:2])} - {external})
        index = {name: i for i, name in enumerate([*names, external])}
        amounts = [amount for _, _, amount in rows]
        typed = max([0, *(-int(amount.as_tuple().exponent) for amount in amounts)])
        decimals = money.fit_decimals(typed, sum(map(float, amounts)))
        debtors, creditors = np.array([[index[d], index[c]] for d, c, _ in rows], dtype=np.int32).reshape(-1, 2).T
        units = np.array([round(money.exact(amount) * 10**decimals) for amount in amounts], dtype=np.int64)
        return assemble(names, debtors, creditors, units, decimals, external, currency)

    @classmethod
    def from_numpy(
        cls, matrix: ArrayLike, *, parties: Sequence[Any] | None = None, external: str = EXTERNAL, currency: str = ""
    ) -> Network:
        """Make a network from a matrix in which the party of each row owes the party of each column.

        Args:
            matrix: n by n, or n by n + 1 with the external obligations in the last column.
            parties: The names of the rows, in their order. By default they are the texts "0", "1" and so on, with
                leading zeros if there are more than ten: "00", "01". Numbers that you give become texts too.
            external: The name of the external creditor.
            currency: The currency of the amounts.

        Returns:
            The network. Its parties are sorted; `to_numpy(parties=parties)` gives the matrix in your order again.

        Raises:
            InputError: The shape or the names do not fit, or an amount is negative, not finite or on the diagonal.

        Example:
            >>> Network.from_numpy([[0, 5], [2, 0]], parties=["West", "East"]).net_positions()
            {'East': Decimal('-3'), 'West': Decimal('3')}
        """
        _require_labels_in_one_order(matrix, parties)
        try:
            amounts = np.asarray(matrix, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"The matrix must hold only numbers, in rows of one length: {error}") from None
        return cls.from_scipy(amounts, parties=parties, external=external, currency=currency)

    @classmethod
    def from_scipy(
        cls, matrix: Any, *, parties: Sequence[Any] | None = None, external: str = EXTERNAL, currency: str = ""
    ) -> Network:
        """Make a network from a SciPy sparse matrix in which the party of each row owes the party of each column.

        Args:
            matrix: n by n, or n by n + 1 with the external obligations in the last column.
            parties: The names of the rows, in their order. By default they are the texts "0", "1" and so on, with
                leading zeros if there are more than ten: "00", "01". Numbers that you give become texts too.
            external: The name of the external creditor.
            currency: The currency of the amounts.

        Returns:
            The network.

        Raises:
            InputError: The shape or the names do not fit, or an amount is negative, not finite or on the diagonal.

        Example:
            >>> Network.from_scipy(scipy.sparse.csr_array([[0, 5], [2, 0]]))
            <Network: 2 parties, 2 links, gross 7>
        """
        if matrix.ndim != 2 or matrix.shape[1] - matrix.shape[0] not in (0, 1):
            raise InputError(f"The matrix must be n by n or n by n + 1, but its shape is {matrix.shape}.")
        n = matrix.shape[0]
        names = [f"{i:0{len(str(n - 1))}}" for i in range(n)] if parties is None else list(map(str, parties))
        if len(names) != n or len({*names, external}) != n + 1:
            raise InputError(f"The matrix has {n} rows, so it needs {n} distinct names other than {external!r}.")
        links = scipy.sparse.coo_array(matrix, dtype=float)
        if (bad := ~np.isfinite(links.data) | (links.data < 0)).any():
            k = bad.argmax()
            raise _bad_amount(names[links.row[k]], [*names, external][links.col[k]], links.data[k])
        network = assemble(names, links.row, links.col, *money.floats_to_units(links.data), external, currency)
        return replace(network, _is_reordered=network.parties != tuple(names))

    @classmethod
    def from_pandas(cls, frame: Any, *, external: str = EXTERNAL, **options: Any) -> Network:
        """Make a network from a pandas DataFrame, with every check that is made on a file.

        Trades in two currencies are never added together. A column or row that may change the answer, such as a
        status or a repeated id, raises a `Notice`.

        Args:
            frame: A row for each obligation, with the columns `debtor`, `creditor` and `amount`.
            external: The name of the external creditor.
            **options: The options of `read_obligations`, such as `currency="EUR"` or `where="status=open"`. With
                `rows="debtors"`, the frame is a matrix whose index and columns name the parties.

        Returns:
            The network.

        Raises:
            InputError: A column or a value is missing or invalid, or there are several currencies and none is chosen.

        Example:
            >>> import pandas
            >>> trades = {"debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [5, 700], "currency": ["EUR", "JPY"]}
            >>> Network.from_pandas(pandas.DataFrame(trades), currency="EUR")
            <Network: 2 parties, 1 links, gross 5 EUR>
        """
        from netcompress.files.obligations import read_obligations

        if not hasattr(frame, "assign"):
            raise InputError(f"Expected a pandas DataFrame, not {type(frame).__name__}. See `read_obligations`.")
        readers: dict[str, Callable[[Any], Any]] = {"debtor": str, "creditor": str, "amount": _as_printed}
        if readers.keys() <= set(frame.columns) and frame.columns.is_unique:
            if frame.empty:
                return cls.from_obligations([], external=external)
            frame = frame.assign(**{name: frame[name].map(read, na_action="ignore") for name, read in readers.items()})
        return read_obligations(frame, external=external, **options)

    @classmethod
    def from_networkx(cls, graph: Any, *, amount: str = "amount", external: str | None = None) -> Network:
        """Make a network from a directed NetworkX graph whose edges run from debtor to creditor.

        Args:
            graph: A `DiGraph` or `MultiDiGraph`. The graph or its edges may have the attribute `currency`.
            amount: The attribute of an edge that holds its amount.
            external: The node that is the external creditor. By default it is the graph's attribute `external`, or
                else "EXTERNAL".

        Returns:
            The network. Its parties are the nodes as texts.

        Raises:
            InputError: The graph is undirected, an edge has no valid amount, or the edges differ in currency.

        Example:
            >>> import networkx
            >>> Network.from_networkx(networkx.DiGraph([("A", "B", {"amount": 5})]))
            <Network: 2 parties, 1 links, gross 5>
        """
        if not graph.is_directed():
            raise InputError("The graph must be directed, with edges from debtor to creditor.")
        default = graph.graph.get("currency", "")
        stated = {str(code).upper() for _, _, code in graph.edges(data="currency", default=default) if code}
        if len(stated) > 1:
            raise InputError(
                f"The graph has edges in {', '.join(sorted(stated))}, which are never added together. "
                "Make a network for each currency."
            )
        edges, currency = graph.edges(data=amount), min(stated, default=default)
        external = graph.graph.get("external", EXTERNAL) if external is None else external
        return cls.from_obligations(edges, parties=graph.nodes, external=external, currency=currency)

    def to_scipy(self, *, parties: Iterable[Any] | None = None) -> Any:
        """Give the network as a sparse matrix in which the party of each row owes the party of each column.

        Args:
            parties: The order of the rows and columns. By default it is that of `self.parties`, which is sorted.

        Returns:
            An n by n + 1 `csr_array` of floats. Its last column holds the external obligations.

        Raises:
            InputError: `parties` repeats a name, has an unknown one, or leaves out a party that has obligations.

        Example:
            >>> Network.from_obligations([("A", "B", 5)]).to_scipy().shape
            (2, 3)
        """
        names, debtors, creditors = _in_order(self, parties)
        return scipy.sparse.csr_array((self.amounts, (debtors, creditors)), shape=(len(names) - 1, len(names)))

    def to_numpy(self, *, parties: Iterable[Any] | None = None) -> Floats:
        """Give the network as a dense matrix in which the party of each row owes the party of each column.

        Args:
            parties: The order of the rows and columns. By default it is that of `self.parties`, which is sorted.

        Returns:
            An n by n + 1 array of floats. Its last column holds the external obligations.

        Raises:
            InputError: `parties` repeats a name, has an unknown one, or leaves out a party that has obligations.

        Example:
            >>> names = ["West", "East"]
            >>> Network.from_numpy([[0, 5, 1], [2, 0, 0]], parties=names).to_numpy(parties=names)
            array([[0., 5., 1.],
                   [2., 0., 0.]])
        """
        return self.to_scipy(parties=parties).toarray()

    def to_pandas(self, *, parties: Iterable[Any] | None = None, matrix: bool = False) -> Any:
        """Give the network as a pandas DataFrame, with float amounts.

        Args:
            parties: The order of the debtors and creditors. By default they are sorted by name.
            matrix: Give the matrix of `to_numpy` with its labels, instead of a row for each link.

        Returns:
            A frame with the columns `debtor`, `creditor` and `amount`, or the labelled matrix.

        Raises:
            InputError: `parties` repeats a name, has an unknown one, or leaves out a party that has obligations.

        Example:
            >>> Network.from_obligations([("A", "B", 5), ("B", "A", 2)]).to_pandas(parties=["B", "A"])
              debtor creditor  amount
            0      B        A     2.0
            1      A        B     5.0
        """
        import pandas

        names, debtors, creditors = _in_order(self, parties)
        if matrix:
            rows, columns = pandas.Index(names[:-1], name="debtor"), pandas.Index(names, name="creditor")
            return pandas.DataFrame(self.to_numpy(parties=names[:-1]), index=rows, columns=columns)
        labels, order = np.array(names, dtype=object), np.lexsort((creditors, debtors))
        return pandas.DataFrame(
            {"debtor": labels[debtors[order]], "creditor": labels[creditors[order]], "amount": self.amounts[order]}
        )

    def to_networkx(self) -> Any:
        """Give the network as a NetworkX graph.

        Returns:
            A `DiGraph` whose edges run from debtor to creditor and have a float `amount`.

        Example:
            >>> Network.from_obligations([("A", "B", 5)]).to_networkx().edges["A", "B"]
            {'amount': 5.0}
        """
        import networkx

        graph = networkx.DiGraph(**({"currency": self.currency} if self.currency else {}))
        graph.graph.update({} if self.external == EXTERNAL else {"external": self.external})
        graph.add_nodes_from(self.parties)
        graph.add_weighted_edges_from(((d, c, float(a)) for d, c, a in self.obligations()), weight="amount")
        return graph

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the debts between the parties: as arrows for up to 16 parties, and as a heat map for more.

        Debts to the external creditor are not drawn.

        Args:
            ax: The Matplotlib axes to draw on. By default a new pyplot figure is made, which a notebook shows.

        Returns:
            The axes. Save the picture with `ax.figure.savefig(path)`.

        Example:
            >>> from matplotlib.figure import Figure
            >>> ax = Network.from_obligations([("A", "B", 5), ("B", "A", 2)]).plot(Figure().add_subplot())
            >>> len(ax.patches)  # an arrow for each debt
            2
        """
        from netcompress.presentation.networks import plot_network

        return plot_network(self, ax)

    def obligations(self) -> Iterator[tuple[str, str, Decimal]]:
        """Go through the links, sorted by debtor and creditor.

        Yields:
            The debtor, the creditor and the exact amount of each link.

        Example:
            >>> list(Network.from_obligations([("A", "B", "2.50")]).obligations())
            [('A', 'B', Decimal('2.50'))]
        """
        for debtor, creditor, units in zip(self.debtors, self.creditors, self.units, strict=True):
            yield self.names[debtor], self.names[creditor], money.to_decimal(units, self.decimals)

    def net_positions(self) -> dict[str, Decimal]:
        """Give each party's net position, which compression preserves.

        Returns:
            For each party, exactly what it owes less what it is owed.

        Example:
            >>> Network.from_obligations([("A", "B", 5), ("B", "A", 2)]).net_positions()
            {'A': Decimal('3'), 'B': Decimal('-3')}
        """
        net = (money.to_decimal(units, self.decimals) for units in net_debts(self))
        return dict(zip(self.parties, net, strict=True))

    def with_decimals(self, decimals: int) -> Network:
        """Write the same amounts with another number of decimals. Nothing is rounded.

        Args:
            decimals: The number of decimals.

        Returns:
            An equal network with that many decimals.

        Raises:
            InputError: An amount needs more decimals, or the total would no longer fit in 64 bits.

        Example:
            >>> Network.from_obligations([("A", "B", 5)]).with_decimals(2).gross
            Decimal('5.00')
        """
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

    def _repr_html_(self) -> str:
        from netcompress.presentation.networks import network_table

        return network_table(self).html()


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
    """A network with the same parties and decimals, and these links in place of its own."""
    keys = pair_keys(network, debtors, creditors)
    if (keys[1:] <= keys[:-1]).any():
        keys, order = sorted_with_order(keys)
        starts = run_starts(keys)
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
    """The `pair_keys` of the network's own links, which are in rising order."""
    return pair_keys(network, network.debtors, network.creditors)


def owes(network: Network) -> Ints:
    """The units that each of `network.names` owes in all (the paper's p̄)."""
    return sum_by(network.debtors, network.units, len(network.names))


def is_owed(network: Network) -> Ints:
    """The units that each of `network.names` is owed in all."""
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
        raise InputError(f"{source} names {name!r}, which is not a party.{suggestion(str(name), index)}") from None


def require_dense(parties: int, purpose: str, most: int = MAX_DENSE_PARTIES) -> None:
    """Refuse, before memory is taken, a job that needs a dense matrix of too many parties."""
    if parties > most:
        raise InputError(f"{purpose} is limited to {most:,} parties, and there are {parties:,}.")


def _in_order(network: Network, parties: Iterable[Any] | None) -> tuple[tuple[str, ...], Ints, Ints]:
    """The names in the order asked for, with the external creditor last, and each link's two places among them."""
    if parties is None:
        return network.names, network.debtors, network.creditors
    names = (*map(str, parties), network.external)
    if len(set(names)) < len(names):
        raise InputError(f"`parties` must name each party once, and leave out {network.external!r}.")
    place = np.full(len(network.names), -1)
    place[positions(network, names, "`parties`")] = np.arange(len(names))
    linked = np.union1d(network.debtors, network.creditors)
    if len(missing := linked[place[linked] < 0]):
        raise InputError(f"`parties` leaves out {network.names[missing[0]]!r}, which has obligations.")
    return names, place[network.debtors], place[network.creditors]


def _require_labels_in_one_order(matrix: Any, parties: Sequence[Any] | None) -> None:
    """A DataFrame loses its labels on the way to an array, so its rows, its columns and the parties must match."""
    if hasattr(matrix, "index") and hasattr(matrix, "columns"):
        rows, columns = list(matrix.index), list(matrix.columns)
        if set(rows) <= set(columns) and rows != columns[: len(rows)]:
            raise InputError("The frame's columns are not in the order of its rows. Put them in one order first.")
        names = rows if parties is None else list(parties)
        if names != rows and set(names) == set(rows) and all(isinstance(row, str) for row in rows):
            raise InputError("The frame's rows are not in the order of `parties`. Pass parties=frame.index.")


def _as_printed(amount: Any) -> Any:
    """A float with the decimals that Python prints for it, as `from_obligations` takes it: 5.0 has one."""
    return Decimal(str(amount)) if isinstance(amount, float) and math.isfinite(amount) else amount


def _checked_obligation(obligation: tuple[Any, Any, money.Amount]) -> tuple[str, str, Decimal]:
    try:
        debtor, creditor, amount = obligation
    except (TypeError, ValueError):
        raise InputError(f"An obligation is a debtor, a creditor and an amount, not {obligation!r}.") from None
    for role, name in (("debtor", debtor), ("creditor", creditor)):
        if name is None or (isinstance(name, float) and math.isnan(name)) or not str(name).strip():
            raise InputError(f"The obligation {obligation!r} has no {role}.")
    try:
        value = Decimal(str(amount))
    except ArithmeticError:
        value = Decimal("nan")
    if not value.is_finite() or value < 0:
        raise _bad_amount(str(debtor), str(creditor), amount)
    return str(debtor), str(creditor), value


def _bad_amount(debtor: str, creditor: str, amount: money.Amount) -> InputError:
    return InputError(f"{debtor!r} owes {creditor!r} {amount}, but an amount must be finite and not negative.")
