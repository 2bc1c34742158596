"""Matrices of obligations, as people, NumPy, R, pandas and pivot tables write them."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Floats
from compression_models.errors import InputError, choose, notify, suggestion
from netcompress.files.tables.cells import SAMPLE_ROWS, Grid, as_text, cell_fault, is_number, kinds_of, without_header
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.layouts import SYNONYMS
from netcompress.files.tables.numbers import read_numbers
from netcompress.files.tables.sums import adds_up, is_total_label, mentions_total
from netcompress.output.columns import header_key
from netcompress.phrases import counted, some

_ENDS = {"debtors": ("debtor", "creditor"), "creditors": ("creditor", "debtor")}
_BLANK = ["-", "–", "—", "x", "X", "NA", "N/A", "NaN", "nan"]  # ways to leave the diagonal empty
_PIVOT_CORNERS = "rowlabels zeilenbeschriftungen étiquettesdelignes etiquetasdefila rijlabels debtor creditor"


def is_matrix(grid: Grid, rows: str | None) -> bool:
    """Three columns are a list of obligations, unless they are labelled alike or have a diagonal of zeros."""
    width, height = len(grid.header), grid.body.height
    if _is_bare(grid) and (rows is not None or width != 3 or height == 2):
        return True
    if (
        rows is not None
        and width == height
        and all(_is_zero(as_text(grid.body[k : k + 1, k], grid)[0]) for k in range(width))
    ):
        return True
    if not height or width < 2 or (width == 3 and is_number(grid.header[-1]) and grid.header[0]):
        return False
    if rows is not None and (width > 3 or _has_only_numbers(grid, 1)):
        return True
    down = as_text(grid.body[: 2 * width + 1, 0], grid).to_list()
    shared = len(set(down) & set(_labels_across(grid)))
    return height <= 2 * width and (shared > max(1, height / 2) or (shared > 0 and not grid.header[0]))


def matrix_table(grid: Grid, rows: str | None, external: str) -> Table:
    """One row for each cell, row by row, apart from totals and the blank ones that hold no debt."""
    if rows is None:
        advice = " If it is a list, give it the header debtor,creditor,amount." if len(grid.header) == 3 else ""
        raise InputError(
            f"{grid.source} is a matrix, and matrices are written both ways. Use --rows debtors if each row "
            f"lists what that party owes, or --rows creditors if it lists what that party is owed.{advice}"
        )
    ends = choose("kind of rows", rows, _ENDS)
    grid, down, across, corner = _labelled(grid, rows, external)
    row, column = np.divmod(np.arange(len(down) * len(across)), len(across))
    places = range(len(grid.header) - len(across), len(grid.header))
    cells = pl.concat([as_text(grid.body[:, k], grid).alias("amount") for k in places])[column * len(down) + row]
    kinds = pl.concat([kinds_of(grid, k).alias("amount") for k in places])[column * len(down) + row]
    headers = pl.Series(across)[column]
    frame = pl.DataFrame({ends[0]: pl.Series(down)[row], ends[1]: headers, "amount": cells})
    table = Table.of(grid, frame.select("debtor", "creditor", "amount"), {})
    table = replace(table, rows=grid.rows[row], labels=headers, typed={"amount": kinds})
    no_debt = (frame["debtor"] == frame["creditor"]) | (frame["debtor"] == external)
    blank = cells.is_null() | (no_debt & cells.is_in(_BLANK)) | cells.is_in(["NaN", "nan", "NA"])
    values = np.zeros(len(cells))
    if not blank.all():
        values[~blank.to_numpy()] = read_numbers(table.only(~blank), ["amount"], negative=None)[0].floats
    sum_row, sum_column = _margins(grid, values.reshape(len(down), -1), down, across, external)
    is_data = pl.Series((row != sum_row) & (column != sum_column))
    sums = [
        f"the {kind} {labels[k]!r}"
        for kind, labels, k in (("row", down, sum_row), ("column", across, sum_column))
        if k >= 0
    ]
    if sums:
        verb = "hold" if len(sums) > 1 else "holds"
        notify(f"{grid.source}: left out {' and '.join(sums)}, which {verb} the totals of the others.")
        table = replace(table, left_out=(*table.left_out, f"the totals in {' and '.join(sums)}"))
    is_pivot = (
        bool(sums) or header_key(corner) in f"{_PIVOT_CORNERS} {SYNONYMS['debtor']} {SYNONYMS['creditor']}".split()
    )
    down, across = (
        [name for k, name in enumerate(side) if k != at] for side, at in ((down, sum_row), (across, sum_column))
    )
    _check_labels(grid, down, across, external, is_pivot)
    if (empty := blank & ~no_debt & is_data).any() and not sums:
        if not is_pivot or (pl.Series(values == 0) & ~blank).any():
            table.fail(
                first(empty), "the cell is empty, which could mean no debt or an unknown one. Write 0 for no debt."
            )
        notify(f"{grid.source} looks like a pivot table, so its empty cells are read as no debt.")
    if grid.suffixes:
        words = sorted({word for column in grid.suffixes.values() for word in column.values()})
        table = table.ask(
            f"The number formats of {grid.source} show {some([*map(repr, words)])} beside some amounts, and all count "
            "alike. If those words change the direction of a debt, move it to the opposite cell."
        )
    is_own = (frame["debtor"] == frame["creditor"]) & is_data & pl.Series(values != 0)
    return _without_diagonal(replace(table, party_order=tuple(down)), is_own).only((is_data & ~blank).filter(~is_own))


def _without_diagonal(table: Table, is_own: pl.Series) -> Table:
    """A table of shared costs has each party's own share on its diagonal, and that is no debt."""
    if not is_own.any():
        return table
    i, cells = first(is_own), counted(int(is_own.sum()), "cell")
    table = table.ask(
        f"{table.where(i)}: the diagonal holds {table.frame['amount'][i]}, but nobody owes themselves, so it was left "
        "out. That is right for a party's own share of a cost. If the rows and columns are out of step, correct them. "
        f"If not, add {table.carry_flag('amount')}.",
        about="amount",
    )
    return replace(table.only(~is_own), left_out=(*table.left_out, f"{cells} on the diagonal"))


