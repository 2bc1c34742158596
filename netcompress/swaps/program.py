"""The problem of one currency in exact numbers: terminate the most, while no row changes by more than it may."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Flags, Floats, Ints, run_starts
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.rules.limits import Limit
from netcompress.ledgers.ledger import Book
from netcompress.swaps.book import AMOUNT
from netcompress.swaps.exposures import Exposure, Exposures, terminated_figures

_PRICE_BITS = 200  # prices are cut to this many binary places, so that the bound is a sum of integers


@dataclass(frozen=True, eq=False)
class Program:
    """Maximise `sum(z)` over whole numbers `0 <= z <= amounts`, with `abs(matrix @ (z / amounts)) <= allowed`.

    Attributes:
        places: Where the trades that may change stand in the book.
        amounts: Their amounts, in units of `10**-decimals`.
        decimals: The decimals of the result.
        matrix: For each row and trade, the figure that terminating the whole trade removes, in whole units.
        allowed: For each row, the largest change in those units.
        labels: What each row limits. A floor of the limits file is a row too.
    """

    places: Ints
    amounts: Ints
    decimals: int
    matrix: Any
    allowed: list[Fraction]
    labels: list[Exposure | Limit]

    @cached_property
    def is_amount_row(self) -> Flags:
        return np.array([isinstance(each, Limit) or each.column == AMOUNT for each in self.labels], dtype=bool)

    @cached_property
    def targets(self) -> list[Fraction]:
        """What a solver aims for. It leaves to rounding the half unit that a limit of 0 allows."""
        return [Fraction(0) if isinstance(label, Exposure) and not label.limit else most for label, most in self.rows]

    @property
    def rows(self) -> Iterator[tuple[Exposure | Limit, Fraction]]:
        return zip(self.labels, self.allowed, strict=True)

    @cached_property
    def row_scales(self) -> Floats:
        """Powers of two that bring each row's typical change for one unit of amount near 1, as solvers need."""
        logs = np.log2(np.abs(self.matrix.data) / self.amounts[self.matrix.indices])
        starts = self.matrix.indptr[:-1]
        typical = np.add.reduceat(logs, starts) / np.diff(self.matrix.indptr)
        return 2.0 ** -np.rint(np.maximum(typical, np.maximum.reduceat(logs, starts) - 20))

    @cached_property
    def rates(self) -> Any:
        """The scaled change of each row for one unit that is terminated, in floating point."""
        rates = self.matrix.astype(float)
        rates.data = rates.data / self.amounts[rates.indices] * np.repeat(self.row_scales, np.diff(rates.indptr))
        return rates

    def in_shares(self) -> tuple[Any, Floats, Floats]:
        """The rows for the share of each trade that is terminated: the matrix, its sides, and each row's divisor.

        A row is divided by its limit, so that its side is 1. With a limit of 0, it is divided by its mean figure.
        """
        limits = np.array(self.targets, dtype=float)
        divisors = np.where(limits > 0, limits, abs(self.matrix).sum(axis=1) / np.diff(self.matrix.indptr))
        return self.matrix * (1 / divisors[:, None]), limits / divisors, divisors

    def changes(self, terminated: Ints) -> list[Fraction]:
        return terminated_figures(self.matrix, terminated, self.amounts)

    def excess(self, terminated: Ints) -> list[Fraction]:
        """How far each row is past its limit. All are at most zero exactly if the point is allowed."""
        return [abs(change) - most for change, most in zip(self.changes(terminated), self.allowed, strict=True)]

    def allows(self, terminated: Ints) -> bool:
        return max(self.excess(terminated), default=0) <= 0

    def room(self, terminated: Ints, sides: list[Fraction]) -> tuple[Floats, Floats]:
        """How far each scaled row may fall and rise from here. The differences are taken exactly."""
        pairs = list(zip(self.changes(terminated), sides, strict=True))
        down, up = ([float(sign * side - change) for change, side in pairs] for sign in (-1, 1))
        return np.array(down) * self.row_scales, np.array(up) * self.row_scales

    def bound(self, prices: Floats) -> int:
        """The most that any allowed point terminates. This is weak duality in integers, so it holds for any prices.

        With a price y for each row, sum(z) is at most Σ max(0, amount − y·figures) + Σ |y|·allowed.
        """
        whole = np.array([int(math.ldexp(price, _PRICE_BITS)) for price in prices.tolist()], dtype=object)
        priced = np.flatnonzero(whole)
        cells = self.matrix[priced].tocsc().tocoo()
        profits, starts = self.amounts.astype(object) << _PRICE_BITS, run_starts(cells.col)
        if len(starts):
            profits[cells.col[starts]] -= np.add.reduceat(cells.data.astype(object) * whole[priced][cells.row], starts)
        total = sum(profits[profits > 0]) + sum(abs(whole[row]) * self.allowed[row] for row in priced)
        return min(int(total // 2**_PRICE_BITS), int(self.amounts.sum()))


def program_of(book: Book, exposures: Exposures, decimals: int) -> Program:
    """The program for a result with these decimals. It leaves out the rows that no choice can break."""
    finer = 10 ** (decimals - book.network.decimals)
    is_free = book.is_free & (book.units > 0) & (book.creditors < len(book.parties))
    labels: list[Exposure | Limit] = []
    allowed, blocks = [], [exposures.matrix[rows := _deciding_rows(exposures.labels)]]
    for label in (exposures.labels[row] for row in rows):
        labels.append(label)
        allowed.append(label.allowed)
    for limit, concerned, spare in _floors(book):
        if not spare:
            is_free &= ~concerned
        elif spare < int(book.units[concerned & is_free].sum()):
            labels.append(limit)
            allowed.append(spare)
            blocks.append(scipy.sparse.csr_array((book.units * concerned)[None]))
    factors = [finer if isinstance(label, Limit) or label.column == AMOUNT else 0 for label in labels]
    sides = [Fraction(math.floor(most * f)) if f else most for most, f in zip(allowed, factors, strict=True)]
    places = np.flatnonzero(is_free)
    matrix = scipy.sparse.vstack(blocks, format="csr")[:, places]
    matrix.data *= np.repeat(np.maximum(factors, 1).astype(np.int64), np.diff(matrix.indptr))
    reach = np.maximum(matrix.maximum(0).sum(axis=1), -matrix.minimum(0).sum(axis=1)).tolist()
    kept = np.flatnonzero([far > side for far, side in zip(reach, sides, strict=True)])
    amounts = book.units[places] * finer
    return Program(places, amounts, decimals, matrix[kept], [sides[k] for k in kept], [labels[k] for k in kept])


def _deciding_rows(labels: list[Exposure]) -> Ints:
    """Two parties' figures with each other are each other's negatives, so only the tighter limit needs a row."""
    tightest: dict[tuple[str, ...], int] = {}
    for row, label in enumerate(labels):
        key = (*sorted((label.party, label.counterparty)), label.netting_set, label.column)
        if label.limit is not None and (key not in tightest or label.limit < (labels[tightest[key]].limit or 0)):
            tightest[key] = row
    return np.array(sorted(tightest.values()), dtype=np.int64)


def _floors(book: Book) -> Iterator[tuple[Limit, Flags, Any]]:
    """Each floor of the limits file, the trades that it concerns, and the units of them that may be terminated."""
    nodes: dict[str, set[int]] = {}
    for names in (book.network.names, book.parties) if book.limits else ():
        for node, name in enumerate(names):
            nodes.setdefault(name, set()).add(node)
    grid = 10**book.network.decimals
    for limit in book.limits:
        concerned = np.isin(book.debtors, [*nodes[limit.debtor]]) & np.isin(book.creditors, [*nodes[limit.creditor]])
        total, floor = int(book.units[concerned].sum()), money.exact(limit.floor or 0) * grid
        if floor > total or (limit.cap is not None and money.exact(limit.cap) * grid < total):
            raise InputError(
                f"The limit that {limit} does not hold now. With tolerances, a limit can keep trades but cannot "
                "force a change. Remove it."
            )
        if floor:
            yield limit, concerned, total - floor
