"""Verify a proposed ledger against the original, currency by currency."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import numpy as np

from compression_models import money
from compression_models.certificate import verify_certificate
from compression_models.change import Breach
from compression_models.errors import InputError
from compression_models.network import Network
from compression_models.rules import Rule
from compression_models.verification import verify
from instances.ledger import Book, Ledger


def verify_ledger(
    before: Ledger,
    after: Ledger,
    rule: Rule | Mapping[str, Rule],
    *,
    potentials: Mapping[str, Mapping[str, int]] | None = None,
) -> list[Breach]:
    """Every breach of the rule, or of each currency's rule, and of the limits that `before` was read with.

    With the `potentials` of a certificate, it also checks that no conservative compression removes more.
    """
    books = dict(after.books)
    if books and "" in (*before.books, *books):
        if len(before.books) > 1 or len(books) > 1:
            raise InputError(f"Only one of {before.source} and {after.source} tells its currencies apart.")
        books = dict(zip(before.books, books.values(), strict=True))
    breaches = [
        Breach("currency", (), f"There were no trades in {code}.") for code in books if code not in before.books
    ]
    for code, book in before.books.items():
        own, old = rule if isinstance(rule, Rule) else rule[code], book.network
        own = own if before.limits(code) in own.parts else own & before.limits(code)
        new = books[code].network if code in books else Network.from_obligations([], external=old.external)
        found = verify(old, new, own)
        if code in books and book.locked is not None and "id" in set(before.trades.columns) & set(after.trades.columns):
            found += _lock_breaches(before, book, after, books[code])
        if potentials is not None and not found:
            if (proof := potentials.get(code, potentials.get(""))) is None:
                raise InputError(f"The certificate has no potentials for {code or before.source}.")
            found = verify_certificate(old, new, own, proof, objective=before.objective(code))
        label = f"{code}: " * (len(before.books) > 1)
        breaches += (replace(breach, message=label + breach.message) for breach in found)
    return breaches


def _lock_breaches(before: Ledger, old: Book, after: Ledger, new: Book) -> Iterator[Breach]:
    locked = np.flatnonzero(~old.is_free & (old.units > 0))
    ids = before.trades["id"][old.rows[locked]]
    candidates = np.flatnonzero(after.trades["id"][new.rows].is_in(ids.implode()).fill_null(False).to_numpy())
    for name, debtor, creditor, amount in Counter(_trades(before, old, locked)) - Counter(
        _trades(after, new, candidates)
    ):
        yield Breach("limits", (debtor, creditor), f"The trade {name!r} is locked at {amount:,f}, but has changed.")


def _trades(ledger: Ledger, book: Book, places: np.ndarray) -> Iterator[tuple[str, str, str, Decimal]]:
    cells = ledger.trades[book.rows[places]].select("id", "debtor", "creditor").rows()
    for (name, debtor, creditor), units in zip(cells, book.units[places], strict=True):
        yield name, debtor, creditor, money.to_decimal(units, book.network.decimals)