def require_plausible_list(table: Table) -> None:
    """The user spoke of a matrix, but it has three columns and is none. It may be a list, unless parties have cents."""
    for end in ("debtor", "creditor"):
        if (amounts := table.frame[end].str.contains(r"^\d+[.,]\d+$")).any():
            table.fail(
                first(amounts),
                "this is not a square matrix with a diagonal of zeros, and as a list it would have a party named "
                f"{table.frame[end][first(amounts)]!r}. If it is a list, leave out --rows.",
            )
    notify(f"{table.source} is read as a list of debts, as it is not a matrix with a diagonal of zeros.")


def _has_only_numbers(grid: Grid, start: int) -> bool:
    top = (cell for column in grid.body[:SAMPLE_ROWS, start:][:, :SAMPLE_ROWS] for cell in as_text(column, grid))
    return all(cell is None or cell in _BLANK or is_number(cell) for cell in top)


def _is_zero(cell: str | None) -> bool:
    return not cell or cell in _BLANK or bool(re.fullmatch(r"-?0*[.,]?0*([eE][-+]?\d+)?", cell))


def _is_bare(grid: Grid) -> bool:
    """Numbers alone, with a diagonal of zeros: square, or with external obligations as a last column."""
    height, header = grid.body.height + 1, grid.header
    if len(header) - height not in (0, 1) or height < 2 or not grid.header_row or not header[0]:
        return False
    diagonal = (as_text(grid.body[k - 1 : k, k], grid)[0] for k in range(1, height))
    return _is_zero(header[0]) and all(map(is_number, header[1:])) and all(map(_is_zero, diagonal))


def _labelled(grid: Grid, rows: str, external: str) -> tuple[Grid, list[str], list[str], str]:
    """The grid, the labels of its rows and of its last columns, and its corner cell."""
    width, height = len(grid.header), grid.body.height
    if _is_bare(grid):
        down = [f"{i:0{len(str(height))}}" for i in range(height + 1)]  # as Network.from_numpy names them
        if width > len(down) and rows == "debtors":
            notify(f"{grid.source} has one column more than rows. The last is read as debts to {external!r}.")
        elif width > len(down):
            raise InputError(f"{grid.source} has no labels, and one column more than rows. Label them.")
        return without_header(grid, grid.header), down, [*down, external][:width], ""
    if all(grid.header) and width - (grid.header[-1] == external) == height and _has_only_numbers(grid, 0):
        across = [grid.header[0].removeprefix("#").strip(), *grid.header[1:]]  # NumPy writes a header as a comment
        return grid, across[:height], across, ""
    across, corner = _labels_across(grid), grid.header[0] if grid.header[-1] else ""
    name = as_text(grid.body[:1, 0], grid)[0]
    if height > 1 and name not in across and not any(cell is not None for cell in grid.body.row(0)[1:]):
        typed = grid.typed[1:] if grid.typed.width else grid.typed  # pandas names its index in a row of its own
        grid, corner = replace(grid, body=grid.body[1:], rows=grid.rows[1:], typed=typed), name
    down = Table.of(grid, as_text(grid.body[:, 0], grid).alias("label").to_frame(), {}).unique("label")
    return grid, *_matched(down, across, external), corner


