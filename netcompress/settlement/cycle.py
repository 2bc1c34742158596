"""Work out the payments of one cycle in exact fractions, and round each of them once."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property

import numpy as np

from compression_models.arrays import sum_by
from compression_models.errors import InputError, suggestion
from compression_models.networks.currencies import currency_name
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


@dataclass(frozen=True)
class Balance:
    """The totals of one party's invoices in one currency."""

    currency: str
    owes: Decimal
    is_owed: Decimal

    @property
    def net_claim(self) -> Fraction:
        return Fraction(self.is_owed) - Fraction(self.owes)


@dataclass(frozen=True, eq=False)
class Cycle:
    """The inputs of a cycle, and the figures that follow from them. Debts to the external creditor take no part."""

    ledger: Ledger
    centre: str
    rates: Rates
    parties: Mapping[str, Party]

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
        for currency in self.books:
            require_rate(self.rates, currency, f"{self.ledger.source} has invoices in it")
        for party in sorted({*self.accounts, self.centre}):
            if currency := self.own_currency(party):
                require_rate(self.rates, currency, f"{party!r} settles in it")
        for currency in sorted({currency for accounts in self.accounts.values() for currency in accounts}):
            minor_digits(currency)

    @cached_property
    def books(self) -> dict[str, Book]:
        """The ledger's books by currency code, without those in which only the external creditor is owed."""
        books = {currency_name(code or book.network.currency): book for code, book in self.ledger.books.items()}
        if "" in books:
            raise InputError(
                f"{self.ledger.source} states no currency. Add a column 'currency', or use --currency-column."
            )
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
                    balance = Balance(currency, *(to_decimal(each, network.decimals) for each in (owes, is_owed)))
                    accounts[party].setdefault(self.own_currency(party) or currency, []).append(balance)
        return dict(sorted(accounts.items()))

    def converted(self, balances: Iterable[Balance], currency: str) -> Fraction:
        """The net claim of these balances in one currency, exactly."""
        return sum((each.net_claim * cross_rate(self.rates, each.currency, currency) for each in balances), Fraction())

    @cached_property
    def payments(self) -> tuple[Payment, ...]:
        """The centre pays nothing to itself, and a balance that rounds to zero needs no payment."""
        payments = []
        for party, accounts in self.accounts.items():
            for currency, balances in sorted(accounts.items()) if party != self.centre else ():
                digits = minor_digits(currency)
                if claim := round(self.converted(balances, currency) * 10**digits):  # half to even
                    amounts = (to_decimal(max(sign * claim, 0), digits) for sign in (-1, 1))
                    payments.append(Payment(party, currency, *amounts))
        return tuple(payments)

    @cached_property
    def payment_of(self) -> dict[tuple[str, str], Payment]:
        """The payments by party and currency."""
        return {(payment.party, payment.currency): payment for payment in self.payments}

    @cached_property
    def positions(self) -> dict[str, Decimal]:
        """What the centre takes in less what it pays out, in each currency in which a payment is made."""
        surplus: dict[str, Fraction] = defaultdict(Fraction)
        for payment in self.payments:
            surplus[payment.currency] += Fraction(payment.pays_in) - Fraction(payment.receives)
        return {currency: rounded(surplus[currency], minor_digits(currency)) for currency in sorted(surplus)}


def _folded(name: str) -> str:
    return "".join(name.casefold().split())


def rounded(amount: Fraction, digits: int) -> Decimal:
    """The nearest amount with this many decimals. A tie goes to the even neighbour."""
    return to_decimal(round(amount * 10**digits), digits)
