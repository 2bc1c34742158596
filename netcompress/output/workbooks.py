"""Write a table as an Excel workbook."""

from __future__ import annotations

from collections.abc import Callable, Collection
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache
from typing import IO, Any

import polars as pl

from compression_models.errors import InputError

DIGITS = 15  # what a spreadsheet keeps of a number

MAX_SHEET_ROWS = 1_048_575
MAX_CELL_LENGTH = 32_767


def write_sheet(frame: pl.DataFrame, stream: IO[bytes], numbers: Collection[str]) -> None:
    """Text is stored as text, so it never runs. So is a number or a date that a spreadsheet cannot hold."""
    if frame.height > MAX_SHEET_ROWS:
        raise InputError(f"A sheet holds {MAX_SHEET_ROWS:,} rows, not {frame.height:,}. Use CSV or Parquet.")
    with new_workbook(stream) as book:
        sheet, style = book.add_worksheet(), number_styles(book)
        for k, column in enumerate(frame):
            sheet.write_string(0, k, column.name.rstrip(), book.add_format({"bold": True}))
            for row, cell in enumerate(python_cells(column), start=1):
                write_cell(sheet, row, k, cell, style, is_number=column.name in numbers)
        sheet.set_column(0, frame.width - 1, 18)
        sheet.freeze_panes(1, 0)


def new_workbook(stream: IO[bytes]) -> Any:
    import xlsxwriter

    return xlsxwriter.Workbook(stream, {"in_memory": True, "remove_timezone": True})


def number_styles(book: Any) -> Callable[[str], Any]:
    return cache(lambda pattern: book.add_format({"num_format": pattern}))


def python_cells(column: pl.Series) -> list[Any]:
    if column.dtype in (pl.Date, pl.Datetime) and column.dt.year().is_between(1, 9999).sum() < column.count():
        return plain_text(column).to_list()
    return (plain_text(column) if column.dtype in (pl.Duration, pl.Binary) else column).to_list()


def write_cell(sheet: Any, row: int, column: int, cell: Any, style: Callable[[str], Any], *, is_number: bool) -> None:
    text = "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
    if len(text) > MAX_CELL_LENGTH:
        raise InputError(f"The cell that starts {text[:20]!r} is too long for a sheet. Use CSV or Parquet.")
    if isinstance(cell, time):
        sheet.write_datetime(row, column, cell, style("hh:mm:ss"))
    elif isinstance(cell, date) and (cell.year, cell.month) >= (1900, 3):
        pattern = "yyyy-mm-dd hh:mm:ss" if isinstance(cell, datetime) else "yyyy-mm-dd"
        sheet.write_datetime(row, column, cell, style(pattern))
    elif isinstance(cell, bool | int | float) and abs(cell) < 10**DIGITS:
        sheet.write(row, column, cell)
    elif text and is_number and _fits(text):
        sheet.write_number(row, column, float(text), style(f"#,##0.{'0' * len(text.partition('.')[2])}".rstrip(".")))
    elif text:
        sheet.write_string(row, column, text)


def _fits(number: str) -> bool:
    return Decimal(number).is_finite() and Decimal(f"{float(number):.{DIGITS}g}") == Decimal(number)


def plain_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return column.dt.to_string("polars")
    try:
        return column.cast(pl.String)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException):
        return column.bin.encode("hex") if column.dtype == pl.Binary else column.to_physical().cast(pl.String)
