"""Exchange rates, and the minor units of currencies."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import cache

from compression_models.errors import InputError, notify
from compression_models.networks.currencies import codes_of, currency_name
from compression_models.networks.money import Amount

Rate = Decimal | Fraction


@dataclass(frozen=True, eq=False)
class Rates(Mapping[str, Rate]):
    """What `read_rates` returns: for each currency, its units for one unit of a common base.

    Attributes:
        by_currency: The rates, by currency code. The object itself can be read like this dictionary. A rate is
            a Decimal as it was written, or an exact Fraction if it had to be inverted or derived from others.
        date: The day of the rates, if the file states it.
        source: The name of the file, or those of several.
    """

    by_currency: Mapping[str, Rate]
    date: datetime.date | None = None
    source: str = "the table of rates"

    def __getitem__(self, currency: str) -> Rate:
        return self.by_currency[currency]

    def __iter__(self) -> Iterator[str]:
        return iter(self.by_currency)

    def __len__(self) -> int:
        return len(self.by_currency)


def checked_rates(rates: Mapping[str, Amount | Rate]) -> Rates:
    """The rates as exact numbers under their currencies' codes."""
    checked: dict[str, Rate] = {}
    for currency, written in rates.items():
        code = checked_code(currency)
        rate = written if isinstance(written, Fraction) and written > 0 else checked_rate(code, written)
        if checked.setdefault(code, rate) != rate:
            raise InputError(f"The rate of {code} is given as both {checked[code]} and {rate}. Keep one of them.")
    if isinstance(rates, Rates):
        return Rates(checked, rates.date, rates.source)
    if doubt := sign_of_inversion(checked):
        notify(f"The rates may be upside down. {doubt} Give each currency's units for one unit of the base.")
    return Rates(checked)


def checked_code(currency: str) -> str:
    code = currency_name(str(currency))
    if not (code.isalpha() and (len(code) == 3 or codes_of(code))):  # `codes_of` lacks the withdrawn codes.
        raise InputError(f"The currency {currency!r} needs a code such as USD.")
    return code


def checked_rate(code: str, written: object) -> Decimal:
    try:
        rate = Decimal(str(written))
    except ArithmeticError:
        rate = Decimal("nan")
    if not rate.is_finite() or rate <= 0:
        raise InputError(f"The rate of {code} is {written}, but a rate must be a number above zero.")
    return rate


def sign_of_inversion(rates: Mapping[str, Rate]) -> str | None:
    """A currency has no minor unit because its unit is worth little, so it should not outweigh most that have one."""
    digits = {}
    for code in rates:
        with suppress(InputError):
            digits[code] = minor_digits(code)
    divided = [code for code in digits if digits[code]]
    for code in sorted(digits.keys() - divided, key=lambda code: (rates[code], code)):
        cheaper = [other for other in divided if rates[other] > rates[code]]
        if 2 * len(cheaper) > len(divided):
            other = min(cheaper, key=lambda other: rates[other] != 1)
            return (
                f"They say that {rate_in_words(code, cross_rate(Rates(rates), code, other), other)}, but {code} has no "
                "minor unit such as a cent, and one unit of such a currency is usually worth little."
            )
    return None


def rounded_rate(rate: Fraction, digits: int) -> Decimal:
    """The rate to at most this many significant digits."""
    return Context(prec=digits).divide(rate.numerator, rate.denominator)


def rate_in_words(unit: str, rate: Fraction, price: str) -> str:
    """Such as "1 EUR = 163.42 JPY". A rate of up to ten digits is shown in full."""
    shown = rounded_rate(rate, 10)
    return f"1 {unit} = {shown if shown == rate else rounded_rate(rate, 6):,f} {price}"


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
