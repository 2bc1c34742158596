"""The best known value and bound of each instance of the graded suite. `benchmarks/records.py` makes the table."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from compression_models.risk.stress import Scenarios
from instances.instance import Instance
from netcompress.files.documents import read_document
from netcompress.files.instances import risk_flags

TABLE = Path(__file__).with_name("records.json")
RECORD_MARGIN = 2e-7  # a new record is better by this share of the value, which is more than a proof leaves open


@dataclass(frozen=True)
class Record:
    """The best known value of an instance's objective, and a value that no network beats, if one is known."""

    best: float
    bound: float | None

    def is_beaten_by(self, value: float) -> bool:
        """Whether the value is better by more than rounding can explain."""
        return value < self.best - RECORD_MARGIN * abs(self.best)


def known_record(instance: Instance) -> Record | None:
    """What is known about the instance's optimum. It is looked up by content, whatever the instance is called."""
    if instance.risk is None:
        return None
    if instance.optimal_risk is not None:
        return Record(instance.optimal_risk, instance.optimal_risk)
    entry = _table().get(fingerprint(instance))
    return entry and Record(entry["best"], entry["bound"])


@cache
def _table() -> dict[str, Any]:
    return {entry["fingerprint"]: entry for entry in read_document(TABLE, "records")["instances"].values()}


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
    digest = hashlib.sha256(
        repr((network.names, network.decimals, instance.rule, instance.objective, settings)).encode()
    )
    assets = (banks.safe_assets, banks.risky_assets) if banks else ()
    for array in (network.debtors, network.creditors, network.units, *assets, *arrays):
        digest.update(array.tobytes())
    return digest.hexdigest()[:16]
