"""Files of exchange rates: a list of currencies, or the European Central Bank's daily file or history."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import polars as pl

from compression_models.errors import InputError
from compression_models.networks.currencies import codes_of
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.tables.cells import Grid, as_text
from netcompress.files.tables.columns import Layout, Table, to_table
from netcompress.files.tables.dates import period_of, proved_order
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.numbers import read_numbers
from netcompress.output.columns import header_key
from netcompress.output.writing import PathLike
from netcompress.phrases import counted
from netcompress.settlement.rates import Rates, add_rate, as_date

_LIST = Layout(("currency", "rate"), ("date",))


def read_rates(
    path: PathLike | Any,
    *,
    date: datetime.date | str | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Rates:
    """Read the exchange rates of one day, for `settle`.

    Args:
        path: A file or a DataFrame with the columns `currency`, `rate` and optionally `date`, where a rate is the
            currency's units for one unit of a common base. It can also be the European Central Bank's eurofxref.csv
            or eurofxref-hist.csv as published, packed or not, whose base is the euro.
        date: The day to take from a file with dates, such as "2027-01-29". By default, the latest.
        dialect: Settles an ambiguous file.

    Returns:
        The rates, which can be read like a dictionary of Decimals by currency code.

    Raises:
        InputError: A rate is missing or not positive, a currency has two different rates, or the day has no rates.

    Example:
        >>> import polars as pl
        >>> read_rates(pl.DataFrame({"currency": ["EUR", "USD"], "rate": [1.0, 1.25]}))["USD"]
        Decimal('1.25')
    """
    grid = read_grid(path, lambda header: 1.0 if _is_ecb_header(header) else _LIST.score(header), 2, dialect)
    is_ecb = _is_ecb_header(grid.header)
    table = _ecb_table(grid) if is_ecb else to_table(grid, _LIST)
    table, day = _of_one_day(table, None if date is None else as_date(date, "date of the rates"))
    rates = {"EUR": Decimal(1)} if is_ecb else {}
    table.require_no_errors("currency", currencies := table.filled("currency"))
    (numbers,) = read_numbers(table, ["rate"], negative=" A rate must be above zero.")
    for i, (currency, rate) in enumerate(zip(currencies, numbers.text, strict=True)):
        try:
            add_rate(rates, currency, rate)
        except InputError as error:
            table.fail(i, str(error).replace("The", "the", 1))
    table = table if is_ecb else ask_about_columns(table)
    table.report(counted(table.frame.height, "rate") + (f" of {day}" if day else ""))
    return Rates(rates, day, table.source)


def _is_ecb_header(header: Sequence[str]) -> bool:
    """A date and currency codes. A history also has codes that are no longer in use."""
    keys = [header_key(cell) for cell in header if cell.strip()]
    return "date" in keys and all(key == "date" or len(key) == 3 for key in keys) and any(map(codes_of, keys))


def _ecb_table(grid: Grid) -> Table:
    """The same rates as a list, with a row for each day and currency that has one."""
    if "" in grid.header:
        raise InputError(f"{grid.source} has a row with more cells than its header has currencies.")
    keys, columns = [header_key(cell) for cell in grid.header], [as_text(column, grid) for column in grid.body]
    days = pl.DataFrame({"date": columns[keys.index("date")], "row": grid.rows})
    by_currency = ((key.upper(), column) for key, column in zip(keys, columns, strict=True) if key != "date")
    parts = (days.with_columns(currency=pl.lit(code), rate=column) for code, column in by_currency)
    cells = pl.concat(parts).filter(pl.col("rate") != "N/A")
    # The bank writes a decimal point, so 24.455 is never twenty-four thousand. A spreadsheet may have changed it.
    dialect = grid.dialect if grid.semicolons else replace(grid.dialect, decimal_mark=".")
    rows = cells["row"].to_numpy()
    return Table(grid.source, cells.drop("row"), rows, dialect, grid.semicolons, cells["currency"], sheet=grid.sheet)


def _of_one_day(table: Table, wanted: datetime.date | None) -> tuple[Table, datetime.date | None]:
    if not table.frame.height:
        raise InputError(f"{table.source} has no rates.")
    if "date" not in table.frame.columns:
        if wanted:
            raise InputError(f"{table.source} has no dates to choose {wanted} from. Leave out --rate-date.")
        return table, None
    cells, days = table.filled("date"), {}
    order = table.dialect.date_order or proved_order(cells.unique())
    for i in cells.arg_unique():
        try:
            days[cells[i]], last = period_of(cells[i], order)
        except ValueError as error:
            table.fail(i, f"the date {cells[i]!r} {error}")
        if last != days[cells[i]]:
            table.fail(i, f"the date {cells[i]!r} is not a single day. Write it as 2026-03-31.")
    day = wanted or max(days.values())
    if day not in days.values():
        earlier = max((each for each in days.values() if each < day), default=None)
        nearest = f"The last day before it is {earlier}" if earlier else f"Its first day is {min(days.values())}"
        raise InputError(f"{table.source} has no rates for {day}. {nearest}. Choose a day with --rate-date.")
    chosen = table.only(cells.is_in([text for text, each in days.items() if each == day]))
    if others := len(set(days.values())) - 1:
        chosen = replace(chosen, left_out=(*chosen.left_out, f"the rates of {counted(others, 'other day')}"))
    return chosen, day
