"""Work out the payments of one cycle in exact fractions, and round each of them once."""

from __future__ import annotations

import datetime
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from compression_models.arrays import sum_by
from compression_models.errors import InputError, suggestion
from compression_models.networks.currencies import codes_of, currency_name
from compression_models.networks.money import to_decimal
from compression_models.networks.network import is_external
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.phrases import some
from netcompress.settlement.parties import Party
from netcompress.settlement.rates import Rates, cross_rate, minor_digits, require_rate


@dataclass(frozen=True)
class Payment:
    """What one party pays in to the netting centre, or receives from it. One of the two amounts is zero.

    Attributes:
        party: The party's name.
        currency: The ISO 4217 code of the payment's currency.
        pays_in: What the party pays to the centre, in whole minor units such as cents.
        receives: What the centre pays to the party, likewise.
    """

    party: str
    currency: str
    pays_in: Decimal
    receives: Decimal


class Balance(NamedTuple):
    """The totals of one party's invoices in one currency, in whole units of that currency's book."""

    currency: str
    owes: int
    is_owed: int


@dataclass(frozen=True, eq=False)
class Cycle:
    """The inputs of a cycle, and the figures that follow from them. Debts to the external creditor take no part."""

    ledger: Ledger
    centre: str
    given_rates: Rates | None
    parties: Mapping[str, Party]
    minimum_payment: Decimal | None
    payment_date: datetime.date | None
    brought_forward: Ledger | None = None  # The ledger includes these balances.

    def __post_init__(self) -> None:
        if self.ledger.within or any(book.limits for book in self.ledger.books.values()):
            raise InputError(
                "A cycle settles every invoice that it is given, so it takes no netting sets and no limits. "
                "Choose the invoices with `where` instead."
            )
        if not self.centre.strip():
            raise InputError("The netting centre needs a name.")
        names = {*self.accounts, *self.parties}
        if self.centre not in names and (alike := [name for name in names if _folded(name) == _folded(self.centre)]):
            raise InputError(f"No party is called {self.centre!r}, but one is called {min(alike)!r}. Use that name.")
        if not self.books:
            raise InputError(f"{self.ledger.source} has no invoice between two parties, so there is nothing to settle.")
        if absent := sorted(self.accounts.keys() - self.parties.keys() - {self.centre}):
            raise InputError(
                f"The table of parties has no row for {some([*map(repr, absent)])}, which {self.ledger.source} names."
                f"{suggestion(absent[0], self.parties.keys() - self.accounts.keys())} "
                "Add a row with the currency in which each settles."
            )
        if self.given_rates is None:
            self._require_no_conversion()
        else:
            self._require_rates()
        for currency in self.payment_currencies:
            minor_digits(currency)

    def _require_rates(self) -> None:
        for currency in self.books:
            require_rate(self.rates, currency, f"{self.ledger.source} has invoices in it")
        for party in sorted({*self.accounts, self.centre}):
            if currency := self.own_currency(party):
                require_rate(self.rates, currency, f"{party!r} settles in it")

    def _require_no_conversion(self) -> None:
        for party, accounts in self.accounts.items():
            for currency, balances in accounts.items():
                if foreign := [each.currency for each in balances if each.currency != currency]:
                    raise InputError(
                        f"{party!r} settles in {currency} but has invoices in {foreign[0]}, so the cycle needs "
                        "exchange rates. Give them with --rates, or leave the party's currency empty."
                    )

    @cached_property
    def rates(self) -> Rates:
        """With none given, each currency is only ever converted into itself, for which any rate serves."""
        return Rates(dict.fromkeys(self.books, Decimal(1))) if self.given_rates is None else self.given_rates

    @cached_property
    def payment_currencies(self) -> list[str]:
        return sorted({currency for accounts in self.accounts.values() for currency in accounts})

    @cached_property
    def books(self) -> dict[str, Book]:
        """The ledger's books by currency code, without those in which only the external creditor is owed."""
        books = books_by_currency(self.ledger)
        return {code: book for code, book in sorted(books.items()) if not is_external(book.network).all()}

    def own_currency(self, party: str) -> str:
        """The currency in which the party settles, or "" if it settles in each invoice currency."""
        return self.parties[party].currency if party in self.parties else ""

    @cached_property
    def accounts(self) -> dict[str, dict[str, list[Balance]]]:
        """For each party and each currency in which it settles, the balances that go into that one payment."""
        accounts: dict[str, dict[str, list[Balance]]] = defaultdict(dict)
        for currency, book in self.books.items():
            network = book.network
            units = np.where(is_external(network), 0, network.units)
            totals = (sum_by(end, units, len(network.names)).tolist() for end in (network.debtors, network.creditors))
            for party, owes, is_owed in zip(network.parties, *totals, strict=False):
                if owes or is_owed:
                    account = accounts[party].setdefault(self.own_currency(party) or currency, [])
                    account.append(Balance(currency, owes, is_owed))
        return dict(sorted(accounts.items()))

    def value(self, amounts: Iterable[tuple[str, int]], currency: str) -> Fraction:
        """The exact total in one currency of some amounts, each of which is a book's currency and its units."""
        numerators, denominator = self._unit_values
        top, bottom = self.rates[currency].as_integer_ratio()
        return Fraction(top * sum(numerators[code] * units for code, units in amounts), bottom * denominator)

    def net_claim(self, balances: Iterable[Balance], currency: str) -> Fraction:
        """What these balances are owed less what they owe, exactly, in one currency."""
        return self.value(((each.currency, each.is_owed - each.owes) for each in balances), currency)

    @cached_property
    def _unit_values(self) -> tuple[dict[str, int], int]:
        """Each book's unit in the base currency, over one denominator, since integers add faster than fractions."""
        values = {
            code: 1 / (Fraction(self.rates[code]) * 10**book.network.decimals) for code, book in self.books.items()
        }
        denominator = math.lcm(*(value.denominator for value in values.values()))
        return {code: int(value * denominator) for code, value in values.items()}, denominator

    @cached_property
    def payments(self) -> tuple[Payment, ...]:
        return tuple(each for each in self._balances_due if not self._is_below_minimum(each))

    @cached_property
    def carried_forward(self) -> tuple[Payment, ...]:
        return tuple(filter(self._is_below_minimum, self._balances_due))

    @cached_property
    def minimum_currency(self) -> str:
        """The currency of the minimum payment."""
        own = self.own_currency(self.centre)
        currencies = [own] if own and self.given_rates is not None else sorted({*self.payment_currencies, own} - {""})
        if len(currencies) > 1:
            raise InputError(
                f"The minimum payment could be in any of {some(currencies)}. Give the centre its currency in the "
                "table of parties, and give exchange rates with --rates."
            )
        return currencies[0]

    def _is_below_minimum(self, payment: Payment) -> bool:
        if self.minimum_payment is None:
            return False
        rate = cross_rate(self.rates, payment.currency, self.minimum_currency)
        return Fraction(payment.pays_in or payment.receives) * rate < Fraction(self.minimum_payment)

    def payer_and_payee(self, payment: Payment) -> tuple[str, str]:
        return (payment.party, self.centre) if payment.pays_in else (self.centre, payment.party)

    @cached_property
    def _balances_due(self) -> tuple[Payment, ...]:
        """The centre pays nothing to itself, and a balance that rounds to zero needs no payment."""
        payments = []
        for party, accounts in self.accounts.items():
            for currency, balances in sorted(accounts.items()) if party != self.centre else ():
                digits = minor_digits(currency)
                if claim := round(self.net_claim(balances, currency) * 10**digits):  # half to even
                    amounts = (to_decimal(max(sign * claim, 0), digits) for sign in (-1, 1))
                    payments.append(Payment(party, currency, *amounts))
        return tuple(payments)

    @cached_property
    def balance_of(self) -> dict[tuple[str, str], tuple[Payment, bool]]:
        """By party and currency, the balance that is due, and whether it is carried forward instead of being paid."""
        return {(each.party, each.currency): (each, self._is_below_minimum(each)) for each in self._balances_due}

    @cached_property
    def positions(self) -> dict[str, Decimal]:
        """What the centre takes in less what it pays out, in each currency in which a payment is made."""
        surplus: dict[str, Fraction] = defaultdict(Fraction)
        for payment in self.payments:
            surplus[payment.currency] += Fraction(payment.pays_in or payment.receives.copy_negate())
        return {currency: rounded(surplus[currency], minor_digits(currency)) for currency in sorted(surplus)}


def books_by_currency(ledger: Ledger) -> dict[str, Book]:
    """The books by currency code, whether a column, a header or a sign states it."""
    books = {currency_name(code or book.network.currency): book for code, book in ledger.books.items()}
    if "" in books:
        texts = ledger.trades.drop("debtor", "creditor", "amount").select(pl.col(pl.String))
        coded = [column.name for column in texts if column[0] and codes_of(column[0]) and column.n_unique() == 1]
        if coded:
            raise InputError(f"{ledger.source}: if {coded[0]!r} holds the currency, name it with --currency-column.")
        raise InputError(f"{ledger.source} states no currency. Add a column 'currency', or use --currency-column.")
    return books


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def rounded(amount: Fraction, digits: int) -> Decimal:
    """The nearest amount with this many decimals. A tie goes to the even neighbour."""
    return to_decimal(round(amount * 10**digits), digits)
