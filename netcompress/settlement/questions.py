"""Questions about a cycle whose inputs are each in order, but may not belong together."""

from __future__ import annotations

from collections.abc import Iterator

from compression_models.errors import nearest_name
from netcompress.settlement.cycle import Cycle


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
