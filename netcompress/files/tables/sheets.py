"""The one sheet of a workbook that holds the table, as a grid."""

from __future__ import annotations

import io
import shlex
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import replace
from datetime import date, datetime, time
from typing import Any
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
import polars as pl

from compression_models.errors import InputError, choose, notify
from netcompress.files.tables.cells import SAMPLE_ROWS, SHEET_CELLS, Grid, Score, is_number
from netcompress.files.tables.decoding import require_size
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.headers import header_place
from netcompress.files.tables.open_document import OpenDocument
from netcompress.files.tables.readings import SheetChoice
from netcompress.files.tables.xlsb import require_modest_sheets
from netcompress.files.tables.xlsx import Xlsx, moment_text, number_text
from netcompress.phrases import some

_DAMAGE = (
    zipfile.BadZipFile, zlib.error, EOFError, OSError, expat.ExpatError, ElementTree.ParseError, LookupError,
    StopIteration, ValueError, RuntimeError, pl.exceptions.PolarsError,
)  # fmt: skip
_KINDS = {bool: "truth", int: "number", float: "number", date: "date", datetime: "date", time: "time"}


class SeveralSheets(InputError):
    """More than one sheet could hold the table."""


class BinaryWorkbook:
    """An .xls or .xlsb workbook, through Calamine. That shows neither error cells nor formats."""

    def __init__(self, data: bytes, source: str) -> None:
        import python_calamine as calamine

        if data.startswith(b"PK"):  # An .xls sheet is too small to pass the limit.
            require_modest_sheets(data, source)
        try:
            self.book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except calamine.CalamineError as error:
            raise ValueError(error) from None
        self.sheets, self.hidden_rows = self.book.sheet_names, dict[str, int]()
        self.hidden = {s.name for s in self.book.sheets_metadata if s.visible != calamine.SheetVisibleEnum.Visible}
        self.merged: dict[str, list[tuple[int, int, int]]] = {}
        notify(f"{source} is in a format whose error cells and currency formats cannot be seen. Save it as .xlsx.")

    def cells(self, name: str) -> pl.DataFrame:
        try:
            sheet = self.book.get_sheet_by_name(name)
            top, left = sheet.start or (0, 0)
            cells = [
                (top + r + 1, left + c + 1, _text(cell), _KINDS.get(type(cell), "text"), None, None)
                for r, row in enumerate(sheet.to_python())
                for c, cell in enumerate(row)
                if cell != ""
            ]
        except KeyboardInterrupt:
            raise
        except BaseException as error:  # a panic in Calamine is no Exception
            raise ValueError(error) from None
        return pl.DataFrame(cells, schema=SHEET_CELLS, orient="row")


def _text(cell: Any) -> str:
    return (
        number_text(cell) if isinstance(cell, float) else moment_text(cell) if isinstance(cell, datetime) else str(cell)
    )


def sheet_grid(
    data: bytes,
    kind: str,
    source: str,
    score: Score,
    dialect: Dialect,
    read_too: Collection[str],
    taken: Collection[str],
) -> Grid:
    """A hidden sheet is read only if it is asked for, and so is one that is `taken` for another table.

    The sheets in `read_too` are not reported as left out.
    """
    wanted = dialect.sheet
    try:
        book = Xlsx(data) if kind == "xlsx" else (OpenDocument if kind == "ods" else BinaryWorkbook)(data, source)
        visible, named = [name for name in book.sheets if name not in book.hidden], {name: name for name in book.sheets}
        names = visible if wanted is None else [choose(f"sheet in {source} called", wanted, named)]
        sheets = {name: _filled(book.cells(name), book.merged.get(name, []), source) for name in names}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{source} cannot be read as a workbook: {error}. Save it again, as .xlsx or CSV.") from None
    tops = {name: _top(cells, source) for name, cells in sheets.items() if cells.height}
    free = [name for name in tops if name not in taken] or list(tops)
    fitting = [name for name in free if 1 in map(score, tops[name])]
    hidden = [name for name in book.sheets if name in book.hidden and name != wanted]
    choices = fitting or free
    if len(choices := [name for name in choices if name == dialect.preferred_sheet] or choices) > 1:
        raise SeveralSheets(
            f"{source} has the sheets {', '.join(map(repr, choices))}. To choose one for this table, write it after "
            f"the file's name, as in {shlex.quote(f'{source}#{choices[0]}')}. "
            "For the obligations, --sheet does the same."
        )
    if not choices:
        advice = f" Its sheet {hidden[0]!r} is hidden, and is read only with --sheet." if hidden else ""
        raise InputError(f"{source} is empty.{advice}")
    name = choices[0]
    if hidden and wanted is None:
        notify(f"{source} has the hidden sheet {some([*map(repr, hidden)])}, which is read only with --sheet.")
    unread = [other for other in book.sheets if other not in (name, *read_too)]
    others = tuple(other for other in unread if other in tops or other not in sheets)
    grid = _grid(sheets[name], tops[name], source, score)
    return replace(
        grid, sheet=name, hidden_rows=book.hidden_rows.get(name, 0), sheet_choices=(SheetChoice(source, name, others),)
    )


