"""An expense-sharing export: a row for each expense, with the change in each person's balance in a column."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Ints, match
from compression_models.networks import money
from netcompress.files.tables.cells import SAMPLE_ROWS, Grid, as_text, is_number
from netcompress.files.tables.columns import Layout, NoRows, Table
from netcompress.files.tables.numbers import read_numbers, require_one_currency
from netcompress.files.tables.sums import is_total_label
from netcompress.output.columns import header_key, spare_name, to_column

_COST = "cost costs amount kosten betrag coût montant costo coste custo".split()
_CURRENCY = Layout(("currency",))


def is_expense_sheet(grid: Grid) -> bool:
    return bool(_people(grid))


def _people(grid: Grid) -> list[int]:
    """The columns after the cost and the currency. There must be two at least, all numbers, and some negative."""
    costs = [k for k, name in enumerate(grid.header) if header_key(name) in _COST]
    people = (
        list(range(max([*costs, *_CURRENCY.places("currency", grid.header)]) + 1, len(grid.header))) if costs else []
    )
    cells = [cell for k in people for cell in as_text(grid.body[:SAMPLE_ROWS, k], grid).drop_nulls()]
    is_one = len(people) > 1 and all(map(is_number, cells)) and any(cell.startswith(("-", "−", "(")) for cell in cells)
    return people if is_one else []


def expense_table(grid: Grid) -> Table:
    """For each expense, those whose balance falls owe those whose balance rises."""
    people, currency = _people(grid), _CURRENCY.places("currency", grid.header)[:1]
    names = Table.of(grid, pl.DataFrame({"person": [grid.header[k] or None for k in people]}), {})
    persons = replace(names, rows=np.full(len(people), grid.header_row)).unique("person")
    places = {f"balance of {name!r}": k for name, k in zip(persons, people, strict=True)}
    places |= dict(zip(["currency"], currency, strict=False))
    table = Table.of(grid, pl.DataFrame({name: as_text(grid.body[:, k], grid) for name, k in places.items()}), places)
    table = replace(table, frame=table.frame.with_columns(pl.exclude("currency").fill_null("0")))
    columns = read_numbers(table, list(places)[: len(people)], negative=None)
    if not currency:
        require_one_currency(columns, table)
    decimals = min(9, max(int(column.decimals.max()) for column in columns))
    money.fit_decimals(0, sum(float(np.abs(column.floats).sum()) for column in columns) * 10**decimals)
    balances = np.column_stack(
        [column.text.cast(pl.Decimal(38, decimals)).to_physical().cast(pl.Int64) for column in columns]
    )
    if (uneven := balances.sum(axis=1) != 0).any():
        table.fail(int(uneven.argmax()), "the people's balances do not add up to zero, as a shared expense's must.")
    totals = _total_rows(grid, table, balances, people[0])
    pieces = [(i, *piece) for i in sorted(set(range(len(balances))) - set(totals)) for piece in _debts(balances[i])]
    if not pieces:
        raise NoRows(f"{grid.source} has no expense that leaves a debt.")
    expense, debtors, creditors, units = np.array(pieces).T
    frame = {"debtor": pl.Series(persons)[debtors], "creditor": pl.Series(persons)[creditors]}
    frame["amount"] = to_column(units, decimals).cast(pl.String)
    for k in range(people[0]):
        name = (
            "currency" if k in currency else spare_name(grid.header[k] or f"column_{k + 1}", {*frame, "id", "currency"})
        )
        frame[name] = (table.frame[name] if k in currency else grid.body[:, k])[expense]
    typed = {"amount": pl.repeat("", len(units), eager=True)}
    return replace(
        table.without(totals, "the total balance"), frame=pl.DataFrame(frame), rows=grid.rows[expense], typed=typed
    )


def _debts(balances: Ints) -> Iterator[tuple[int, int, int]]:
    return zip(*match(np.maximum(-balances, 0), np.maximum(balances, 0)), strict=True)


def _total_rows(grid: Grid, table: Table, balances: Ints, first_person: int) -> list[int]:
    """The rows at the end that have no cost. Each must be the sum of the expenses in its currency."""
    cost = next(k for k, name in enumerate(grid.header) if header_key(name) in _COST)
    codes = (
        table.frame["currency"].fill_null("").to_numpy()
        if "currency" in table.frame.columns
        else np.zeros(len(balances))
    )
    count = len(balances)
    while count and (
        grid.body[count - 1, cost] is None
        or any(is_total_label(str(c)) for c in grid.body.row(count - 1)[:first_person])
    ):
        count -= 1
    for i in range(count, len(balances)):
        if not np.array_equal(balances[i], balances[:count][codes[:count] == codes[i]].sum(axis=0)):
            table.fail(i, "it looks like the total balance, but is not the sum of the expenses. Some may be missing.")
    return list(range(count, len(balances)))
