"""A compressed ledger, ready to be written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from compression_models.errors import choose
from compression_models.networks.network import Network
from compression_models.rules.rule import Rule
from netcompress.ledgers.balances import PARTY_FIGURES, balance_list, balance_matrix, party_totals
from netcompress.ledgers.csv_statements import checked_names, statement_names, write_csv_statements
from netcompress.ledgers.documents import write_documents
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.setoff import FIGURES, allocate_setoff
from netcompress.ledgers.statement import statements
from netcompress.output.columns import with_own_names
from netcompress.output.writing import PathLike, require_writable, write_table

STATEMENT_FORMATS = ("csv", "xlsx", "html")


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The ledger after compression, as `allocate` and `Proposal.allocation` give it.

    Each trade has the `amount` that remains, its `original` amount and the `setoff` between the two. New debts follow
    the trades, with an `original` of zero and a negative `setoff`.
    """

    _ledger: Ledger
    _networks: Mapping[str, Network]
    _rows: pl.DataFrame
    _rule: Rule | None = None

    def write(self, path: PathLike) -> None:
        """Write the result file, whole or not at all.

        Args:
            path: A name that ends in .csv, .tsv, .txt, .csv.gz, .xlsx or .parquet, or "-" for standard output.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        require_writable([path], [self._ledger.source])
        write_table(self._rows, path, numbers=FIGURES)

    def write_balances(self, path: PathLike, *, rows: str | None = None) -> None:
        """Write the total that remains between each pair of parties, without the single trades.

        Args:
            path: A table in any format that `write` takes.
            rows: By default, the table has the columns `debtor`, `creditor` and `amount`, and `currency` if the ledger
                has that column. Netting sets keep their own rows and columns. With "debtors" or "creditors", it is a
                matrix with those parties as its rows, in the ledger's order.

        Raises:
            InputError: The path cannot be written, or a matrix is asked of several currencies or over 5,000 parties.
        """
        require_writable([path], [self._ledger.source])
        if rows is None:
            write_table(balance_list(self._rows, self._ledger.within), path, numbers=["amount"])
        else:
            matrix = balance_matrix(self._rows, self._ledger, rows, self._external)
            write_table(matrix, path, numbers=matrix.columns[1:])

    def write_party_totals(self, path: PathLike) -> None:
        """Write a row for each party, with what it owes and is owed before and after.

        Args:
            path: A table in any format that `write` takes. Its columns are `party`, `currency` if the ledger has that
                column, `owes_before`, `owes_after`, `is_owed_before` and `is_owed_after`.

        Raises:
            InputError: The path is an input, names another format, or cannot be written.
        """
        require_writable([path], [self._ledger.source])
        write_table(party_totals(self._rows, self._external), path, numbers=PARTY_FIGURES)

    def write_statements(self, folder: PathLike, *, format: str = "csv") -> None:
        """Write a file for each party, with its own trades and its position before and after.

        Args:
            folder: Where the files go. It is made if need be.
            format: "csv" for a program to read, "xlsx" for a workbook or "html" for a printable page.

        Raises:
            InputError: The format is unknown, a file would replace an input, or the folder cannot be written.
        """
        choose("format of statements", format, dict.fromkeys(STATEMENT_FORMATS))
        names = checked_names(self._ledger, statement_names(self._ledger, format), folder, format)
        if format == "csv":
            write_csv_statements(self._ledger, self._networks, self._rows, names, folder)
        else:
            write_documents(statements(self._ledger, self._rows, self._rule), names, folder, format)

    def to_pandas(self) -> Any:
        """Give the rows of the result file as a table.

        Returns:
            A pandas DataFrame in which `amount`, `original` and `setoff` are exact Decimals.
        """
        import decimal

        import pandas

        frame = pandas.DataFrame(with_own_names(self._rows).to_dict(as_series=False))
        return frame.assign(**{name: frame[name].map(decimal.Decimal) for name in FIGURES})

    @property
    def _external(self) -> str:
        return next(iter(self._networks.values())).external

    def __repr__(self) -> str:
        trades = self._ledger.trades.height
        return f"<Allocation: {trades:,} trades, {self._rows.height - trades:,} new rows>"


def allocate(ledger: Ledger, after: Network | Mapping[str, Network], *, order: str = "smallest") -> Allocation:
    """Apply a compressed network to a ledger: share what each pair of parties has set off among the pair's trades.

    Locked trades keep their whole amount, and the trades with the highest weight are terminated first.

    Args:
        ledger: The trades.
        after: The compressed network, or one for each currency. Other currencies are left as they are.
        order: Among trades of equal weight, "smallest" terminates the smallest first, "file" goes by the order of the
            rows, and "pro-rata" reduces them all by the same share.

    Returns:
        What remains of each trade, exactly, followed by any new debts.

    Raises:
        InputError: The order is unknown, or the network names an unknown party or reduces a locked trade.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> trades = pl.DataFrame({"debtor": ["A", "A", "B"], "creditor": ["B", "B", "A"], "amount": [8, 2, 5]})
        >>> smaller = nc.Network.from_obligations([("A", "B", 5)])
        >>> nc.allocate(nc.read_ledger(trades), smaller, order="pro-rata").to_pandas()["amount"].tolist()
        [Decimal('4'), Decimal('1'), Decimal('0')]
    """
    return Allocation(*allocate_setoff(ledger, after, order))
