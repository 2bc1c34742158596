"""Where a table's header is, and a header that takes two rows."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise, zip_longest

from compression_models.errors import InputError
from netcompress.files.tables.cells import SAMPLE_ROWS, Grid, Score, count_filled, is_number
from netcompress.output.workbooks import plain_text

_MOST_TITLES = 20  # above a header of two rows


def header_place(rows: list[list[str]], source: str, score: Score) -> int:
    """The row that names the columns, or else the first that is no title."""
    widths = [count_filled(row) for row in rows]
    if not any(widths):
        raise InputError(f"{source} is empty.")
    usual = max(filter(None, widths), key=lambda width: (widths.count(width), width))
    wide = [k for k, width in enumerate(widths) if width >= max(min(usual, 2), usual - 1)]
    named = [k for k in range(len(rows)) if score(rows[k]) == 1]
    halves = (k for k, (top, below) in enumerate(pairwise(rows[:_MOST_TITLES])) if _are_one_header(top, below, score))
    if not named and (upper := next(halves, None)) is not None:
        return upper
    place = next((k for k in named if k in wide), (named or wide)[0])
    if not named and place + 1 < len(rows) and _is_pivot_title(*rows[place : place + 2]):
        return place + 1
    return place


def _is_pivot_title(row: list[str], below: list[str]) -> bool:
    """Such as "Sum of amount, Column Labels", above a wider row of labels. The header of two parties is as short."""
    if not count_filled(row) <= 2 < count_filled(below):
        return False
    corner = next(k for k, cell in enumerate(below) if cell.strip())
    has_no_corner = below[corner] in row or not count_filled(row[: corner + 1])
    heads_amounts = has_no_corner and any(map(is_number, below[corner + 1 :]))
    return not heads_amounts and not any(map(is_number, [*row, below[corner]]))


def _are_one_header(top: list[str], below: list[str], score: Score) -> bool:
    return count_filled(top) > 1 and not any(map(is_number, [*top, *below])) and score(joined(top, below, score)) == 1


def joined(top: Sequence[str], below: Sequence[str], score: Score) -> list[str]:
    """Two rows as one header. Amount, spanning Invoiced and Open, gives "Amount (Invoiced)" and "Amount (Open)"."""
    header, spanning = [], ""
    for upper, lower in zip_longest(map(str.strip, top), map(str.strip, below), fillvalue=""):
        spanning = upper or spanning
        lower = "" if lower == "-" and upper else lower  # In a row of units, a dash means none.
        needs_both = lower and spanning not in ("", lower) and score([lower]) <= score([spanning])
        header.append(f"{spanning} ({lower})" if needs_both else lower or upper)
        spanning = spanning if lower and lower != upper else ""
    return header


def with_second_header_row(grid: Grid, score: Score) -> Grid:
    """Join the first row to the header if it names the columns too, or has words only where no trade's names are."""
    if grid.body.height < 2 or not grid.header_row or any(map(is_number, grid.header)):
        return grid
    columns = [plain_text(column[:SAMPLE_ROWS]) for column in grid.body]
    below = [column[0] or "" for column in columns]
    if any(map(is_number, below)):
        return grid
    header = joined(grid.header, below, score)
    words = [k for k, cell in enumerate(below) if cell and cell != grid.header[k]]
    numeric = [k for k in words if columns[k][1:].count() and all(map(is_number, columns[k][1:].drop_nulls()))]
    in_span = [k for k in words if "" in grid.header[k : k + 2]]
    is_named = score(below) == 1 or score(grid.header) < 1 == score(header)
    is_no_trade = numeric and {*numeric, *in_span} == set(words) and (in_span or len(words) < len(below))
    if not words or not (is_named or is_no_trade):
        return grid
    typed = grid.typed[1:] if grid.typed.width else grid.typed
    return replace(grid, header=header, body=grid.body[1:], rows=grid.rows[1:], typed=typed)
