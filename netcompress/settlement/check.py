"""Confirm a cycle's payments from the invoices themselves. It shares no code with the calculation, on purpose.

The calculation converts the totals of a network into each party's currency, and rounds. This check adds up the
ledger's rows by name, values them and the payments in the base currency, and compares the two without rounding.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING

import polars as pl

from compression_models.networks.currencies import currency_name
from netcompress.ledgers.ledger import Ledger

if TYPE_CHECKING:
    from netcompress.settlement.cycle import Payment


def discrepancies(
    ledger: Ledger,
    centre: str,
    rates: Mapping[str, Decimal | Fraction],
    own_currencies: Mapping[str, str],
    payments: Sequence[Payment],
    carried_forward: Sequence[Payment],
    positions: Mapping[str, Decimal],
) -> Iterator[str]:
    """A sentence for each way in which these payments and positions fail to settle the ledger."""
    unpaid = _values_in_base(ledger, centre, rates, own_currencies)
    surplus = {currency: Fraction(amount) for currency, amount in positions.items()}
    expected = set(unpaid)
    for k, payment in enumerate([*payments, *carried_forward]):
        account, received = (payment.party, payment.currency), Fraction(payment.receives) - Fraction(payment.pays_in)
        if account not in expected:
            yield f"{payment.party!r} has a payment in {payment.currency} that it should not have."
            continue
        expected.remove(account)
        if min(payment.pays_in, payment.receives) != 0 or received % _minor_unit(payment.currency):
            yield f"The payment of {payment.party!r} is not one amount in whole minor units of {payment.currency}."
        unpaid[account] -= received / Fraction(rates[payment.currency])
        if k < len(payments):
            surplus[payment.currency] = surplus.get(payment.currency, 0) + received
    for (party, currency), value in unpaid.items():
        if 2 * abs(value) > _minor_unit(currency) / Fraction(rates[currency]):
            yield f"The value of the invoices of {party!r} is not kept to within half a minor unit of {currency}."
    for currency in filter(surplus.get, surplus):
        yield f"The centre's position in {currency} is not the sum of the payments."


def _values_in_base(
    ledger: Ledger, centre: str, rates: Mapping[str, Decimal | Fraction], own_currencies: Mapping[str, str]
) -> dict[tuple[str, str], Fraction]:
    """The net claim in the base currency, by party and the currency in which it settles."""
    books = [(currency, unit / Fraction(rates[currency]), claims) for currency, unit, claims in _net_claims(ledger)]
    scale = math.lcm(*(unit.denominator for _, unit, _ in books))  # Scaled by this, every value is a whole number.
    totals: dict[tuple[str, str], int] = defaultdict(int)
    for currency, unit, claims in books:
        scaled_unit = int(unit * scale)
        for party, units in claims:
            if party != centre:
                totals[party, own_currencies[party] or currency] += scaled_unit * units
    return {account: Fraction(total, scale) for account, total in totals.items()}


def _net_claims(ledger: Ledger) -> Iterator[tuple[str, Fraction, list[tuple[str, int]]]]:
    """For each currency: its code, the size of its units, and the units that each party is owed less those it owes."""
    for code, book in ledger.books.items():
        rows = ledger.trades.select("debtor", "creditor")[book.rows].with_columns(units=book.units)
        rows = rows.filter(pl.col("creditor") != book.network.external, pl.col("units") > 0)
        sides = [rows.select(party="creditor", units="units"), rows.select(party="debtor", units=-pl.col("units"))]
        if claims := pl.concat(sides).group_by("party").agg(pl.sum("units")).rows():
            yield currency_name(code or book.network.currency), Fraction(1, 10**book.network.decimals), claims


@cache
def _minor_unit(currency: str) -> Fraction:
    import iso4217

    return Fraction(1, 10 ** (iso4217.Currency(currency).exponent or 0))
