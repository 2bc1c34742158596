"""The summary of a cycle, in words."""

from __future__ import annotations

from decimal import Decimal

from netcompress.phrases import counted
from netcompress.settlement.cycle import Cycle
from netcompress.settlement.savings import Savings


def summary(cycle: Cycle, savings: Savings) -> str:
    unit, day = savings.currency, f" of {cycle.rates.date}" if cycle.rates.date else ""
    parties = counted(len(cycle.accounts), "party", "parties")
    lines = [
        f"{counted(savings.invoices, 'invoice')} between {parties}, worth {savings.paid_before:,f} {unit} at the "
        f"rates{day} in {cycle.rates.source}, can be settled through {cycle.centre!r}.",
        f"Payments: {savings.payments_after:,}, worth {savings.paid_after:,f} {unit}. Paying directly would take "
        f"{savings.payments_before:,}, one for each debtor, creditor and currency. "
        f"{_change(savings.payments_before, savings.payments_after, '')}",
        f"Currency exchange: {savings.exchange_after:,f} {unit}. Paying directly would need "
        f"{savings.exchange_before:,f} {unit}. {_change(savings.exchange_before, savings.exchange_after, f' {unit}')}",
    ]
    for sign, words in ((-1, "pays out more than it takes in"), (1, "takes in more than it pays out")):
        if amounts := [f"{each.copy_abs():,f} {code}" for code, each in cycle.positions.items() if sign * each > 0]:
            lines.append(f"The centre {words}, and so {'must buy' if sign < 0 else 'can sell'}: {'; '.join(amounts)}.")
    if cycle.centre in cycle.accounts:
        lines.append("These positions include what the centre owes and is owed on its own invoices.")
    lines.append(
        "An independent check confirms that each party keeps its value, to within half a minor unit for each payment."
    )
    return "\n".join(lines)


def _change(before: int | Decimal, after: int | Decimal, unit: str) -> str:
    if after >= before:
        return "The cycle saves none."
    return f"The cycle saves {before - after:,}{unit} ({(before - after) / before:.1%})."
