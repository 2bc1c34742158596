"""A quick look at a column that nothing is known about: a sample of its cells, and what they seem to be."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from compression_models.arrays import Floats, Ints
from compression_models.networks.currencies import codes_of
from netcompress.files.tables.columns import Table
from netcompress.files.tables.dates import date_parts
from netcompress.output.workbooks import plain_text

SAMPLE = 300
_MOST = 0.8
_MOST_ROWS = 50_000
_FIGURE = re.compile(
    r"(?P<open>[-−–+(]?)\s*(?P<before>[^\d\s.,()+−–-]*)\.?\s*(?P<minus>[-−(]?)\s*"
    r"(?P<digits>\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d{1,2})?)(?:[.,][-–]+)?\s*(?P<close>[-−)]?)\s*(?P<after>[^\d\s]*)"
)


@dataclass(frozen=True, eq=False)
class Sample:
    """Some filled cells of a column, as text, with their places in the table."""

    rows: Ints
    cells: list[str]

    @classmethod
    def of(cls, table: Table, name: str, like: pl.Series | None = None) -> Sample:
        """Cells from all over the column, and the first that differ from its usual value or from the column `like`."""
        column = table.frame[name]
        rows = np.arange(0, len(column), len(column) // SAMPLE + 1)
        if len(rows) < len(column):
            spread = column[rows]
            if 2 * spread.n_unique() < len(rows):
                rare = (
                    ~column.is_in(spread.drop_nulls().unique().implode())
                    if spread.n_unique() > 2
                    else column.ne_missing(spread.mode()[0])
                )
                rows = np.union1d(rows, (rare & column.is_not_null()).arg_true()[:SAMPLE].to_numpy())
            elif like is not None and (plain_text(spread) == like[rows]).any():
                rows = np.union1d(rows, (table.text(name) != like).arg_true()[:SAMPLE].to_numpy())
        rows = rows[column[rows].is_not_null().to_numpy()].astype(np.int64)
        cells = plain_text(column[rows])
        return cls(rows, (cells.str.strip_suffix(".0") if column.dtype.is_float() else cells).to_list())

    @cached_property
    def are_dates(self) -> bool:
        return sum(date_parts(cell) is not None for cell in self.cells[:50]) > _MOST * len(self.cells[:50])

    @cached_property
    def figures(self) -> Floats | None:
        """The cells as numbers, with NaN for the others, if most of them are numbers."""
        figures = np.array([rough_figure(cell) for cell in self.cells], dtype=float)
        return figures if not self.are_dates and np.isfinite(figures).sum() > len(figures) / 2 else None

    @property
    def may_be_codes(self) -> bool:
        """Whether they are neither dates nor amounts with decimals."""
        return not self.are_dates and (self.figures is None or self.are_whole)

    @property
    def have_digits(self) -> bool:
        return all(re.search(r"\d", cell) for cell in self.cells)

    @property
    def are_whole(self) -> bool:
        """Whether they are bare digits, as codes and document numbers are."""
        return all(re.fullmatch(r"[-+]?\d+", cell) for cell in self.cells)


def rough_figure(cell: str) -> float:
    """A rough reading that only serves to compare sizes. Three digits after a lone separator are thousands."""
    if cell in ("-", "–", "—"):
        return 0.0
    if len(cell) > 60 or not (parts := _FIGURE.fullmatch(unicodedata.normalize("NFKC", cell))):
        return np.nan
    is_marked = len(parts["after"]) <= 3 and parts["after"].isalpha() and re.search(r"[.,]\d\d$", parts["digits"])
    if not all(word in ")" or codes_of(word) for word in (parts["before"], "" if is_marked else parts["after"])):
        return np.nan  # Only a currency stands beside money, or after its cents a mark such as Cr.
    digits = re.sub(r"['’\s]", "", parts["digits"])
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+|[1-9]\d{0,2}(\.\d{3}){2,}", digits):
        digits = re.sub("[.,]", "", digits)
    *whole, fraction = re.split("[.,]", digits)
    size = float(f"{''.join(whole)}.{fraction}" if whole else fraction)
    return -size if (parts["open"] + parts["minus"] + parts["close"]).strip("+") else size


def rows_of_some_parties(table: Table, end: str) -> pl.DataFrame:
    """All the rows of a few of the debtors or creditors, or the whole of a small table."""
    if (share := table.frame.height // 5_000) < 2:
        return table.frame
    lots = table.frame[end].hash().to_numpy() % np.uint64(share)
    return table.frame[np.flatnonzero(lots == lots[0])[:_MOST_ROWS]]
