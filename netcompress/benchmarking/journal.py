"""The rows of a benchmark on disk. Each is synced as it arrives, so a kill loses none that had finished."""

from __future__ import annotations

import csv
import io
import itertools
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import astuple, fields
from decimal import Decimal
from pathlib import Path
from typing import Any

from compression_models.errors import InputError
from netcompress.benchmarking.records import Record
from netcompress.benchmarking.runs import HISTORIES, NETWORKS, RECORDS, RUN_FILES, Outcome, Row, never_loaded, run_file
from netcompress.files.documents import read_document, write_document
from netcompress.files.obligations import write_obligations
from netcompress.output.escaping import escape, unescape
from netcompress.output.inputs import remember_output
from netcompress.output.writing import write_text

COLUMNS = [field.name for field in fields(Row)]
_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("objective_before", "objective", "bound", "seconds"), float),
    **{"seed": int, "links": int, "gross": Decimal, "zero_entropy": lambda text: text == "True"},
}


class Journal:
    """The folder of a benchmark: results.csv, and bench.json, which says what the rows were run with."""

    def __init__(
        self,
        folder: Path,
        time_limit: float,
        fingerprints: Mapping[str, str],
        solver_options: Mapping[str, Mapping[str, str]],
        code_hashes: Mapping[str, str],
        repeated: Collection[tuple[str, str, int]],
    ) -> None:
        """Open the folder's rows, which must come from the same time limit, problems and solver options.

        The `repeated` runs are set aside, and so are all runs of a solver whose code has changed.
        """
        self.path, manifest = folder / "results.csv", folder / "bench.json"
        earlier = read_document(manifest, "benchmark") if manifest.exists() else {}
        if self.path.exists() and not earlier:
            raise InputError(f"{self.path} is not from a benchmark, and would be lost. Use another folder.")
        self.rows = {row.key: row for row in self._read()}
        old_prints, old_options = earlier.get("instances", {}), earlier.get("solver_options", {})
        changed = [f"the instance {name!r}" for name, new in fingerprints.items() if old_prints.get(name, new) != new]
        if earlier.get("time_limit", time_limit) != time_limit:
            changed.append("the time limit")
        old_hashes = earlier.get("solver_code", {})
        edited = {name for name, new in code_hashes.items() if old_hashes.get(name, new) != new}
        started = [row for row in self.rows.values() if not never_loaded(row)]
        outdated = [row for row in started if row.solver in edited or row.key in repeated]
        self.edited = sorted(edited & {row.solver for row in started})
        have_run = {row.solver for row in set(started) - set(outdated)}
        for name, new_options in solver_options.items():
            if name in have_run and old_options.get(name, {}) != new_options:
                changed.append(f"an option of the solver {name!r}")
        if changed:
            raise InputError(f"{folder} holds a benchmark in which {changed[0]} was different. Use another folder.")
        self.set_aside_in = self._set_aside(outdated) if outdated else None
        content = {"time_limit": time_limit, "instances": old_prints | dict(fingerprints)}
        if in_use := {name: each for name, each in (old_options | dict(solver_options)).items() if each}:
            content["solver_options"] = in_use
        if hashes := old_hashes | dict(code_hashes):
            content["solver_code"] = hashes
        remember_output(manifest)  # It was read only to be brought up to date.
        write_document(manifest, "benchmark", content, 2 if in_use else 1)  # An older release would mix the options.
        self.rewrite()

    def add(self, outcome: Outcome, record: Record | None) -> None:
        """Write the files of a finished run, append its row, and wait until that is on the disk."""
        (row, network, history), home = outcome, self.path.parent
        if network is not None and row.objective is not None:
            for kind in (NETWORKS, RECORDS) if record and record.is_beaten_by(row.objective) else (NETWORKS,):
                write_obligations(network, home / run_file(row, kind))
            write_text(home / run_file(row, HISTORIES), _lines([("seconds", "objective"), *history]))
        self.rows[row.key] = row
        with self.path.open("a", encoding="utf-8", newline="") as stream:
            stream.write(_lines([astuple(row)]))
            stream.flush()
            os.fsync(stream.fileno())

    def rewrite(self) -> None:
        """Replace the file by one with each run once, in order."""
        write_text(self.path, _lines([COLUMNS, *(astuple(self.rows[key]) for key in sorted(self.rows))]))

    def _set_aside(self, rows: list[Row]) -> Path:
        """Move the rows and their files to a new folder within this one."""
        home = self.path.parent
        folder = next(path for k in itertools.count(1) if not (path := home / f"replaced-{k}").exists())
        write_text(folder / "results.csv", _lines([COLUMNS, *map(astuple, rows)]))
        for row in rows:
            for name in (run_file(row, kind) for kind in RUN_FILES):
                if (home / name).exists():
                    os.renames(home / name, folder / name)
            del self.rows[row.key]
        self.rewrite()
        return folder

    def _read(self) -> list[Row]:
        text = self.path.read_bytes() if self.path.exists() else b""
        whole = text[: text.rfind(b"\n") + 1].decode("utf-8-sig")  # a kill may have torn the last line
        try:
            return [_row(record) for record in csv.DictReader(io.StringIO(whole))]
        except (TypeError, ValueError, ArithmeticError) as error:
            raise InputError(f"{self.path} has been changed, and cannot be resumed: {error}.") from None


def _row(record: dict[str, str]) -> Row:
    return Row(**{name: _TYPES.get(name, unescape)(cell) for name, cell in record.items() if cell})


def _lines(records: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    cells = ([escape(cell) if isinstance(cell, str) else cell for cell in record] for record in records)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue()
