"""The journal entries of a cycle, each in the currency in which its company settles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction

from compression_models.networks.money import to_decimal
from netcompress.ledgers.journal import BANK, CLEARING, GAIN, LOSS, PAYABLES, RECEIVABLES, ROUNDING, Entry
from netcompress.settlement.cycle import Cycle, rounded
from netcompress.settlement.rates import cross_rate, minor_digits


def cycle_entries(cycle: Cycle) -> list[Entry]:
    """Invoices and payments go to a clearing account. What rounding leaves there goes to an account of its own."""
    entries = [_in_own_currency(cycle, entry) for entry in (*_invoice_entries(cycle), *_payment_entries(cycle))]
    left: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for entry in entries:
        left[entry.company, entry.currency or ""] += Fraction(entry.amount) * (1 if entry.debit == CLEARING else -1)
    entries += [_exchange_difference(entry, value) for entry, value in valued_entries(cycle)]
    return entries + [
        Entry(None, company, None, ROUNDING, CLEARING, rounded(amount, minor_digits(currency)), currency)
        for (company, currency), amount in left.items()
        if company != cycle.centre or _centre_currency(cycle)  # Otherwise it is left with what it must exchange.
    ]


def valued_entries(cycle: Cycle) -> Iterator[tuple[Entry, Decimal]]:
    """The entry of each side of an invoice whose book value is known, with that value."""
    if (values := cycle.ledger.book_values) is None:
        return
    by_account = {PAYABLES: values["debtor"].to_list(), CLEARING: values["creditor"].to_list()}
    for entry in _invoice_entries(cycle):
        assert entry.row is not None
        if entry.row < values.height and (value := by_account[entry.debit][entry.row]) is not None:
            own = _in_own_currency(cycle, entry)
            yield own, rounded(Fraction(value), minor_digits(own.currency or ""))


def _exchange_difference(entry: Entry, book_value: Decimal) -> Entry:
    """The invoice leaves the books at its book value. A debtor gains what that exceeds its value now."""
    excess = book_value - entry.amount
    own, gain = (PAYABLES, excess) if entry.debit == PAYABLES else (RECEIVABLES, -excess)
    accounts = (own, GAIN) if gain > 0 else (LOSS, own)
    return Entry(entry.row, entry.company, entry.counterparty, *accounts, gain.copy_abs(), entry.currency)


def _centre_currency(cycle: Cycle) -> str:
    return own if (own := cycle.own_currency(cycle.centre)) in cycle.rates and cycle.given_rates is not None else ""


def _in_own_currency(cycle: Cycle, entry: Entry) -> Entry:
    source = entry.currency or ""
    target = (_centre_currency(cycle) if entry.company == cycle.centre else cycle.own_currency(entry.company)) or source
    value = rounded(Fraction(entry.amount) * cross_rate(cycle.rates, source, target), minor_digits(target))
    if target == source:
        return entry._replace(amount=value)
    return entry._replace(amount=value, currency=target, foreign_amount=entry.amount, foreign_currency=source)


def _invoice_entries(cycle: Cycle) -> Iterator[Entry]:
    for code, book in cycle.books.items():
        parties = book.network.parties
        for row, i, j, units in zip(book.rows.tolist(), book.debtors, book.creditors, book.units.tolist(), strict=True):
            if j < len(parties) and units:
                amount = to_decimal(units, book.network.decimals)
                yield Entry(row, parties[i], parties[j], PAYABLES, CLEARING, amount, code)
                yield Entry(row, parties[j], parties[i], CLEARING, RECEIVABLES, amount, code)


def _payment_entries(cycle: Cycle) -> Iterator[Entry]:
    """A balance that is carried forward becomes a debt between the party and the centre."""
    for payment, is_carried in cycle.balance_of.values():
        (payer, payee), amount = cycle.payer_and_payee(payment), payment.pays_in or payment.receives
        yield Entry(None, payer, payee, CLEARING, PAYABLES if is_carried else BANK, amount, payment.currency)
        yield Entry(None, payee, payer, RECEIVABLES if is_carried else BANK, CLEARING, amount, payment.currency)
