"""Which column of the trades holds their market values, and in which currency."""

from __future__ import annotations

import re

from compression_models.errors import InputError, suggestion
from compression_models.networks.currencies import codes_of, currency_name
from netcompress.files.tables.numbers import unit_in
from netcompress.ledgers.ledger import Figures, Ledger

_USUAL_HEADERS = ("mtm", "mark to market")


def value_headers(value_column: str | None) -> list[str]:
    """The headers to look for. With "", the user says that no column holds the values."""
    return list(_USUAL_HEADERS if value_column is None else filter(None, [value_column]))


def values_of(ledger: Ledger, value_column: str | None, allowed: list[str]) -> Figures | None:
    """The market values, in a ledger that was read with `value_headers` among its figures."""
    found = [ledger.figures[header] for header in value_headers(value_column) if header in ledger.figures]
    if value_column and not (found and found[0].column in allowed):
        raise InputError(
            f"{ledger.source} has no column {value_column!r} that can hold the trades' market values."
            f"{suggestion(value_column, allowed)}"
        )
    if len(found) > 1:
        raise InputError(
            f"Both {found[0].column!r} and {found[1].column!r} in {ledger.source} could hold the trades' market "
            "values. Choose one with --value-column."
        )
    if found and unit_in(found[0].column)[1]:
        raise InputError(
            f"The header {found[0].column!r} in {ledger.source} states a scale, such as thousands, so the cash cannot "
            'be worked out to the cent. Give the full values, or use --value-column "" to work out no cash.'
        )
    return found[0] if found else None


def currency_in_header(header: str) -> str:
    """The currency of a column such as "MTM (EUR)" or "NPV USD", or "" if each value is in its trade's currency."""
    codes = filter(codes_of, re.findall(r"(?<![A-Za-z])[A-Z]{3}(?![A-Za-z])|[€£]", header))
    return currency_name(unit_in(header)[0] or next(codes, ""))
