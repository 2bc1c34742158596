"""From a path to bytes, within the size limits, and from bytes to clean UTF-8."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
from pathlib import Path
from typing import IO

import numpy as np

from compression_models.errors import InputError, notify, require_type, suggestion
from netcompress.output.inputs import remember_input
from netcompress.output.writing import PathLike

MAX_ROWS = 20_000_000
MAX_BYTES = 2 * 2**30
SPARE_LINES = 100  # for a title and a header
_CHUNK = 2**20
_BINARY = (b"PK\3\4", b"\xd0\xcf\x11\xe0", b"PAR1", b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def source_name(path: PathLike) -> str:
    require_type(path, (str, os.PathLike))
    return "standard input" if path == "-" else os.fspath(path)


def read_bytes(path: PathLike) -> bytes:
    source = source_name(path)
    remember_input(path)
    try:
        with _open(path, source) as stream:
            return measured(stream, source)
    except FileNotFoundError:
        folder = Path(path).parent
        nearby = os.listdir(folder) if folder.is_dir() else []
        raise InputError(f"There is no file {source}.{suggestion(Path(path).name, nearby)}") from None
    except OSError as error:
        raise InputError(f"{source} cannot be read: {error.strerror or error}.") from None


def require_size(source: str, *, rows: int = 0, size: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{source} has more rows than the limit of {MAX_ROWS:,}.")
    if size > MAX_BYTES:
        raise InputError(f"{source} holds more than the limit of {MAX_BYTES / 2**30:g} GiB, once unpacked.")


def to_utf8(data: bytes, source: str, encoding: str | None) -> bytes:
    """UTF-8 with no byte-order mark, and with every kind of line ending made a line feed."""
    encoding = _detect(data, source, encoding)
    if encoding != "utf-8" or not data.isascii():
        try:
            data = data.decode(encoding).replace("\ufeff", "").encode()
        except LookupError:
            raise InputError(f"There is no encoding {encoding!r}. Try utf-8, utf-16 or cp1252.") from None
        except UnicodeError:
            raise InputError(f"{source} is not {encoding} text. Name its encoding with --encoding.") from None
    if b"\0" in data:
        raise InputError(f"{source} is not text, Excel or Parquet.")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.rstrip(b"\x1a")


def _open(path: PathLike, source: str) -> IO[bytes]:
    stream = sys.stdin.buffer if path == "-" else open(path, "rb")  # noqa: SIM115
    if path != "-" and stream.seekable():
        return stream
    copy = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        copy.write(chunk)
        require_size(source, size=copy.tell())
    copy.seek(0)
    return copy


def measured(stream: IO[bytes], source: str) -> bytes:
    """The content, once a first pass that keeps nothing has found it within the limits."""
    size, lines, is_text = 0, 0, None
    while chunk := stream.read(_CHUNK):
        is_text = not chunk.startswith(_BINARY) if is_text is None else is_text
        size += len(chunk)
        if is_text:
            lines += int(np.count_nonzero(np.frombuffer(chunk, np.uint8) == ord("\n"))) or chunk.count(b"\r")
        require_size(source, rows=lines - SPARE_LINES, size=size)
    stream.seek(0)
    return stream.read()


def _detect(data: bytes, source: str, fallback: str | None) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2].count(0), data[1:200:2].count(0)
    if max(even, odd) > len(data[:200]) // 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    if b"\0" in data:
        raise InputError(f"{source} is not text, Excel or Parquet.")
    try:
        data.isascii() or data.decode()
    except UnicodeDecodeError as error:
        if not fallback:
            if len(re.findall(r"[^\0-\x7f\ufffd]", text := data.decode(errors="replace"))) > text.count("\ufffd"):
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(
                    f"{source}, line {line}: a byte is not UTF-8, unlike the rest. Correct it, or use --encoding."
                ) from None
            notify(f"{source} is not UTF-8, and was read as Windows-1252. If names look wrong, use --encoding.")
        return fallback or "cp1252"
    return "utf-8"
