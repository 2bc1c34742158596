"""Text with separators. Broken quoting is refused, as it can swallow rows or join digits."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np
import polars as pl

from compression_models.errors import InputError
from netcompress.files.tables.cells import SAMPLE_ROWS, Grid, Score, count_filled, is_number
from netcompress.files.tables.decoding import require_size
from netcompress.files.tables.headers import header_place

SEPARATORS = "\t;|, "
_ROW_IN_ONE_CELL = r"[^\t;|,]+([\t;|,])[^\t;|,]+\1\s*-?\d+([.,]\d+)?"


def text_grid(data: bytes, source: str, score: Score, least_width: int) -> Grid:
    separator = _separator(data, score, least_width)
    if separator == " " and b"\t" in data:
        data = _tabs_as_spaces(data.decode()).encode()
    sample = _sample(data, separator)
    start = header_place(sample, source, score)
    body = _quickly(data, separator, sample[: start + 1])
    header, body = (sample[start], body) if body is not None else _carefully(data, separator, source, start)
    titles = [(k + 1, row) for k, row in enumerate(sample[:start]) if count_filled(row)]
    rows = np.arange(start + 2, start + 2 + body.height, dtype=np.int32)
    grid = Grid(source, header, start + 1, body, rows, titles=titles, semicolons=separator == ";")
    if b'"' in data:
        _refuse_swallowed_rows(grid, separator)
    for number, row in titles if score(header) < 1 else ():
        if re.fullmatch(_ROW_IN_ONE_CELL, separator.join(row)):
            raise InputError(f"{source}, row {number}: it looks like data, but has other separators than the rest.")
    return grid


def _tabs_as_spaces(text: str) -> str:
    """Among spaces a tab separates cells too, unless it is quoted or its row has all its cells without it."""
    row, cell = r'(?:"[^"]*"|[^\n])+', r'(?:"[^"]*"|[^ ])+'
    widths = Counter(len(re.findall(cell, line)) for line in re.findall(row, text[:20_000]) if "\t" not in line)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)

    def spaced(line: re.Match[str]) -> str:
        if "\t" not in line[0] or len(re.findall(cell, line[0])) == usual > 1:
            return line[0]
        return re.sub(r'("[^"]*")|\t', lambda found: found[1] or " ", line[0])

    return re.sub(row, spaced, text)


def _quickly(data: bytes, separator: str, top: list[list[str]]) -> pl.DataFrame | None:
    """Polars reads regular files. It guesses at irregular quoting, so that is ruled out first."""
    padded = (b"  ", b"\n ") if separator == " " else ()
    if any(pattern in data for pattern in padded) or data.startswith(b" "):
        return None
    if b'"' in data:
        gap = re.escape(separator).replace("\\ ", " ").replace("\\\t", "\t")
        cell = rf'(?:"(?:[^"]|"")*"|[^"\n{gap}]*)'
        if not pl.Series([data]).cast(pl.String).str.contains(rf"\A{cell}(?:[\n{gap}]{cell})*\z").item():
            return None
    schema, lines = (
        dict.fromkeys(map(str, range(len(top[-1]))), pl.String),
        sum(1 + "".join(r).count("\n") for r in top),
    )
    if data.startswith(b"x"):  # Polars would take "x^" for the start of packed data
        data, lines = b"\n" + data, lines + 1
    try:
        return pl.read_csv(data, has_header=False, separator=separator, schema=schema, skip_lines=lines)
    except pl.exceptions.PolarsError:
        return None


def _carefully(data: bytes, separator: str, source: str, start: int) -> tuple[list[str], pl.DataFrame]:
    """Python's own reader is slower, but forgives more and names the row."""
    header, *rows = list(_records(data, separator, source, start))[start:]
    usual = Counter(len(row) for row in rows if count_filled(row)).most_common(1)
    for number, row in enumerate(rows, start=start + 2):
        if len(row) > len(header) and usual and len(row) > usual[0][0] and _has_split_number(row, separator):
            raise InputError(
                f"{source}, row {number}: there are more cells than the header has. "
                "Put a number that contains the separator in quotation marks."
            )
    used = sorted({*range(len(header)), *(k for row in rows if len(row) > len(header) for k, c in enumerate(row) if c)})
    require_size(source, size=8 * len(used) * len(rows))
    columns = {str(k): [row[k] if k < len(row) else None for row in rows] for k in used}
    return header, pl.DataFrame(columns, schema=dict.fromkeys(columns, pl.String))


