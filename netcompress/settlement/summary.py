"""The summary of a cycle, in words."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from decimal import Decimal

from netcompress.phrases import counted, some
from netcompress.settlement.cycle import Cycle, rounded
from netcompress.settlement.rates import cross_rate, minor_digits, rate_in_words
from netcompress.settlement.savings import Savings


def summary(cycle: Cycle, savings: Savings) -> str:
    unit, day = savings.currency, f" of {cycle.rates.date}" if cycle.rates.date else ""
    at_rates = f" at the rates{day} in {cycle.rates.source}" if cycle.given_rates is not None else ""
    invoiced = f", worth {savings.paid_before:,f} {unit}{at_rates}," if unit else ""
    paid = f", which add up to {savings.paid_after:,f} {unit}" if unit and savings.payments_after else ""
    later = ""
    if cycle.carried_forward:
        later = f" {counted(len(cycle.carried_forward), 'small balance is', 'small balances are')} left for later."
    payments = savings.payments_after + len(cycle.carried_forward)
    lines = [
        f"{counted(savings.invoices, 'invoice')} between {counted(len(cycle.accounts), 'party', 'parties')}{invoiced} "
        f"can be settled through {cycle.centre!r}.",
        f"That takes {counted(savings.payments_after, 'payment')}{paid}.{later} Paying directly would take "
        f"{savings.payments_before:,}, one for each debtor, creditor and currency. "
        + _change(savings.payments_before, payments, lambda count: counted(int(count), "payment")),
    ]
    if used := rates_used(cycle, unit):
        lines += [
            "These exchange rates were used. Check that they are the right way round:",
            *(f"  {each}" for each in used),
        ]
    if balances := cycle.brought_forward:
        lines.append(
            f"These figures count the {counted(balances.trades.height, 'balance')} in {balances.source} as invoices."
        )
    if cycle.minimum_payment is not None:
        lines.append(_carried_forward(cycle))
    if savings.exchange_before and savings.exchange_after is not None:
        included = ", if the balances that are carried forward were paid too" if cycle.carried_forward else ""
        lines.append(
            f"Currency exchange: the centre buys currencies worth {savings.exchange_after:,f} {unit}, and sells others "
            f"worth as much{included}. Paying directly would need {savings.exchange_before:,f} {unit}, where an "
            "invoice counts once for each side to which its currency is foreign. "
            + _change(savings.exchange_before, savings.exchange_after, lambda amount: f"{amount:,f} {unit}")
        )
    if savings.payments_bilateral != savings.payments_before:
        lines.append(_bilateral_netting(savings))
    lines += _positions(cycle, exchanges=bool(savings.exchange_before))
    lines.append(
        "A second calculation confirms that each party's balance equals the net of its invoices, apart from rounding. "
        f"It cannot tell whether the invoices{' and the rates' * bool(used)} were read the right way round, so check "
        "that on one statement."
    )
    return "\n".join(lines)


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
    sides = (-1, "pays out more than it takes in", "must buy"), (1, "takes in more than it pays out", "can sell")
    for sign, words, action in sides:
        if amounts := [f"{each.copy_abs():,f} {code}" for code, each in cycle.positions.items() if sign * each > 0]:
            yield f"The centre {words}{f', and so {action}' * exchanges}: {'; '.join(amounts)}."
    if cycle.centre in cycle.accounts and any(cycle.positions.values()):
        claims = {code: cycle.net_claim(own, code) for code, own in cycle.accounts[cycle.centre].items()}
        for code, claim in claims.items():
            if amount := rounded(abs(claim), minor_digits(code)):
                side = "is owed" if claim > 0 else "owes"
                yield f"These amounts include the net {amount:,f} {code} that the centre {side} on its own invoices."


def _change(before: int | Decimal, after: int | Decimal, shown: Callable[[int | Decimal], str]) -> str:
    if after >= before:
        return "The cycle saves none." if after == before else f"The cycle adds {shown(after - before)}."
    return f"The cycle saves {shown(before - after)} ({(before - after) / before:.1%})."
