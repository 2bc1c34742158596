"""Files of banks, of published totals and of scenarios."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
import polars as pl

from compression_models.errors import InputError, notify, suggestion
from compression_models.risk.banks import Banks
from compression_models.risk.stress import Scenarios
from instances.calibration.totals import Totals
from netcompress.files.tables.cells import Grid, as_text
from netcompress.files.tables.columns import (
    Layout,
    Table,
    first,
    locate,
    read_table,
    refuse_data_above_the_header,
    to_table,
)
from netcompress.files.tables.grids import Dialect, read_grid
from netcompress.files.tables.numbers import Numbers, one_unit, read_numbers
from netcompress.files.tables.sums import is_total_label, mentions_total
from netcompress.output.writing import PathLike, write_table
from netcompress.phrases import counted, some

BANKS = ("bank", "safe_assets", "risky_assets")
TOTALS = ("bank", "total_assets", "capital", "interbank_assets", "interbank_liabilities")


def read_banks(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Banks:
    """Read the columns `bank`, `safe_assets` and `risky_assets`. `columns` gives other headers for them."""
    layout = Layout(BANKS, (), columns or {}, BANKS)
    grid = read_grid(path, layout.score, len(BANKS), dialect)
    if layout.score(grid.header) < 1 and Layout(TOTALS[:4]).score(grid.header) > 0.5:
        raise InputError(
            f"{grid.source} holds totals, not safe and risky assets. `calibrate` makes a banks file of it."
        )
    table = to_table(grid, layout)
    names, (safe, risky) = _by_bank(table, BANKS[1:])
    order = sorted(range(len(names)), key=names.__getitem__)
    return Banks(sorted(names), safe_assets=safe.floats[order], risky_assets=risky.floats[order], source=table.source)


def write_banks(banks: Banks, path: PathLike) -> None:
    """Write a banks file, in the format that the name asks for."""
    digits = (
        [np.format_float_positional(v, trim="-") for v in side] for side in (banks.safe_assets, banks.risky_assets)
    )
    write_table(pl.DataFrame(dict(zip(BANKS, (banks.names, *digits), strict=True))), path, numbers=BANKS[1:])


def read_totals(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Totals:
    """Read `bank`, `total_assets`, `capital`, `interbank_assets` and, if it is there, `interbank_liabilities`."""
    table = read_table(path, Layout(TOTALS[:4], TOTALS[4:], columns or {}, TOTALS), dialect)
    present = [name for name in TOTALS[1:] if name in table.frame.columns]
    names, numbers = _by_bank(table, present)
    figures = {name: list(map(Decimal, column.text)) for name, column in zip(present, numbers, strict=True)}
    try:
        return Totals(names, **figures)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def read_scenarios(
    path: PathLike,
    banks: Banks,
    *,
    rate: float = 0.0,
    horizon: float = 1.0,
    sampled: bool = False,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Scenarios:
    """Read a row for each scenario, with a column of returns for each bank and optionally a `weight`."""
    known = set(banks.names)
    grid = read_grid(path, lambda row: len(known & set(map(str.strip, row))) / len(known), len(known), dialect)
    for bank in banks.names:
        if (count := grid.header.count(bank)) != 1:
            advice = "" if count else suggestion(bank, set(grid.header) - known)
            raise InputError(f"{grid.source} needs one column for the bank {bank!r}, and has {count}.{advice}")
    if not grid.body.height:
        raise InputError(f"{grid.source} has a header but no rows.")
    others = ["" if name in known else name for name in grid.header]
    places = {f"return of {bank!r}": grid.header.index(bank) for bank in banks.names}
    if (weighing := Layout(("weight",))).places("weight", others):
        places["weight"] = locate(replace(grid, header=others), weighing, "weight")[0]
    frame = pl.DataFrame({name: as_text(grid.body[:, k], grid) for name, k in places.items()})
    if "weight" not in places and (unused := [name for name in others if name and name.lower() != "scenario"]):
        notify(f"{grid.source} has no column 'weight', so its rows are equally likely. {unused[0]!r} was not used.")
    table = Table.of(grid, frame, places)
    _require_only_scenarios(grid, table, [k for k in range(len(grid.header)) if k not in places.values()])
    advice = " A return is a factor: 1 is no change, and 0.7 a loss of 30%."
    columns = read_numbers(table, frame.columns, negative=advice)
    if any(column.signs is not None and column.signs.count() for column in columns):
        raise InputError(f"{grid.source} holds amounts of money.{advice}")
    cells = np.column_stack([column.floats for column in columns])
    if not 0.2 < (typical := float(np.median(cells[:, : len(known)].max(axis=0)))) < 10:
        notify(f"In {grid.source}, a bank's highest return is typically {typical:g}.{advice}")
    unused = [repr(name) for k, name in enumerate(grid.header) if k not in places.values()]
    table = replace(table, left_out=(*table.left_out, *([f"the columns {some(unused)}"] if unused else [])))
    table.report(counted(len(cells), "scenario"), counted(len(known), "bank"))
    weights = cells[:, -1] if "weight" in places else None
    return Scenarios(banks, cells[:, : len(known)], weights=weights, rate=rate, horizon=horizon, sampled=sampled)


def _require_only_scenarios(grid: Grid, table: Table, other_columns: list[int]) -> None:
    if not grid.header[-1]:
        table.fail(first(grid.body[:, -1].is_not_null()), "there are more cells than the header has.")
    refuse_data_above_the_header(grid, len(table.frame.columns))
    for label in (str(grid.body[-1, k]) for k in other_columns if grid.body[:, k].dtype == pl.String):
        if label.lower() in ("mean", "average") or (is_total_label(label) and label.lower() != "all"):
            table.fail(grid.body.height - 1, f"{label!r} looks like a summary of the scenarios. Remove or rename it.")


def _by_bank(table: Table, columns: Sequence[str]) -> tuple[list[str], list[Numbers]]:
    """The banks and their figures, without any row that is labelled as a total and holds the sums of the others."""
    names, numbers = table.frame["bank"].to_list(), read_numbers(table, columns)
    currencies, figures = one_unit(table, columns, numbers), np.column_stack([column.floats for column in numbers])
    totals, whole = [], figures.sum(axis=0)
    for i in np.flatnonzero(np.isclose(2 * figures, whole, rtol=1e-3).all(axis=1) & (len(names) > 1)).tolist():
        if names[i] is None or mentions_total(names[i]):
            totals.append(i)
        elif len(names) > 4:
            notify(f"{table.where(i)}: {names[i]!r} is the sum of all other rows, but counts as a bank.")
    for i, name in enumerate(names):
        if i not in totals and is_total_label(name):
            notify(f"{table.where(i)}: {name!r} is not the sum of the other rows, so it counts as a bank.")
    table, kept = table.without(totals[-1:], "the totals"), np.setdiff1d(np.arange(len(names)), totals[-1:])
    table.report(counted(len(kept), "bank"), currencies=currencies)
    return table.unique("bank"), [column[kept] for column in numbers]
