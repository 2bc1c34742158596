"""What a cycle saves, compared with paying each invoice by itself."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from compression_models.networks.network import is_external
from netcompress.settlement.cycle import Cycle, rounded
from netcompress.settlement.rates import cross_rate, minor_digits


@dataclass(frozen=True)
class Savings:
    """The payments and the currency exchange without the netting centre and with it.

    Attributes:
        currency: The currency of the amounts here: the centre's own, if it has one. A cycle in several currencies
            with no rates has none, and its amounts here are None.
        invoices: The number of invoices that the cycle settles.
        payments_before: The number of payments if each debtor paid each creditor once in each invoice currency.
        payments_after: The number of payments to and from the centre.
        paid_before: The value of all invoices.
        paid_after: The value of all payments to and from the centre.
        exchange_before: The value that debtors would buy and creditors would sell, for invoices that are not in the
            currency in which they settle. An invoice that is foreign to both counts twice.
        exchange_after: The value of the currencies that the centre must buy.
    """

    currency: str | None
    invoices: int
    payments_before: int
    payments_after: int
    paid_before: Decimal | None
    paid_after: Decimal | None
    exchange_before: Decimal | None
    exchange_after: Decimal | None


def savings_of(cycle: Cycle) -> Savings:
    books = cycle.books.values()
    invoices = sum(int(np.count_nonzero(book.units[book.creditors < len(book.network.parties)])) for book in books)
    counts = invoices, sum(int((~is_external(book.network)).sum()) for book in books), len(cycle.payments)
    if cycle.given_rates is None and len(books) > 1:
        return Savings(None, *counts, None, None, None, None)
    unit = _reporting_currency(cycle)

    def value(amount: Fraction, currency: str) -> Fraction:
        return amount * cross_rate(cycle.rates, currency, unit)

    balances = [(each, code) for accounts in cycle.accounts.values() for code, own in accounts.items() for each in own]
    invoiced = cycle.value(((each.currency, each.owes) for each, _ in balances), unit)
    foreign = (each for each, code in balances if each.currency != code)
    exchanged = cycle.value(((each.currency, each.owes + each.is_owed) for each in foreign), unit)
    # What the centre is owed on its own invoices is its to keep, so only the rest of its positions is exchanged.
    spare = {currency: Fraction(surplus) for currency, surplus in cycle.positions.items()}
    for currency, own in cycle.accounts.get(cycle.centre, {}).items():
        spare[currency] = spare.get(currency, 0) - cycle.net_claim(own, currency)
    for each in cycle.carried_forward:  # These stay owed in their own currencies.
        spare[each.currency] = spare.get(each.currency, 0) + Fraction(each.pays_in - each.receives)
    values = [value(amount, currency) for currency, amount in spare.items()]
    bought, sold = (sum((max(sign * each, Fraction()) for each in values), Fraction()) for sign in (-1, 1))
    paid: dict[str, Fraction] = defaultdict(Fraction)
    for payment in cycle.payments:
        paid[payment.currency] += Fraction(payment.pays_in or payment.receives)
    digits = minor_digits(unit)
    return Savings(
        unit,
        *counts,
        paid_before=rounded(invoiced, digits),
        paid_after=rounded(sum(map(value, paid.values(), paid), Fraction()), digits),
        exchange_before=rounded(exchanged, digits),
        exchange_after=rounded(min(bought, sold), digits),  # The two differ only by the rounding of the payments.
    )


def _reporting_currency(cycle: Cycle) -> str:
    """The centre's own currency. Otherwise one that some party settles in, and the base of the rates if possible."""
    if (own := cycle.own_currency(cycle.centre)) in cycle.rates:
        return own
    return min(cycle.payment_currencies, key=lambda currency: cycle.rates[currency] != 1)
