"""JSON: exact decimals going out, and a format version on every stored file."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from compression_models.errors import InputError
from netcompress.files.tables.decoding import read_bytes, source_name
from netcompress.output.writing import PathLike, write_text

FORMAT_VERSION = 1
_NEWEST = {"instance": 4, "benchmark": 2}  # a file gets the oldest version that can hold it


def to_json(value: Any, indent: str = "") -> str:
    """Like `json.dumps`, but a Decimal keeps every digit, and a number that is not finite is null."""
    inner = indent + "  "
    if isinstance(value, Mapping) and value:
        items = (f"{inner}{json.dumps(str(key))}: {to_json(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(to_json(item, indent) for item in value) + "]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return "null" if isinstance(value, float) and not math.isfinite(value) else json.dumps(value)


def write_document(path: PathLike, kind: str, content: Mapping[str, Any], version: int = FORMAT_VERSION) -> None:
    write_text(path, to_json({"format": f"netcompress {kind}", "format_version": version, **content}) + "\n")


def read_document(path: PathLike, kind: str) -> dict[str, Any]:
    source, data = source_name(path), read_bytes(path)
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{source} is not valid JSON: {error}.") from None
    if not isinstance(content, dict) or content.pop("format", None) != f"netcompress {kind}":
        raise InputError(f'{source} is not a netcompress {kind} file, which has "format": "netcompress {kind}".')
    newest = _NEWEST.get(kind, FORMAT_VERSION)
    if (version := content.pop("format_version", None)) not in range(1, newest + 1):
        raise InputError(
            f"{source} has format version {version!r}, and this release reads up to version {newest}. "
            "Upgrade netcompress."
        )
    return content


def write_certificate(path: PathLike, potentials: Mapping[str, Mapping[str, int]]) -> None:
    """Store the proof that a conservative compression is maximal, as a JSON file.

    Args:
        path: The file.
        potentials: For each currency, the `potentials` of its result. A ledger with no currency uses the key "".

    Raises:
        InputError: A result has no proof, or the file cannot be written.

    Example:
        >>> import tempfile
        >>> import netcompress as nc
        >>> result = nc.maximal_compression(nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_certificate(f"{folder}/proof.json", {"": result.potentials})
        ...     read_certificate(f"{folder}/proof.json") == {"": result.potentials}
        True
    """
    if not all(isinstance(each, Mapping) for each in potentials.values()):
        raise InputError(
            'A certificate needs the potentials of each currency, as in {"EUR": result.potentials}. '
            "Only a maximal compression under the conservative rule has them."
        )
    write_document(path, "certificate", {"potentials": potentials})


def read_certificate(path: PathLike) -> dict[str, dict[str, int]]:
    """Read a proof that `write_certificate` or `compress --certificate` has stored.

    Args:
        path: The file.

    Returns:
        For each currency, the potentials to pass to `verify_certificate`.

    Raises:
        InputError: The file is no certificate, or is from a later release.

    Example:
        >>> import tempfile
        >>> import netcompress as nc
        >>> result = nc.maximal_compression(nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     write_certificate(f"{folder}/proof.json", {"": result.potentials})
        ...     read_certificate(f"{folder}/proof.json") == {"": result.potentials}
        True
    """
    potentials = read_document(path, "certificate").get("potentials")
    if not isinstance(potentials, dict) or not all(isinstance(each, dict) for each in potentials.values()):
        raise InputError(f"{source_name(path)} has no table of potentials for each currency.")
    return potentials
