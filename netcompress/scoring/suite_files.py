"""A whole suite as files, for those who work outside Python."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from compression_models.errors import InputError
from compression_models.objectives.entropy import Entropy
from instances.families.catalogue import known_solution
from netcompress.benchmarking.library import LIBRARY, RECORDS, SOLUTION, read_entries, write_entries
from netcompress.benchmarking.records import Record
from netcompress.benchmarking.suites import suite
from netcompress.exports import export_model
from netcompress.files.instances import write_instance
from netcompress.files.obligations import write_obligations
from netcompress.model_files import ModelFile
from netcompress.names import goal_of, rule_of
from netcompress.output.writing import PathLike, write_many


def write_suite(name: str, folder: PathLike) -> list[Path]:
    """Write a folder for each instance, with its best known solution if there is one. Return the folders.

    The library's instances are copied byte for byte, with their part of records.json.
    """
    instances, target = suite(name), Path(folder)
    frozen = {own_name: entry for own_name, entry in read_entries().items() if own_name in instances}
    earlier = read_entries(target) if frozen and (target / RECORDS).exists() else {}
    for own_name, entry in frozen.items():
        if own_name in earlier and Record.from_entry(entry).is_beaten_by(earlier[own_name]["best"]):
            raise InputError(
                f"{target} holds a better solution of {own_name}, which would be lost. Use another folder."
            )
    for own_name, instance in instances.items():
        if own_name in frozen:
            files = frozen[own_name]["sha256"]
            write_many(target / own_name, ((file, (LIBRARY / own_name / file).read_bytes()) for file in files))
            continue
        write_instance(instance, target / own_name)
        if (solution := known_solution(instance)) is not None:
            write_obligations(solution, target / own_name / SOLUTION)
    if frozen:
        write_entries(earlier | frozen, target)
    return [target / own_name for own_name in instances]


def export_suite(name: str, folder: PathLike, suffix: str, progress: Callable[[int, int], None]) -> list[ModelFile]:
    """Write each instance's model. The entropy needs .nl, and whole trades need .lp or .mps."""
    instances, models = suite(name), []
    for done, (own_name, instance) in enumerate(instances.items(), start=1):
        goal = goal_of(instance, own_name)
        own_suffix = (
            ".nl" if isinstance(goal, Entropy) else ".lp" if instance.whole_trades and suffix == ".nl" else suffix
        )
        path = Path(folder) / f"{own_name}{own_suffix}"
        models.append(export_model(instance.network, rule_of(instance), path, objective=goal))
        progress(done, len(instances))
    return models
