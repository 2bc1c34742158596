"""Ready-made sets of synthetic instances."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from compression_models.errors import InputError, choose, require_type, suggestion
from instances.families.catalogue import generate
from instances.instance import Instance
from netcompress.benchmarking.library import library_folder, read_entries
from netcompress.files.instances import read_instance
from netcompress.files.tables.readings import without_account
from netcompress.output.writing import PathLike

# For each suite that is generated, the family, the rule and the parameters of each instance.
RECIPES: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
    "risk": [
        ("harmful", "conservative", {"parties": 20}),
        ("core-periphery", "nonconservative", {"parties": 20}),
        ("scale-free", "rerouting", {"parties": 20}),
    ],
    "hard": [
        ("density-one", "rerouting", {"items": 40}),
        ("density-one", "conservative", {"items": 50}),
        ("provable-no", "nonconservative", {"items": 90, "bits": 40}),
        ("chvatal", "rerouting", {"items": 30}),
    ],
}
GRADED = [  # a part of the library
    *(f"risk-planted-{items}-rerouting" for items in (10, 16, 30)),
    "risk-no-14-rerouting",
    *(f"risk-scenarios-{banks}-nonconservative" for banks in (8, 16, 60)),
    *(f"risk-{kind}-{banks}-rerouting" for kind in ("costs", "counts") for banks in (8, 16, 60)),
]
SUITES = (*RECIPES, "graded", "library")


def suite(name: str) -> dict[str, Instance]:
    """Give the instances of a ready-made suite. All of them are synthetic, and the same on every call.

    Args:
        name: "library" for the frozen instances that ship with the package, each with a best known solution and a
            bound. "graded" is thirteen of its risk problems. "risk" is three banking systems, and "hard" is four
            subset-sum reductions.

    Returns:
        The instances, each named after its family, its size and its rule.

    Raises:
        InputError: There is no such suite, or a file of the library differs from its checksum.

    Example:
        >>> list(suite("risk"))
        ['harmful-20-conservative', 'core-periphery-20-nonconservative', 'scale-free-20-rerouting']
    """
    return {own_name: _named(own_name) for own_name in names_in(name)}


def names_in(suite: str) -> list[str]:
    """The names of a suite's instances."""
    choose("suite", suite, dict.fromkeys(SUITES))
    if suite in RECIPES:
        return list(_makers(RECIPES[suite]))
    return GRADED if suite == "graded" else list(read_entries())


def find_instance(name: PathLike) -> Instance:
    """The instance in a folder, or else the instance of that name in one of the suites."""
    require_type(name, (Instance, str, os.PathLike))
    return read_instance(name) if os.path.exists(name) else _named(str(name))


def _named(name: str) -> Instance:
    if folder := library_folder(name):
        return _read_without_account(folder)
    makers = _makers(row for rows in RECIPES.values() for row in rows)
    if name not in makers:
        hint = suggestion(name, [*read_entries(), *makers])
        raise InputError(f"{name} was not found, and no instance of a suite has that name.{hint}")
    return makers[name]()


def _read_without_account(folder: Path) -> Instance:
    """The library's files have their checksums, so there is nothing to tell the user about how they were read."""
    with without_account(folder):
        return read_instance(folder)


def _makers(rows: Iterable[tuple[str, str, dict[str, Any]]]) -> dict[str, Callable[[], Instance]]:
    return {
        f"{family}-{next(iter(size.values()))}-{rule}": partial(generate, family, rule=rule, **size)
        for family, rule, size in rows
    }
