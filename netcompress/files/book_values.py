"""What each side's books say that an invoice is worth, from which its exchange gain or loss follows."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from compression_models.arrays import Flags
from compression_models.errors import InputError
from netcompress.files.ledger_options import BOOK_VALUES, Options
from netcompress.files.subtotals import ENDS
from netcompress.files.tables.columns import Table
from netcompress.files.tables.numbers import read_numbers


def with_book_values(table: Table, options: Options, is_reversed: Flags) -> tuple[Table, pl.DataFrame | None]:
    """The debtor's and the creditor's value of each trade, as text with no sign. Either may be missing."""
    names = [table.column(options.columns[role]) if role in options.columns else None for role in BOOK_VALUES]
    if not any(names):
        return table, None
    for name in filter(None, names):
        if options.both_sides:
            _require_one_owner(table, name)
        table = table.using(name, "book value")
    flags, (first, second) = pl.Series(is_reversed), (_values(table, name) for name in names)
    return table, pl.DataFrame([second.zip_with(flags, first), first.zip_with(flags, second)], list(ENDS), orient="col")


def _require_one_owner(table: Table, name: str) -> None:
    """Only one booking of each invoice is kept, so a column that both sides fill would hold the values of either."""
    if "direction" in table.uses.values() or (table.stack is not None and name not in table.stack.lacking):
        raise InputError(
            f"With --both-sides it is not clear whose book value the column {table.header(name)!r} holds. Keep the "
            "receivables and the payables in two sheets or files, with a different header for the book value in each."
        )


def _values(table: Table, name: str | None) -> pl.Series:
    values = pl.repeat(None, table.frame.height, dtype=pl.String, eager=True)
    if name is None or not table.frame[name].count():
        return values
    is_filled = table.frame[name].is_not_null()
    filled = replace(table, frame=table.text(name).to_frame(name)).only(is_filled)  # It is not in the row's currency.
    return values.scatter(
        is_filled.arg_true(), read_numbers(filled, [name], negative=None)[0].text.str.strip_chars("-")
    )
