"""What is known about an instance's optimum: from the library's table of records, or from its construction."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from typing import Any

from compression_models.objectives.entropy import Entropy
from compression_models.risk.stress import Scenarios
from instances.instance import Instance
from netcompress.benchmarking.library import read_entries
from netcompress.files.instances import risk_flags, side_constraints
from netcompress.phrases import figure

WITHIN_TOLERANCE = "stopped within its tolerance of the optimum"
RECORD_MARGIN = 2e-7  # a new record is better by this share of the value, which is more than a proof leaves open


@dataclass(frozen=True)
class Record:
    """The best known value of an instance's objective, and a value that no network beats, if one is known.

    For an instance of the library, `label` is "easy", "hard" or "open", and `bound_from` says what proved the bound.
    """

    best: float
    bound: float | None
    label: str | None = None
    bound_from: str | None = None

    @classmethod
    def from_entry(cls, entry: dict[str, Any]) -> Record:
        """The record in an entry of records.json."""
        return cls(entry["best"], entry["bound"], entry.get("label"), entry.get("bound_from"))

    @property
    def is_closed(self) -> bool:
        """Whether the bound leaves no room for a new record, so that the best known value counts as the optimum."""
        return self.bound is not None and not self.is_beaten_by(self.bound)

    def is_beaten_by(self, value: float) -> bool:
        """Whether the value is better by more than rounding can explain."""
        return value < self.best - RECORD_MARGIN * abs(self.best) - _rounding(self.best)

    def is_met_by(self, value: float) -> bool:
        """Whether the value is as good as the best known, up to rounding."""
        return value <= self.best + _rounding(self.best)

    def refutes_optimality_of(self, value: float) -> bool:
        """Whether a better network is known, although a proof in floating point may have let the value pass."""
        return not self.is_met_by(value) if self.best == self.bound else Record(value, None).is_beaten_by(self.best)

    def is_contradicted_by(self, value: float) -> bool:
        """Whether the value is below the bound, which is impossible if the bound belongs to the instance."""
        return self.bound is not None and value < self.bound - _rounding(self.bound)


def _rounding(value: float) -> float:
    return 1e-9 + 1e-12 * abs(value)


def _gap(difference: float) -> str:
    return figure(round(difference, 2)) if difference >= 10_000 else f"{difference:,.6g}"


def compared_with(record: Record | None, value: float) -> str:
    """In words, how a value of the objective compares with what is known."""
    if record is None:
        return "No best value is stored for this problem, so there is nothing to compare the answer with."
    if record.bound is not None and record.is_contradicted_by(value):
        return f"This is below the instance's bound of {figure(record.bound)}, so that bound is wrong for these files."
    target = f"{'the known optimum' if record.is_closed else 'the best known value'} of {figure(record.best)}"
    bound = (
        ""
        if record.is_closed or record.bound is None
        else f" No network has an objective below {figure(record.bound)}."
    )
    if record.is_beaten_by(value):
        return f"This is a new record: it beats {target} by {_gap(record.best - value)}.{bound}"
    if record.is_met_by(value):
        return f"This reaches {target}.{bound}"
    return f"This is {_gap(value - record.best)} worse than {target}.{bound}"


def known_record(instance: Instance) -> Record | None:
    """What is known about the instance's optimum. It is looked up by content, whatever the instance is called."""
    if entry := _table().get(fingerprint(instance)):
        return Record.from_entry(entry)
    optimum = instance.optimal_risk if instance.risk else None
    optimum = instance.optimal_entropy if instance.objective == Entropy.name else optimum
    return None if optimum is None else Record(optimum, optimum)


@cache
def _table() -> dict[str, Any]:
    return {entry["fingerprint"]: entry for entry in read_entries().values()}


def fingerprint(instance: Instance, settings: tuple[object, ...] = ()) -> str:
    """A hash of the problem. Stored benchmarks and records hold it, so it must stay the same in every release."""
    network, banks = instance.network, instance.banks
    arrays: list[Any] = []
    if instance.risk:
        settings = (instance.fix_external, sorted(risk_flags(instance.risk).items()))
        if isinstance(stress := instance.risk.stress, Scenarios):
            arrays = [stress.returns, stress.weights.round(12)]
    elif instance.fix_external:
        settings = (True, *settings)
    if sides := side_constraints(instance):
        settings = (*settings, sorted(sides.items()))
    digest = hashlib.sha256(
        repr((network.names, network.decimals, instance.rule, instance.objective, settings)).encode()
    )
    assets = (banks.safe_assets, banks.risky_assets) if banks else ()
    for array in (network.debtors, network.creditors, network.units, *assets, *arrays):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
