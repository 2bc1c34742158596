"""The sheets and files that make up one ledger, each with the options that apply to it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, product
from typing import Any

from compression_models.errors import InputError, require_type
from netcompress.files.ledger_options import Options, Part, Parts
from netcompress.files.tables.cells import Grid
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.sheets import SeveralSheets
from netcompress.phrases import counted


def read_parts(
    paths: Sequence[Any],
    sheets: Sequence[str],
    dialect: Dialect,
    options: Options,
    *,
    columns: Mapping[str, str | Sequence[str]],
    negative: str | Sequence[str] | None,
) -> Parts:
    """Read each of the sheets from each of the files. A header and `negative` may be given for each of those parts."""
    _require_distinct(paths, sheets)
    wanted: Sequence[str | None] = sheets or (dialect.sheet,)
    places = list(product(range(len(paths)), wanted))
    counts = {1, len(sheets) or 1, len(places)}
    headers = {role: _for_each(f"--{role}-column", names, counts) for role, names in columns.items()}
    negatives = [None] if negative is None else _for_each("--negative", negative, counts)
    parts, sources = [], {}
    for k, (file, sheet) in enumerate(places):
        named = {role: names[k % len(names)] for role, names in headers.items()}
        own = replace(options, columns=named, negative=negatives[k % len(negatives)])
        grid = _grid(paths[file], replace(dialect, sheet=sheet), own, sheets)
        is_frame = not isinstance(paths[file], str | os.PathLike)
        source = sources[file] = f"table {file + 1}" if is_frame and len(paths) > 1 else grid.source
        if len(sheets) < 2:
            parts.append(Part(source, replace(grid, source=source), own))
        elif grid.sheet is None:
            raise InputError(f"{source} is not a workbook, so it has no sheets. Leave out --sheet.")
        else:
            name = grid.sheet if len(paths) == 1 else f"{source}/{grid.sheet}"
            parts.append(Part(name, replace(grid, source=f"{source}, sheet {grid.sheet!r}"), own))
    return Parts(parts, " and ".join(sources.values()), "file" if len(paths) > 1 else "sheet")


def _require_distinct(paths: Sequence[Any], sheets: Sequence[str]) -> None:
    if not paths:
        raise InputError("The list of files to read is empty.")
    files = [path for path in paths if isinstance(path, str | os.PathLike)]
    if "-" in files and len(sheets) > 1:
        raise InputError("Several sheets cannot be read from standard input. Give the name of the workbook.")
    for one, other in combinations(files, 2):
        if os.path.realpath(one) == os.path.realpath(other):
            raise InputError(f"{os.fspath(other)} is named twice, so its debts would count twice. Name it once.")


def _for_each(flag: str, values: str | Sequence[str], counts: set[int]) -> Sequence[str]:
    listed = values if isinstance(values, list | tuple) else [values]
    for value in listed:
        require_type(value, str)
    if len(listed) not in counts:
        raise InputError(
            f"{flag} has {counted(len(listed), 'value')}, but the ledger is read from {counted(max(counts), 'table')}. "
            "Give it once for all of them, or once for each sheet or file, in their order."
        )
    return list(map(str, listed))


def _grid(path: Any, dialect: Dialect, options: Options, sheets: Sequence[str]) -> Grid:
    """If several sheets fit, one that has the standard headers wins over those that have a ledger's business terms."""
    try:
        return read_grid(path, options.layout.score, 3, dialect, other_sheets=sheets)
    except SeveralSheets as error:
        with suppress(InputError):
            return read_grid(path, replace(options.layout, business_terms=()).score, 3, dialect)
        raise InputError(f"{error} To read several as one ledger, repeat the flag.") from None
