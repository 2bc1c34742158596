"""Exchange rates, and the minor units of currencies."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cache

from compression_models.errors import InputError
from compression_models.networks.currencies import codes_of, currency_name
from compression_models.networks.money import Amount


@dataclass(frozen=True, eq=False)
class Rates(Mapping[str, Decimal]):
    """What `read_rates` returns: for each currency, its units for one unit of a common base.

    Attributes:
        by_currency: The rates, by currency code. The object itself can be read like this dictionary.
        date: The day of the rates, if the file states it.
        source: The name of the file.
    """

    by_currency: Mapping[str, Decimal]
    date: datetime.date | None = None
    source: str = "the table of rates"

    def __getitem__(self, currency: str) -> Decimal:
        return self.by_currency[currency]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_currency)

    def __len__(self) -> int:
        return len(self.by_currency)


def checked_rates(rates: Mapping[str, Amount]) -> Rates:
    """The rates as exact decimals under their currencies' codes."""
    checked: dict[str, Decimal] = {}
    for currency, rate in rates.items():
        add_rate(checked, currency, rate)
    return Rates(checked, rates.date, rates.source) if isinstance(rates, Rates) else Rates(checked)


def add_rate(rates: dict[str, Decimal], currency: str, written: Amount) -> None:
    """Add a rate, unless it is not positive or contradicts one that is there."""
    code = currency_name(str(currency))
    if not (code.isalpha() and (len(code) == 3 or codes_of(code))):  # `codes_of` lacks the withdrawn codes.
        raise InputError(f"The currency {currency!r} needs a code such as USD.")
    try:
        rate = Decimal(str(written))
    except ArithmeticError:
        rate = Decimal("nan")
    if not rate.is_finite() or rate <= 0:
        raise InputError(f"The rate of {code} is {written}, but a rate must be a number above zero.")
    if rates.setdefault(code, rate) != rate:
        raise InputError(f"The rate of {code} is given as both {rates[code]} and {rate}. Keep one of them.")


def require_rate(rates: Rates, currency: str, use: str) -> None:
    if currency not in rates:
        day = f" on {rates.date}" if rates.date else ""
        advice = "Add its rate." if 1 in rates.values() else "Add its rate, which is 1 if it is the base currency."
        raise InputError(f"There is no rate for {currency} in {rates.source}{day}, but {use}. {advice}")


def cross_rate(rates: Rates, source: str, target: str) -> Fraction:
    """The units of `target` for one unit of `source`, exactly."""
    return Fraction(rates[target]) / Fraction(rates[source])


@cache
def minor_digits(currency: str) -> int:
    """The decimals of a payment in this currency under ISO 4217: 2 for EUR, 0 for JPY and 3 for KWD."""
    import iso4217

    try:
        digits = iso4217.Currency(currency).exponent
    except ValueError:
        digits = None
    if digits is None:
        raise InputError(f"Nobody can be paid in {currency!r}, because it is not an ISO 4217 code with a minor unit.")
    return int(digits)


def as_date(day: datetime.date | str, what: str) -> datetime.date:
    """A day that is given as a date, a time on that day, or a text such as "2027-01-29"."""
    try:
        return datetime.date.fromisoformat(f"{day:%Y-%m-%d}" if isinstance(day, datetime.date) else day)
    except (ValueError, TypeError):
        raise InputError(f"The {what} {day!r} is not a date. Write it as year-month-day, such as 2027-01-29.") from None
