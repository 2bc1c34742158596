"""Conditions on the rows of a table, such as status=Open or due<=2026-03-31."""

from __future__ import annotations

import csv
import operator
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import reduce

import polars as pl

from compression_models.errors import InputError, notify, suggestion
from netcompress.files.days import days_of
from netcompress.files.stacking import rows_without
from netcompress.files.subtotals import names_no_party
from netcompress.files.tables.cells import bare_words, is_number
from netcompress.files.tables.columns import Table
from netcompress.files.tables.dates import date_parts, period_of, proved_order
from netcompress.files.tables.percentages import PER_CENT, read_ratios
from netcompress.phrases import counted, series, some

_OPERATORS = r"!=|<=|>=|==|=|<|>"
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_PLAIN_NUMBER = r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?"


CREDIT_NOTE = re.compile("credit ?(note|memo)|refund|gutschrift|avoir", re.IGNORECASE)


@dataclass(frozen=True)
class Condition:
    text: str
    column: str  # its name in the table
    operator: str
    value: str

    @classmethod
    def parse(cls, text: str, table: Table) -> Condition:
        """A header may itself hold an operator, so the first one that follows a header counts."""
        splits = _splits(text)
        if not splits or not splits[0][0]:
            raise InputError(
                f"{text!r} is not a condition. Write COLUMN=A,B or COLUMN!=A,B, or compare a column with a number or a "
                "date, as in 'due<=2026-03-31'. In a shell, put the condition in quotation marks."
            )
        header, sign, value = next((split for split in splits if table.columns_called(split[0])), splits[0])
        return cls(text, table.column(header), sign.replace("==", "="), unicodedata.normalize("NFC", value.strip()))

    @staticmethod
    def applies(text: str, table: Table) -> bool:
        return any(table.columns_called(header) for header, _, _ in _splits(text))

    @property
    def names_credit_notes(self) -> bool:
        return self.operator == "=" and all(CREDIT_NOTE.fullmatch(each.strip()) for each in self.value.split(","))

    def holds(self, table: Table) -> pl.Series:
        """For each row, whether it meets the condition."""
        if self.operator in _COMPARISONS:
            return self._compare(table)
        is_listed = reduce(operator.or_, self._matches(table).values())
        return is_listed if self.operator == "=" else ~is_listed

    def with_spelling_checked(self, table: Table) -> Table:
        """Tell of a value that no row has. If it is near to one that some row has, it may be mistyped."""
        if self.operator in _COMPARISONS:
            return table
        cells, matches = table.text(self.column).fill_null(""), self._matches(table)
        for value in (value for value, rows in matches.items() if not rows.any()):
            text = f"No row of {table.source} has {value!r} in the column {table.header(self.column)!r}."
            if near := suggestion(value, cells.unique().sort().to_list()):
                flag = table.carry_flag(self.column)
                table = table.ask(f"{text}{near} To keep the condition as it is, add {flag}.", about=self.column)
            else:
                notify(text)
        others = cells.filter(~reduce(operator.or_, matches.values())).unique().sort()
        if len(alike := others.filter(bare_words(others).is_in(bare_words(pl.Series(list(matches))).implode()))):
            notify(
                f"In {table.source}, the {table.header(self.column)} {some([*map(repr, alike)])} is spelled almost "
                f"like a value in {self.text!r}, but counts as another. If it is the same, add it to the condition."
            )
        return table

    def _matches(self, table: Table) -> dict[str, pl.Series]:
        """For each listed value, whether each row has it."""
        column = table.text(self.column).fill_null("")
        distinct = column.unique().to_list()
        return {value: self._equals(table, column, distinct, value) for value in self._values(distinct)}

    def _values(self, cells: list[str]) -> list[str]:
        """Commas separate the values, unless a cell holds the whole text or they are quoted."""
        if "," not in self.value and '"' not in self.value:
            return [self.value]
        if self.value.casefold() in map(str.casefold, cells):
            return [self.value]
        return [value.strip() for value in next(csv.reader([self.value], skipinitialspace=True))]

    def _equals(self, table: Table, column: pl.Series, cells: list[str], value: str) -> pl.Series:
        """Text is compared without regard to case. A date or a number may be spelled in another way."""
        folded = _folded(value)
        filled = [cell for cell in cells if cell]
        found = column.is_in([cell for cell in cells if _folded(cell) == folded])
        if date_parts(value) and filled and all(map(date_parts, filled)):
            is_as_typed = "first" in (date_parts(value) or ()) or not value.strip("0-./")  # or it is 00.00.0000
            if found.any() and is_as_typed:
                return found
            return days_of(table, self.column).is_between(*self._period(table, value)).fill_null(False)
        is_numeric = self.column == "amount" or (not found.any() and all(map(is_number, filled)))
        if is_numeric and filled and re.fullmatch(_PLAIN_NUMBER, value):
            return (self._numbers(table) == float(value)).fill_null(False)
        return found

    def _compare(self, table: Table) -> pl.Series:
        compare = _COMPARISONS[self.operator]
        if date_parts(self.value) and not (self.value.isdigit() and self.column == "amount"):
            start, end = self._period(table, self.value)
            return compare(days_of(table, self.column), end if self.operator in ("<=", ">") else start).fill_null(False)
        number, per_cent = re.subn(PER_CENT, "e-2", self.value)
        number = number if re.search(r",\d{3}$", number) else number.replace(",", ".")
        if not per_cent and table.text(self.column).head(1_000).str.contains(PER_CENT).any():
            raise InputError(
                f"The column in {self.text!r} holds percentages, so write a per cent sign after the number."
            )
        if not re.fullmatch(_PLAIN_NUMBER, number):
            raise InputError(
                f"In the condition {self.text!r}, {self.value!r} is neither a number nor a date. "
                "Write a number as 1234.5, and a date as 2026-03-31."
            )
        return compare(self._numbers(table), float(number)).fill_null(False)

    def _period(self, table: Table, value: str) -> tuple[date, date]:
        try:
            return period_of(value, table.dialect.date_order or proved_order([value]))
        except ValueError as error:
            raise InputError(f"In the condition {self.text!r}, {value!r} {error}") from None

    def _numbers(self, table: Table) -> pl.Series:
        cells = table.text(self.column)
        column = pl.repeat(None, len(cells), dtype=pl.Float64, eager=True)
        parts = table.frame[table.stack.column] if table.stack else pl.repeat("", len(cells), eager=True)
        for part in parts.unique():  # Each sheet or file has its own decimal mark.
            if (is_filled := cells.is_not_null() & (parts == part)).any():
                filled = replace(table, frame=cells.to_frame()).only(is_filled)
                column.scatter(is_filled.arg_true(), read_ratios(filled, self.column, negative=None).floats)
        return column


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _splits(text: str) -> list[tuple[str, str, str]]:
    return [(text[: at.start()].strip(), at[0], text[at.end() :]) for at in re.finditer(_OPERATORS, text)]


