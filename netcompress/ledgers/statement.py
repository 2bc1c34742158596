"""What a party's statement says, whatever its format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from itertools import repeat
from typing import Any

import numpy as np
import polars as pl

from compression_models.rules.basic import Nonconservative
from compression_models.rules.rule import Rule
from netcompress.ledgers.csv_statements import parties_of
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.setoff import FIGURES
from netcompress.output.workbooks import python_cells

Row = list[Any]
UNCHANGED = "Unchanged"
_RESTRICTED = "The organiser also set conditions on which debts could change, and all of them were met."


@dataclass(frozen=True)
class Account:
    """One section of a statement, usually a currency. A table is empty or has a header, and amounts are Decimals."""

    currency: str
    position: list[Row]
    payment: str
    trades: list[Row]


@dataclass(frozen=True)
class Statement:
    party: str
    explanation: str
    accounts: list[Account]

    title = "Netting statement"


def statements(ledger: Ledger, rows: pl.DataFrame, rule: Rule | None) -> Iterator[Statement]:
    """Each party sees its own trades alone."""
    known = {"debtor", "creditor", "currency", *FIGURES}
    carried = [name for name in rows.columns if name not in known]
    currencies = _currencies(ledger, rows)
    columns: tuple[Iterable[Any], ...] = (
        rows["debtor"],
        rows["creditor"],
        currencies,
        *(map(Decimal, rows[name].cast(pl.String)) for name in FIGURES[:2]),
    )
    details = zip(*(python_cells(rows[name]) for name in carried), strict=True) if carried else repeat(())
    by_party: dict[str, dict[str, list[Row]]] = {party: {} for party in sorted(parties_of(ledger))}
    for debtor, creditor, currency, after, before, detail in zip(*columns, details, strict=False):
        for party, side, other in ((debtor, "You owe", creditor), (creditor, "Owes you", debtor)):
            if party in by_party:
                by_party[party].setdefault(currency, []).append(
                    [other, side, *detail, before, after, _what_happens(before, after)]
                )
    header = ["Counterparty", "Direction", *(name.rstrip() for name in carried), "Before", "After", "What happens"]
    explanation = _in_plain_words(rule) if rule else ""
    if not rule and rows.height > ledger.trades.height:
        explanation = Nonconservative.explanation
    for party, books in by_party.items():
        accounts = [_account(currency, books[currency], header) for currency in sorted(books)]
        is_untouched = all(trade[-1] == UNCHANGED for trades in books.values() for trade in trades)
        why = "None of your trades changes." if is_untouched else explanation
        yield Statement(party, why, accounts)


def _in_plain_words(rule: Rule) -> str:
    """Limits and groups may name other parties' business, so a statement says only that there are some."""
    explanations = [part.explanation for part in rule.parts if part.explanation]
    is_restricted = len(explanations) < len(rule.parts)
    return " ".join([*explanations[:1], *([_RESTRICTED] if is_restricted else [])])


def _currencies(ledger: Ledger, rows: pl.DataFrame) -> list[str]:
    """The book of each row. New debts follow the trades, and name theirs."""
    if "currency" not in rows.columns:
        return [""] * rows.height
    codes = np.array(rows["currency"].to_list(), dtype=object)
    for code, book in ledger.books.items():
        codes[book.rows] = code
    return codes.tolist()


def _what_happens(before: Decimal, after: Decimal) -> str:
    if after == before:
        return UNCHANGED
    return "New debt" if not before else "Terminated" if not after else "Reduced" if after < before else "Increased"


def _account(currency: str, trades: list[Row], header: Row) -> Account:
    zero = 0 * trades[0][-2]
    owes, is_owed = (
        [sum((row[k] for row in trades if row[1] == side), zero) for k in (-3, -2)] for side in ("You owe", "Owes you")
    )
    net = [claims - debts for claims, debts in zip(is_owed, owes, strict=True)]
    position = [
        ["", "Before", "After"],
        ["You owe", *owes],
        ["You are owed", *is_owed],
        ["Net (owed to you less owed by you)", *net],
    ]
    paid = net[1] - net[0]
    amount = f"{abs(paid):,f} {currency}".strip()
    payment = "This needs no payment, and your net position is unchanged. Any debts that remain are still payable."
    if paid:
        payment = (
            f"You {'pay in' if paid > 0 else 'receive'} {amount} now. Your net position changes by exactly that amount."
        )
    return Account(currency, position, payment, [header, *trades])
