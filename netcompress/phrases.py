"""Counts and lists as they are written in a sentence."""

from collections.abc import Sequence


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def some(items: Sequence[object], most: int = 5) -> str:
    return ", ".join(map(str, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def series(words: Sequence[str], conjunction: str) -> str:
    """Such as "a, b and c"."""
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}" if len(words) > 1 else words[0]


def figure(value: float) -> str:
    """An objective to ten significant digits. A large one keeps every whole digit and two decimals, if a float can."""
    whole_digits = len(f"{abs(value):.0f}")
    return f"{value:,.0f}" if whole_digits > 15 else f"{value:,.{min(max(10, whole_digits + 2), 16)}g}"


def uncapitalised(sentence: str) -> str:
    return sentence[:1].lower() + sentence[1:]
