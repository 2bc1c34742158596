"""A compressed ledger, ready to be written."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl

from compression_models.errors import choose
from compression_models.networks.network import Network
from compression_models.rules.rule import Rule
from netcompress.ledgers.csv_statements import write_statements
from netcompress.ledgers.documents import write_documents
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.setoff import FIGURES, allocated
from netcompress.output.columns import with_own_names
from netcompress.output.writing import PathLike, require_writable, write_table

STATEMENT_FORMATS = ("csv", "xlsx", "html")


@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """The ledger after compression: each trade with its `amount` left, its `original` and its `setoff`.

    New debts follow the trades, with an `original` of zero and a negative `setoff`.
    """

    _ledger: Ledger
    _networks: Mapping[str, Network]
    _rows: pl.DataFrame
    _rule: Rule | None = None

    def write(self, path: PathLike) -> None:
        """Write the result file, in the format that the name asks for."""
        require_writable([path], [self._ledger.source])
        write_table(self._rows, path, numbers=FIGURES)

    def write_statements(self, folder: PathLike, *, format: str = "csv") -> None:
        """Write a file for each party, with its own trades and its position before and after: csv, xlsx or html."""
        choose("format of statements", format, dict.fromkeys(STATEMENT_FORMATS))
        if format == "csv":
            write_statements(self._ledger, self._networks, self._rows, folder)
        else:
            write_documents(self._ledger, self._rows, self._rule, folder, format)

    def to_pandas(self) -> Any:
        """The rows as a pandas DataFrame, with exact Decimal amounts."""
        import decimal

        import pandas

        frame = pandas.DataFrame(with_own_names(self._rows).to_dict(as_series=False))
        return frame.assign(**{name: frame[name].map(decimal.Decimal) for name in FIGURES})

    def __repr__(self) -> str:
        trades = self._ledger.trades.height
        return f"<Allocation: {trades:,} trades, {self._rows.height - trades:,} new rows>"


def allocate(ledger: Ledger, after: Network | Mapping[str, Network], *, order: str = "smallest") -> Allocation:
    """Spread what each pair has set off over its trades, exactly.

    Locked trades keep all that they have, and the trades with the highest weight go first. Within that,
    `order` ends the "smallest" first, or the first in the "file", or cuts them all "pro-rata".

    Args:
        ledger: The trades.
        after: The compressed network, or one for each currency. Other currencies are left as they are.
        order: "smallest", "file" or "pro-rata".
    """
    return Allocation(*allocated(ledger, after, order))
