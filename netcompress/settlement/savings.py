"""What a cycle saves, compared with paying each invoice by itself."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from compression_models.arrays import look_up
from compression_models.networks.network import Network, is_external, link_keys, pair_keys, relink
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
        payments_bilateral: `payments_before`, if each pair of parties first set off their debts to each other in each
            currency. That includes deducting credit notes.
        exchange_bilateral: `exchange_before`, after the same set-off.
    """

    currency: str | None
    invoices: int
    payments_before: int
    payments_after: int
    paid_before: Decimal | None
    paid_after: Decimal | None
    exchange_before: Decimal | None
    exchange_after: Decimal | None
    payments_bilateral: int | None = None
    exchange_bilateral: Decimal | None = None


def savings_of(cycle: Cycle) -> Savings:
    books = cycle.books.values()
    invoices = sum(int(np.count_nonzero(book.units[book.creditors < len(book.network.parties)])) for book in books)
    direct = {code: _between_parties(book.network) for code, book in cycle.books.items()}
    netted = {code: _after_bilateral_netting(network) for code, network in direct.items()}
    counts = invoices, sum(len(network.units) for network in direct.values()), len(cycle.payments)
    payments_bilateral = sum(len(network.units) for network in netted.values())
    if cycle.given_rates is None and len(books) > 1:
        return Savings(None, *counts, None, None, None, None, payments_bilateral)
    unit = _reporting_currency(cycle)

    def value(amount: Fraction, currency: str) -> Fraction:
        return amount * cross_rate(cycle.rates, currency, unit)

    balances = (each for accounts in cycle.accounts.values() for own in accounts.values() for each in own)
    invoiced = cycle.value(((each.currency, each.owes) for each in balances), unit)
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
        exchange_before=rounded(_exchanged(cycle, direct, unit), digits),
        exchange_after=rounded(min(bought, sold), digits),  # The two differ only by the rounding of the payments.
        payments_bilateral=payments_bilateral,
        exchange_bilateral=rounded(_exchanged(cycle, netted, unit), digits),
    )


def _between_parties(network: Network) -> Network:
    return relink(network, network.debtors, network.creditors, np.where(is_external(network), 0, network.units))


def _after_bilateral_netting(network: Network) -> Network:
    opposite = look_up(link_keys(network), network.units, pair_keys(network, network.creditors, network.debtors))
    return relink(network, network.debtors, network.creditors, np.maximum(network.units - opposite, 0))


def _exchanged(cycle: Cycle, networks: Mapping[str, Network], unit: str) -> Fraction:
    """The value that the parties would exchange if each of these debts were paid in its own currency."""
    amounts = []
    for code, network in networks.items():
        is_foreign = np.array([cycle.own_currency(party) not in ("", code) for party in network.parties])
        amounts += [(code, int(network.units[is_foreign[end]].sum())) for end in (network.debtors, network.creditors)]
    return cycle.value(amounts, unit)


def _reporting_currency(cycle: Cycle) -> str:
    """The centre's own currency. Otherwise one that some party settles in, and the base of the rates if possible."""
    if (own := cycle.own_currency(cycle.centre)) in cycle.rates:
        return own
    return min(cycle.payment_currencies, key=lambda currency: cycle.rates[currency] != 1)
