"""Columns of a table of trades."""

from __future__ import annotations

import re
from functools import lru_cache

import polars as pl

from compression_models.arrays import Ints
from compression_models.networks import money


def to_column(units: Ints, decimals: int) -> pl.Series:
    """Whole units as exact decimals."""
    whole = pl.Series(units).cast(pl.Decimal(38, 0))
    return whole * money.to_decimal(1, decimals) if decimals else whole


def spare_name(name: str, taken: set[str]) -> str:
    """Polars takes `*` and `^...$` for patterns, so those get a space at their end until they are written."""
    while name in taken or f"{name} " in taken:
        name = f"{name}_input"
    return f"{name} " if name == "*" or (name.startswith("^") and name.endswith("$")) else name


def with_own_names(frame: pl.DataFrame) -> pl.DataFrame:
    frame = frame.clone()
    frame.columns = [name.rstrip(" ") for name in frame.columns]
    return frame


@lru_cache(maxsize=4096)
def header_key(header: str) -> str:
    """Case, spacing, punctuation and a unit in brackets do not matter."""
    return re.sub(r"[\W_]", "", re.sub(r"(?<=\S)\s*[(\[].*[)\]]\s*$", "", header).casefold())
