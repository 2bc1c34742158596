"""Columns of rates, which may be written with a per cent sign."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.numbers import Numbers, read_numbers

PER_CENT = r"\s*[%％]$"


def read_ratios(table: Table, name: str, *, negative: str | None = "") -> Numbers:
    """A column of numbers in which 4.25% is 0.0425, as a spreadsheet stores it."""
    cells = table.filled(name)
    if not (has_sign := cells.str.contains(PER_CENT)).any():
        return read_numbers(table, [name], negative=negative)[0]
    bare = replace(table, frame=table.frame.with_columns(cells.str.replace(PER_CENT, "")))
    numbers = read_numbers(bare, [name], negative=negative)[0]
    if (lacks_sign := ~has_sign & pl.Series(numbers.floats != 0)).any():
        table.fail(
            i := first(lacks_sign),
            f"the {name} {cells[i]!r} has no per cent sign, but {cells[first(has_sign)]!r} has one. "
            "Write all of them in the same way.",
        )
    power = numbers.text.str.extract("e(.*)").cast(pl.Int32).fill_null(0) - 2
    text = numbers.text.str.replace("e.*", "") + "e" + power.cast(pl.String)
    return replace(numbers, text=text, floats=text.cast(pl.Float64).to_numpy(), decimals=numbers.decimals + 2)
