"""Write a file whole or not at all."""

from __future__ import annotations

import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import polars as pl

from compression_models.errors import InputError
from netcompress.output.columns import with_own_names
from netcompress.output.escaping import escape, escaped
from netcompress.output.workbooks import python_cells, write_sheet

PathLike = str | os.PathLike[str]

_SEPARATORS = {".tsv": "\t", ".tab": "\t", ".txt": " ", ".ssv": " "}
_UNSUPPORTED = {".xls", ".xlsm", ".xlsb", ".ods", ".json", ".html", ".zip", ".bz2", ".xz", ".zst", ".pdf"}
_NAMES = ("debtor", "creditor", "bank", "party", "id")


@contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """A stream that takes the file's place only once it is complete."""
    target, draft = Path(path), None
    try:
        if path == "-":
            yield sys.stdout.buffer
        elif target.exists() and not target.is_file():  # a pipe or a device
            with target.open("wb") as stream:
                yield stream
        else:
            target = target.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = target.with_name(f".{secrets.token_hex(6)}.partial")
            with draft.open("xb") as stream:
                yield stream
                stream.flush()
                os.fsync(stream.fileno())
            if target.is_file():
                shutil.copymode(target, draft)
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{os.fspath(path)} cannot be written: {error.strerror or error}.") from None
    finally:
        if draft is not None and draft.parent.is_dir():
            draft.unlink(missing_ok=True)


def write_many(folder: PathLike, files: Iterable[tuple[str, bytes]]) -> None:
    """Each whole or not at all. Their names are generated, so a symbolic link is replaced. None is synced to disk."""
    name, draft = "", os.path.join(folder, f".{secrets.token_hex(6)}.partial")
    try:
        os.makedirs(folder, exist_ok=True)
        present = {entry.name for entry in os.scandir(folder) if entry.is_file(follow_symlinks=False)}
        for name, content in files:
            with open(draft, "xb") as stream:
                stream.write(content)
            if name in present:
                shutil.copymode(os.path.join(folder, name), draft)
            os.replace(draft, os.path.join(folder, name))
    except OSError as error:
        raise InputError(f"{os.path.join(folder, name)} cannot be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            os.unlink(draft)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def require_writable(outputs: Iterable[PathLike | None], inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse, before any work is done, an output that is an input, is named twice, or has nowhere to go."""
    sources, seen = [Path(path) for path in inputs if path and os.path.isfile(path)], set()
    for target in (Path(path) for path in outputs if path is not None and path != "-"):
        try:
            resolved = target.resolve()
            folder = next(parent for parent in (*resolved.parents, Path("/")) if parent.exists())
            problems = {
                "is an input, which is never overwritten": target.is_file() and any(map(target.samefile, sources)),
                "is named for two outputs": resolved in seen,
                "is a folder, where a file is needed": target.is_dir(),
                f"cannot be written, as {folder} is no folder": not folder.is_dir(),
                "cannot be written: permission denied": not os.access(target if target.exists() else folder, os.W_OK),
            }
        except OSError as error:
            problems = {f"cannot be written: {error.strerror}": True}
        if problem := next((problem for problem, holds in problems.items() if holds), None):
            raise InputError(f"{target} {problem}. Choose another name.")
        seen.add(resolved)


def table_format(path: PathLike) -> tuple[str, bool]:
    """The suffix that decides the format, and whether gzip is wanted."""
    name = Path(path).name.lower()
    suffix = Path(name.removesuffix(".gz")).suffix
    if suffix in _UNSUPPORTED:
        raise InputError(f"{os.fspath(path)}: a table is written as .csv, .tsv, .txt, .csv.gz, .xlsx or .parquet.")
    return suffix, name.endswith(".gz")


def write_table(frame: pl.DataFrame, path: PathLike, *, numbers: Collection[str] = ()) -> None:
    """Write in the format that the name asks for. The columns of `numbers` may hold their digits as text."""
    suffix, packed = table_format(path)
    numbers = {*numbers, *(column.name for column in frame if column.dtype.is_numeric())}
    is_text = suffix not in (".xlsx", ".parquet", ".pq")
    with replacing(path) as raw, _through_memory(raw, packed, wanted=packed or not is_text) as stream:
        if suffix == ".xlsx":
            write_sheet(frame, stream, numbers)
        elif not is_text:
            typed = (_as_decimal(frame[name]) for name in numbers if frame[name].dtype == pl.String)
            with_own_names(frame.with_columns(typed)).write_parquet(stream)
        else:
            separator = _SEPARATORS.get(suffix, ",")
            empty = '""' if separator == " " else ""
            with_own_names(spreadsheet_safe(frame, numbers)).write_csv(stream, separator=separator, null_value=empty)


def spreadsheet_safe(frame: pl.DataFrame, numbers: Collection[str]) -> pl.DataFrame:
    opaque = [column for column in frame if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration)]
    frame = frame.with_columns(
        pl.Series(column.name, [cell if cell is None else str(cell) for cell in python_cells(column)], pl.String)
        for column in opaque
    )
    text = [column.name for column in frame if column.dtype == pl.String and column.name not in numbers]
    columns = (escaped(pl.nth(frame.get_column_index(name)), keep_numbers=name not in _NAMES) for name in text)
    return frame.with_columns(columns).rename({name: escape(name) for name in frame.columns})


@contextmanager
def _through_memory(raw: IO[bytes], packed: bool, *, wanted: bool) -> Iterator[Any]:
    """Libraries wrap a failed write in errors of their own, so they write to memory."""
    if not wanted:
        yield raw
        return
    yield (buffer := io.BytesIO())
    raw.write(gzip.compress(buffer.getbuffer(), compresslevel=3, mtime=0) if packed else buffer.getbuffer())


def _as_decimal(column: pl.Series) -> pl.Series:
    decimals = column.str.extract(r"\.([0-9]*)").str.len_bytes().fill_null(0).to_numpy().max(initial=0)
    return column.cast(pl.Decimal(38, int(decimals)))
