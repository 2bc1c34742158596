"""Files of exchange rates: a list of currencies, or the European Central Bank's daily file or history."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from compression_models.errors import InputError
from compression_models.networks.currencies import codes_of
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.rate_directions import names_currencies, quotes_in, stated_direction
from netcompress.files.tables.cells import Grid, as_text, is_number
from netcompress.files.tables.columns import Table, to_table
from netcompress.files.tables.dates import period_of, proved_order
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.layouts import SYNONYMS, Layout, places_called
from netcompress.output.columns import header_key
from netcompress.output.writing import PathLike
from netcompress.phrases import counted
from netcompress.settlement.quotes import Quote, joined
from netcompress.settlement.rates import Rates, as_date

_SYNONYMS = {
    "currency": f"{SYNONYMS['currency']} code isocode foreigncurrency sourcecurrency fromcurrency pair currencypair",
    "rate": "exchangerate fxrate conversionrate closingrate spotrate midrate spot mid kurs wechselkurs taux cours",
    "date": "ratedate effectivedate validfrom conversiondate asof datum",
    "base": "basecurrency baseccy",
}
_PAIRS = (  # The first column has the currency of which one unit is priced, and the second that of the price.
    ("from fromcurrency fromccy currencyfrom", "to tocurrency toccy currencyto"),
    ("source sourcecurrency", "target targetcurrency"),
    ("base basecurrency baseccy", "quote quotecurrency quoteccy countercurrency termcurrency"),
)


def read_rates(
    path: PathLike | Any = (),
    *,
    inverse: PathLike | Any = (),
    date: datetime.date | str | None = None,
    rate_column: str | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Rates:
    """Read the exchange rates of one day, for `settle`. Rates that look upside down raise a question.

    Args:
        path: A file or a DataFrame, or a list of them. It has the columns `currency`, `rate` and optionally `date`. If
            1 EUR = 1.25 USD, the rows are `EUR,1` and `USD,1.25`. A header such as "EUR per unit", the columns `from`
            and `to`, or pairs such as EUR/USD state their own direction. It can also be the European Central Bank's
            eurofxref.csv or eurofxref-hist.csv as published, packed or not, whose base is the euro.
        inverse: Likewise, for tables that give the value of one unit in the base currency, as `EUR,1` and `USD,0.80`.
        date: The day to take from the files that have dates, such as "2027-01-29". By default, the latest.
        rate_column: The header of the rates, in the files that have such a column.
        dialect: Settles an ambiguous file.

    Returns:
        The rates, which can be read like a dictionary of exact numbers by currency code.

    Raises:
        InputError: A rate is missing or not positive, two rates contradict each other, the files have no currency in
            common, or the day has no rates.

    Example:
        >>> import polars as pl
        >>> read_rates(pl.DataFrame({"currency": ["EUR", "USD"], "rate": [1.0, 1.25]}))["USD"]
        Decimal('1.25')
    """
    files = [
        (each, is_inverse)
        for paths, is_inverse in ((path, False), (inverse, True))
        for each in (paths if isinstance(paths, list | tuple) else [paths])
    ]
    if not files:
        raise InputError("The list of files of rates is empty.")
    wanted = None if date is None else as_date(date, "date of the rates")
    tables = [_table_of(each, rate_column, dialect) for each, _ in files]
    source = " and ".join(table.source for table in tables)
    if wanted and not any("date" in table.frame.columns for table in tables):
        raise InputError(f"{source} has no dates to choose {wanted} from. Leave out --rate-date.")
    if rate_column and not any(places_called(rate_column, [table.header("rate")]) for table in tables):
        raise InputError(f"There is no column {rate_column!r} in {source}. Correct --rate-column.")
    quotes: list[Quote] = []
    days: list[datetime.date] = []
    for whole, (_, is_inverse) in zip(tables, files, strict=True):
        table, day = _of_one_day(whole, wanted)
        is_ecb = table.labels is not None
        table, own = quotes_in(table, is_inverse=is_inverse, base="EUR" if is_ecb else "")
        if day and days and day != days[0]:
            table = table.ask(
                f"The rates in {table.source} are of {day}, but others are of {days[0]}. Choose one day with "
                f"--rate-date, or add {table.carry_flag('date')} to accept that.",
                about="date",
            )
        if not is_ecb and not (rate_column and places_called(rate_column, [table.header("rate")])):
            table = ask_about_columns(table, "If it holds the rates to use, name it with --rate-column.")
        table.report(counted(table.frame.height, "rate") + (f" of {day}" if day else ""))
        quotes += own
        days += [day] if day else []
    return Rates(joined(quotes), days[0] if len(set(days)) == 1 else None, source)


def _table_of(path: PathLike | Any, rate_column: str | None, dialect: Dialect) -> Table:
    def score(header: Sequence[str]) -> float:
        return 1.0 if _is_ecb_header(header) else _layout(header, rate_column).score(header)

    grid = read_grid(path, score, 2, dialect)
    if _is_ecb_header(grid.header):
        return _ecb_table(grid)
    return to_table(grid, _completed_by_content(_layout(grid.header, rate_column), grid))


def _completed_by_content(layout: Layout, grid: Grid) -> Layout:
    """Under other headers, the currencies are the one column of codes or pairs, and the rates the one of numbers."""
    for role, fits in ("currency", names_currencies), ("rate", is_number):
        if layout.score(grid.header) < 1 and not layout.places(role, grid.header) and role not in layout.named:
            columns = zip(grid.header, (as_text(column, grid).drop_nulls() for column in grid.body), strict=True)
            if len(found := [name for name, cells in columns if len(cells) and all(map(fits, cells))]) == 1:
                layout = replace(layout, named={**layout.named, role: found[0]})
    return layout


def _layout(header: Sequence[str], rate_column: str | None) -> Layout:
    named, keys = {}, {header_key(cell): cell for cell in header}
    if rate_column and places_called(rate_column, header):
        named["rate"] = rate_column
    elif not keys.keys() & {"rate", *_SYNONYMS["rate"].split()}:
        stating = [cell for cell in header if stated_direction(cell)]
        others = [cell for key, cell in keys.items() if "rate" in key and not re.search("date|type", key)]
        if stating or len(others) == 1:
            named["rate"] = (stating or others)[0]
    for pair in _PAIRS:
        unit, price = (next((keys[word] for word in words.split() if word in keys), None) for words in pair)
        if unit and price:
            named |= {"currency": unit, "to": price}
            break
    optional = ("date", "to" if "to" in named else "base")
    return Layout(("currency", "rate"), optional, named, flags=("rate",), own_synonyms=_SYNONYMS)


def _is_ecb_header(header: Sequence[str]) -> bool:
    """A date and currency codes. A history also has codes that are no longer in use."""
    keys = [header_key(cell) for cell in header if cell.strip()]
    return (
        "date" in keys
        and "ccy" not in keys
        and all(key == "date" or len(key) == 3 for key in keys)
        and any(map(codes_of, keys))
    )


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
    return Table(
        grid.source,
        cells.drop("row"),
        rows,
        dialect,
        grid.semicolons,
        cells["currency"],
        sheet=grid.sheet,
        sheet_choices=grid.sheet_choices,
    )


def _of_one_day(table: Table, wanted: datetime.date | None) -> tuple[Table, datetime.date | None]:
    if not table.frame.height:
        raise InputError(f"{table.source} has no rates.")
    if "date" not in table.frame.columns:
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
