"""A file of risk tolerances: how far each party lets each of its figures move."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import polars as pl

from compression_models.errors import InputError
from compression_models.networks.currencies import currency_code
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.tables.columns import Table, first, read_table
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import read_numbers
from netcompress.output.writing import PathLike
from netcompress.phrases import counted

EACH = "*"
_LAYOUT = Layout(("party", "column", "limit"), ("counterparty", "currency"), header_optional=False)


@dataclass(frozen=True)
class Tolerance:
    """One row. `counterparty` is "" for the whole book, `currency` is "" for all, and `limit` is None for none."""

    party: str
    counterparty: str
    column: str
    limit: Decimal | None
    currency: str
    source: str

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {problem}")


def read_tolerances(path: PathLike | Any, dialect: Dialect) -> tuple[Tolerance, ...]:
    table = read_table(path, _LAYOUT, replace(dialect, sheet=None))
    frame = table.frame
    if "counterparty" not in frame.columns and (others := [n for n in table.unused_columns if not table.is_carried(n)]):
        raise InputError(
            f"{table.source} has no column 'counterparty'. If {table.header(others[0])!r} holds the counterparties, "
            f"rename it. If not, add {table.carry_flag(others[0])}."
        )
    counterparties, currencies = (
        frame[name].fill_null("") if name in frame.columns else [""] * frame.height for name in _LAYOUT.optional
    )
    cells = zip(table.filled("party"), counterparties, table.filled("column"), _limits(table), currencies, strict=True)
    tolerances = tuple(
        Tolerance(party, counterparty, column, limit, currency_code(currency or sign), table.where(i))
        for i, (party, counterparty, column, (limit, sign), currency) in enumerate(cells)
    )
    ask_about_columns(table).report(counted(len(tolerances), "tolerance"))
    return tolerances


def _limits(table: Table) -> list[tuple[Decimal | None, str]]:
    """Each row's limit, and any currency that stands beside it."""
    cells = table.frame["limit"]
    if cells.null_count():
        table.fail(first(cells.is_null()), "the limit is blank. Write 0 for no change, or 'none' for no limit.")
    limits: list[tuple[Decimal | None, str]] = [(None, "")] * len(cells)
    if (is_number := cells.str.to_lowercase() != "none").any():
        advice = " A limit is the largest change in either direction, so write it without a sign."
        (numbers,) = read_numbers(table.only(is_number), ["limit"], negative=advice)
        signs = pl.repeat("", len(numbers.text), eager=True) if numbers.signs is None else numbers.signs.fill_null("")
        for i, text, sign in zip(is_number.arg_true(), numbers.text, signs, strict=True):
            limits[i] = abs(Decimal(text)), sign
    return limits
