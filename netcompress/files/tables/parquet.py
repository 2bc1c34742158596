"""Parquet files. A small one can unpack to any size, so it is measured before it is read."""

from __future__ import annotations

import io
from typing import Any

import polars as pl

from compression_models.errors import InputError
from netcompress.files.tables.decoding import require_size

_BYTES_PER_VALUE = 8
_SHARED_PREFIXES = 7  # DELTA_BYTE_ARRAY, in which a text is stored as what it adds to the one before
_BYTES_AT_ONCE = 2**27


def read_parquet(data: bytes, source: str) -> pl.DataFrame:
    try:
        rows, size, encodings = _stated_size(data)
        require_size(source, rows=rows, size=size)
        if _SHARED_PREFIXES in encodings:
            _measure_in_slices(data, rows, source)
        frame = pl.read_parquet(io.BytesIO(data))  # the cells that repeat a dictionary's text still share it
        require_size(source, size=sum(map(_text_size, frame)))
    except InputError:
        raise
    except (
        pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, LookupError, TypeError, RecursionError,
    ) as error:  # fmt: skip
        raise InputError(f"{source} is a damaged Parquet file: {error}") from None
    return frame


def _measure_in_slices(data: bytes, rows: int, source: str) -> None:
    """For text whose size the footer does not show. Each slice is as long as the text so far suggests is safe."""
    done, size, length = 0, 0, 100
    while done < rows:
        size += sum(map(_text_size, pl.scan_parquet(io.BytesIO(data)).slice(done, length).collect()))
        require_size(source, size=size)
        done += length
        length = 1 + min(30 * done, _BYTES_AT_ONCE * done // (size + 1))


def _text_size(column: pl.Series) -> int:
    """The bytes of a column's text, once each cell has its own copy."""
    if column.dtype == pl.Struct:
        return sum(map(_text_size, column.struct.unnest()))
    if column.dtype.is_nested():
        return _text_size(column.explode())
    if column.dtype in (pl.Categorical, pl.Enum):
        counts = column.drop_nulls().alias("text").value_counts()
        return int(counts["text"].cast(pl.String).str.len_bytes().cast(pl.Int64).dot(counts["count"]) or 0)
    if column.dtype in (pl.String, pl.Binary):
        return int(column.cast(pl.Binary).bin.size().cast(pl.Int64).sum())
    return 0


def _stated_size(data: bytes) -> tuple[int, int, set[int]]:
    """The rows, unpacked bytes and encodings that the footer states. The numbers are fields of `parquet.thrift`."""
    length = int.from_bytes(data[-8:-4], "little")
    if not data.endswith(b"PAR1") or length > len(data) - 12:
        raise LookupError("its end is missing.")
    footer = _Thrift(data[-8 - length : -8]).struct()
    schema, rows, row_groups = footer[2], footer[3], footer[4]
    fixed_lengths = [element.get(2, 0) for element in schema[1:] if not element.get(5)]
    size, encodings = 0, set()
    for group in row_groups:
        for chunk, fixed_length in zip(group[1], fixed_lengths, strict=False):
            values, unpacked = chunk[3][5], chunk[3][6]
            size += max(unpacked, values * max(_BYTES_PER_VALUE, fixed_length))
            encodings.update(chunk[3][2])
    return rows, size, encodings


class _Thrift:
    """A reader of Thrift's compact protocol, in which the footer is written. Polars does not show the footer."""

    def __init__(self, data: bytes) -> None:
        self.data, self.place = data, 0

    def struct(self) -> dict[int, Any]:
        fields, number = {}, 0
        while head := self._byte():
            number = number + (head >> 4) if head >> 4 else self._integer()
            fields[number] = head & 15 == 1 if head & 15 in (1, 2) else self._value(head & 15)
        return fields

    def _value(self, kind: int) -> Any:
        if kind in (1, 2, 3):  # a truth value in a list, or a byte
            return self._byte()
        if kind in (4, 5, 6):
            return self._integer()
        if kind in (7, 8):  # a float or a string, which is skipped
            length = 8 if kind == 7 else self._unsigned()
            self._byte_at(self.place + length)
            self.place += length
            return None
        if kind in (9, 10):
            head = self._byte()
            return [self._value(head & 15) for _ in range(self._unsigned() if head >> 4 == 15 else head >> 4)]
        if kind == 12:
            return self.struct()
        raise LookupError("its footer cannot be read.")

    def _byte(self) -> int:
        self.place += 1
        return self._byte_at(self.place - 1)

    def _byte_at(self, place: int) -> int:
        if place >= len(self.data):
            raise LookupError("its footer is cut short.")
        return self.data[place]

    def _unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            number |= ((byte := self._byte()) & 127) << shift
            if byte < 128:
                break
        return number

    def _integer(self) -> int:
        number = self._unsigned()
        return (number >> 1) ^ -(number & 1)