def _filled(cells: pl.DataFrame, merged: list[tuple[int, int, int]], source: str) -> pl.DataFrame:
    """The cells that hold something. A merged cell's text holds for each of its rows, but its number counts once."""
    require_size(source, size=int(cells["text"].str.len_bytes().cast(pl.Int64).sum()))
    cells = cells.filter(pl.col("text").str.strip_chars() != "")
    if not merged:
        return cells
    spans = pl.DataFrame(merged, ["column", "row", "last"], orient="row").join(cells, on=["column", "row"])
    spans = spans.filter(pl.Series([not is_number(text) for text in spans["text"]], dtype=pl.Boolean))
    rows = cells["row"].unique().sort()
    starts, ends = (rows.search_sorted(spans[name], side="right").cast(pl.Int64) for name in ("row", "last"))
    require_size(source, size=int(((ends - starts) * (spans["text"].str.len_bytes() + 128)).sum()))
    copies = spans.with_columns(row=pl.int_ranges(starts, ends)).filter(ends > starts).explode("row")
    copies = copies.with_columns(row=rows.gather(copies["row"])).select(cells.columns)
    return pl.concat([cells, copies.join(cells, on=["row", "column"], how="anti")])


def _top(cells: pl.DataFrame, source: str) -> list[list[str]]:
    """The first rows that hold anything, over the columns that do."""
    rows, columns = (cells[name].unique().sort() for name in ("row", "column"))
    require_size(source, size=16 * len(rows) * len(columns))
    top, place = {row: [""] * len(columns) for row in rows[:SAMPLE_ROWS]}, {c: k for k, c in enumerate(columns)}
    for row, column, text in cells.filter(pl.col("row") <= max(top)).select("row", "column", "text").iter_rows():
        top[row][place[column]] = text
    return list(top.values())


def _grid(cells: pl.DataFrame, top: list[list[str]], source: str, score: Score) -> Grid:
    start, numbers = header_place(top, source, score), cells["row"].unique().sort().to_numpy()
    if cells.select(pl.struct("row", "column").is_duplicated().any()).item():
        raise InputError(f"{source} is damaged: two cells of a sheet have the same place.")
    first = dict(cells.filter(pl.col("row") == numbers[start], pl.col("kind") == "number")["column", "currency"].rows())
    rows, parts = (
        numbers[start + 1 :],
        cells.filter(pl.col("row") > numbers[start]).partition_by("column", as_dict=True),
    )
    body, typed, first_typed, suffixes = {}, {}, {}, {}
    for k, column in enumerate(cells["column"].unique().sort()):
        part = parts.get((column,), cells.clear())
        if part["suffix"].count() and (shown := part.filter(pl.col("kind") == "number"))["suffix"].n_unique() > 1:
            suffixes[str(k)] = dict(shown["row", "suffix"].drop_nulls().rows())
        places = np.full(len(rows), part.height)
        places[np.searchsorted(rows, part["row"].to_numpy())] = np.arange(part.height)
        part = pl.concat([part, part.clear(1)])[places]
        body[str(k)] = _typed_column(part["text"], set(part["kind"].drop_nulls().unique()))
        typed[str(k)] = part.select(
            pl.when(pl.col("kind") == "number").then(pl.col("currency").fill_null(""))
        ).to_series()
        if column in first:
            first_typed[str(k)] = first[column] or ""
    titles = list(zip(numbers[:start].tolist(), top[:start], strict=True))
    grid = Grid(source, top[start], int(numbers[start]), pl.DataFrame(body), rows, pl.DataFrame(typed), first_typed)
    return replace(grid, titles=titles, suffixes=suffixes)


def _typed_column(text: pl.Series, kinds: set[str]) -> pl.Series:
    """A column of one kind keeps it, to be written back as it was. Dates before 1900 are text in a sheet."""
    trials: list[pl.Series] = []
    if kinds == {"number"}:
        trials = [text.cast(pl.Int64, strict=False), text.cast(pl.Float64)]
    elif kinds == {"truth"}:
        trials = [text == "True"]
    elif kinds == {"time"}:
        trials = [text.str.to_time("%H:%M:%S%.f", strict=False)]
    elif "date" in kinds:
        stamps = text.str.replace(r"^(\d{4}-\d\d-\d\d)$", "${1} 00:00:00")
        trials = [
            text.str.to_date("%Y-%m-%d", strict=False),
            stamps.str.to_datetime("%Y-%m-%d %H:%M:%S%.f", time_unit="us", strict=False),
        ]
    return next((trial for trial in trials if trial.null_count() == text.null_count()), text)
