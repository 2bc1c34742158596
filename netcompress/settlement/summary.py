"""The summary of a cycle, in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction

from netcompress.phrases import counted, some
from netcompress.settlement.cycle import Cycle, rounded
from netcompress.settlement.rates import cross_rate, minor_digits, rate_in_words
from netcompress.settlement.savings import Savings


def summary(cycle: Cycle, savings: Savings) -> str:
    """The answer, what it saves, what the centre must exchange, and what is left for the reader to check."""
    paragraphs = [
        _answer(cycle, savings),
        _what_is_saved(cycle, savings),
        _positions(cycle, exchanges=bool(savings.exchange_before)),
        _checks(rates_used(cycle, savings.currency)),
    ]
    return "\n\n".join(filter(None, map("\n".join, paragraphs)))


def _answer(cycle: Cycle, savings: Savings) -> Iterator[str]:
    unit, day = savings.currency, f" of {cycle.rates.date}" if cycle.rates.date else ""
    at_rates = f" at the rates{day} in {cycle.rates.source}" if cycle.given_rates is not None else ""
    invoiced = f", worth {savings.paid_before:,f} {unit}{at_rates}," if unit else ""
    paid = f", which add up to {savings.paid_after:,f} {unit}" if unit and savings.payments_after else ""
    yield (
        f"{counted(savings.invoices, 'invoice')} between {counted(len(cycle.accounts), 'party', 'parties')}{invoiced} "
        f"can be settled through {cycle.centre!r}. That takes {counted(savings.payments_after, 'payment')}{paid}."
    )
    if balances := cycle.brought_forward:
        yield f"These figures count the {counted(balances.trades.height, 'balance')} in {balances.source} as invoices."
    if cycle.minimum_payment is not None:
        yield _carried_forward(cycle)


def _what_is_saved(cycle: Cycle, savings: Savings) -> Iterator[str]:
    unit, payments = savings.currency, savings.payments_after + len(cycle.carried_forward)
    if cycle.carried_forward:
        yield (
            "A payment that is carried forward is not saved, so the savings below are for a cycle of "
            f"{counted(payments, 'payment')}."
        )
    yield (
        f"Paying directly would take {counted(savings.payments_before, 'payment')}, one for each debtor, creditor and "
        f"currency. {_change(savings.payments_before, payments)}"
    )
    if savings.exchange_before and savings.exchange_after is not None:
        yield (
            f"Currency exchange: paying directly, the parties would exchange {savings.exchange_before:,f} {unit}. "
            "An invoice in a currency that is foreign to both sides is exchanged twice. The centre exchanges "
            f"{savings.exchange_after:,f} {unit}{_less(savings.exchange_before, savings.exchange_after)}."
        )
    if savings.payments_bilateral != savings.payments_before:
        yield _bilateral_netting(savings)


def _checks(rates: Sequence[str]) -> Iterator[str]:
    if rates:
        yield "These exchange rates were used. Check that they are the right way round:"
        yield from (f"  {each}" for each in rates)
    yield (
        "A second calculation confirms that each party's balance equals the net of its invoices, apart from rounding. "
        f"It cannot tell whether the invoices{' and the rates' * bool(rates)} were read the right way round, so check "
        "that on one statement."
    )


def rates_used(cycle: Cycle, unit: str | None) -> tuple[str, ...]:
    """Each currency of an invoice or a payment against the one that the summary counts in, both ways round."""
    if cycle.given_rates is None or not unit:
        return ()
    rates = {
        code: cross_rate(cycle.rates, unit, code) for code in sorted({*cycle.books, *cycle.payment_currencies} - {unit})
    }
    return tuple(
        f"{rate_in_words(unit, rate, code)} ({rate_in_words(code, 1 / rate, unit)})" for code, rate in rates.items()
    )


def _bilateral_netting(savings: Savings) -> str:
    exchange = f", with {savings.exchange_bilateral:,f} {savings.currency} exchanged" if savings.exchange_before else ""
    return (
        "Part of the saving needs no centre. If each pair of parties deducted its credit notes and opposite invoices, "
        f"paying directly would take {counted(savings.payments_bilateral or 0, 'payment')}{exchange}."
    )


def _carried_forward(cycle: Cycle) -> str:
    minimum = f"the minimum of {cycle.minimum_payment:,f} {cycle.minimum_currency}"
    if not cycle.carried_forward:
        return f"No payment is below {minimum}."
    parties = some([*dict.fromkeys(repr(each.party) for each in cycle.carried_forward)])
    return f"Carried forward: {counted(len(cycle.carried_forward), 'payment')} below {minimum}, for {parties}."


def _positions(cycle: Cycle, *, exchanges: bool) -> Iterator[str]:
    """What the centre is left with, if it pays in or receives its own balance as the other parties do."""
    own = {code: cycle.net_claim(each, code) for code, each in cycle.accounts.get(cycle.centre, {}).items()}
    left = {
        code: rounded(Fraction(cycle.positions.get(code, 0)) - own.get(code, 0), minor_digits(code))
        for code in sorted({*cycle.positions, *own})
    }
    for code, claim in own.items():
        if amount := rounded(abs(claim), minor_digits(code)):
            yield f"On its own invoices, the centre {'is owed' if claim > 0 else 'owes'} a net {amount:,f} {code}."
    if any(own.values()) and any(left.values()):
        yield "The next figures count that as paid, like any other party's balance. positions.csv has the cash alone."
    subject = "The centre"
    sides = (-1, "pays out more than it takes in", "must buy"), (1, "takes in more than it pays out", "can sell")
    for sign, words, action in sides:
        if amounts := [f"{each.copy_abs():,f} {code}" for code, each in left.items() if sign * each > 0]:
            yield f"{subject} {words}{f', and so {action}' * exchanges}: {'; '.join(amounts)}."
            subject = "It"


def _change(before: int, after: int) -> str:
    if after >= before:
        return "The cycle saves none." if after == before else f"The cycle adds {counted(after - before, 'payment')}."
    return f"The cycle saves {counted(before - after, 'payment')} ({(before - after) / before:.1%})."


def _less(before: Decimal, after: Decimal) -> str:
    return f", which is {(before - after) / before:.1%} less" if after < before else ""
