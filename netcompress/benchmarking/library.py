"""The library: frozen instances that ship with the package, each with the best solution that is known.

Its folder has a folder for each instance, and records.json, which holds the figures and a checksum of every file.
"""

from __future__ import annotations

import hashlib
from pathlib import Path
from typing import Any

import instances
from compression_models.errors import InputError
from netcompress.files.documents import read_document, write_document
from netcompress.output.inputs import remember_output

LIBRARY = Path(instances.__file__).with_name("library")
RECORDS, SOLUTION = "records.json", "solution.csv"

Entries = dict[str, dict[str, Any]]  # what records.json says of each instance, by name


def read_entries(library: Path = LIBRARY) -> Entries:
    entries = read_document(library / RECORDS, "records").get("instances")
    if not isinstance(entries, dict) or not all(isinstance(e, dict) and "sha256" in e for e in entries.values()):
        raise InputError(f"{library / RECORDS} is not the table of a library, as `generate --suite library` writes it.")
    return entries


def write_entries(entries: Entries, library: Path) -> None:
    remember_output(library / RECORDS)  # If it has been read, that was to bring it up to date.
    write_document(library / RECORDS, "records", {"instances": entries})


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def require_unchanged(folder: Path, checksums: dict[str, str]) -> None:
    """Refuse a folder in which one of these files is missing, or differs from its checksum."""
    for name, expected in checksums.items():
        if not (folder / name).is_file() or checksum(folder / name) != expected:
            raise InputError(
                f"{folder / name} is missing, or differs from its checksum in {RECORDS}. The library's files must not "
                "be edited. Restore the file, or install netcompress again."
            )


def library_folder(name: str) -> Path | None:
    """The folder of the library's instance of this name, once its files have been checked. None if there is none."""
    if (entry := read_entries().get(name)) is None:
        return None
    require_unchanged(LIBRARY / name, entry["sha256"])
    return LIBRARY / name
