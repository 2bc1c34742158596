"""Dates as people write them. Each stands for a period: a day, a month or a quarter."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from datetime import date

TIME_OF_DAY = r"[ T]\d{1,2}:\d\d.*$"
_YEAR, _WORD = r"(?P<year>(?:19|2\d|99)\d\d)", r"(?P<name>[^\W\d_]{3,})\.?"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[.日]?",
        r"(?P<year>(?:19|20)\d\d)(?P<month>0[1-9]|1[0-2])(?P<day>[0-3]\d)",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_ANY_YEAR}\.?",
        rf"(?P<first>\d\d?)[-/](?P<second>\d\d?)[-/]{_ANY_YEAR}",
        rf"(?P<day>\d\d?)\.?[- /](?:de )?{_WORD},?[- /](?:de )?{_ANY_YEAR}(?: ?[^\W\d_]\.)?",
        rf"{_WORD} (?P<day>\d\d?),? {_YEAR}",
        rf"{_YEAR}[-/年](?P<month>0?[1-9]|1[0-2])月?",
        rf"(?P<month>0?[1-9]|1[0-2])[-/]{_YEAR}",
        rf"{_YEAR}[- /]?Q(?P<quarter>[1-4])",
        rf"Q(?P<quarter>[1-4])[- /]?{_YEAR}",
    )
]
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()


def date_parts(text: str) -> dict[str, str] | None:
    """The parts of a text that has the form of a date. `first` and `second` are a day and a month in either order."""
    day = re.sub(TIME_OF_DAY, "", text)
    return next((found.groupdict() for form in _FORMS if (found := form.fullmatch(day))), None)


def proved_order(texts: Iterable[str]) -> str | None:
    """ "dmy" or "mdy", if some of these dates can be read only that way and none only the other."""
    open_ones = [parts for parts in map(date_parts, texts) if parts and "first" in parts]
    orders = [order for order, day in (("dmy", "first"), ("mdy", "second")) if any(int(p[day]) > 12 for p in open_ones)]
    return orders[0] if len(orders) == 1 else None


def period_of(text: str, order: str | None) -> tuple[date, date]:
    """The first and the last day that a date stands for. A ValueError says why it cannot be read."""
    if (parts := date_parts(text)) is None or parts.get("name", "jan")[:3].lower() not in _MONTHS:
        raise ValueError("cannot be read as a date. Write it as 2026-03-31.")
    if "first" in parts:
        if order is None and int(parts["first"]) != int(parts["second"]):
            raise ValueError(
                "is ambiguous: the day or the month could come first. "
                "Write it as 2026-03-31, or add --date-order dmy or --date-order mdy."
            )
        parts["day"], parts["month"] = (
            parts[k] for k in (("second", "first") if order == "mdy" else ("first", "second"))
        )
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    if "quarter" in parts:
        first, last = 3 * int(parts["quarter"]) - 2, 3 * int(parts["quarter"])
    else:
        first = last = _MONTHS.index(parts["name"][:3].lower()) + 1 if "name" in parts else int(parts["month"])
    try:
        days = [int(parts["day"])] * 2 if "day" in parts else [1, calendar.monthrange(year, last)[1]]
        return date(year, first, days[0]), date(year, last, days[1])
    except ValueError:
        how = f" if the {'month' if order == 'mdy' else 'day'} comes first" if "first" in parts else ""
        raise ValueError(f"is not a day of the calendar{how}.") from None