def _labels_across(grid: Grid) -> list[str]:
    """Some programs write no corner cell, so that the header is one cell short."""
    return grid.header[1:] if grid.header[-1] else grid.header[:-1]


def _matched(down: list[str], across: list[str], external: str) -> tuple[list[str], list[str]]:
    """One side may be numbered, or spelled as R spells the names of columns. It then takes the other's labels."""
    n, rest = len(down), across[len(down) :]
    if len(across) < n or rest not in ([], [external]) or set(down) <= set(across):
        return down, across

    def is_numbered(labels: list[str]) -> bool:
        bare = [label.strip("[],VX") for label in labels]
        return bare in ([str(k) for k in range(n)], [str(k + 1) for k in range(n)])

    as_in_r = [re.sub(r"^(?=[\d_])", "X", re.sub(r"[^\w.]", ".", label)) for label in down]
    if across[:n] == as_in_r or is_numbered(across[:n]):
        return down, [*down, *rest]
    return (across[:n], across) if is_numbered(down) and not set(down) & set(across) else (down, across)


def _margins(grid: Grid, values: Floats, down: list[str], across: list[str], external: str) -> tuple[int, int]:
    """The row and the column of totals, or -1. Three parties that owe each other alike add up too, so labels count."""
    row, column = (
        next((k for k, name in enumerate(side) if is_total_label(name)), len(side) - 1) for side in (down, across)
    )
    inner_rows, inner_columns = np.arange(len(down)) != row, np.arange(len(across)) != column

    def sums(share: float) -> tuple[bool, bool]:
        return (
            adds_up(values[row, inner_columns], values[inner_rows][:, inner_columns].sum(axis=0), share),
            adds_up(values[inner_rows, column], values[inner_rows][:, inner_columns].sum(axis=1), share),
        )

    (row_adds, column_adds), label = sums(1e-11), down[row]
    if label == across[column] and label != external and values.any():
        if row_adds and column_adds and (is_total_label(label) or values[row, column]):
            return row, column
        if all(sums(0.02)) and (is_total_label(label) or len(down) > 3):
            raise InputError(
                f"{grid.source}: the row and the column {label!r} are at or near the sums of the others. "
                "If they are totals, remove them. If not, rename that party, and move it from the last place."
            )
        return -1, -1
    has_row = label not in (*across, external) and (is_total_label(label) or len(down) > 2)
    has_column = across[column] not in (*down, external) and (is_total_label(across[column]) or len(across) > 2)
    if has_row and has_column and row_adds and column_adds:
        return row, column
    if has_row and adds_up(values[row], values[inner_rows].sum(axis=0)):
        return row, -1
    return -1, column if has_column and adds_up(values[:, column], values[:, inner_columns].sum(axis=1)) else -1


def _check_labels(grid: Grid, down: list[str], across: list[str], external: str, is_pivot: bool) -> None:
    """A pivot table leaves out the row of a party that owes nothing."""
    if len(set(across)) < len(across):
        raise InputError(f"{grid.source}: the column {max(across, key=across.count)!r} is listed twice.")
    for kind, labels, others in (("row", down, across), ("column", across, down)):
        lone, folded = sorted(set(labels) - {*others, external}), {header_key(other) for other in others}
        for label in lone:
            if not is_pivot or not label or header_key(label) in folded or mentions_total(label) or cell_fault(label):
                raise InputError(
                    f"{grid.source}: {label!r} labels a {kind} only, but the matrix must be square."
                    f"{suggestion(label, set(others) - set(labels))} If it is the external creditor, name it with "
                    "--external. If it is a party, give it both. If it holds totals, they do not add up."
                )
        if lone:
            notify(f"{grid.source}: these label a {kind} only, and are read as parties: {some([*map(repr, lone)])}.")
