"""Tables with typed columns as grids: Parquet files, and the DataFrames of pandas and Polars."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from netcompress.files.tables.cells import Grid


def is_frame(value: object) -> bool:
    return isinstance(value, pl.DataFrame | pl.LazyFrame) or (hasattr(value, "iloc") and hasattr(value, "columns"))


def frame_grid(table: Any, source: str) -> Grid:
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        frame = table.lazy().collect()
        header = frame.columns
        columns = [_as_text(column.to_list()) if column.dtype == pl.Object else column for column in frame]
    else:
        header, columns = _from_pandas(table)
    body = pl.DataFrame([column.alias(str(k)) for k, column in enumerate(columns)])
    body = body.with_columns(pl.col(pl.Categorical, pl.Enum, pl.Null).cast(pl.String))
    typed = pl.DataFrame({c.name: pl.repeat("", body.height, eager=True) for c in body if c.dtype.is_numeric()})
    return Grid(source, header, 0, body, np.arange(1, body.height + 1, dtype=np.int32), typed)


def _from_pandas(table: Any) -> tuple[list[str], list[pl.Series]]:
    """An index counts as a column, unless it only numbers the rows. Polars' own conversion would need PyArrow."""
    index = table.index
    levels = [index.get_level_values(k) for k in range(index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    levels = [level for level in levels if level.name not in table.columns]
    header = ["" if level.name is None else str(level.name) for level in levels] + [str(name) for name in table.columns]
    return header, [_series(column) for column in (*levels, *(column for _, column in table.items()))]


def _series(column: Any) -> pl.Series:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iufb":
        return pl.Series(column.to_numpy(), nan_to_null=True)
    cells = [None if is_missing else cell for cell, is_missing in zip(column.tolist(), column.isna(), strict=True)]
    if len({type(cell) for cell in cells} - {type(None)}) == 1:
        with suppress(TypeError, OverflowError, pl.exceptions.PolarsError):
            if (series := pl.Series(cells)).dtype != pl.Object:
                return series
    return _as_text(cells)


def _as_text(cells: list[Any]) -> pl.Series:
    return pl.Series([None if cell is None else str(cell) for cell in cells], dtype=pl.String)
