"""Add the balances that an earlier cycle carried forward to this cycle's invoices."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from compression_models.errors import InputError
from netcompress.ledgers.joining import joined
from netcompress.ledgers.ledger import Ledger
from netcompress.output.columns import spare_name
from netcompress.settlement.cycle import books_by_currency


def with_balances(ledger: Ledger, balances: Ledger, centre: str) -> Ledger:
    """The balances follow the invoices, with a note that tells them apart on a statement."""
    rows = balances.trades.select("debtor", "creditor")
    if (others := rows.filter(pl.col("debtor") != centre, pl.col("creditor") != centre)).height:
        debtor, creditor = others.row(0)
        raise InputError(
            f"{balances.source} has a debt of {debtor!r} to {creditor!r}, but a balance that is brought forward must "
            f"be owed to or by the centre {centre!r}. To add further invoices, use --also."
        )
    books = books_by_currency(ledger)
    for code, book in books_by_currency(balances).items():
        moved = replace(book, rows=book.rows + ledger.trades.height)
        books[code] = joined(books[code], moved) if code in books else moved
    note = pl.lit("brought forward").alias(spare_name("note", set(ledger.trades.columns)))
    return replace(ledger, trades=pl.concat([ledger.trades, rows.with_columns(note)], how="diagonal"), books=books)
