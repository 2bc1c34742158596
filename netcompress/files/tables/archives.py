"""Unpack a file, and tell what it is. Files are known by their content, whatever they are called."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from compression_models.errors import InputError
from netcompress.files.tables.decoding import measured, read_bytes, require_size, source_name
from netcompress.output.writing import PathLike
from netcompress.phrases import some

MAX_DEPTH = 3
_PACKED: dict[bytes, Callable[..., Any]] = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ\0": lzma.open}
_PACKED |= {b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)}
_OTHER_FORMATS = {
    rb"%PDF-": "a PDF document",
    rb"RD[XAB][23]\n|X\n\0\0\0[\2\3]": "an R data file (.rda or .rds)",
    rb"MATLAB \d": "a MATLAB file (.mat)",
    rb"\x89HDF": "an HDF5 file",
    rb"\x93NUMPY": "a NumPy array (.npy)",
    rb"SQLite format 3": "an SQLite database",
    rb"ARROW1|FEA1": "an Arrow or Feather file",
    rb"\x80[\2-\5](?:[\x95c}\]])": "a Python pickle",
    rb"<stata_dta>|[q-s][\x01\x02]\x01\x00": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60": "a SAS file",
    rb"7z\xbc\xaf": "a 7-Zip archive",
    rb"Rar!\x1a": "a RAR archive",
    rb"\x28\xb5\x2f\xfd": "a Zstandard archive",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\{\\rtf": "an RTF document",
    rb"(?i:(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table))": "XML or a web page",
    rb'(?:\xef\xbb\xbf)?\s*(?:\[\s*)?\{\s*"[^"]*"\s*:': "JSON",
}
_NO_TABLE = re.compile(r"(^|/)(\.|__MACOSX|readme|licen[cs]e|thumbs\.db)|\.(pdf|md|docx?|png|jpe?g|html?|json)$", re.I)
_DAMAGE = (
    OSError,
    EOFError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
    RuntimeError,
    ValueError,
)


class Content(NamedTuple):
    data: bytes
    kind: str  # text, parquet, xlsx, ods, or workbook for the binary kinds of workbook
    source: str
    left_out: tuple[str, ...] = ()


def read_content(path: PathLike) -> Content:
    source, data = source_name(path), read_bytes(path)
    left_out: list[str] = []
    try:
        for _ in range(MAX_DEPTH):
            if opener := next((opener for mark, opener in _PACKED.items() if data.startswith(mark)), None):
                data = measured(opener(io.BytesIO(data)), source)
            elif members := _members(data, source):
                name = _one_table(list(members), source)
                left_out += [f"the file {other}" for other in members if other != name and "__MACOSX" not in other]
                data, source = measured(members[name](), source), f"{source} ({name})"
            else:
                break
        return Content(data, _kind(data, source), source, tuple(left_out))
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{source} cannot be read as an archive or a workbook: {error}.") from None


def _members(data: bytes, source: str) -> dict[str, Callable[[], Any]]:
    """The files of a zip or tar archive that is no workbook."""
    if data[257:262] == b"ustar" and b"\0" in data[:257]:
        tar = tarfile.open(fileobj=io.BytesIO(data))  # noqa: SIM115
        return {each.name.removeprefix("./"): partial(tar.extractfile, each) for each in tar if each.isfile()}
    if not data.startswith(b"PK\3\4"):
        return {}
    archive = zipfile.ZipFile(io.BytesIO(data))
    require_size(source, size=sum(member.file_size for member in archive.infolist()))
    if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
        return {}
    return {each.filename: partial(archive.open, each) for each in archive.infolist() if not each.is_dir()}


def _one_table(names: list[str], source: str) -> str:
    tables = [name for name in names if not _NO_TABLE.search(name)] or names
    if len(tables) > 1:
        raise InputError(f"{source} is an archive of several files: {some(tables)}. Unpack it, and name one.")
    return tables[0]


def _kind(data: bytes, source: str) -> str:
    other = next((name for mark, name in _OTHER_FORMATS.items() if re.match(mark, data[:200])), None)
    if data.startswith(b"PK\3\4"):
        names = zipfile.ZipFile(io.BytesIO(data)).namelist()
        if not any(name.startswith(("word/", "ppt/")) for name in names):
            return "ods" if "mimetype" in names else "workbook" if "xl/workbook.bin" in names else "xlsx"
        other = "a Word or PowerPoint document"
    if data.startswith(b"\xd0\xcf\x11\xe0") and "EncryptedPackage".encode("utf-16-le") in data:
        other = "a workbook with a password"
    if other:
        raise InputError(f"{source} is not text, Excel or Parquet, but {other}. Save its table as one of those.")
    return {b"\xd0\xcf\x11\xe0": "workbook", b"PAR1": "parquet"}.get(data[:4], "text")
