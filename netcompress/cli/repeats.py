"""Flags that take one value, but are given several times."""

from __future__ import annotations

import argparse
from collections.abc import Collection
from typing import Any

from compression_models.errors import InputError, notify


class StoreAndRemember(argparse.Action):
    """The last value counts, as is usual. All are kept in `args.all_values`, so that none is dropped unnoticed."""

    def __call__(self, parser: Any, args: argparse.Namespace, value: Any, flag: str | None = None) -> None:
        setattr(args, self.dest, value)
        if flag is not None:
            vars(args).setdefault("all_values", {}).setdefault(self.option_strings[-1], []).append(value)


def values_of(args: argparse.Namespace, flag: str) -> list[Any]:
    """Each value that the user gave for a flag, in order."""
    return list(getattr(args, "all_values", {}).get(flag, ()))


def tell_of_dropped_values(args: argparse.Namespace, repeatable: Collection[str]) -> None:
    """Warn of a flag whose last value overrules another. Under --strict that is an error."""
    for flag, values in getattr(args, "all_values", {}).items():
        if flag not in repeatable and (dropped := [str(value) for value in values if value != values[-1]]):
            problem = f"{flag} takes one value, but was given {' and '.join(dropped)} and then {values[-1]}."
            if getattr(args, "strict", False):
                raise InputError(f"{problem} Give it once.")
            notify(f"{problem} Only the last is used.")
