"""The cash that settles the market value of what is terminated."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from compression_models.errors import InputError
from compression_models.networks.currencies import currency_name
from compression_models.networks.money import to_decimal
from netcompress.settlement.rates import minor_digits
from netcompress.swaps.book import SwapBook
from netcompress.swaps.search import Termination
from netcompress.swaps.values import currency_in_header

_USUAL_DIGITS = 2


class CashPayment(NamedTuple):
    """What one party pays another for the market value of all that is terminated between them.

    Attributes:
        payer: The party that pays.
        payee: The party that is paid.
        amount: The amount, which is positive and in whole minor units such as cents.
        currency: Its currency, or "" if the trades state none.
    """

    payer: str
    payee: str
    amount: Decimal
    currency: str


def cash_payments(swaps: SwapBook, found: Mapping[str, Termination]) -> tuple[CashPayment, ...]:
    """One payment for each pair of parties and currency. A trade's value is its creditor's, so its debtor pays it."""
    if swaps.value_column is None:
        return ()
    values, stated = swaps._columns[swaps.value_column], currency_in_header(swaps.value_column)
    owed: dict[tuple[str, str, str], int] = defaultdict(int)  # by the first party of the pair to the second
    for code, termination in found.items():
        book = swaps.ledger.books[code]
        currency = stated or currency_name(code or book.network.currency)
        released = values.units[book.rows] - termination.columns[values.column]
        changed = np.flatnonzero(released)
        ends = swaps.ledger.trades.select("debtor", "creditor")[book.rows[changed]].iter_rows()
        for (debtor, creditor), units in zip(ends, released[changed].tolist(), strict=True):
            owed[currency, min(debtor, creditor), max(debtor, creditor)] += units if debtor < creditor else -units
    payments = []
    for (currency, first, second), units in owed.items():
        digits = _digits_of(currency)
        if due := round(Fraction(units * 10**digits, 10**values.decimals)):  # half to even
            payer, payee = (first, second) if due > 0 else (second, first)
            payments.append(CashPayment(payer, payee, to_decimal(abs(due), digits), currency))
    return tuple(sorted(payments, key=lambda each: (each.currency, each.payer, each.payee)))


def require_values(swaps: SwapBook) -> None:
    if swaps.value_column is None:
        raise InputError(
            f"The payments need the market value of each trade, but no column of {swaps.ledger.source} is known to "
            "hold it. Name that column with --value-column, or in Python with `value_column`."
        )


def payments_by_party(payments: Iterable[CashPayment]) -> dict[str, list[CashPayment]]:
    """Each payment, under both its payer and its payee."""
    by_party = defaultdict(list)
    for payment in payments:
        by_party[payment.payer].append(payment)
        by_party[payment.payee].append(payment)
    return dict(by_party)


def _digits_of(currency: str) -> int:
    with suppress(InputError):
        return minor_digits(currency)
    return _USUAL_DIGITS