def _has_split_number(row: list[str], separator: str) -> bool:
    """Such as 1,234 with no quotation marks, which spills into the next column."""
    return separator in ", " and any(is_number(a) and re.fullmatch(r"\d{1,3}(\.\d+)?\W*", b) for a, b in pairwise(row))


def _refuse_swallowed_rows(grid: Grid, separator: str) -> None:
    """Two stray quotation marks can pair up, and make one cell of all the rows between them, or one row of two."""
    cells = [(number, cell) for number, row in (*grid.titles, (grid.header_row, grid.header)) for cell in row]
    for column in grid.body:
        cells += [(grid.rows[i], column[i]) for i in column.str.contains("\n", literal=True).arg_true()]
    least = max(2, len(grid.header) - 1) if separator != " " else len(grid.header)
    for number, cell in cells:
        if "\n" not in cell:
            continue
        lines = [line.split(separator) for line in cell.split("\n")]
        holds_rows = any(len(parts) >= least and any(map(is_number, parts)) for parts in lines)
        if holds_rows or any(map(is_number, _overhang(grid, number))):
            raise InputError(
                f"{grid.source}, row {number}: a quotation mark opens a cell that runs over what look like other rows. "
                "Remove the stray mark, or the cell's line breaks."
            )


def _overhang(grid: Grid, number: int) -> list[str]:
    """The cells of a row that lie beyond the header, or those of the header that lie beyond every row."""
    if number == grid.header_row:
        filled = [k for k, nulls in enumerate(grid.body.null_count().row(0)) if nulls < grid.body.height]
        return grid.header[max(filled, default=-1) + 1 :]
    if number < grid.header_row or grid.body.width == len(grid.header):
        return []
    return [cell for cell in grid.body.row(number - grid.header_row - 1)[len(grid.header) :] if cell]


def _records(data: bytes, separator: str, source: str, start: int) -> Iterator[list[str]]:
    text = data.decode()
    if separator != " ":
        text = re.sub(f'(?<!")" +(?=[{separator}\n]|$)', '"', text)
    lines, number = io.StringIO(text), 0
    try:
        for strict, count in ((False, start), (True, None)):  # a title may use quotes as it likes
            for record in islice(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), count):
                number += 1
                yield record
    except csv.Error:
        raise InputError(
            f"{source}, row {number + 1}: a quotation mark opens a cell, but none closes it at the cell's end."
        ) from None


def _sample(data: bytes, separator: str) -> list[list[str]]:
    lines = io.TextIOWrapper(io.BytesIO(data), encoding="utf-8", newline="\n")
    spaced = (line.replace("\t", " ") for line in lines) if separator == " " else lines
    rows: list[list[str]] = []
    try:
        rows.extend(islice(csv.reader(spaced, delimiter=separator, skipinitialspace=True), SAMPLE_ROWS))
    except csv.Error:
        return rows or [["", "?"]]
    return rows


def _separator(data: bytes, score: Score, least_width: int) -> str:
    """The one that reveals the header, or else the one that gives most rows the same width."""

    def fit(separator: str) -> tuple[bool, bool, float, bool]:
        rows = [row for row in _sample(data, separator) if count_filled(row)] or [[]]
        width, count = Counter(map(len, rows)).most_common(1)[0]
        named = any(len(row) >= least_width and score(row) == 1 and (len(row) > 1 or width == 1) for row in rows)
        if least_width == 1 and separator == " ":  # a lone column of names
            return False, False, 0, False
        return named, width >= max(2, least_width), min(count / len(rows), 0.5), width > 1

    return max(SEPARATORS, key=fit)
