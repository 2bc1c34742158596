"""Ready-made sets of synthetic instances."""

from typing import Any

from compression_models.errors import choose
from instances.families.catalogue import generate
from instances.instance import Instance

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
    """The instances of a suite, each named after its family, its size and its rule."""
    return {
        f"{family}-{next(iter(size.values()))}-{rule}": generate(family, rule=rule, **size)
        for family, rule, size in choose("suite", name, SUITES)
    }
