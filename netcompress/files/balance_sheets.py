"""Files of banks, of published totals and of scenarios."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import Floats
from compression_models.errors import InputError, suggestion
from compression_models.risk.banks import Banks
from compression_models.risk.stress import WHAT_A_CELL_MEANS, Scenarios, doubt_about_scale
from instances.calibration.totals import Totals
from netcompress.files.questions.columns import ask_about_columns, is_numbering, samples_of
from netcompress.files.tables.cells import Grid, as_text
from netcompress.files.tables.columns import Table, first, locate, read_table, refuse_data_above_the_header, to_table
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import Numbers, one_unit, read_numbers
from netcompress.files.tables.sums import is_total_label, mentions_total
from netcompress.output.columns import spare_name
from netcompress.output.writing import PathLike, write_table
from netcompress.phrases import counted

BANKS = ("bank", "safe_assets", "risky_assets")
NAMED_ONLY = {"capital": "the regulatory capital", "deposits": "all that the bank owes outside the network"}
TOTALS = ("bank", "total_assets", "capital", "interbank_assets", "interbank_liabilities")


def read_banks(
    path: PathLike | Any,
    *,
    columns: Mapping[str, str] | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Banks:
    """Read each bank's external assets from the columns `bank`, `safe_assets` and `risky_assets`.

    Args:
        path: A file in any format that `read_ledger` takes, or a DataFrame.
        columns: The file's own headers for any of those columns, as in `{"bank": "Institut"}`. A column of
            regulatory capital is read only if it is named here, as in `{"capital": "Tier 1"}`.
        dialect: Settles an ambiguous file, and says which questions to skip or whether any is an error.

    Returns:
        The banks, in the order of their names, with their currency if the file states one.

    Raises:
        InputError: A column is missing, a figure cannot be read, the figures differ in their units, or a bank is
            listed twice.

    Example:
        >>> import polars as pl
        >>> read_banks(pl.DataFrame({"bank": ["B", "A"], "safe_assets": [4, 8], "risky_assets": [1, 2]}))
        Banks(names=('A', 'B'))
    """
    if "deposits" in (columns or {}):
        raise InputError("Deposits are debts, so they belong to the network. Give them to `read_ledger` as `deposits`.")
    return banks_and_deposits(path, columns or {}, dialect)[0]


def banks_and_deposits(
    path: PathLike | Any, columns: Mapping[str, str], dialect: Dialect
) -> tuple[Banks, dict[str, Decimal] | None]:
    """The banks, and what each owes outside the network if a column of `deposits` is named."""
    roles = (*BANKS, *(role for role in NAMED_ONLY if role in columns))
    layout = Layout(roles, (), columns, roles)
    grid = read_grid(path, layout.score, len(BANKS), dialect)
    if layout.score(grid.header) < 1 and Layout(TOTALS[:4]).score(grid.header) > 0.5:
        raise InputError(
            f"{grid.source} holds totals, not safe and risky assets. `calibrate` makes a banks file of it."
        )
    table = to_table(grid, layout)
    remedies = (
        f"If it is {what}, name it with --{role}-column." for role, what in NAMED_ONLY.items() if role not in roles
    )
    names, numbers, currency = _by_bank(table, roles[1:], " ".join(remedies))
    found, order = dict(zip(roles[1:], numbers, strict=True)), sorted(range(len(names)), key=names.__getitem__)
    deposits = dict(zip(names, map(Decimal, found.pop("deposits").text), strict=True)) if "deposits" in found else None
    figures: dict[str, Any] = {role: column.floats[order] for role, column in found.items()}
    return Banks(sorted(names), source=table.source, currency=currency, **figures), deposits


def write_banks(banks: Banks, path: PathLike) -> None:
    """Write a table that `read_banks` reads.

    Args:
        banks: The banks.
        path: The file. Its name sets the format, as for `write_obligations`.

    Raises:
        InputError: The format is unknown, or the file cannot be written.

    Example:
        >>> write_banks(Banks(["A"], safe_assets=[8], risky_assets=[2]), "banks.csv")  # doctest: +SKIP
    """
    figures = [*BANKS[1:], *(() if banks.capital is None else ("capital",))]
    digits = {name: [np.format_float_positional(v, trim="-") for v in getattr(banks, name)] for name in figures}
    write_table(pl.DataFrame({"bank": banks.names} | digits), path, numbers=figures)


def read_totals(
    path: PathLike | Any,
    *,
    columns: Mapping[str, str] | None = None,
    scale_liabilities: bool = False,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Totals:
    """Read the published totals from which `calibrate` makes a system.

    Args:
        path: A file in any format that `read_ledger` takes, or a DataFrame. It has the columns `bank`, `total_assets`,
            `capital`, `interbank_assets` and optionally `interbank_liabilities`.
        columns: The file's own headers for any of those columns.
        scale_liabilities: Scale the interbank liabilities so that they add up to the interbank assets, as in `Totals`.
        dialect: Settles an ambiguous file, and says which questions to skip or whether any is an error.

    Returns:
        The totals, in the order of the names.

    Raises:
        InputError: A column is missing, a figure cannot be read, or a bank's figures do not fit together.

    Example:
        >>> import polars as pl
        >>> figures = {"total_assets": [100, 80], "capital": [8, 6], "interbank_assets": [10, 10]}
        >>> read_totals(pl.DataFrame({"bank": ["A", "B"], **figures})).names
        ('A', 'B')
    """
    table = read_table(path, Layout(TOTALS[:4], TOTALS[4:], columns or {}, TOTALS), dialect)
    present = [name for name in TOTALS[1:] if name in table.frame.columns]
    names, numbers, _ = _by_bank(table, present)
    figures = {name: list(map(Decimal, column.text)) for name, column in zip(present, numbers, strict=True)}
    try:
        return Totals(names, scale_liabilities=scale_liabilities, **figures)
    except InputError as error:
        raise InputError(f"{table.source}: {error}") from None


def read_scenarios(
    path: PathLike | Any,
    banks: Banks,
    *,
    rate: float = 0.0,
    horizon: float = 1.0,
    sampled: bool = False,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> Scenarios:
    """Read stress scenarios: a row for each, with a column of returns for each bank and optionally a `weight`.

    A return is a factor on the bank's risky assets: 1 is no change, and 0.7 is a loss of 30%.

    Args:
        path: A file in any format that `read_ledger` takes, or a DataFrame.
        banks: The banks. Their names are the headers of their columns.
        rate: The risk-free rate, at which safe assets grow.
        horizon: The time until the debts are due.
        sampled: Whether the rows are random draws, so that a risk figure has a standard error.
        dialect: Settles an ambiguous file, and says which questions to skip or whether any is an error.

    Returns:
        The scenarios. Without a column of weights they are equally likely.

    Raises:
        InputError: A bank has no column, a return is negative or cannot be read, or the last row is a summary.

    Example:
        >>> import polars as pl
        >>> banks = Banks(["A"], safe_assets=[8], risky_assets=[2])
        >>> read_scenarios(pl.DataFrame({"A": [1.1, 0.6], "weight": [0.9, 0.1]}), banks).weights
        array([0.9, 0.1])
    """
    known = set(banks.names)
    grid = read_grid(path, lambda row: len(known & set(map(str.strip, row))) / len(known), len(known), dialect)
    for bank in banks.names:
        if (count := grid.header.count(bank)) != 1:
            advice = "" if count else suggestion(bank, set(grid.header) - known)
            if any(known <= set(column) for column in grid.body.select(pl.col(pl.String))):
                advice = " Its rows are the banks, so transpose it: each row must be one scenario."
            raise InputError(f"{grid.source} needs one column for the bank {bank!r}, and has {count}.{advice}")
    if not grid.body.height:
        raise InputError(f"{grid.source} has a header but no rows.")
    others = ["" if name in known else name for name in grid.header]
    places = {f"return of {bank!r}": grid.header.index(bank) for bank in banks.names}
    if (weighing := Layout(("weight",))).places("weight", others):
        places["weight"] = locate(replace(grid, header=others), weighing, "weight")[0]
    uses = {name: "weight" if name == "weight" else "factors on risky assets" for name in places}
    others_at = [k for k in range(len(grid.header)) if k not in places.values()]
    frame = pl.DataFrame({name: as_text(grid.body[:, k], grid) for name, k in places.items()})
    for k in others_at:
        places[name := spare_name(grid.header[k] or f"column_{k + 1}", {*places, "weight"})] = k
        frame = frame.with_columns(grid.body[:, k].alias(name))
    table = Table.of(grid, frame, places, uses)
    _require_only_scenarios(grid, table, others_at)
    advice = f" {WHAT_A_CELL_MEANS}"
    columns = read_numbers(table, list(uses), negative=advice)
    if any(column.signs is not None and column.signs.count() for column in columns):
        raise InputError(f"{grid.source} holds amounts of money.{advice}")
    cells = np.column_stack([column.floats for column in columns])
    returns = cells[:, : len(known)]
    if doubt := doubt_about_scale(returns):
        table = table.ask(f"In {grid.source}, {doubt}")
    remedy = "If it holds the returns of a bank, add that bank to the banks."
    if "weight" not in uses:
        remedy = "The rows count as equally likely. If it holds their probabilities, rename it to 'weight'."
    names: list[str] = []
    if (naming := _column_of_names(grid, table, places)) is not None:
        names = as_text(grid.body[:, places[naming]], grid).to_list()
        table = replace(table, uses={**table.uses, naming: "names"})
    ask_about_columns(table, remedy).report(
        counted(len(cells), "scenario"), counted(len(known), "bank"), is_obvious=True
    )
    weights = cells[:, -1] if "weight" in places else None
    return Scenarios(banks, returns, weights=weights, names=names, rate=rate, horizon=horizon, sampled=sampled)


def _column_of_names(grid: Grid, table: Table, places: Mapping[str, int]) -> str | None:
    """The first unused column in which every row has a text or a serial number of its own, if there is one."""
    samples = samples_of(table)
    # Other figures may be probabilities or returns under a wrong header, so they are asked about instead.
    figures = {name for name, sample in samples.items() if sample.figures is not None and not is_numbering(sample)}
    for name in table.unused_columns:
        column = grid.body[:, places[name]]
        if name in figures or column.dtype.is_nested():
            continue
        if as_text(column, grid).drop_nulls().n_unique() == len(column):
            return name
    return None


def _require_only_scenarios(grid: Grid, table: Table, other_columns: list[int]) -> None:
    if not grid.header[-1]:
        table.fail(first(grid.body[:, -1].is_not_null()), "there are more cells than the header has.")
    refuse_data_above_the_header(grid, len(table.uses))
    for label in (str(grid.body[-1, k]) for k in other_columns if grid.body[:, k].dtype == pl.String):
        if label.lower() in ("mean", "average") or (is_total_label(label) and label.lower() != "all"):
            table.fail(grid.body.height - 1, f"{label!r} looks like a summary of the scenarios. Remove or rename it.")


def _by_bank(table: Table, columns: Sequence[str], remedy: str = "") -> tuple[list[str], list[Numbers], str]:
    """The banks, their figures and their currency, less a row that is labelled as a total and holds the sums."""
    names, numbers = table.frame["bank"].to_list(), read_numbers(table, columns)
    table, currency = one_unit(table, columns, numbers)
    figures = np.column_stack([column.floats for column in numbers])
    totals = np.flatnonzero(np.isclose(2 * figures, figures.sum(axis=0), rtol=1e-3).all(axis=1) & (len(names) > 1))
    total = [i for i in totals.tolist() if names[i] is None or mentions_total(names[i])][-1:]
    kept = np.setdiff1d(np.arange(len(names)), total)
    table, figures = table.without(total, "the totals"), figures[kept]
    banks = table.unique("bank")
    for i in sorted({*_sums_of_rows_above(figures), *(i for i, name in enumerate(banks) if is_total_label(name))}):
        table = table.ask(
            f"{table.where(i)}: {banks[i]!r} counts as a bank, but looks like a total of other rows. "
            f"If it is one, remove it. If not, add {table.carry_flag('bank')}.",
            about="bank",
        )
    ask_about_columns(table, remedy).report(counted(len(kept), "bank"), currencies=[currency] if currency else [])
    return banks, [column[kept] for column in numbers], currency


def _sums_of_rows_above(figures: Floats) -> Iterator[int]:
    """The rows that add up two or more rows above them in every column, and a first row that adds up the rest."""
    figures = figures[:, figures.any(axis=0)]
    if len(figures) > 3 and np.allclose(2 * figures[0], figures.sum(axis=0), rtol=1e-6):
        yield 0
    running, count = np.zeros(figures.shape[1]), 0
    for i, row in enumerate(figures):
        if count > 1 and len(row) > 1 and (row > figures[i - 1]).all() and (np.abs(row - running) <= 1e-6 * row).all():
            yield i
            running, count = np.zeros_like(running), 0
        else:
            running, count = running + row, count + 1
