"""Which way round a table of exchange rates is quoted."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from compression_models.errors import InputError
from compression_models.networks.currencies import codes_of, currency_name
from netcompress.files.tables.columns import Table
from netcompress.files.tables.numbers import read_numbers
from netcompress.output.columns import header_key
from netcompress.settlement.quotes import Quote, joined
from netcompress.settlement.rates import checked_code, checked_rate, sign_of_inversion

_PAIR = re.compile(r"([A-Z]{3})[/ -]?([A-Z]{3})(?:=X?| CURNCY)?")  # with the endings of data vendors' tickers
_ONE = r"(?:(?:1|one) )?"
_BASE_PER_UNIT = re.compile(rf"\b(\w+|[€£])(?: per | ?/ ?){_ONE}(?:unit|currency|ccy|foreign)|\bin (\w+|[€£])\W*$")
_UNITS_PER_BASE = re.compile(
    rf"(?:\bper |\bfor (?=1 |one )|units? ?/ ?){_ONE}(\w+|[€£])|^(?:1 ?|(?=[€£] ?1))(\w+|[€£])(?: ?1)? ?=?$"
)
_HINTS = re.compile(r"\b(?:per|inver\w+|direct|indirect|reciprocal|multiply|divide)\b")


class Direction(NamedTuple):
    base: str
    is_inverse: bool  # whether a rate is the base's units for one unit of the row's currency


def stated_direction(header: str) -> Direction | None:
    """What a header such as "EUR per unit" or "Units per EUR" says beyond doubt."""
    text = " ".join(header.casefold().replace("_", " ").split())
    found = [
        Direction(currency_name(word), is_inverse)
        for pattern, is_inverse in ((_BASE_PER_UNIT, True), (_UNITS_PER_BASE, False))
        if (match := pattern.search(text)) and len(codes_of(word := match[1] or match[2])) == 1
    ]
    return found[0] if len(found) == 1 and not re.search(r"\d\d", text) else None


def _titled_direction(table: Table) -> tuple[str, Direction] | None:
    """A title such as "Month-end rates: EUR per unit" may hold a date too, so each of its parts is looked at."""
    for title in table.titles:
        for part in re.split(r"[:;,()]|\s[-–]\s", title):
            if direction := stated_direction(part):
                return title, direction
    return None


def quotes_in(table: Table, *, is_inverse: bool, base: str = "") -> tuple[Table, list[Quote]]:
    """The quotes of a table, and the table with a question if they may be the wrong way round."""
    (numbers,) = read_numbers(table, ["rate"], negative=" A rate must be above zero.")
    ends = _pairs(table)
    has_pairs = ends is not None
    currencies, others = ends or (_codes(table, "currency"), [])
    rates = []
    for i, (code, rate) in enumerate(zip(currencies, numbers.text, strict=True)):
        try:
            rates.append(checked_rate(code, rate))
        except InputError as error:
            table.fail(i, str(error).replace("The", "the", 1))
    stated = Direction("", True) if has_pairs else stated_direction(table.header("rate"))
    if is_inverse and stated and (has_pairs or not stated.is_inverse):
        raise InputError(
            f"{table.source} says itself which way round its rates are quoted, so give it with --rates, and not with "
            "--inverse-rates. If its headers are wrong, correct them."
        )
    title, titled = (None if stated else _titled_direction(table)) or ("", None)
    if not has_pairs:
        said = stated or titled
        others = _bases(table, currencies, rates, said.base if said else base)
    units, prices = (currencies, others) if is_inverse or (stated and stated.is_inverse) else (others, currencies)
    quotes = [Quote(*each, table.where(i)) for i, each in enumerate(zip(units, prices, rates, strict=True))]
    if stated:
        remedy = "If the headers state the wrong direction, correct them."
    else:
        remedy = f"If it is the other way round, give the file with {'--rates' if is_inverse else '--inverse-rates'}."
    doubt = sign_of_inversion(joined(quotes)) or (None if stated or is_inverse else _doubt_from_headers(table, quotes))
    if titled and titled.is_inverse != is_inverse:
        doubt = f"Its title says {title!r}, but they were read as {max(quotes, key=lambda quote: quote.rate != 1)}."
    if doubt:
        question = f"The rates in {table.source} may be upside down. {doubt} {remedy}"
        table = table.ask(f"{question} If they were read correctly, add {table.carry_flag('rate')}.", about="rate")
    return table, quotes


def _codes(table: Table, name: str) -> list[str]:
    table.require_no_errors(name, cells := table.filled(name))
    codes = []
    for i, cell in enumerate(cells):
        try:
            codes.append(checked_code(cell))
        except InputError as error:
            table.fail(i, str(error).replace("The", "the", 1))
    return codes


def names_currencies(cell: str) -> bool:
    """Whether it is the code of a currency, or a pair such as EUR/USD."""
    pair = _PAIR.fullmatch(cell.upper())
    return all(map(codes_of, pair.groups() if pair else [cell]))


def _pairs(table: Table) -> tuple[list[str], list[str]] | None:
    """If each row names two currencies: the one of which it prices a unit, and the one that the price is in."""
    if "to" in table.frame.columns:
        return _codes(table, "currency"), _codes(table, "to")
    matches = [_PAIR.fullmatch(cell.upper()) for cell in table.filled("currency")]
    pairs = [match for match in matches if match and codes_of(match[1]) and codes_of(match[2])]
    return ([pair[1] for pair in pairs], [pair[2] for pair in pairs]) if len(pairs) == len(matches) else None


def _bases(table: Table, currencies: Sequence[str], rates: Sequence[Decimal], base: str) -> list[str]:
    if "base" in table.frame.columns:
        return _codes(table, "base")
    listed = (code for code, rate in zip(currencies, rates, strict=True) if rate == 1)
    return [base or next(listed, f"unit of the base of {table.source}")] * len(rates)


def _doubt_from_headers(table: Table, quotes: Sequence[Quote]) -> str | None:
    """Systems differ in what they mean by "Rate to EUR", or by a rate beside a base currency."""
    header = table.header("rate")
    words = re.findall(r"[^\W\d_]+|[€£$]", header)
    if "base" in table.frame.columns:
        header = table.header("base")
    elif header_key(table.header("currency")).startswith(("from", "source")):
        header = table.header("currency")
    elif not any(map(codes_of, words)) and not _HINTS.search(" ".join(words).casefold()):
        return None
    example = next((quote for quote in quotes if quote.rate != 1), None)
    return example and f"The header {header!r} can be meant either way, and they were read as {example}."
