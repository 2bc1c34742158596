"""Write a file whole or not at all, and never over an input."""

from __future__ import annotations

import gzip
import io
import os
import secrets
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

import polars as pl

from compression_models.errors import InputError
from netcompress.output.columns import with_own_names
from netcompress.output.escaping import escape, escaped
from netcompress.output.inputs import PathLike, is_input, remember_output
from netcompress.output.workbooks import python_cells, write_sheet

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
            sys.stdout.buffer.flush()
        elif target.exists() and not target.is_file():  # a pipe or a device
            with target.open("wb") as stream:
                yield stream
        else:
            _refuse_input(target)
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
            remember_output(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{os.fspath(path)} cannot be written: {error.strerror or error}.") from None
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()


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
                _refuse_input(Path(folder, name))
                shutil.copymode(os.path.join(folder, name), draft)
            remember_output(draft)
            os.replace(draft, os.path.join(folder, name))
    except OSError as error:
        raise InputError(f"{os.path.join(folder, name)} cannot be written: {error.strerror or error}.") from None
    finally:
        with suppress(OSError):
            os.unlink(draft)


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as stream:
        stream.write(text.encode())


def require_writable(outputs: Iterable[PathLike | None], inputs: Collection[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that is an input, clashes with another or cannot be written.

    Files that have already been read are inputs without being listed.
    """
    files: set[Path] = set()
    folders: set[Path] = set()
    writable: set[Path] = set()
    for target in (Path(path) for path in outputs if path is not None and path != "-"):
        _refuse_input(target, inputs)
        try:
            resolved = target.resolve()
            if resolved in files or resolved in folders or not files.isdisjoint(resolved.parents):
                raise InputError(f"{target} is named for two outputs. Choose another name.")
            if target.is_dir():
                raise InputError(f"{target} is a folder, where a file is needed. Choose another name.")
            if target.exists() and not os.access(target, os.W_OK):
                raise InputError(f"{target} cannot be written: permission denied. Choose another name.")
            if resolved.parent not in writable and (target.is_file() or not target.exists()):
                _try_writing_in(next(parent for parent in resolved.parents if parent.exists()))
                writable.add(resolved.parent)
        except (OSError, RuntimeError) as error:  # A loop of symbolic links is a RuntimeError.
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{target} cannot be written: {cause}. Choose another name.") from None
        files.add(resolved)
        folders.update(resolved.parents)


def _try_writing_in(folder: Path) -> None:
    """Permissions alone do not show a full or read-only disk, so write one byte to a file that then vanishes."""
    if not folder.is_dir():
        raise OSError(f"{folder} is no folder")
    with tempfile.TemporaryFile(dir=folder, buffering=0) as stream:
        stream.write(b"0")


def _refuse_input(target: Path, others: Collection[PathLike] = ()) -> None:
    if is_input(target, others):
        raise InputError(f"{target} is an input, which is never overwritten. Choose another name.")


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
    texts = (column for column in frame if column.dtype == pl.String and column.name not in numbers)
    columns = (escaped(column, keep_numbers=column.name not in _NAMES) for column in texts)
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
