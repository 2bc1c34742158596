"""A file of the parties to a netting cycle."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

import polars as pl

from compression_models.errors import InputError
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.tables.columns import Table, read_table
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.layouts import SYNONYMS, Layout
from netcompress.output.writing import PathLike
from netcompress.phrases import counted, series, some
from netcompress.settlement.parties import Party

_DETAILS = tuple(field.name for field in fields(Party))
_SYNONYMS = {
    "party": "participant member subsidiary entity legalentity company partyname participantname subsidiaryname "
    "entityname companyname name companycode naam entiteit bank",
    "currency": "settlementcurrency settlementccy paymentcurrency accountcurrency functionalcurrency functionalccy "
    f"homecurrency localcurrency basecurrency {SYNONYMS['currency']}",
    "iban": "ibannumber ibanno ibancode",
    "account": "accountnumber accountno bankaccount bankaccountnumber bankaccountno kontonummer",
    "bic": "swift swiftcode swiftbic bicswift biccode bankbic",
    "town": "city townname towncity citytown ort stadt ville ciudad plaats",
    "country": "countrycode land pays país",
    "bank_code": "sortcode routingnumber abarouting abaroutingnumber aba clearingcode bsb ifsc",
}
_FLAG = "--parties-column {}=HEADER"


def read_parties(
    path: PathLike | Any,
    *,
    columns: Mapping[str, str] | None = None,
    require_bank_details: bool = False,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> dict[str, Party]:
    """Read the currency in which each party settles, and its bank details, for `settle`.

    Args:
        path: A file or a DataFrame with the columns `party` and `currency`. A party whose currency is empty settles in
            each invoice currency. Payment files also need `iban` or `account`, `bic`, `town` and `country`, and
            may have a `bank_code`.
            Common headers such as Subsidiary, Functional currency, SWIFT and City are recognised too.
        columns: The headers of any of those columns, as in `{"bic": "Bank code"}`. With `{"currency": ""}`, the table
            needs no currencies, and every party settles in each invoice currency.
        require_bank_details: Whether to refuse a table that lacks a column that payment files need.
        dialect: Settles an ambiguous file.

    Returns:
        A `Party` for each name.

    Raises:
        InputError: A column is missing, a party is listed twice, or a currency or a bank detail is not valid.

    Example:
        >>> import polars as pl
        >>> read_parties(pl.DataFrame({"party": ["Alder"], "currency": ["eur"]}))["Alder"].currency
        'EUR'
    """
    named, roles = dict(columns or {}), ("party", *_DETAILS)
    needed = 1 if named.get("currency") == "" else 2
    layout = Layout(
        roles[:needed], roles[needed:], named, roles, header_optional=False, own_synonyms=_SYNONYMS, flag_form=_FLAG
    )
    table = replace(read_table(path, layout, dialect), missing_roles=())
    if require_bank_details:
        _require_bank_details(table)
    elif "country" in table.frame.columns and (table.frame["country"].str.len_chars() > 2).any():
        table = replace(table, frame=table.frame.with_columns(country=pl.lit("")))  # Only payment files need codes.
    details = table.frame.select(name for name in _DETAILS if name in table.frame.columns).fill_null("")
    for column in details:
        table.require_no_errors(column.name, column)
    parties = {}
    for i, (name, cells) in enumerate(zip(table.unique("party"), details.iter_rows(named=True), strict=True)):
        try:
            parties[name] = Party(**cells)
        except InputError as error:
            raise InputError(f"{table.where(i)}, party {name!r}: {error}") from None
    ask_about_columns(table, f"If it is a bank detail, name it as in {_FLAG.format('account')}.").report(
        counted(len(parties), "party", "parties")
    )
    return parties


def _require_bank_details(table: Table) -> None:
    found = {*table.frame.columns, *(["iban"] if "account" in table.frame.columns else [])}
    if missing := [role for role in ("iban", "bic", "town", "country") if role not in found]:
        names = series(["'iban' or 'account'" if role == "iban" else repr(role) for role in missing], "and")
        unused = some([repr(table.header(name)) for name in table.unused_columns], 12)
        remedy = (
            f"These columns were not used: {unused}. If one of them is meant, name it as in {_FLAG.format(missing[0])}."
            if unused
            else "Add them."
        )
        raise InputError(f"Payment files need columns that {table.source} does not have: {names}. {remedy}")
