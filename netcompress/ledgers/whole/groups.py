"""Split a book into groups of trades that share no party, cash or limit, so that each can be solved by itself."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Ints, look_up, run_starts, sum_by
from compression_models.errors import InfeasibleError
from compression_models.networks.money import MAX_UNITS
from compression_models.networks.network import pair_keys
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import Polytope, original_units
from compression_models.rules.constraints import Role, Rows
from compression_models.rules.rule import Rule
from netcompress.ledgers.ledger import Book
from netcompress.ledgers.whole.trades import LimitRows, Trades
from solvers.flow.cheapest import components

NO_CHOICE = "No choice of whole trades meets all the limits."
_FLOAT_ERROR = Fraction(1, 2**52)  # relative


def independent_groups(book: Book, weights: Ints, rule: Rule) -> Iterator[tuple[Ints, Trades]]:
    """Each group of trades that could be terminated, with their places in the book."""
    network, n = book.network, len(book.network.parties)
    polytope = link_polytope(network, rule)
    purses, cash = rule.cash_of(network) or (np.arange(n), np.zeros(n, dtype=np.int64))
    link = look_up(pair_keys(network, polytope.debtors, polytope.creditors), np.arange(polytope.size), book.keys)
    room = original_units(polytope) - polytope.floor
    places = np.flatnonzero(book.is_free & (book.units > 0) & (book.units <= room[link]))
    places = places[_affordable(book.debtors[places], book.creditors[places], book.units[places], cash[purses])]
    places = places[np.lexsort((book.units[places], link[places]))]
    debtors, creditors, units = book.debtors[places], book.creditors[places], book.units[places]
    cells = (link[places], np.arange(len(places)))
    limits = _limit_rows(polytope, scipy.sparse.csr_array((units, cells), shape=(polytope.size, len(places))))

    # The graph has a node for each party, purse and limit. Trades join parties, and the rest join those they concern.
    limit, trade = limits.matrix.nonzero()
    tails = np.concatenate([debtors[creditors < n], np.arange(n), debtors[trade]])
    heads = np.concatenate([creditors[creditors < n], n + purses, n + len(cash) + limit])
    group = components(tails, heads, n + len(cash) + len(limits.lower))
    order, group_of_limit = np.argsort(group[debtors], kind="stable"), group[n + len(cash) :]
    for own in np.split(order, run_starts(group[debtors[order]])[1:]) if len(order) else ():
        parties = np.setdiff1d(np.append(debtors[own], creditors[own]), [n])
        used, own_purses = np.unique(purses[parties], return_inverse=True)
        rows = np.flatnonzero(group_of_limit == group[debtors[own[0]]])
        matrix = limits.matrix[rows][:, own] if len(rows) else scipy.sparse.csr_array((0, len(own)), dtype=np.int64)
        trades = Trades(
            debtors=np.searchsorted(parties, debtors[own]),
            creditors=np.searchsorted(parties, creditors[own]),
            units=units[own],
            weights=weights[places[own]],
            purses=own_purses,
            cash=cash[used],
            limits=LimitRows(matrix, limits.lower[rows], limits.upper[rows]),
        )
        yield places[own], trades


def _affordable(debtors: Ints, creditors: Ints, units: Ints, cash: Ints) -> Ints:
    """The trades that are no larger than their debtor's cash plus all of its claims that could be terminated."""
    left = np.arange(len(units))
    while True:
        means = cash + sum_by(creditors[left], units[left], len(cash) + 1)[:-1]
        if (fits := units[left] <= means[debtors[left]]).all():
            return left
        left = left[fits]


def _limit_rows(polytope: Polytope, by_link: Any) -> LimitRows:
    """The floors, caps and further rows of the rule, as rows over the trades. `by_link` has each link's trades."""
    original = original_units(polytope)
    least, most = original - polytope.cap, original - polytope.floor
    binding = np.flatnonzero((by_link.sum(axis=1) > most) | (least > 0))
    blocks = [LimitRows(by_link[binding], least[binding], most[binding])]
    for rows in polytope.rows:
        if rows.role in (Role.NET_POSITION, Role.CASH):
            continue
        if all(part is None or part.dtype.kind == "i" for part in (rows.matrix, rows.lower, rows.upper)):
            blocks.append(_from_integers(rows, original, by_link))
        else:
            blocks += (_from_floats(rows, k, original, by_link) for k in range(rows.matrix.shape[0]))
    matrix = scipy.sparse.vstack([block.matrix for block in blocks], format="csr", dtype=np.int64)
    matrix.eliminate_zeros()
    lower, upper = np.concatenate([b.lower for b in blocks]), np.concatenate([b.upper for b in blocks])
    if ((np.diff(matrix.indptr) == 0) & ((lower > 0) | (upper < 0))).any():
        raise InfeasibleError(NO_CHOICE)
    return LimitRows(matrix, lower, upper)


def _from_integers(rows: Rows, original: Ints, by_link: Any) -> LimitRows:
    """A row bounds what remains, which is the original less what is terminated, so its two sides swap."""
    before = rows.matrix @ original
    lower = np.full(len(before), -MAX_UNITS) if rows.upper is None else before - rows.upper
    upper = np.full(len(before), MAX_UNITS) if rows.lower is None else before - rows.lower
    return LimitRows(rows.matrix @ by_link, lower, upper)


def _from_floats(rows: Rows, k: int, original: Ints, by_link: Any) -> LimitRows:
    """Row k in integers. Its sides are widened by every rounding error, so that no allowed choice is cut off."""
    row = rows.matrix.tocsr()[[k]]
    factors, own = [Fraction(factor) for factor in row.data.tolist()], by_link[row.indices].tocoo()
    terms = [factor * units for factor, units in zip(factors, original[row.indices].tolist(), strict=True)]
    # A coefficient with few digits, such as 1 or 0.5, is the number that was meant. Others, such as 0.1, are rounded.
    is_rounded = row.data != row.data.astype(np.float32)
    error = _FLOAT_ERROR * sum(abs(term) for term, rounded in zip(terms, is_rounded, strict=True) if rounded)
    exact = [factors[link] * units for link, units in zip(own.row.tolist(), own.data.tolist(), strict=True)]
    scale = Fraction(math.lcm(*(each.denominator for each in exact)))
    scale = min(scale, Fraction(2**59, sum(abs(each) for each in exact))) if any(exact) else scale
    whole = [round(each * scale) for each in exact]
    error = error * scale + sum(abs(each * scale - near) for each, near in zip(exact, whole, strict=True))

    def side(remaining: Any, sign: int) -> Ints:
        """The most that `sign` times the terminated total may be, times `sign`."""
        if remaining is None or not math.isfinite(remaining[k]):
            return np.array([sign * MAX_UNITS])
        limit = Fraction(remaining[k].item())
        most = math.floor((sign * (sum(terms) - limit) + _FLOAT_ERROR * abs(limit)) * scale + error)
        return np.array([sign * max(-MAX_UNITS, min(most, MAX_UNITS))])

    cells = (np.zeros_like(own.col), own.col)
    matrix = scipy.sparse.csr_array((np.array(whole, dtype=np.int64), cells), shape=(1, by_link.shape[1]))
    return LimitRows(matrix, side(rows.upper, -1), side(rows.lower, 1))
