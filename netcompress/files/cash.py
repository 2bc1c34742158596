"""A file of the cash that each party will pay in."""

from __future__ import annotations

from dataclasses import replace
from decimal import MAX_PREC, Context, Decimal
from functools import reduce
from typing import Any

import polars as pl

from compression_models.errors import InputError, suggestion
from compression_models.networks.currencies import currency_code, spelling
from compression_models.rules.cash import Cash
from netcompress.files.currency_columns import refuse_unnamed_currencies
from netcompress.files.limits import EVERYONE
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.tables.columns import read_table
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import read_numbers, require_one_currency
from netcompress.ledgers.ledger import Ledger
from netcompress.output.writing import PathLike
from netcompress.phrases import counted

_EXACT = Context(prec=MAX_PREC)


def read_cash(
    path: PathLike | Any,
    ledger: Ledger,
    *,
    credit_column: str | None = None,
    dialect: Dialect = Dialect(),  # noqa: B008
) -> dict[str, Cash]:
    """Read the most that each party will pay in now.

    Args:
        path: A file or a DataFrame with the columns `party` and `amount`, and `currency` if the ledger has several.
        ledger: The trades that the cash is for.
        credit_column: The header of a column of credit lines, each of which is added to its party's `amount`.
        dialect: Settles an ambiguous file, and says which questions to skip or whether any is an error.

    Returns:
        A `Cash` rule for each of the ledger's currencies. A party that is not listed has no cash, unless a row for
        the party `*` gives the amount of all the others.

    Raises:
        InputError: A party is unknown or listed twice, or an amount is negative or in no clear currency.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> ledger = nc.read_ledger(pl.DataFrame({"from": ["A"], "to": ["B"], "amount": [10], "currency": ["EUR"]}))
        >>> list(read_cash(pl.DataFrame({"party": ["A"], "amount": [4]}), ledger))
        ['EUR']
    """
    named = {"credit": credit_column} if credit_column else {}
    table = read_table(path, Layout(("party", "amount", *named), ("currency",), named), dialect)
    if named:  # A party with an empty cell has no credit line.
        table = replace(table, frame=table.frame.with_columns(table.text("credit").fill_null("0")))
    has_currency, codes = "currency" in table.frame.columns, ledger.currencies
    if not has_currency and len(codes) > 1:
        raise InputError(f"{table.source} needs a column 'currency', as {ledger.source} has several.")
    if not has_currency and codes[0]:  # a sign beside an amount must agree with the ledger's currency
        table = replace(table, frame=table.frame.with_columns(currency=pl.lit(codes[0])))
    if not has_currency:
        refuse_unnamed_currencies(table)
    sources = read_numbers(table, ["amount", *named], negative=" Cash is the most that a party will pay in.")
    stated = table.filled("currency").to_list() if "currency" in table.frame.columns else [""] * table.frame.height
    if not codes[0]:
        require_one_currency(sources, table)
        if len(set(map(currency_code, stated))) > 1:
            raise InputError(f"{table.source} has cash in several currencies, but {ledger.source} names none.")
    cash: dict[str, dict[str, Decimal]] = {code: {} for code in codes}
    parties = {code: set(book.parties) for code, book in ledger.books.items()}
    others: dict[str, Decimal] = {}
    everyone, unused = ledger.parties_left_out.union(*parties.values()), []
    totals = (reduce(_EXACT.add, map(Decimal, row)) for row in zip(*(each.text for each in sources), strict=True))
    for i, (party, currency, amount) in enumerate(zip(table.filled("party"), stated, totals, strict=True)):
        code = next((code for code in codes if code in ("", spelling(currency))), None)
        code = next((c for c in codes if currency_code(c) == currency_code(currency)), None) if code is None else code
        if party == EVERYONE and party not in everyone and code is not None:
            others[code] = amount
            continue
        if party not in everyone:
            table.fail(i, f"{party!r} is not a party of {ledger.source}.{suggestion(party, everyone)}")
        if code is None or party not in parties[code]:
            unused.append(i)
        elif party in cash[code]:
            table.fail(i, f"{party!r} is listed twice.")
        else:
            cash[code][party] = amount
    table = table.without(unused, "cash in a currency in which its party has no trades,")
    remedy = "" if named else "If it holds credit lines to add to the amounts, name it with --credit-column."
    ask_about_columns(table, remedy).report(counted(table.frame.height, "row"))
    defaults = {code: dict.fromkeys(sorted(parties[code]), amount) for code, amount in others.items()}
    return {code: Cash(defaults.get(code, {}) | own) for code, own in cash.items()}