def rows_that_meet(table: Table, condition: Condition) -> pl.Series:
    """For each row, whether it meets a condition that some row must meet."""
    if not (met := condition.holds(table)).any():
        cells = table.text(condition.column).drop_nulls().unique(maintain_order=True)
        advice = suggestion(condition.value, cells.head(1_000)) if condition.operator == "=" else ""
        raise InputError(
            f"No row of {table.source} meets the condition {condition.text!r}. The column "
            f"{table.header(condition.column)!r} holds {some([*map(repr, cells.head(1_000))], 8) or 'nothing'}.{advice}"
        )
    return met


def chosen_rows(table: Table, conditions: Sequence[Condition], *, or_empty: bool = False) -> pl.Series:
    """For each row, whether it meets all the conditions. With `or_empty`, an empty cell meets any condition.

    A condition does not apply to a sheet or a file that lacks its column.
    """
    met = (
        each.holds(table) | table.frame[each.column].is_null()
        if or_empty
        else rows_that_meet(table, each) | rows_without(table, each.column)
        for each in conditions
    )
    chosen = reduce(operator.and_, met)
    if not chosen.any():
        texts = " and ".join(repr(condition.text) for condition in conditions)
        raise InputError(f"No row of {table.source} meets all of the conditions {texts}.")
    return chosen


def _lost_for_an_empty_cell(table: Table, condition: Condition, conditions: Sequence[Condition]) -> int:
    """How many debts could take part if the cell were filled. Totals and rows that fail another condition could not."""
    lost = table.frame[condition.column].is_null() & ~rows_without(table, condition.column)
    if lost.any():
        lost &= ~names_no_party(table)
        for other in (each for each in conditions if each.column != condition.column):
            may_be_filled = table.frame[other.column].is_null() & (other.operator in _COMPARISONS)
            lost &= other.holds(table) | may_be_filled | rows_without(table, other.column)
    return int(lost.sum())


def only_chosen(table: Table, conditions: Sequence[Condition], chosen: pl.Series) -> Table:
    """The table less the other rows, which its account counts."""
    for condition in conditions:
        if table.stack is not None and (parts := table.stack.lacking.get(condition.column)):
            table = table.ask(
                f"In {table.source}, the condition {condition.text!r} was not applied to {some([*map(repr, parts)])}, "
                f"where there is no column {table.header(condition.column)!r}. If the column has another header there, "
                f"add a condition on that too. To accept this, add {table.carry_flag(condition.column)}.",
                about=condition.column,
            )
        if condition.operator in _COMPARISONS and (empty := _lost_for_an_empty_cell(table, condition, conditions)):
            header = table.header(condition.column)
            table = table.ask(
                f"In {table.source}, the column {header!r} is empty in {counted(empty, 'row')}, which therefore cannot "
                f"meet {condition.text!r}. Fill it in, or add {table.carry_flag(condition.column)} to accept that.",
                about=condition.column,
            )
        table = table.using(condition.column, "condition")
    others = len(chosen) - int(chosen.sum())
    verb, texts = "does" if others == 1 else "do", conditions[0].text
    if len(conditions) > 1:
        texts = f"all of the conditions {series([repr(condition.text) for condition in conditions], 'and')}"
    words = [f"{counted(others, 'row')} that {verb} not meet {texts}"] if others else []
    return replace(table.only(chosen), left_out=(*table.left_out, *words))
