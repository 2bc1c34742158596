"""A whole suite as files, for those who work outside Python."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from compression_models.objectives.entropy import Entropy
from instances.families.catalogue import known_solution
from netcompress.benchmarking.suites import suite
from netcompress.exports import export_model, name_table
from netcompress.files.instances import write_instance
from netcompress.files.obligations import write_obligations
from netcompress.names import goal_of, rule_of
from netcompress.output.writing import PathLike

SOLUTION = "solution.csv"


def write_suite(name: str, folder: PathLike) -> list[Path]:
    """Write a folder for each instance, with an optimal solution if its construction gives one. Return the folders."""
    instances = {Path(folder) / own_name: instance for own_name, instance in suite(name).items()}
    for path, instance in instances.items():
        write_instance(instance, path)
        if (solution := known_solution(instance)) is not None:
            write_obligations(solution, path / SOLUTION)
    return list(instances)


def export_suite(name: str, folder: PathLike, suffix: str, progress: Callable[[int, int], None]) -> list[str]:
    """Write each instance's model, and return the files. The entropy goes to .nl, as no other format holds it."""
    instances, files = suite(name), []
    for done, (own_name, instance) in enumerate(instances.items(), start=1):
        goal = goal_of(instance, own_name)
        path = Path(folder) / f"{own_name}{'.nl' if isinstance(goal, Entropy) else suffix}"
        export_model(instance.network, rule_of(instance), path, objective=goal)
        files += [str(path), name_table(path)]
        progress(done, len(instances))
    return files
