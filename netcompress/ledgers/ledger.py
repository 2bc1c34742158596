"""Trades as they stand in a file, and the network that they make in each currency."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Ints
from compression_models.errors import InputError, choose
from compression_models.networks.network import Network, pair_keys, positions
from compression_models.networks.sets import NettingSets
from compression_models.objectives.gross import Gross, WeightedGross
from compression_models.rules.groups import WithinSets
from compression_models.rules.limits import Limit, Limits
from compression_models.rules.rule import Rule, require_rule


@dataclass(frozen=True, eq=False)
class Book:
    """The trades of one currency: their places in the ledger, their parties in the network, and their units."""

    network: Network
    rows: Ints
    debtors: Ints
    creditors: Ints
    units: Ints
    limits: tuple[Limit, ...] = ()
    locked: Flags | None = None
    sets: NettingSets | None = None
    set_rows: Ints | None = None  # for each netting set, the ledger's row of one of its trades
    limit_on_everyone: str = ""  # the file and row of a limit with a `*`, which covers only the book's own parties

    @property
    def keys(self) -> Ints:
        return pair_keys(self.network, self.debtors, self.creditors)

    @property
    def parties(self) -> Sequence[str]:
        """The real party behind each of the network's."""
        return self.network.parties if self.sets is None else self.sets.parties

    def with_parties(self, network: Network) -> Book:
        """The same trades in the book's network with more parties."""
        if network.names == self.network.names:
            return self
        place = positions(network, self.network.names, "The ledger")
        return replace(
            self,
            network=network,
            debtors=place[self.debtors],
            creditors=place[self.creditors],
            sets=self.sets and self.sets.among(network),
        )

    def rule(self, rule: Rule) -> Rule:
        """The rule with the book's limits, as it applies to the book's network."""
        if self.limit_on_everyone:
            self._refuse_new_parties(rule)
        limits = Limits(self.limits)
        whole = (
            rule
            if not self.limits
            or set(self.limits) <= {c for part in rule.parts for c in part.clauses if isinstance(c, Limit)}
            else rule & limits
        )
        return whole if self.sets is None else whole.in_sets(self.sets) & WithinSets.of(self.sets)

    def _refuse_new_parties(self, rule: Rule) -> None:
        if new := sorted(set(rule.new_parties()) - set(self.parties)):
            raise InputError(
                f"{self.limit_on_everyone}: '*' covers only the parties of the ledger, and {new[0]!r} is not among "
                f"them in this currency. To limit its debts too, give it a row with the amount 0 in the ledger."
            )

    @property
    def is_free(self) -> Flags:
        return np.ones(len(self.units), dtype=bool) if self.locked is None else ~self.locked


@dataclass(frozen=True, eq=False)
class Weights:
    """A weight for each trade, in whole units of a decimal grid, and the column that they came from."""

    column: str
    units: Ints
    decimals: int


@dataclass(frozen=True, eq=False)
class Figures:
    """A numeric column of the trades. Each value is the creditor's, in signed whole units of a decimal grid."""

    column: str
    units: Ints
    decimals: int
    creditor_header: str = "creditor"  # the file's column for the party whose values it lists


