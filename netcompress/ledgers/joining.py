"""Add further debts to a ledger that has been read."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.errors import InputError
from compression_models.networks.money import Amount, finest_decimals, regrid
from compression_models.networks.network import Network, assemble, is_external, with_more_parties
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.output.columns import to_column


def joined(first: Book, second: Book) -> Book:
    """The trades of both books, which are in one currency."""
    everyone = with_more_parties(first.network, second.network.parties)
    books = first.with_parties(everyone), second.with_parties(everyone)
    decimals = max(first.network.decimals, second.network.decimals)
    if decimals > finest_decimals(float(first.network.gross + second.network.gross)):
        raise InputError("The amounts have too many digits to be added exactly. Round them to fewer decimals.")
    units = np.concatenate([regrid(book.units, book.network.decimals, decimals) for book in (first, second)])
    rows, debtors, creditors = (
        np.concatenate([getattr(book, name) for book in books]) for name in ("rows", "debtors", "creditors")
    )
    network = assemble(everyone.parties, debtors, creditors, units, decimals, everyone.external, everyone.currency)
    return Book(network, rows, debtors, creditors, units)


def has_external_debts(ledger: Ledger) -> bool:
    return any(is_external(book.network).any() for book in ledger.books.values())


def with_deposits(ledger: Ledger, deposits: Mapping[str, Amount]) -> Ledger:
    """The ledger with a row for each party's debt to the external creditor."""
    if not ledger.books:  # a proposal in which no debt between banks remains
        raise InputError(f"{ledger.source} has no rows. List at least one debt, if need be with the amount 0.")
    if has_external_debts(ledger):
        raise InputError(
            f"{ledger.source} has debts to the external creditor already, so the deposits would count twice. "
            "Leave out --deposits-column, or remove those debts."
        )
    if len(ledger.books) != 1 or ledger.within or ledger.weights or ledger.figures or ledger.days is not None:
        raise InputError(
            f"Deposits can be added only to plain obligations in one currency. List them in {ledger.source} instead."
        )
    ((code, book),) = ledger.books.items()
    external = book.network.external
    added = Network.from_obligations(((name, external, amount) for name, amount in deposits.items()), external=external)
    debtors, amounts = pl.Series(added.names)[added.debtors], to_column(added.units, added.decimals).cast(pl.String)
    cells: dict[str, pl.Expr | pl.Series] = {
        "creditor": pl.lit(external),
        "amount": amounts,
        "original": amounts,
        "setoff": pl.lit("0"),
    }
    cells |= {"id": "deposits of " + debtors, "currency": pl.lit(code)}
    rows = pl.DataFrame({"debtor": debtors}).with_columns(**{k: v for k, v in cells.items() if k in ledger.trades})
    places = ledger.trades.height + np.arange(added.links)
    books = {code: joined(book, Book(added, places, added.debtors, added.creditors, added.units))}
    return replace(ledger, trades=pl.concat([ledger.trades, rows], how="diagonal_relaxed"), books=books)
