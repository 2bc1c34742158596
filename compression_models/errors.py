"""The errors and the one warning that netcompress raises."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Mapping
from typing import TypeVar

T = TypeVar("T")

_WAYS_OUT = {
    "Result": "Pass `result.network`.",
    "Ledger": "Pass `ledger.network()`.",
    "Instance": "Pass `instance.network`, or `instance.banks`.",
    "Banks": "Pass `SystematicShock(banks)`.",
    "DataFrame": "See `Network.from_pandas`.",
    "ndarray": "See `Network.from_numpy`.",
    "list": "See `Network.from_obligations`.",
    "type": "Pass an object, not its class.",
    **dict.fromkeys(["str", "PosixPath", "WindowsPath"], "Pass an object; the `read_` functions make them from files."),
}


class NetcompressError(Exception):
    """The base of every error that netcompress raises on purpose."""


class InputError(NetcompressError, ValueError):
    """A file, a parameter or a combination of options cannot be used."""


class InfeasibleError(NetcompressError):
    """No network meets all the rules."""


class NotFound(InfeasibleError):
    """None was found, which is no proof that there is none."""


class SolverError(NetcompressError):
    """A solver failed, or its answer did not pass verification."""


class Notice(UserWarning):
    """The input was usable, but something about it deserves a look."""


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=3)


def nearest_name(name: str, known: Iterable[str], likeness: float = 0.8) -> str | None:
    """The known name that is most like this one. By default it must be so like it that a typing error is likely."""
    folded = {candidate.casefold(): candidate for candidate in known}
    nearest = difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=likeness)
    return folded[nearest[0]] if nearest else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    return "" if (nearest := nearest_name(name, known, 0.5)) is None else f" Did you mean {nearest!r}?"


def choose(kind: str, name: str, table: Mapping[str, T]) -> T:
    """Look a name up, or list the names that would work."""
    if not isinstance(name, str):
        raise InputError(f"Expected a name for the {kind}, not {name!r}. Use one of: {', '.join(table)}.")
    if name not in table:
        raise InputError(f"There is no {kind} {name!r}.{suggestion(name, table)} Use one of: {', '.join(table)}.")
    return table[name]


def require_range(
    name: str, value: float, low: float = -math.inf, high: float = math.inf, *, above: bool = False
) -> None:
    """Refuse a parameter outside [low, high], or outside (low, high] with `above`."""
    if not hasattr(value, "__float__"):
        raise InputError(f"The {name} must be a number, but it is {value!r}.")
    if math.isfinite(value) and low <= value <= high and not (above and value == low):
        return
    wanted = [f"{'above' if above else 'at least'} {low:,}"] if low > -math.inf else []
    wanted += [f"at most {high:,}"] if high < math.inf else []
    raise InputError(f"The {name} must be {' and '.join(wanted) or 'finite'}, but it is {value}.")


def require_count(name: str, value: int, low: int, high: float = math.inf) -> None:
    """Refuse a parameter that is not a whole number in [low, high]."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"The {name} must be a whole number, but it is {value!r}.")
    require_range(name, value, low, high)


def require_type(value: object, kind: type | tuple[type, ...]) -> None:
    """Refuse a plausible mix-up with the way out, where it would otherwise fail far from its cause."""
    if not isinstance(value, kind):
        wanted = " or ".join(each.__name__ for each in (kind if isinstance(kind, tuple) else [kind]))
        given = type(value).__name__
        raise InputError(f"Expected {wanted}, not {given}. {_WAYS_OUT.get(given, '')}".strip())
