"""The date in each row of a column."""

from __future__ import annotations

import polars as pl

from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.dates import TIME_OF_DAY, period_of, proved_order


def days_of(table: Table, name: str) -> pl.Series:
    """Files from several countries may differ in their order of day and month, so each is judged by itself."""
    if table.stack is None or table.frame.is_empty():
        return _days(table, name, table.dialect.date_order or _proved_order(table, name))
    labels = table.frame[table.stack.column]
    parts = (table.only(labels == label) for label in labels.unique(maintain_order=True))
    return pl.concat(_days(part, name, _proved_order(part, name) or table.dialect.date_order) for part in parts)


def _proved_order(table: Table, name: str) -> str | None:
    return proved_order(table.text(name).str.replace(TIME_OF_DAY, "").drop_nulls().unique())


def _days(table: Table, name: str, order: str | None) -> pl.Series:
    cells, days = table.text(name).str.replace(TIME_OF_DAY, ""), {}
    for cell in cells.drop_nulls().unique(maintain_order=True):
        try:
            days[cell] = period_of(cell, order)[0]
        except ValueError as error:
            table.fail(first(cells == cell), f"the {table.header(name)} {cell!r} {error}")
    return cells.replace_strict(days, default=None, return_dtype=pl.Date)
