"""Questions about a cycle whose inputs are each in order, but may not belong together."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

from compression_models.errors import nearest_name
from netcompress.settlement.cycle import Cycle
from netcompress.settlement.journal import valued_entries


def questions_about(cycle: Cycle) -> Iterator[str]:
    names = {*cycle.accounts, *cycle.parties}
    if cycle.centre not in names and (twin := nearest_name(cycle.centre, sorted(names))):
        yield (
            f"The centre {cycle.centre!r} is taken as a new party, apart from {twin!r}. If you meant that one, correct "
            f"--centre. If not, give {cycle.centre!r} a row in the table of parties."
        )
    if cycle.rates.date and cycle.payment_date and cycle.rates.date > cycle.payment_date:
        yield (
            f"The exchange rates are of {cycle.rates.date}, which is after the payment date {cycle.payment_date}. "
            "Choose an earlier day with --rate-date, or correct --payment-date."
        )
    far = ((entry, value) for entry, value in valued_entries(cycle) if 4 * abs(entry.amount - value) > value + 4)
    for entry, value in islice(far, 1):
        yield (
            f"An invoice between {entry.company!r} and {entry.counterparty!r} has the book value {value:,f}, but is "
            f"worth {entry.amount:,f} {entry.currency} at the cycle's rates. Check that the book values are those of "
            f"{entry.company!r}, in {entry.currency}."
        )
