"""Excel workbooks, in and out."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Collection
from decimal import Decimal
from typing import IO, Any

import polars as pl

from compression_models.errors import InputError, choose
from instances.files.decoding import require_size

MAX_SHEET_ROWS = 1_048_575
MAX_CELL_LENGTH = 32_767
DIGITS = 15  # what a spreadsheet keeps of a number


def read_sheets(data: bytes, source: str, sheet: str | None, decimal_mark: str) -> dict[str, list[list[str]]]:
    """The cells of the named sheet, or of every sheet that has any, as text."""
    import python_calamine as calamine

    try:
        if data.startswith(b"PK"):
            _require_unpacked_size(zipfile.ZipFile(io.BytesIO(data)), source)
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = {name: name for name in book.sheet_names}
        wanted = names if sheet is None else [choose(f"sheet in {source} called", sheet, names)]
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in wanted}
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source} cannot be read as a workbook: {error}. Save it as .xlsx or CSV.") from None
    return {name: [[_text(c, decimal_mark) for c in row] for row in rows] for name, rows in sheets.items() if rows}


def write_sheet(frame: pl.DataFrame, stream: IO[bytes], numbers: Collection[str]) -> None:
    """Text is stored as text, so it never runs. So is a number with more digits than a spreadsheet keeps."""
    import xlsxwriter

    if frame.height > MAX_SHEET_ROWS:
        raise InputError(f"A sheet holds {MAX_SHEET_ROWS:,} rows, not {frame.height:,}. Use CSV or Parquet.")
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet, styles = book.add_worksheet(), {}
        for k, column in enumerate(frame):
            sheet.write_string(0, k, column.name, book.add_format({"bold": True}))
            for row, cell in enumerate(column, start=1):
                text = "" if cell is None else f"{cell:f}" if isinstance(cell, Decimal) else str(cell)
                if len(text) > MAX_CELL_LENGTH:
                    raise InputError(f"A cell of {column.name!r} is too long for a sheet. Use CSV or Parquet.")
                if text and column.name in numbers and Decimal(f"{float(text):.{DIGITS}g}") == Decimal(text):
                    pattern = f"#,##0.{'0' * len(text.partition('.')[2])}".rstrip(".")
                    if pattern not in styles:
                        styles[pattern] = book.add_format({"num_format": pattern})
                    sheet.write_number(row, k, float(text), styles[pattern])
                elif text:
                    sheet.write_string(row, k, text)
        sheet.set_column(0, frame.width - 1, 18)
        sheet.freeze_panes(1, 0)


def _require_unpacked_size(archive: zipfile.ZipFile, source: str) -> None:
    """A sheet is held as a full rectangle, so one far-off cell counts for all those before it."""
    require_size(source, size=sum(member.file_size for member in archive.infolist()))
    for name in (name for name in archive.namelist() if "worksheets/" in name):
        with archive.open(name) as member:
            corner = re.search(rb'<dimension ref="[^"]*:([A-Z]+)(\d+)"', member.read(4096))
        if corner:
            columns = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(corner[1])))
            require_size(source, size=32 * columns * int(corner[2]))


def _text(cell: Any, decimal_mark: str) -> str:
    if not isinstance(cell, float):
        return str(cell)
    # A formula's result carries binary noise past the fifteenth digit, but a large amount has real cents there.
    shown = f"{cell:.{DIGITS}g}"
    exact = Decimal(shown if abs(float(shown) - cell) < 5e-4 else repr(cell))
    return f"{exact.normalize():f}".replace(".", decimal_mark)
