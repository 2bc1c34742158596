"""From a table of trades to a book for each currency, with its netting sets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Ints
from compression_models.errors import InputError
from compression_models.networks.network import assemble
from compression_models.networks.sets import NettingSets
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.numbers import Numbers, to_units
from netcompress.ledgers.ledger import Book
from netcompress.output.workbooks import plain_text

_MIDNIGHT = r"^(\d{4}-\d\d-\d\d)[ T]00:00:00(?:\.0+)?$"  # a date is the same set however a format stores it


def set_columns(table: Table, headers: Sequence[str]) -> list[str]:
    """The names in the table of the columns that make netting sets. Currencies stay apart anyway."""
    if headers and table.labels is not None:
        raise InputError(f"{table.source} is a matrix, which has no column for --within. List the trades instead.")
    names = {table.column(header): header for header in headers}
    if role := next((role for role in ("debtor", "creditor", "amount") if role in names), None):
        raise InputError(
            f"--within {names[role]!r} names the {role}. Name a column such as a due date or an agreement."
        )
    return [name for name in names if name != "currency"]


def set_labels(table: Table, names: Sequence[str]) -> pl.Series | None:
    columns: list[pl.Series] = []
    for name in names:
        if (cells := table.frame[name]).dtype.is_nested():
            raise InputError(
                f"{table.source}: the column {name!r} holds {cells.dtype}, which cannot define netting sets."
            )
        if cells.null_count():
            table.fail(first(cells.is_null()), f"the {name} is empty, so its netting set is not known. Fill it in.")
        text = plain_text(cells).str.strip_suffix(".0") if cells.dtype.is_float() else plain_text(cells)
        if cells.dtype == pl.String:
            table.require_no_errors(name, text.unique())
        columns.append(
            text.str.replace(_MIDNIGHT, "${1}").str.replace_all("|", "||", literal=True).alias(str(len(columns)))
        )
    return pl.select(pl.concat_str(columns, separator=" | ")).to_series() if columns else None


def book_of(
    table: Table, amounts: Numbers, rows: Ints | None, external: str, labels: pl.Series | None, currency: str
) -> Book:
    units, decimals = to_units(amounts, table, rows)
    real = table.frame.select("debtor", "creditor")
    real, places = (real, np.arange(len(units))) if rows is None else (real[rows], rows)
    ends = real
    if labels is not None:
        labels, end = labels[places], pl.col("debtor", "creditor")
        ends = real.select(pl.when(end == external).then(end).otherwise(end + (" [" + labels + "]")).name.keep())
    names, debtors, creditors = _numbered(ends, external)
    if not names:
        raise InputError(f"{table.source} names no party other than {external!r}.")
    owing = slice(None) if units.all() else units > 0
    network = assemble(names, debtors[owing], creditors[owing], units[owing], decimals, external, currency)
    book = Book(network, places, debtors, creditors, units)
    return book if labels is None else _with_sets(book, real, labels)


def _numbered(ends: pl.DataFrame, external: str) -> tuple[list[str], Ints, Ints]:
    """The parties in order, and each row's two places among them. The external creditor's is the last."""
    names, codes = _distinct(pl.concat([column.alias("name") for column in ends]))
    found = names.to_frame().with_row_index("code").filter(pl.col("name") != external).sort("name")
    place = np.full(len(names), found.height, dtype=np.int32)
    place[found["code"].to_numpy()] = np.arange(found.height)
    debtors, creditors = place.take(codes).reshape(2, -1)
    return found["name"].to_list(), debtors, creditors


def _distinct(cells: pl.Series, seed: int = 0) -> tuple[pl.Series, Ints]:
    """The distinct cells, and each cell's place among them. It is four times as fast as a cast to categories.

    One cell of those with the same short hash stands for them all. The few that differ from it take another turn.
    """
    bits = min(len(cells).bit_length() + 1, 20 if seed == 0 else 30)
    slots = (cells.hash(seed).to_numpy() >> np.uint64(64 - bits)).view(np.int64)
    table = np.full(1 << bits, -1, dtype=np.int32)
    table[slots] = np.arange(len(cells), dtype=np.int32)
    used = np.flatnonzero(table >= 0)
    names = cells[table[used]]
    table[used] = np.arange(len(used))
    codes = table.take(slots)
    if len(others := (names[codes] != cells).arg_true().to_numpy()):
        more, places = _distinct(cells[others], seed + 1)
        codes[others] = len(names) + places
        names = pl.concat([names, more])
    return names, codes


def _with_sets(book: Book, real: pl.DataFrame, labels: pl.Series) -> Book:
    distinct, count = labels.unique().sort(), len(book.units)
    number = labels.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)
    seen_at, set_rows = np.zeros(len(book.network.names), dtype=np.int64), np.zeros(len(distinct), dtype=np.int64)
    seen_at[book.debtors], seen_at[book.creditors] = np.arange(count), np.arange(count) + count
    set_rows[number] = book.rows
    parties = pl.concat([real["debtor"], real["creditor"]])[seen_at[:-1]].to_list()
    sets = NettingSets(book.network, parties, number[seen_at[:-1] % count], distinct.to_list())
    return replace(book, sets=sets, set_rows=set_rows)
