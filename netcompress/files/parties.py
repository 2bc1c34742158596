"""A file of the parties to a netting cycle."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

from compression_models.errors import InputError
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.tables.columns import Layout, read_table
from netcompress.files.tables.dialect import Dialect
from netcompress.output.writing import PathLike
from netcompress.phrases import counted
from netcompress.settlement.parties import Party

_DETAILS = tuple(field.name for field in fields(Party))


def read_parties(path: PathLike | Any, *, dialect: Dialect = Dialect()) -> dict[str, Party]:  # noqa: B008
    """Read the currency in which each party settles, and its bank details, for `settle`.

    Args:
        path: A file or a DataFrame with the columns `party` and `currency`. A party whose currency is empty settles in
            each invoice currency. Payment files also need `iban` or `account`, `bic`, `town` and `country`.
        dialect: Settles an ambiguous file.

    Returns:
        A `Party` for each name.

    Raises:
        InputError: A party is listed twice, or a currency, an IBAN, a BIC or a country is not valid.

    Example:
        >>> import polars as pl
        >>> read_parties(pl.DataFrame({"party": ["Alder"], "currency": ["eur"]}))["Alder"].currency
        'EUR'
    """
    table = read_table(path, Layout(("party", _DETAILS[0]), _DETAILS[1:], header_optional=False), dialect)
    details = table.frame.select(name for name in _DETAILS if name in table.frame.columns).fill_null("")
    for column in details:
        table.require_no_errors(column.name, column)
    parties = {}
    for i, (name, cells) in enumerate(zip(table.unique("party"), details.iter_rows(named=True), strict=True)):
        try:
            parties[name] = Party(**cells)
        except InputError as error:
            raise InputError(f"{table.where(i)}, party {name!r}: {error}") from None
    ask_about_columns(table).report(counted(len(parties), "party", "parties"))
    return parties
