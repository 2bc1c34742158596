"""The size of an .xlsb workbook's sheets. Calamine unpacks each into a full rectangle, however few cells it holds."""

from __future__ import annotations

import io
import zipfile
from collections.abc import Iterator

from compression_models.errors import InputError
from netcompress.files.tables import decoding

_BYTES_PER_CELL = 64
_ROW, _CELLS_WITH_A_VALUE = 0, range(2, 12)  # kinds of record in [MS-XLSB]. Each begins with its row or its column.


def require_modest_sheets(data: bytes, source: str) -> None:
    archive = zipfile.ZipFile(io.BytesIO(data))
    for name in archive.namelist():
        if name.lower().startswith("xl/worksheets/") and name.lower().endswith(".bin"):
            rows, columns = _extent(archive.read(name))
            if rows * columns * _BYTES_PER_CELL > decoding.MAX_BYTES:
                raise InputError(
                    f"{source} has a sheet that spans {rows:,} rows and {columns:,} columns, which unpack to more than "
                    f"the limit of {decoding.MAX_BYTES / 2**30:g} GiB. Clear any stray cell, or save it as .xlsx."
                )


def _extent(sheet: bytes) -> tuple[int, int]:
    row, rows, columns = 0, set(), set()
    for kind, place in _records(sheet):
        if kind == _ROW:
            row = place
        elif kind in _CELLS_WITH_A_VALUE:
            rows.add(row)
            columns.add(place)
    return (max(rows) - min(rows) + 1, max(columns) - min(columns) + 1) if rows else (0, 0)


def _records(sheet: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record, and the number in its first four bytes."""
    start = 0
    while start < len(sheet):
        kind, start = _number(sheet, start)
        length, start = _number(sheet, start)
        yield kind, int.from_bytes(sheet[start : start + 4], "little")
        start += length


def _number(sheet: bytes, start: int) -> tuple[int, int]:
    """A number of up to four bytes with seven bits each, and the place after it."""
    number = 0
    for k in range(4):
        number |= (sheet[start + k] & 127) << 7 * k
        if sheet[start + k] < 128:
            break
    return number, start + k + 1
