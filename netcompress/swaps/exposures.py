"""The figures that the tolerances limit, such as one party's DV01 in one bucket, as exact sums over trades."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import scipy

from compression_models.arrays import Ints
from compression_models.networks import money
from netcompress.ledgers.ledger import Book
from netcompress.swaps.book import AMOUNT, SwapBook
from netcompress.swaps.tolerances import EACH

MOST_DIGITS = 12  # of a column's largest value. Further digits are taken for floating-point noise.


class Exposure(NamedTuple):
    """A party's net figure in one column of the ledger, such as a DV01 bucket, and the limit on its change.

    An empty `counterparty` means the party's whole book, and an empty `netting_set` means all the sets.
    """

    party: str
    counterparty: str
    netting_set: str
    column: str
    limit: Decimal | None
    is_stated: bool  # False for the default limit of 0 on a party's net amount, which the tolerance file leaves out
    decimals: int
    allowed: Fraction | None  # the largest change, in units of 10**-decimals

    @property
    def subject(self) -> tuple[str, str, str, str]:
        """The four fields that say which figure this is."""
        return self.party, self.counterparty, self.netting_set, self.column

    def __str__(self) -> str:
        text = f"net {self.column} of {self.party!r}" + (f" with {self.counterparty!r}" if self.counterparty else "")
        return text + (f" in the set {self.netting_set!r}" if self.netting_set else "")

    def is_broken_by(self, change: Fraction | int) -> bool:
        return self.allowed is not None and not -self.allowed <= change <= self.allowed


@dataclass(frozen=True, eq=False)
class Exposures:
    """How much each trade adds to each exposure.

    Attributes:
        labels: The exposure that each row of the two matrices stands for.
        signs: A sparse matrix with an entry for each exposure and each trade that counts towards it. The entry is 1 if
            the party is the trade's creditor, and −1 if it is the debtor.
        matrix: The signs times each trade's figure, in whole units.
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
            if limit is None:
                allowed = None
            elif limit == 0:
                allowed = as_zero
            else:
                allowed = Fraction(limit) * 10**decimals
            labels.append(Exposure(*scope, column, limit, is_stated, decimals, allowed))
            rows.append(row)
        sign_blocks.append(signs[np.array(rows, dtype=np.int64)])
        blocks.append(scipy.sparse.csr_array(sign_blocks[-1] * units))
        blocks[-1].eliminate_zeros()
    return Exposures(labels, scipy.sparse.vstack(sign_blocks, format="csr"), scipy.sparse.vstack(blocks, format="csr"))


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
    names, party_of_node = np.unique(np.array(book.parties, dtype=object), return_inverse=True)
    external, trades = len(names), len(book.units)
    names = np.append(names, [book.network.external, ""])
    set_names = [*(book.sets.labels if book.sets else ()), ""]

    # Each trade has two sides: first come all the creditors' sides, and then all the debtors'.
    nodes = np.append(book.creditors, book.debtors)
    party_of_side = np.append(party_of_node, external)[nodes]
    sides = np.flatnonzero(party_of_side != external)
    parties, signs = party_of_side[sides], np.where(sides < trades, 1, -1).astype(np.int8)

    # Each grouping gives every side a counterparty or a set. The last name, "", stands for all of them.
    by_counterparty = [np.full(len(sides), len(names) - 1)]
    if by_pair:
        by_counterparty.append(np.roll(party_of_side, trades)[sides])  # the party on the trade's other side
    by_set = [np.full(len(sides), len(set_names) - 1)]
    if book.sets is not None:
        by_set.append(book.sets.sets[nodes[sides]])

    scopes, blocks = [], []
    for counterparties, sets in product(by_counterparty, by_set):
        keys = (parties * len(names) + counterparties) * len(set_names) + sets
        _, first_seen, row = np.unique(keys, return_index=True, return_inverse=True)
        blocks.append(scipy.sparse.csr_array((signs, (row, sides % trades)), shape=(len(first_seen), trades)))
        scopes += [(names[parties[k]], names[counterparties[k]], set_names[sets[k]]) for k in first_seen]
    return scopes, scipy.sparse.vstack(blocks, format="csr")


def _limited_scopes(
    scopes: list[tuple[str, str, str]], column: str, limits: Mapping[tuple[str, str], Decimal | None]
) -> Iterator[tuple[int, tuple[str, str, str], Decimal | None, bool]]:
    """The scopes that have a tolerance, each with its limit and whether the tolerance file states it.

    A tolerance that names a party or a counterparty overrides one with `*`.
    """
    named = {party for party, _ in limits}
    for row, scope in enumerate(scopes):
        party, counterparty, netting_set = scope
        keys = ((p, c) for p in (party, EACH) for c in ((counterparty, EACH) if counterparty else ("",)))
        key = next((key for key in keys if key in limits), None)
        is_whole_book = not (counterparty or netting_set)  # Statements show that figure even if it has no limit.
        if key is not None and (limits[key] is not None or is_whole_book):
            yield row, scope, limits[key], True
        elif column == AMOUNT and not counterparty and named.isdisjoint((party, EACH)):
            yield row, scope, Decimal(0), False
