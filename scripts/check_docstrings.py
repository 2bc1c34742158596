"""Check that each public docstring describes its arguments, and each export its result and an example too.

`make lint` runs this. Ruff's D417 passes a docstring with no "Args" at all, and tells what is public by underscores,
so it cannot do this job.
"""

import inspect
import sys
from collections.abc import Iterator
from typing import Any

from public_api import Docstring, exported, members, parameters, returned


def faults(subject: Any, *, is_exported: bool = False) -> Iterator[str]:
    """What the docstring of one function, class, method or property lacks.

    A method may state its result in its first sentence, so only an export needs "Returns".
    """
    docstring = Docstring.of(subject)
    if not docstring.text:
        yield "it has no docstring"
        return
    actual = [each.name for each in parameters(subject)]
    described = _described(subject, "Args") | _described(subject, "Attributes")
    if missing := [name for name in actual if name not in described]:
        yield f"it does not describe {', '.join(missing)}"
    takes_any = any(each.kind is each.VAR_KEYWORD for each in parameters(subject))
    if not takes_any and (stale := _names(docstring, "Args") - set(actual)):
        yield f"it describes {', '.join(sorted(stale))}, which it does not take"
    has_result = inspect.isroutine(subject) and getattr(subject, "__annotations__", {}).get("return") not in _NOTHING
    if is_exported and has_result and not docstring.sections.keys() & {"Returns", "Yields"}:
        yield "it has no Returns"
    if is_exported and "Example" not in docstring.sections:
        yield "it has no Example"


_NOTHING = (None, "None", "NoReturn")


def _names(docstring: Docstring, heading: str) -> set[str]:
    entries = (names for names, description in docstring.entries(heading).items() if description)
    return {name.strip("* ") for names in entries for name in names.split(",")}


def _described(subject: Any, heading: str) -> set[str]:
    """A class may leave the fields that it inherits to its bases."""
    return {name for owner in getattr(subject, "__mro__", [subject]) for name in _names(Docstring.of(owner), heading)}


def all_faults() -> Iterator[str]:
    for name, subject in (exported() | returned()).items():
        is_error = inspect.isclass(subject) and issubclass(subject, BaseException)
        for fault in faults(subject, is_exported=name in exported() and not is_error):
            yield f"{subject.__module__}: {name}: {fault}"
        for member_name, member in members(subject):
            for fault in faults(member):
                yield f"{subject.__module__}: {name}.{member_name}: {fault}"


if __name__ == "__main__":
    sys.exit("\n".join(sorted(all_faults())) or None)
