"""Ready-made sets of synthetic instances."""

import os
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from compression_models.errors import InputError, choose, require_type, suggestion
from instances.families.catalogue import generate
from instances.instance import Instance
from netcompress.files.instances import read_instance
from netcompress.output.writing import PathLike

SIZES = ((8, 5), (16, 8), (60, 30))  # banks and scenarios
# For each suite, the family, the rule and the parameters of each instance.
SUITES: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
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
    "graded": [
        ("risk-planted", "rerouting", {"items": 10, "bits": 10}),
        ("risk-planted", "rerouting", {"items": 16, "bits": 16}),
        ("risk-planted", "rerouting", {"items": 30, "bits": 28}),
        ("risk-no", "rerouting", {"items": 14, "bits": 14}),
        *(("risk-scenarios", "nonconservative", {"parties": n, "scenarios": s}) for n, s in SIZES),
        *(("risk-costs", "rerouting", {"parties": n, "scenarios": s}) for n, s in SIZES),
        *(("risk-counts", "rerouting", {"parties": n, "scenarios": s}) for n, s in SIZES),
    ],
}


def suite(name: str) -> dict[str, Instance]:
    """Make the instances of a ready-made suite. All of them are synthetic, and the same on every call.

    Args:
        name: "risk" for three banking systems, "hard" for four subset-sum reductions, or "graded" for thirteen risk
            problems that range from easy to open.

    Returns:
        The instances, each named after its family, its size and its rule.

    Raises:
        InputError: There is no such suite.

    Example:
        >>> list(suite("risk"))
        ['harmful-20-conservative', 'core-periphery-20-nonconservative', 'scale-free-20-rerouting']
    """
    return {own_name: make() for own_name, make in _makers(choose("suite", name, SUITES)).items()}


def find_instance(name: PathLike) -> Instance:
    """The instance in a folder, or else the instance of that name in one of the suites."""
    require_type(name, (Instance, str, os.PathLike))
    if os.path.exists(name):
        return read_instance(name)
    makers = _makers(row for rows in SUITES.values() for row in rows)
    if str(name) not in makers:
        raise InputError(f"{name} is neither a folder nor an instance of a suite.{suggestion(str(name), makers)}")
    return makers[str(name)]()


def _makers(rows: Iterable[tuple[str, str, dict[str, Any]]]) -> dict[str, Callable[[], Instance]]:
    return {
        f"{family}-{next(iter(size.values()))}-{rule}": partial(generate, family, rule=rule, **size)
        for family, rule, size in rows
    }
