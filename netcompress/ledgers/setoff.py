"""Hand each pair's set-off back to its trades."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Ints, distinct, look_up, run_starts, sum_before, sum_by
from compression_models.errors import InputError, choose, require_type
from compression_models.networks.money import regrid
from compression_models.networks.network import Network, link_keys, net_debts, owes, with_more_parties, with_parties_of
from netcompress.ledgers.ledger import Book, Ledger, currency_of
from netcompress.output.columns import spare_name, to_column

ORDERS = ("smallest", "file", "pro-rata")
FIGURES = ("amount", "original", "setoff")


def allocate_setoff(
    ledger: Ledger, after: Network | Mapping[str, Network], order: str, terminated: Mapping[str, Flags] | None = None
) -> tuple[Ledger, dict[str, Network], pl.DataFrame]:
    """The ledger with any new centre among its parties, each currency's network, and the rows of the result.

    `terminated` flags the trades that are terminated whole, in the currencies where a solver has chosen them.
    """
    choose("order of allocation", order, dict.fromkeys(ORDERS))
    require_type(ledger, Ledger)
    given: Mapping[Any, Network] = after if isinstance(after, Mapping) else {None: after}
    books, networks = dict(ledger.books), {code: book.network for code, book in ledger.books.items()}
    for currency, network in given.items():
        require_type(network, Network)
        book = books[code := currency_of(ledger, currency)]
        if network.names != book.network.names:
            passing = np.flatnonzero((net_debts(network) == 0) & (owes(network)[:-1] > 0))
            books[code] = book.with_parties(with_more_parties(book.network, (network.parties[i] for i in passing)))
        networks[code] = with_parties_of(books[code].network, network)
    ledger, figures, created = replace(ledger, books=books), [], []
    for code, book in ledger.books.items():
        networks[code] = networks[code].with_decimals(max(networks[code].decimals, book.network.decimals))
        left, original, new = _allocate_book(ledger, book, networks[code], order)
        if terminated and code in terminated:
            left = np.where(terminated[code], 0, original)
        figures.append(figure_columns(ledger, left, original, networks[code].decimals))
        created.append(_new_rows(ledger, code, networks[code], *new))
    return ledger, networks, result_rows(ledger, figures, created)


def result_rows(ledger: Ledger, figures: list[pl.DataFrame], created: Iterable[pl.DataFrame] = ()) -> pl.DataFrame:
    """The trades with each currency's `figure_columns`, followed by the rows that were `created`."""
    columns = pl.concat(figures)
    if len(figures) > 1:
        columns = columns[np.argsort(np.concatenate([book.rows for book in ledger.books.values()]))]
    rows = _without_earlier_figures(ledger.trades).with_columns(columns)
    if ledger.from_matrix:
        rows = rows.filter((pl.col("original") != 0) | (pl.col("amount") != 0))
    rows = pl.concat([rows, *created], how="diagonal")
    return rows if ledger.id_header.lower() == "id" else rows.rename({"id": ledger.id_header})


def rows_are_pairs(ledger: Ledger) -> bool:
    """Whether the rows carry nothing that tells trades apart, so that a row stands for what its pair owes."""
    return {*ledger.trades.columns} <= {"debtor", "creditor", "currency", *FIGURES}


def _allocate_book(ledger: Ledger, book: Book, after: Network, order: str) -> tuple[Ints, Ints, tuple[Ints, Ints]]:
    """What is left of each trade, what it was, and the pairs and units of debts that need rows of their own."""
    units = regrid(book.units, book.network.decimals, after.decimals)
    pairs, pair = distinct(book.keys)
    link_pair = look_up(pairs, np.arange(len(pairs)), link_keys(after), default=-1)  # A new link gets the spare place.
    total, remaining = sum_by(pair, units, len(pairs)), sum_by(link_pair, after.units, len(pairs) + 1)[:-1]
    setoff, room = np.maximum(total - remaining, 0), np.where(book.is_free, units, 0)
    if (setoff > sum_by(pair, room, len(pairs))).any():
        raise InputError("The network cuts a locked trade. Compress under a rule that includes `ledger.limits()`.")
    cut = np.minimum(room, setoff[pair])
    shared: Ints = np.flatnonzero((sum_by(pair, cut, len(pairs)) > setoff)[pair])
    if len(shared):
        shared, tiers = _in_order(ledger, book, shared, pair, order)
        cut[shared] = np.clip(setoff[pair[shared]] - sum_before(pair[shared], room[shared]), 0, room[shared])
        if order == "pro-rata":
            cut[shared] = _pro_rata(tiers, room[shared], cut[shared])
    growth = after.units - np.append(total, 0)[link_pair]
    if rows_are_pairs(ledger):
        alone = np.bincount(pair) == 1
        cut -= np.where(alone, np.maximum(remaining - total, 0), 0)[pair]
        growth[np.append(alone, False)[link_pair]] = 0
    return units - cut, units, (np.flatnonzero(growth > 0), growth[growth > 0])


