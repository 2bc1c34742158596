"""The journal entries of a cycle, each in the currency in which its company settles."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction

from compression_models.networks.money import to_decimal
from netcompress.ledgers.journal import BANK, CLEARING, PAYABLES, RECEIVABLES, ROUNDING, Entry
from netcompress.settlement.cycle import Cycle, rounded
from netcompress.settlement.rates import minor_digits


def cycle_entries(cycle: Cycle) -> list[Entry]:
    """Invoices and payments go to a clearing account. What rounding leaves there goes to an account of its own."""
    entries = [*_invoice_entries(cycle), *_payment_entries(cycle)]
    left: dict[tuple[str, str], Fraction] = defaultdict(Fraction)
    for entry in entries:
        left[entry.company, entry.currency or ""] += Fraction(entry.amount) * (1 if entry.debit == CLEARING else -1)
    return entries + [
        Entry(company, None, None, ROUNDING, CLEARING, rounded(amount, minor_digits(currency)), currency)
        for (company, currency), amount in left.items()
        if company != cycle.centre  # The centre's clearing account holds the currency that it must exchange.
    ]


def _invoice_entries(cycle: Cycle) -> Iterator[Entry]:
    trades = cycle.ledger.trades
    ids = trades["id"].to_list() if "id" in trades.columns else [None] * trades.height
    for code, book in cycle.books.items():
        network = book.network
        for row, i, j, units in zip(book.rows, book.debtors, book.creditors, book.units.tolist(), strict=True):
            if j == len(network.parties) or not units:
                continue
            debtor, creditor = network.parties[i], network.parties[j]
            sides = (debtor, creditor, PAYABLES, CLEARING), (creditor, debtor, CLEARING, RECEIVABLES)
            for company, other, debit, credit in sides:
                currency = cycle.own_currency(company) or code
                value = rounded(cycle.value([(code, units)], currency), minor_digits(currency))
                invoiced = (None, None) if currency == code else (to_decimal(units, network.decimals), code)
                yield Entry(company, other, ids[row], debit, credit, value, currency, *invoiced)


def _payment_entries(cycle: Cycle) -> Iterator[Entry]:
    """A balance that is carried forward becomes a debt between the party and the centre."""
    for payment, is_carried in cycle.balance_of.values():
        (payer, payee), amount = cycle.payer_and_payee(payment), payment.pays_in or payment.receives
        yield Entry(payer, payee, None, CLEARING, PAYABLES if is_carried else BANK, amount, payment.currency)
        yield Entry(payee, payer, None, RECEIVABLES if is_carried else BANK, CLEARING, amount, payment.currency)
