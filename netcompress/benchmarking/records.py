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


@dataclass(frozen=True)
class Record:
    best: float
    bound: float | None


def known_record(instance: Instance) -> Record | None:
    """An instance is known by its content, whatever it is called."""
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
    network, banks = instance.network, instance.banks
    arrays: list[Any] = []
    if instance.risk:
        settings = (instance.fix_external, sorted(risk_flags(instance.risk).items()))
        if isinstance(stress := instance.risk.stress, Scenarios):
            arrays = [stress.returns, stress.weights.round(12)]
    elif instance.fix_external:
        settings = (True, *settings)
    mark = hashlib.sha256(repr((network.names, network.decimals, instance.rule, instance.objective, settings)).encode())
    assets = (banks.safe_assets, banks.risky_assets) if banks else ()
    for array in (network.debtors, network.creditors, network.units, *assets, *arrays):
        mark.update(array.tobytes())
    return mark.hexdigest()[:16]
