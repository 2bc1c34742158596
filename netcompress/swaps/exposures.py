"""The figures that the tolerances limit, such as one party's DV01 in one bucket, as exact sums over trades."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from compression_models.arrays import Ints
from compression_models.networks import money
from netcompress.ledgers.ledger import Book
from netcompress.swaps.book import AMOUNT, SwapBook
from netcompress.swaps.tolerances import EACH

MOST_DIGITS = 12  # of a column's largest value. Further digits are taken for floating-point noise.


class Exposure(NamedTuple):
    """A party's net figure in one column: over its whole book or with one counterparty, in all sets or in one."""

    party: str
    counterparty: str
    netting_set: str
    column: str
    limit: Decimal | None
    is_stated: bool  # False for a net position that stays because no tolerance names the amount
    decimals: int
    allowed: Fraction | None  # the largest change, in units of the column's grid

    def __str__(self) -> str:
        text = f"net {self.column} of {self.party!r}" + (f" with {self.counterparty!r}" if self.counterparty else "")
        return text + (f" in the set {self.netting_set!r}" if self.netting_set else "")

    def is_broken_by(self, change: Fraction | int) -> bool:
        return self.allowed is not None and abs(change) > self.allowed


@dataclass(frozen=True, eq=False)
class Exposures:
    """`matrix` has a row for each of `labels` and a column for each trade: the party's figure in it, in whole units.

    `signs` has the same shape: 1 where the party is the creditor of a trade that counts, and −1 where it is the debtor.
    """

    labels: list[Exposure]
    signs: Any
    matrix: Any

    def rows_of(self, column: str) -> Ints:
        return np.flatnonzero([label.column == column for label in self.labels])


def exposures_of(swaps: SwapBook, currency: str) -> Exposures:
    book, limits = swaps.ledger.books[currency], swaps._limits[currency]
    by_pair = any(counterparty for own in limits.values() for _, counterparty in own)
    scopes, signs = _scopes(book, by_pair)
    labels, sign_blocks, blocks = [], [], []
    for column in dict.fromkeys([AMOUNT, *limits]):
        if column == AMOUNT:
            units, decimals = book.units, book.network.decimals
        else:
            units, decimals = swaps._columns[column].units[book.rows], swaps._columns[column].decimals
        as_zero = Fraction(0) if column == AMOUNT else _largest_change_that_counts_as_zero(units)
        rows = []
        for row, scope, limit, is_stated in _limited_scopes(scopes, column, limits.get(column, {})):
            allowed = None if limit is None else max(Fraction(limit) * 10**decimals, as_zero * (not limit))
            labels.append(Exposure(*scope, column, limit, is_stated, decimals, allowed))
            rows.append(row)
        sign_blocks.append(signs[np.array(rows, dtype=np.int64)])
        blocks.append(sparse.csr_array(sign_blocks[-1] * units))
        blocks[-1].eliminate_zeros()
    return Exposures(labels, sparse.vstack(sign_blocks, format="csr"), sparse.vstack(blocks, format="csr"))


def terminated_figures(matrix: Any, terminated: Ints, amounts: Ints) -> list[Fraction]:
    """For each row, exactly, the sum of each trade's figure times the share of the trade that is terminated."""
    is_whole = (terminated == amounts) & (amounts > 0)
    totals = [Fraction(total) for total in (matrix @ is_whole.astype(np.int64)).tolist()]
    partial = np.flatnonzero((terminated != 0) & ~is_whole)
    shares = [Fraction(int(terminated[k]), int(amounts[k])) for k in partial]
    cells = matrix[:, partial].tocoo()
    for row, k, figure in zip(cells.row.tolist(), cells.col.tolist(), cells.data.tolist(), strict=True):
        totals[row] += figure * shares[k]
    return totals


def as_decimal(units: Fraction | int, decimals: int) -> Decimal:
    return money.to_decimal(round(units), decimals)


def _largest_change_that_counts_as_zero(units: Ints) -> Fraction:
    """Shares of trades almost never cancel exactly, so a limit of 0 asks for a change that rounds to zero."""
    digits = len(str(int(np.abs(units).max(initial=0))))
    return Fraction(10 ** max(0, digits - MOST_DIGITS), 2)


def _scopes(book: Book, by_pair: bool) -> tuple[list[tuple[str, str, str]], Any]:
    """Each (party, counterparty, netting set) that has trades, with "" for all, and a row of signs for each."""
    names, party = np.unique(np.array(book.parties, dtype=object), return_inverse=True)
    external, count = len(names), len(book.units)
    nodes = np.append(book.creditors, book.debtors)
    own = np.append(party, external)[nodes]
    sides = np.flatnonzero(own != external)  # each trade once from each side
    other, everyone = np.roll(own, count)[sides], np.full(len(sides), -1)
    in_set = everyone if book.sets is None else book.sets.sets[nodes[sides]]
    names = np.append(names, [book.network.external, ""])
    set_names = [*(book.sets.labels if book.sets else ()), ""]
    scopes, blocks = [], []
    for counterparties in [everyone, other][: 1 + by_pair]:
        for sets in [everyone, in_set][: 1 + (book.sets is not None)]:
            pairs = own[sides] * len(names) + counterparties % len(names)
            _, seen_at, row = np.unique(pairs * len(set_names) + sets % len(set_names), True, True)
            signs = np.where(sides < count, 1, -1).astype(np.int8)
            blocks.append(sparse.csr_array((signs, (row, sides % count)), shape=(len(seen_at), count)))
            scopes += [(names[own[sides[k]]], names[counterparties[k]], set_names[sets[k]]) for k in seen_at]
    return scopes, sparse.vstack(blocks, format="csr")


def _limited_scopes(
    scopes: list[tuple[str, str, str]], column: str, limits: Mapping[tuple[str, str], Decimal | None]
) -> Iterator[tuple[int, tuple[str, str, str], Decimal | None, bool]]:
    """The scopes that have a tolerance, each with its limit and whether a row states it. Names override `*`."""
    named = {party for party, _ in limits}
    for row, scope in enumerate(scopes):
        party, counterparty, netting_set = scope
        keys = ((p, c) for p in (party, EACH) for c in ((counterparty, EACH) if counterparty else ("",)))
        key = next((key for key in keys if key in limits), None)
        if key is not None and (limits[key] is not None or not (counterparty or netting_set)):
            yield row, scope, limits[key], True
        elif column == AMOUNT and not counterparty and named.isdisjoint((party, EACH)):
            yield row, scope, Decimal(0), False