@dataclass(frozen=True, eq=False, repr=False)
class Ledger:
    """Trades as they stand in a file, and the network that they make in each currency. `read_ledger` returns it.

    Attributes:
        trades: A Polars DataFrame with a row for each trade that takes part, and all the file's columns.
        books: For each currency, the trades in the form in which the solvers take them.
        source: The name of the file.
        weights: The weight of each trade, if a weight column was named.
        from_matrix: Whether the file was a matrix, whose cells became the rows.
        id_header: The file's own header for the ids, which a result file repeats.
        within: The columns that make netting sets.
        currency_names: If there is one currency, its name in the file and then each code that the name may mean.
        unused_columns: The headers of the columns that affect no figure.
        questions: A sentence about each column or row that may change the answer. A clean file has none.
        figures: The further numeric columns that were asked for and found, by the headers that asked for them.
        disputes: If both sides' books were read, a Polars DataFrame with a row for each invoice on which they disagree
            or that only one side has booked. Otherwise it is None.
        direction_columns: The columns that decided which rows are reversed.
        settled_columns: The columns that need no warning, because they are used or the user said to carry them.
        days: The date of each trade, if the oldest are to be terminated first.
        parties_left_out: The parties that the file names only in rows that take no part.
        book_values: If their columns were named, what each trade is worth in the books of its `debtor` and `creditor`.
        credit_notes: Whether each row that was read is a credit note, whose debtor is the seller. A matrix has None.
        private_columns: The columns that no statement shows, because they come from one party's books.
        party_order: If the file was a matrix, the parties in the order of its rows.
    """

    trades: pl.DataFrame
    books: Mapping[str, Book]
    source: str
    weights: Weights | None = None
    from_matrix: bool = False
    id_header: str = "id"
    within: tuple[str, ...] = ()
    currency_names: tuple[str, ...] = ()
    unused_columns: tuple[str, ...] = ()
    questions: tuple[str, ...] = ()
    figures: Mapping[str, Figures] = field(default_factory=dict)
    disputes: pl.DataFrame | None = None
    direction_columns: tuple[str, ...] = ()
    settled_columns: tuple[str, ...] = ()
    days: pl.Series | None = None
    parties_left_out: frozenset[str] = frozenset()
    book_values: pl.DataFrame | None = None
    party_order: tuple[str, ...] = ()
    credit_notes: Flags | None = None
    private_columns: tuple[str, ...] = ()

    @property
    def currencies(self) -> tuple[str, ...]:
        """The currencies in upper case and in order. A file with no currency column has the one currency ""."""
        return tuple(self.books)

    def network(self, currency: str | None = None) -> Network:
        """Add up the trades of one currency, pair by pair.

        Args:
            currency: The currency. It may be left out if the ledger has only one.

        Returns:
            The network. With netting sets, each party appears once for each of its sets, as `party [set]`.
        """
        return self.books[currency_of(self, currency)].network

    def limits(self, currency: str | None = None) -> Limits:
        """Give the limits that were read with the ledger.

        Args:
            currency: The currency. It may be left out if the ledger has only one.

        Returns:
            A rule to combine with another, as in `Conservative() & ledger.limits()`.
        """
        return Limits(self.books[currency_of(self, currency)].limits)

    def objective(self, currency: str | None = None) -> Gross:
        """Give the objective that `compress_ledger` minimises.

        Args:
            currency: The currency. It may be left out if the ledger has only one.

        Returns:
            The gross, which is weighted if the ledger was read with a weight column.
        """
        if self.weights is None:
            return Gross()
        book = self.books[currency_of(self, currency)]
        return weighted_gross(book, self.weights, falls_first=book.is_free)

    def __repr__(self) -> str:
        currencies = f" in {', '.join(self.currencies)}" if any(self.currencies) else ""
        return f"<Ledger: {self.trades.height:,} trades{currencies}>"


def currency_of(ledger: Ledger, currency: str | None) -> str:
    if currency is not None and any(ledger.currencies):
        return choose(f"currency in {ledger.source} called", currency.upper(), {code: code for code in ledger.books})
    if len(ledger.books) > 1:
        raise InputError(
            f"{ledger.source} has trades in {', '.join(ledger.books)}, which are never added together. "
            "Choose one with --currency, or in Python pass `currency`."
        )
    return ledger.currencies[0]


def rule_for(currency: str, rule: Rule | Mapping[str, Rule]) -> Rule:
    """The currency's rule, where a caller may give one for all currencies or one for each."""
    own = choose("rule for the currency", currency, rule) if isinstance(rule, Mapping) else rule
    require_rule(own)
    return own


def weighted_gross(book: Book, weights: Weights, *, falls_first: Flags) -> WeightedGross:
    """When a pair's total falls, the trades of `falls_first` go before its others, and the highest weight first."""
    own = weights.units[book.rows]
    order = np.lexsort((own, falls_first, book.keys))
    order = order[book.units[order] > 0]
    return WeightedGross(book.network, book.keys[order], book.units[order], own[order], weights.decimals)
