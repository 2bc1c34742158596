"""Add the balances that an earlier cycle carried forward to this cycle's invoices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.errors import InputError
from compression_models.networks.money import finest_decimals, regrid
from compression_models.networks.network import assemble, with_more_parties
from netcompress.ledgers.ledger import Book, Ledger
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
        books[code] = _joined(books[code], moved) if code in books else moved
    note = pl.lit("brought forward").alias(spare_name("note", set(ledger.trades.columns)))
    return replace(ledger, trades=pl.concat([ledger.trades, rows.with_columns(note)], how="diagonal"), books=books)


def _joined(first: Book, second: Book) -> Book:
    everyone = with_more_parties(first.network, second.network.parties)
    books = first.with_parties(everyone), second.with_parties(everyone)
    decimals = max(first.network.decimals, second.network.decimals)
    if decimals > finest_decimals(float(first.network.gross + second.network.gross)):
        raise InputError(f"The amounts in {everyone.currency} have too many digits to be added exactly.")
    units = np.concatenate([regrid(book.units, book.network.decimals, decimals) for book in (first, second)])
    rows, debtors, creditors = (
        np.concatenate([getattr(book, name) for book in books]) for name in ("rows", "debtors", "creditors")
    )
    network = assemble(everyone.parties, debtors, creditors, units, decimals, everyone.external, everyone.currency)
    return Book(network, rows, debtors, creditors, units)
