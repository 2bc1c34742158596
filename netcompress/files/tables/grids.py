"""Any kind of file as a grid of cells under a first row, which is usually its header."""

from __future__ import annotations

import os
import unicodedata
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import polars as pl

from compression_models.errors import InputError
from netcompress.files.tables import decoding
from netcompress.files.tables.archives import Content, read_content
from netcompress.files.tables.cells import Grid, Score
from netcompress.files.tables.delimited import text_grid
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.frames import frame_grid, is_frame
from netcompress.files.tables.headers import with_second_header_row
from netcompress.files.tables.parquet import read_parquet
from netcompress.files.tables.ruled import without_rules
from netcompress.files.tables.sheets import sheet_grid
from netcompress.output.escaping import unescape, unescaped
from netcompress.output.writing import PathLike
from netcompress.phrases import counted


def read_grid(
    path: PathLike | Any, score: Score, least_width: int, dialect: Dialect, *, other_sheets: Collection[str] = ()
) -> Grid:
    """`score` tells a header from other rows, and a row needs `least_width` cells. `path` may be a DataFrame.

    `other_sheets` are those that the caller reads as well.
    """
    path, sheet = (path, None) if is_frame(path) else file_and_sheet(path)
    data, kind, source, left_out = Content(b"", "frame", "the table") if is_frame(path) else read_content(path)
    if sheet is not None and kind in ("text", "parquet"):
        raise InputError(f"{source} is not a workbook, so it has no sheet {sheet!r}.")
    if kind == "text":
        data = decoding.to_utf8(data, source, dialect.encoding)
        grid = text_grid(without_rules(data), source, score, least_width)
    elif kind in ("frame", "parquet"):
        grid = frame_grid(path if kind == "frame" else read_parquet(data, source), source)
    else:
        taken = [name for file, name in dialect._taken_sheets if os.path.realpath(file) == os.path.realpath(path)]
        grid = sheet_grid(
            data, kind, source, score, replace(dialect, sheet=sheet or dialect.sheet), other_sheets, taken
        )
        grid = grid if sheet is None else replace(grid, source=f"{source}#{sheet}")
    header, body, rows, typed, text = grid.header, grid.body, grid.rows, grid.typed, pl.col(pl.String)
    is_plain = kind == "text" and data.isascii() and not any(mark in data for mark in b'\t\v\f"')
    body = body.with_columns(_trimmed(column, has_only_spaces=is_plain) for column in body.select(text))
    if kind != "text" or not data.isascii():  # some systems store é as e and an accent
        header = [unicodedata.normalize("NFC", cell) for cell in header]
        body = body.with_columns(column.str.normalize() for column in body.select(text) if not _is_ascii(column))
    if kind == "text" and b"'" in data:
        header, body = list(map(unescape, header)), body.with_columns(unescaped(text))
    if body.width and min(body.null_count().row(0)):
        filled = body.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
        body, rows, typed = body.filter(filled), rows[filled.to_numpy()], typed.filter(filled) if typed.width else typed
    decoding.require_size(source, rows=body.height)
    header = [cell.strip() for cell in header] + [""] * (body.width - len(header))
    used = [k for k, column in enumerate(body) if header[k] or column.null_count() < body.height]
    if not used:
        raise InputError(f"{source} is empty.")
    titles = [f"{counted(len(grid.titles), 'title row')} above the header"] if grid.titles else []
    grid = replace(
        grid, header=[header[k] for k in used], body=body[:, used], rows=rows, typed=typed,
        left_out=(*left_out, *grid.left_out, *titles), dialect=dialect,
    )  # fmt: skip
    return with_second_header_row(grid, score)


def file_and_sheet(path: PathLike) -> tuple[PathLike, str | None]:
    """A name such as "book.xlsx#Adverse" stands for one sheet of a workbook, unless a file has that very name."""
    file, _, sheet = os.fspath(path).rpartition("#") if isinstance(path, str | os.PathLike) else ("", "", "")
    return (file, sheet) if sheet and os.path.isfile(file) and not os.path.exists(path) else (path, None)


def _trimmed(column: pl.Series, *, has_only_spaces: bool) -> pl.Series:
    """Without white space round its cells, and with null for an empty one. Looking is faster than trimming."""
    if not has_only_spaces or column.str.starts_with(" ").any() or column.str.ends_with(" ").any():
        column = column.str.strip_chars()
    return column.replace("", None) if column.str.len_bytes().min() == 0 else column


def _is_ascii(column: pl.Series) -> bool:
    return (column.str.len_bytes() == column.str.len_chars()).all()
