"""An expense-sharing export: a row for each expense, with its cost and a column for each person.

It is known by its shape, in any language. The people's cells either cancel out, as changes in their balances do, or
add up to the cost, as their shares do.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from compression_models.arrays import Floats, Ints, match
from compression_models.networks import money
from compression_models.networks.currencies import codes_of
from netcompress.files.questions.samples import rough_figure
from netcompress.files.tables.cells import SAMPLE_ROWS, Grid, as_text
from netcompress.files.tables.columns import NoRows, Table
from netcompress.files.tables.dates import date_parts
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import read_numbers, require_one_currency
from netcompress.files.tables.sums import is_total_label
from netcompress.output.columns import spare_name, to_column
from netcompress.output.workbooks import plain_text
from netcompress.phrases import some


class ExpenseColumns(NamedTuple):
    people: list[int]
    cost: int
    payer: int | None
    currency: int | None


def find_expense_columns(grid: Grid) -> ExpenseColumns | None:
    """The places of the columns, if the grid is such an export."""
    cells = [
        plain_text(column[:SAMPLE_ROWS]).to_list() for column in grid.body[:, :200] if not column.dtype.is_nested()
    ]
    if len(cells) != grid.body.width or not grid.body.height:
        return None
    figures = np.array([[0.0 if cell is None else _figure(cell) for cell in column] for column in cells])
    # A column of figures may have a few faulty cells, which are named when it is read.
    numeric = 2 * np.isnan(figures).sum(axis=1) < [max(1, len(column) - column.count(None)) for column in cells]
    figures = np.nan_to_num(figures)
    runs = [
        [k for k, _ in run] for is_numeric, run in groupby(enumerate(numeric), key=lambda each: each[1]) if is_numeric
    ]
    for people in (run[start:] for run in runs[::-1] for start in range(len(run) - 1)):
        if not any(cells[people[0]]) or any(np.isfinite(rough_figure(grid.header[k])) for k in people):
            continue
        names = {None, *(grid.header[k] for k in people)}
        payer = next((k for k, column in enumerate(cells) if any(column) and set(column) <= names), None)
        if payer == 0 and len(people) + 2 >= len(cells):  # a matrix with a column of totals has that shape too
            payer = None
        costs = [k for k in np.flatnonzero(numeric).tolist() if k not in people and figures[k].any()]
        balances = _one_column_each([grid.header[k] for k in people], figures[people].T)[1]
        fits = [_fit(balances, figures[k], has_payer=payer is not None) for k in costs]
        if fits and max(fits) >= 0.5:
            return ExpenseColumns(people, costs[int(np.argmax(fits))], payer, _currency_column(grid, cells))
    return None


def _figure(cell: str) -> float:
    return np.nan if date_parts(cell) else rough_figure(cell)


def _fit(cells: Floats, cost: Floats, *, has_payer: bool) -> float:
    """The share of the rows that read as expenses of this cost."""
    sizes, has_debt = np.abs(cells).sum(axis=1), (cells < 0).any(axis=1)
    are_balances = (
        has_debt & (np.abs(cells.sum(axis=1)) <= 0.02 * sizes) & ((sizes <= 2.02 * np.abs(cost)) | (cost == 0))
    )
    are_shares = (np.abs(sizes - np.abs(cost)) <= 0.02 * sizes) & (
        has_payer | (has_debt & ((cells > 0).sum(axis=1) == 1))
    )
    return float((are_balances | are_shares)[sizes > 0].mean()) if (cost[sizes > 0] != 0).any() else 0.0


def _currency_column(grid: Grid, cells: list[list[str | None]]) -> int | None:
    by_content = (k for k, column in enumerate(cells) if all(cell and codes_of(cell) for cell in column[:-1] or column))
    return next(iter([*Layout(("currency",)).places("currency", grid.header), *by_content]), None)


def expense_table(grid: Grid, columns: ExpenseColumns) -> Table:
    """For each expense, those whose balance falls owe those whose balance rises."""
    names = Table.of(grid, pl.DataFrame({"person": [grid.header[k] or None for k in columns.people]}), {})
    persons = replace(names, rows=np.full(len(columns.people), grid.header_row)).unique("person")
    places = {f"balance of {name!r}": k for name, k in zip(persons, columns.people, strict=True)} | {
        "cost": columns.cost
    }
    figures = list(places)
    places |= {} if columns.currency is None else {"currency": columns.currency}
    table = Table.of(grid, pl.DataFrame({name: as_text(grid.body[:, k], grid) for name, k in places.items()}), places)
    table = replace(table, frame=table.frame.with_columns(pl.col(figures).fill_null("0")))
    cells, decimals = _units(table, figures)
    (persons, balances), cost = _one_column_each(persons, cells[:, :-1]), cells[:, -1]
    totals = _total_rows(grid, table, balances, columns)
    expenses = sorted(set(range(len(balances))) - set(totals))
    payers = [None] * len(cost) if columns.payer is None else as_text(grid.body[:, columns.payer], grid).to_list()
    pieces, uneven, needs_cost = [], [], False
    for i in expenses:
        own = balances[i].copy()
        if abs(own.sum()) >= len(persons) or (own.any() and not (own.min() < 0 < own.max())):
            own, needs_cost = _balances_from_shares(table, i, own, int(cost[i]), persons, payers[i]), True
        if own.sum():
            uneven.append(i)
            own[own.argmax()] -= own.sum()
        pieces += [(i, *piece) for piece in _debts(own)]
    if not pieces:
        raise NoRows(f"{grid.source} has no expense that leaves a debt.")
    if uneven:
        table = table.ask(
            f"{grid.source}, row {some(grid.rows[uneven].tolist())}: the balances miss zero by "
            f"{money.to_decimal(abs(int(balances[uneven[0]].sum())), decimals)}, as rounding would. Each person owes "
            "what the file says, and the one who paid bears the difference. To change that, correct the row. "
            f"To accept it, add {table.carry_flag('cost')}.",
            about="cost",
        )
    table = table.without(totals, "the total balance")
    return _with_debts(grid, table, columns, persons, np.array(pieces), decimals, needs_cost)


def _one_column_each(headers: list[str], cells: NDArray[Any]) -> tuple[list[str], NDArray[Any]]:
    """The people and their cells. Each may have two columns, such as "Paid by Ines" and "Share of Ines".

    If both are positive, the payments are those with fewer entries, since fewer people pay for a thing than share it.
    """
    half, odd = divmod(len(headers), 2)
    layouts = (slice(half), slice(half, None)), (slice(0, None, 2), slice(1, None, 2))
    for one, other in layouts if half > 1 and not odd else ():
        if (persons := _own_parts(headers[one])) == _own_parts(headers[other]):
            paid, shares = sorted((cells[:, one], cells[:, other]), key=np.count_nonzero)
            if paid.sum() * shares.sum() < 0:
                return persons, paid + shares
            if np.count_nonzero(paid) < np.count_nonzero(shares):
                return persons, paid - shares
    return headers, cells


def _own_parts(headers: list[str]) -> list[str]:
    """Each header without the words that all have."""
    shared = set.intersection(*(set(header.split()) for header in headers))
    return [" ".join(word for word in header.split() if word not in shared) for header in headers]


def _units(table: Table, names: list[str]) -> tuple[Ints, int]:
    columns = read_numbers(table, names, negative=None)
    if "currency" not in table.frame.columns:
        require_one_currency(columns, table)
    decimals = min(9, max(int(column.decimals.max()) for column in columns))
    money.fit_decimals(0, sum(float(np.abs(column.floats).sum()) for column in columns) * 10**decimals)
    units = [column.text.cast(pl.Decimal(38, decimals)).to_physical().cast(pl.Int64) for column in columns]
    return np.column_stack(units), decimals


def _balances_from_shares(table: Table, i: int, cells: Ints, cost: int, persons: list[str], payer: str | None) -> Ints:
    """The cells are shares of the cost. The payer is named in a column, or has the only share that is positive."""
    is_marked = (cells > 0).sum() == 1 and (cells < 0).any()
    if abs(np.abs(cells).sum() - cost) >= len(persons) or not (is_marked or payer in persons):
        table.fail(
            i, "the people's balances do not add up to zero, nor are they the shares of a cost that one of them paid."
        )
    balances = -np.abs(cells)
    balances[persons.index(payer) if payer in persons else cells.argmax()] -= balances.sum()
    return balances


def _debts(balances: Ints) -> Iterator[tuple[int, int, int]]:
    return zip(*match(np.maximum(-balances, 0), np.maximum(balances, 0)), strict=True)


def _with_debts(
    grid: Grid, table: Table, columns: ExpenseColumns, persons: list[str], pieces: Ints, decimals: int, needs_cost: bool
) -> Table:
    """A row for each piece of an expense, which carries the expense's other cells."""
    expense, debtors, creditors, units = pieces.T
    frame = {"debtor": pl.Series(persons)[debtors], "creditor": pl.Series(persons)[creditors]}
    frame["amount"] = to_column(units, decimals).cast(pl.String)
    uses = {name: "balance" for name in table.uses if name.startswith("balance of ")}
    headers, typed = {name: table.headers[name] for name in uses}, {"amount": pl.repeat("", len(units), eager=True)}
    for k in (k for k in range(grid.body.width) if k not in columns.people):
        name = spare_name(grid.header[k] or f"column_{k + 1}", {*frame, "id", "currency"})
        name = "currency" if k == columns.currency else name
        frame[name], headers[name] = grid.body[:, k][expense], grid.header[k]
        if k == columns.currency or (needs_cost and k in (columns.cost, columns.payer)):
            uses[name] = {columns.currency: "currency", columns.cost: "cost"}.get(k, "payer")
    return replace(table, frame=pl.DataFrame(frame), rows=grid.rows[expense], typed=typed, headers=headers, uses=uses)


def _total_rows(grid: Grid, table: Table, balances: Ints, columns: ExpenseColumns) -> list[int]:
    """The rows at the end that have no cost. Each must be the sum of the expenses in its currency."""
    has_currency = columns.currency is not None
    codes = table.frame["currency"].fill_null("").to_numpy() if has_currency else np.zeros(len(balances))
    count = len(balances)
    while count and (
        grid.body[count - 1, columns.cost] is None or any(is_total_label(str(c)) for c in grid.body.row(count - 1))
    ):
        count -= 1
    for i in range(count, len(balances)):
        own = balances[:count][(codes[:count] == codes[i]) | (codes[i] == "")]
        if np.abs(balances[i] - own.sum(axis=0)).max() > np.abs(own.sum(axis=1)).clip(max=balances.shape[1]).sum():
            table.fail(i, "it looks like the total balance, but is not the sum of the expenses. Some may be missing.")
    return list(range(count, len(balances)))
