"""Check a new record, and store it in the library."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from compression_models.errors import InputError, NetcompressError, choose
from compression_models.networks.network import Network
from netcompress.benchmarking.library import (
    LIBRARY,
    RECORDS,
    SOLUTION,
    checksum,
    read_entries,
    require_unchanged,
    write_entries,
)
from netcompress.benchmarking.records import Record, compared_with
from netcompress.files.obligations import write_obligations
from netcompress.output.inputs import remember_output
from netcompress.output.writing import PathLike, require_writable
from netcompress.scoring.score import Score, score_answer


def accept_record(name: str, solution: Network | PathLike, found_by: str, library: PathLike | None = None) -> Score:
    """Score an answer to an instance of the library. If it beats the record, store it in place of the old solution.

    Args:
        name: The instance's name.
        solution: The answer, in any form that `score` takes.
        found_by: Who found it, or by what method.
        library: The library's folder, or a copy of it. The default is the one in this source checkout.

    Returns:
        The answer's score, beside the record that it has replaced.

    Raises:
        InputError: The instance is unknown or has been edited, or a file cannot be read or written.
        NetcompressError: The answer breaks the rule, or is no record. Nothing is then changed.
    """
    if not found_by.strip():
        raise InputError("--found-by is empty. Say who found the solution, or by what method.")
    folder = _library_of_checkout() if library is None else Path(library)
    entry = choose("instance in the library called", name, read_entries(folder))
    require_unchanged(folder / name, {file: own for file, own in entry["sha256"].items() if file != SOLUTION})
    record = Record.from_entry(entry)
    scored = replace(score_answer(folder / name, solution), record=record)
    if scored.objective is None or scored.network is None:
        raise NetcompressError(f"The library is unchanged. {scored}")
    if record.is_contradicted_by(scored.objective) or not scored.is_record:
        raise NetcompressError(f"The library is unchanged. {compared_with(record, scored.objective)}")
    store_solution(folder, name, scored.network, scored.objective, found_by.strip())
    return scored


def store_solution(library: Path, name: str, network: Network, objective: float, found_by: str) -> None:
    """Make a verified network the instance's stored solution.

    The table is written last. If the process is killed before that, the old record stands and can be beaten again.
    """
    entries, path = read_entries(library), library / name / SOLUTION
    for own in (path, library / RECORDS):
        remember_output(own)
    require_writable([path, library / RECORDS])
    write_obligations(network, path)
    entry = entries[name]
    entry |= {"best": objective, "found_by": found_by, "reached_by": []}
    entry |= {"label": label_of(entry), "sha256": entry["sha256"] | {SOLUTION: checksum(path)}}
    write_entries(entries, library)


def label_of(entry: dict[str, Any]) -> str:
    """An instance is open while its bound leaves room for a record. If not, it is easy if a baseline run solved it."""
    return "open" if not Record.from_entry(entry).is_closed else "easy" if entry["reached_by"] else "hard"


def _library_of_checkout() -> Path:
    if not (LIBRARY.parents[1] / "pyproject.toml").is_file():
        raise InputError(
            "netcompress is an installed package here, and an upgrade would lose a record that is stored in it. "
            "Make a copy with `netcompress generate --suite library -o DIR`, and add --library DIR."
        )
    return LIBRARY
