"""Files of obligations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from compression_models.errors import InputError, choose, require_type
from compression_models.networks.network import EXTERNAL, Network
from netcompress.files.books import book_of, currency_rows, set_columns, set_labels
from netcompress.files.doubts import (
    counted_once,
    refuse_totals_as_parties,
    refuse_unnamed_currencies,
    warn_of_errors_in_carried_columns,
    warn_of_repeated_ids,
    warn_of_similar_names,
    without_totals,
)
from netcompress.files.expenses import expense_table, is_expense_sheet
from netcompress.files.limits import with_limits
from netcompress.files.matrices import doubt_list, is_matrix, matrix_table
from netcompress.files.tables.cells import Grid, as_text, kinds_of
from netcompress.files.tables.columns import Layout, Table, first, locate, to_table
from netcompress.files.tables.currencies import codes_of
from netcompress.files.tables.grids import Dialect, read_grid
from netcompress.files.tables.numbers import Numbers, read_numbers, to_units, unit_in
from netcompress.ledgers.ledger import Book, Ledger, Weights
from netcompress.output.columns import to_column
from netcompress.output.writing import PathLike, write_table
from netcompress.phrases import counted

COLUMNS = ("debtor", "creditor", "amount", "id", "currency")
_NEGATIVE = {"refuse": " If it stands for the reverse debt, use --negative reverse.", "reverse": None}


def read_ledger(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    rows: str | None = None,
    external: str = EXTERNAL,
    negative: str = "refuse",
    within: Iterable[str] | str = (),
    both_sides: bool = False,
    skip_disputed: bool = False,
    limits: PathLike | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Ledger:
    """Read trades from CSV, TSV, space-separated text, Excel or Parquet, packed or not; "-" is standard input.

    Args:
        path: The file.
        columns: The headers of any of `debtor`, `creditor`, `amount`, `id` and `currency`. Naming a `weight`
            column makes the dearest trades go first.
        rows: For a matrix, whether its rows are "debtors" or "creditors".
        external: The name of the external creditor.
        negative: "refuse", or "reverse" to read a negative amount as a debt the other way.
        within: The headers of columns that make netting sets. Only trades that agree in them are set off.
        both_sides: Both parties book each invoice under its id. Count it once, and refuse if they disagree.
        skip_disputed: With `both_sides`, leave out the invoices on which they disagree.
        limits: A file of locks, floors, caps and forbidden pairs.
        dialect: Settles an ambiguous file.
    """
    named = dict(columns or {})
    for role in named:
        choose("column to name called", role, dict.fromkeys((*COLUMNS, "weight")))
    weight_column = named.pop("weight", None)
    layout = Layout(COLUMNS[:3], COLUMNS[3:], named, COLUMNS)
    grid = read_grid(path, layout.score, 3, dialect)
    is_list = layout.score(grid.header) == 1
    as_expenses = not is_list and rows is None and is_expense_sheet(grid)
    as_matrix = not (is_list or as_expenses) and is_matrix(grid, rows)
    if as_matrix or as_expenses:
        table = matrix_table(grid, rows, external) if as_matrix else expense_table(grid)
    else:
        table = without_totals(to_table(grid, layout))
    if rows is not None and not (is_list or as_matrix):
        doubt_list(table)
    for end in COLUMNS[:2]:
        table.filled(end)
    (amounts,) = read_numbers(table, ["amount"], negative=choose("way to read negatives", negative, _NEGATIVE))
    table = _with_directions(table, amounts, external)
    if "currency" not in (*table.frame.columns, *named):
        refuse_unnamed_currencies(table)
    if both_sides:
        table, amounts = counted_once(table, amounts, skip_disputed=skip_disputed)
    elif skip_disputed:
        raise InputError("--skip-disputed is for a file that both sides have booked. Add --both-sides.")
    else:
        warn_of_repeated_ids(table)
    weights = None if weight_column is None else _weights(table, grid, weight_column)
    apart = set_columns(table, grid, [within] if isinstance(within, str) else within)
    labels = set_labels(table, grid, apart)
    books = {name: book_of(table, amounts, part, external, labels) for name, part in currency_rows(table).items()}
    stated = _check_and_report(table, amounts, books, "cell" if as_matrix else "debt" if as_expenses else "row")
    own_id = [grid.header[k] for k in layout.places("id", grid.header) if "id" not in named and not as_matrix]
    ledger = Ledger(table.frame, books, table.source, weights, as_matrix, next(iter(own_id), "id"), tuple(apart))
    if len(stated) == 1:
        ledger = replace(ledger, currency_names=(*stated, *codes_of(stated[0])))
    return ledger if limits is None else with_limits(ledger, limits, replace(dialect, sheet=None))


def read_obligations(path: PathLike, *, currency: str | None = None, **options: Any) -> Network:
    """The network in a file, whose rows add up pair by pair. It takes the options of `read_ledger`."""
    return read_ledger(path, **options).network(currency)


def write_obligations(network: Network, path: PathLike) -> None:
    """Write a row for each link, in the format that the name asks for."""
    require_type(network, Network)
    names = pl.Series(network.names, dtype=pl.String)
    ends = {"debtor": names[network.debtors], "creditor": names[network.creditors]}
    write_table(pl.DataFrame({**ends, "amount": to_column(network.units, network.decimals)}), path)


def _with_directions(table: Table, amounts: Numbers, external: str) -> Table:
    frame = table.frame
    if (reverse := amounts.floats < 0).any():
        flags, debtor, creditor = pl.Series(reverse), frame["debtor"], frame["creditor"]
        frame = frame.with_columns(debtor=creditor.zip_with(flags, debtor), creditor=debtor.zip_with(flags, creditor))
    owing = pl.Series(amounts.floats != 0)
    if (looped := (frame["debtor"] == frame["creditor"]) & owing).any():
        table.require_no_errors("debtor", frame["debtor"].filter(looped))
        table.fail(i := first(looped), f"{frame['debtor'][i]!r} cannot owe itself. Remove or correct the row.")
    if (outside := (frame["debtor"] == external) & owing).any():
        table.fail(
            first(outside),
            f"{external!r} is the external creditor, so it cannot be a debtor. "
            "If it is an ordinary party, give the external creditor another name with --external.",
        )
    return replace(table, frame=frame)


def _weights(table: Table, grid: Grid, header: str) -> Weights:
    if table.labels is not None:
        raise InputError(f"{table.source} is a matrix, which has no column of weights. List the trades instead.")
    k = locate(grid, Layout(("weight",), named={"weight": header}), "weight")[0]
    name = next((role for role, own in table.headers.items() if own == grid.header[k]), None)
    name = name or (grid.header[k] if grid.header[k] in table.frame.columns else table.frame.columns[k])
    kept = np.searchsorted(grid.rows, table.rows)
    cells, typed = as_text(grid.body[:, k], grid)[kept], {"weight": kinds_of(grid, k)[kept]}
    table = replace(table, frame=cells.alias("weight").to_frame(), typed=typed)
    return Weights(name, *to_units(read_numbers(table, ["weight"])[0], table))


def _check_and_report(table: Table, amounts: Numbers, books: Mapping[str, Book], entry: str) -> list[str]:
    """It returns the currencies that the file states, in a column, in a header or by a sign."""
    names = pl.concat([pl.Series([*book.parties, book.network.external]) for book in books.values()]).unique()
    for end in COLUMNS[:2]:
        suspects = names.filter(names.str.contains("^(#|Err:)"))
        table.require_no_errors(
            end, suspects.filter(suspects.is_in(table.frame[end].implode())) if len(suspects) else suspects
        )
    if table.labels is None:
        refuse_totals_as_parties(table, names, amounts.floats)
    warn_of_errors_in_carried_columns(table)
    warn_of_similar_names(table.source, names)
    signs = [] if amounts.signs is None else amounts.signs.drop_nulls().head(1).to_list()
    currencies = list(filter(None, books)) or signs or list(filter(None, unit_in(table.headers.get("amount", ""))[:1]))
    table.report(counted(table.frame.height, entry), counted(len(names) - 1, "party", "parties"), currencies=currencies)
    return currencies
