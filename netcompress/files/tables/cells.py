"""What every reader of a format gives: cells under a first row, which is usually their header."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from compression_models.arrays import Ints
from compression_models.errors import InputError
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.readings import SheetChoice
from netcompress.output.workbooks import plain_text

SAMPLE_ROWS = 100
Score = Callable[[Sequence[str]], float]  # the share of the needed columns that a row names
NO_VALUE = "#UNCALCULATED"  # stands for a formula with no stored value
SHEET_CELLS = {"row": pl.Int64, "column": pl.Int64} | dict.fromkeys(("text", "kind", "currency", "suffix"), pl.String)
_ERROR = re.compile(r"#(N/A|NV|N/D|[A-ZÄÜ_¡¿/0]{3,12}[!?]|UNCALCULATED|#+)|Err:\d{3}")


@dataclass(frozen=True, eq=False)
class Grid:
    """Text cells are trimmed, and empty ones are null. Empty rows are gone; `rows` numbers the rest.

    `typed` has some of the body's columns. It is null where a cell is text. For a number, which the body holds with
    a decimal point, it is the currency of the cell's format, or "". `suffixes` is for columns whose number formats show
    differing words, such as Dr and Cr. It gives those words by the number of the row.
    """

    source: str
    header: list[str]
    header_row: int
    body: pl.DataFrame
    rows: Ints
    typed: pl.DataFrame = field(default_factory=pl.DataFrame)
    header_typed: Mapping[str, str] = field(default_factory=dict)  # the same for the first row, which may be data
    titles: Sequence[tuple[int, list[str]]] = ()
    left_out: tuple[str, ...] = ()
    sheet: str | None = None
    sheet_choices: tuple[SheetChoice, ...] = ()
    dialect: Dialect = field(default_factory=Dialect)
    semicolons: bool = False
    suffixes: Mapping[str, Mapping[int, str]] = field(default_factory=dict)
    hidden_rows: int = 0


def without_header(grid: Grid, header: list[str]) -> Grid:
    """The first row is data too."""
    body = pl.DataFrame([as_text(column, grid) for column in grid.body])
    top = pl.DataFrame([[cell or None] for cell in grid.header], schema=body.schema, orient="col")
    typed = grid.typed
    if typed.width:
        first = pl.DataFrame([[grid.header_typed.get(name)] for name in typed.columns], typed.schema, orient="col")
        typed = pl.concat([first, typed])
    return replace(
        grid, header=header, body=pl.concat([top, body]), rows=np.append(grid.header_row, grid.rows), typed=typed
    )


def kinds_of(grid: Grid, k: int) -> pl.Series:
    """The entries of `typed` for one column."""
    name = grid.body.columns[k]
    return (
        grid.typed[name]
        if name in grid.typed.columns
        else pl.repeat(None, grid.body.height, dtype=pl.String, eager=True)
    )


def as_text(column: pl.Series, grid: Grid) -> pl.Series:
    """A typed column as it would stand in a text file."""
    if column.dtype.is_nested():
        name = grid.header[grid.body.columns.index(column.name)]
        raise InputError(f"{grid.source}: the column {name!r} holds {column.dtype}, not names or numbers.")
    return plain_text(column).str.strip_suffix(".0") if column.dtype.is_float() else plain_text(column)


def bare_words(cells: pl.Series) -> pl.Series:
    """Without case, width, Latin accents, double spaces, or a stop or comma after a word: what a slip may change."""
    cells = cells.str.to_lowercase()
    if not cells.str.contains(r"[^a-z0-9]").any():
        return cells
    cells = cells.str.normalize("NFKD").str.replace_all(r"([a-z])[\u0300-\u036f]+", "${1}")
    return cells.str.replace_all(r"(\pL)[.,]+", "${1}").str.replace_all(r"\s+", " ")


def count_filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)


def is_number(cell: str) -> bool:
    """Whether it looks like an amount. Reading it is stricter."""
    pattern = r"\W*(?:[A-Z]{3}\W*|[A-Z]{1,2}\$\W*)?\d[\d.,．，٫٬'’\s]*(?:[eE][-+]?\d+)?\W*(?:[A-Z]{3})?"
    return len(cell) < 60 and bool(re.fullmatch(pattern, cell.strip()))


def cell_fault(cell: str) -> str | None:
    """What is wrong with a cell that a spreadsheet could not work out."""
    if cell == NO_VALUE:
        return "is a formula with no stored value. Open the workbook in a spreadsheet, and save it again"
    return (
        f"is the error {cell}. Correct the cell" if cell.startswith(("#", "Err:")) and _ERROR.fullmatch(cell) else None
    )