def _in_order(ledger: Ledger, book: Book, trades: Ints, pair: Ints, order: str) -> tuple[Ints, Ints]:
    """The trades in the order in which they are terminated, and a number for each run of one pair, weight and day.

    Equal amounts go by id and then by their other cells, so that the order of rows does not matter.
    """
    weights = np.zeros(len(trades)) if ledger.weights is None else -ledger.weights.units[book.rows[trades]]
    days = pl.zeros(len(trades), eager=True) if ledger.days is None else ledger.days[book.rows[trades]]
    keys = [pl.Series(pair[trades]), pl.Series(weights), days]
    if order != "file":
        cells = ledger.trades[book.rows[trades]].drop("debtor", "creditor", "amount")
        names = sorted(cells.columns, key=lambda name: (name != "id", name))
        keys += [pl.Series(book.units[trades]), *(cells[n] for n in names if not cells[n].dtype.is_nested())]
    frame = pl.DataFrame({str(k): key for k, key in enumerate(keys)})
    ranked = frame.with_row_index().sort(frame.columns, maintain_order=True)
    tiers = ranked.select(pl.struct("0", "1", "2").rle_id()).to_series()
    return trades[ranked["index"].to_numpy()], tiers.to_numpy().astype(int)


def _pro_rata(tiers: Ints, room: Ints, cut: Ints) -> Ints:
    """Share each tier's cut in proportion to room; the odd units go to the largest remainders."""
    starts = run_starts(tiers)
    wanted, whole = np.add.reduceat(cut, starts), np.maximum(np.add.reduceat(room, starts), 1)
    product, divisor = room.astype(object) * wanted[tiers].astype(object), whole[tiers].astype(object)
    shares, remainders = (product // divisor).astype(np.int64), (product % divisor).astype(np.int64)
    by_remainder = np.lexsort((-remainders, tiers))
    odd = wanted - np.add.reduceat(shares, starts)
    shares[by_remainder] += np.arange(len(tiers)) - starts[tiers] < odd[tiers]
    return shares


def figure_columns(ledger: Ledger, left: Ints, original: Ints, decimals: int) -> pl.DataFrame:
    """Each currency keeps its own decimals, so with several the digits are held as text."""
    amount, before = to_column(left, decimals), to_column(original, decimals)
    frame = pl.DataFrame(dict(zip(FIGURES, (amount, before, before - amount), strict=True)))
    return frame.cast(pl.String) if len(ledger.books) > 1 else frame


def _new_rows(ledger: Ledger, currency: str, after: Network, links: Ints, units: Ints) -> pl.DataFrame:
    book = ledger.books[currency]
    names = pl.Series([*book.parties, after.external] if len(links) else [], dtype=pl.String)
    rows = figure_columns(ledger, units, np.zeros_like(units), after.decimals)
    rows = rows.with_columns(debtor=names[after.debtors[links]], creditor=names[after.creditors[links]])
    if book.sets is not None and book.set_rows is not None:
        own, other = book.sets.sets[after.debtors[links]], np.append(book.sets.sets, -1)[after.creditors[links]]
        if ((own != other) & (other >= 0)).any():
            raise InputError("The network has a debt between two netting sets. Use `compress_ledger`.")
        rows = rows.with_columns(ledger.trades[name][book.set_rows[own]] for name in ledger.within)
    if (
        ledger.weights is not None
        and ledger.weights.column not in ledger.within
        and ledger.weights.column not in FIGURES
    ):
        highest = np.full(len(links), ledger.weights.units.argmax())
        rows = rows.with_columns(ledger.trades[ledger.weights.column][highest])
    return rows.with_columns(currency=pl.lit(currency)) if currency else rows


def _without_earlier_figures(trades: pl.DataFrame) -> pl.DataFrame:
    """A result that is compressed again gets new figures. A user's own column of such a name is kept."""
    clashes = [name for name in FIGURES[1:] if name in trades.columns]
    if len(clashes) == 2:
        return trades.drop(clashes)
    return trades.rename({name: spare_name(name, set(trades.columns)) for name in clashes})


def columns_crossed_by_setoff(ledger: Ledger, rows: pl.DataFrame, columns: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each of these columns in which some party's set-off spans several values, with one such party."""
    keys = ["currency"] if "currency" in rows.columns else []
    changed = rows.head(ledger.trades.height).filter(pl.col("setoff").cast(pl.Float64) != 0)
    for name in columns:
        sides = pl.concat(
            [
                changed.select(*keys, party=pl.col(end), value=changed[name].cast(pl.String))
                for end in ("debtor", "creditor")
            ]
        )
        mixed = sides.group_by("party", *keys).agg(count=pl.col("value").n_unique()).filter(pl.col("count") > 1)
        if mixed.height:
            yield name, str(mixed["party"].min())
