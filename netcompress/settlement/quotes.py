"""Quotes between pairs of currencies, from any number of files, joined into rates against one base."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from compression_models.errors import InputError
from netcompress.settlement.rates import Rate, rate_in_words

_NOISE, _COARSEST_ROUNDING = Fraction(1, 10**5), Fraction(1, 200)  # as shares of a rate


class Quote(NamedTuple):
    """One `unit` is worth `rate` of `price`. A phrase stands for a base that its file does not name."""

    unit: str
    price: str
    rate: Decimal
    place: str

    def __str__(self) -> str:
        return f"1 {self.unit} = {self.rate:f} {self.price}"


def joined(quotes: Sequence[Quote]) -> dict[str, Rate]:
    """Each currency's units for one unit of the currency that is quoted most often.

    Quotes against that base come first, and of those the ones with the most digits. The rest must agree with them.
    """
    _require_one_rate_for_each_pair(quotes)
    base = Counter(code for quote in quotes for code in quote[:2]).most_common(1)[0][0]
    rates: dict[str, Rate] = {base: Decimal(1)}
    places = {base: ""}
    waiting = sorted(quotes, key=lambda each: (base not in each[:2], -len(each.rate.as_tuple().digits), each[:3]))
    while waiting:
        quote = next((each for each in waiting if each.unit in rates or each.price in rates), None)
        if quote is None:
            raise InputError(
                f"{waiting[0].place}: nothing links this rate to the others. In a list of rates, add a row for the "
                "base currency with the rate 1. The files must have a currency in common."
            )
        waiting.remove(quote)
        if quote.unit in rates and quote.price in rates:
            implied = Fraction(rates[quote.price]) / Fraction(rates[quote.unit])
            _require_agreement(quote, implied, " and ".join(filter(None, (places[code] for code in quote[:2]))))
        elif quote.unit in rates:
            rates[quote.price] = (
                quote.rate if quote.unit == base else Fraction(rates[quote.unit]) * Fraction(quote.rate)
            )
            places[quote.price] = quote.place
        else:
            rates[quote.unit], places[quote.unit] = Fraction(rates[quote.price]) / Fraction(quote.rate), quote.place
    return {code: rate for code, rate in rates.items() if code.isalpha()}


def _require_one_rate_for_each_pair(quotes: Sequence[Quote]) -> None:
    seen: dict[tuple[str, str], Quote] = {}
    for quote in quotes:
        if quote.unit == quote.price and quote.rate != 1:
            raise InputError(f"{quote.place}: it says that {quote}, but the rate of the base currency must be 1.")
        if (other := seen.setdefault((quote.unit, quote.price), quote)).rate != quote.rate:
            raise InputError(
                f"{quote.place}: the rate of {quote.price} is given as both {other.rate} and {quote.rate} for one "
                f"{quote.unit}. The first is in {other.place}. Keep one of them."
            )


def _require_agreement(quote: Quote, implied: Fraction, places: str) -> None:
    """A rate that is also quoted the other way round, or through a third currency, may differ by its rounding."""
    rounding = min(Fraction(10) ** int(quote.rate.as_tuple().exponent) / 2, _COARSEST_ROUNDING * implied)
    if abs(implied - Fraction(quote.rate)) > rounding + _NOISE * implied:
        raise InputError(
            f"{quote.place}: it says that {quote}, but by {places}, "
            f"{rate_in_words(quote.unit, implied, quote.price)}. Keep one of them."
        )
