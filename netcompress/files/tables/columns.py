"""A grid whose columns have been recognised."""

from __future__ import annotations

import shlex
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple, NoReturn

import numpy as np
import polars as pl

from compression_models.errors import InputError, nearest_name, notify, suggestion
from netcompress.files.tables.cells import Grid, as_text, cell_fault, count_filled, is_number, kinds_of, without_header
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import read_grid
from netcompress.files.tables.layouts import Layout, places_called
from netcompress.files.tables.readings import Reading, SheetChoice
from netcompress.output.columns import header_key, spare_name
from netcompress.output.workbooks import plain_text
from netcompress.output.writing import PathLike
from netcompress.phrases import counted, series, some


class NoRows(InputError):
    """A header stands alone. Only a proposal may be like that, when nothing remains."""


class MissingColumns(InputError):
    """A table lacks a column that is needed, or that the user has named."""

    def __init__(self, fault: str, remedy: str = "") -> None:
        super().__init__(fault + remedy)
        self.fault = fault

    def advising(self, advice: str) -> MissingColumns:
        return MissingColumns(self.fault, str(self).removeprefix(self.fault) + advice)


@contextmanager
def without_column_flags() -> Iterator[None]:
    """For a further table of debts, whose columns no flag of the command can name."""
    try:
        yield
    except MissingColumns as error:
        raise MissingColumns(error.fault, " If a column has another header, rename it.") from None


class Stack(NamedTuple):
    """The sheets or files that a table was put together from."""

    column: str  # names the part that each row is from
    sizes: Mapping[str, int]  # the number of rows in each part
    lacking: Mapping[str, Sequence[str]]  # for a column that some parts do not have, those parts
    sheet_column: str | None  # names each row's sheet, if the parts are different sheets of several files
    shares_a_party_header: bool  # whether all parts have one header for the debtor, or one for the creditor


@dataclass(frozen=True, eq=False)
class Table:
    """Recognised columns have their standard names, and all others keep theirs. It gathers the file's account."""

    source: str
    frame: pl.DataFrame
    rows: np.ndarray  # the number of each row in its file. In a stack it is a text, such as "7 (Payables)".
    dialect: Dialect = field(default_factory=Dialect)
    semicolons: bool = False
    labels: pl.Series | None = None  # for the cells of a matrix: the column that each came from
    typed: Mapping[str, pl.Series] = field(default_factory=dict)  # as for a grid
    headers: Mapping[str, str] = field(default_factory=dict)  # the file's own, for each of its columns
    uses: Mapping[str, str] = field(default_factory=dict)  # what each column that affects a figure is used as
    missing_roles: tuple[str, ...] = ()  # optional columns that a flag could still name
    left_out: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()  # on how the rows were read
    questions: tuple[str, ...] = ()
    asked_about: tuple[str | None, ...] = ()  # the column of each question
    titles: tuple[str, ...] = ()  # the cells above the header
    sheet: str | None = None
    sheet_choices: tuple[SheetChoice, ...] = ()
    hidden_rows: int = 0
    stack: Stack | None = None
    party_order: tuple[str, ...] = ()  # that of a matrix's rows

    @classmethod
    def of(
        cls, grid: Grid, frame: pl.DataFrame, places: Mapping[str, int], uses: Mapping[str, str] | None = None
    ) -> Table:
        """`places` says which of the grid's columns the frame's are. By default each is used as what it is called."""
        return cls(
            grid.source,
            frame,
            grid.rows,
            grid.dialect,
            grid.semicolons,
            typed={name: kinds_of(grid, k) for name, k in places.items() if grid.body.columns[k] in grid.typed.columns},
            headers={name: grid.header[k] for name, k in places.items()},
            uses={name: name for name in places} if uses is None else uses,
            left_out=grid.left_out,
            titles=tuple(cell.strip() for _, row in grid.titles for cell in row if cell.strip()),
            sheet=grid.sheet,
            sheet_choices=grid.sheet_choices,
            hidden_rows=grid.hidden_rows,
        )

    def header(self, name: str) -> str:
        return self.headers.get(name) or name

    def columns_called(self, header: str) -> list[str]:
        """The columns that a user may mean, by the file's header or by the standard name."""
        names = self.frame.columns
        places = places_called(header, list(map(self.header, names))) or places_called(header, names)
        if not places and self.stack:  # A column has the headers of all the sheets or files.
            return [name for name in names if places_called(header, self.header(name).split(" / "))]
        return [names[k] for k in places]

    def column(self, header: str) -> str:
        """The one column that a user means."""
        if len(names := self.columns_called(header)) > 1:
            raise InputError(f"{self.source} has several columns {header!r}. Rename all but one.")
        if not names:
            known = list(map(self.header, self.frame.columns))
            raise InputError(
                f"{self.source}: there is no column {header!r} among {some([*map(repr, known)], 12)}."
                f"{suggestion(header, known)}"
            )
        return names[0]

    def text(self, name: str) -> pl.Series:
        """A column as it would stand in a text file."""
        column = self.frame.get_column(name)
        if column.dtype.is_nested():
            raise InputError(
                f"{self.source}: the column {self.header(name)!r} holds {column.dtype}, not names or numbers."
            )
        return plain_text(column).str.strip_suffix(".0") if column.dtype.is_float() else plain_text(column)

    @property
    def unused_columns(self) -> list[str]:
        return [name for name in self.headers if name not in self.uses]

    def using(self, name: str, use: str) -> Table:
        return replace(self, uses={**self.uses, name: self.uses.get(name, use)})

    def is_carried(self, name: str) -> bool:
        return any(name in self.columns_called(header) for header in self.dialect.carry)

    def carry_flag(self, name: str) -> str:
        return f"--carry {shlex.quote(self.header(name))}"

    def ask(self, question: str, *, about: str | None = None) -> Table:
        """The table with one more question, unless the user wants none about that column."""
        if question in self.questions or (about is not None and self.is_carried(about)):
            return self
        return replace(self, questions=(*self.questions, question), asked_about=(*self.asked_about, about))

    def where(self, i: int) -> str:
        column = "" if self.labels is None else f", column {self.labels[int(i)]!r}"
        return f"{self.source}, row {self.rows[i]}{column}"

    def fail(self, i: int, problem: str) -> NoReturn:
        raise InputError(f"{self.where(i)}: {problem}")

    def filled(self, name: str) -> pl.Series:
        """A column that may have no empty cell."""
        column = self.frame[name]
        if column.null_count():
            self.fail(first(column.is_null()), f"the {name} is missing.")
        return column

    def unique(self, name: str) -> list[str]:
        self.require_no_errors(name, column := self.filled(name))
        if (repeated := ~column.is_first_distinct()).any():
            self.fail(i := first(repeated), f"the {name} {column[i]!r} is listed twice.")
        return column.to_list()

    def require_no_errors(self, name: str, values: pl.Series) -> None:
        """`values` are those of the column, or its distinct ones."""
        for cell in values.filter(values.str.contains("^(#|Err:)")).unique(maintain_order=True):
            if fault := cell_fault(cell):
                self.fail(first(self.frame[name] == cell), f"the {name} {fault}.")

    def only(self, kept: pl.Series) -> Table:
        typed = {name: kinds.filter(kept) for name, kinds in self.typed.items()}
        labels = None if self.labels is None else self.labels.filter(kept)
        return replace(self, frame=self.frame.filter(kept), rows=self.rows[kept.to_numpy()], typed=typed, labels=labels)

    def without(self, places: Sequence[int], what: str) -> Table:
        """The table less some rows that are no data, which the user is told of."""
        if not len(places):
            return self
        words = f"{what} in {'row' if len(places) == 1 else 'rows'} {some(self.rows[list(places)].tolist())}"
        notify(f"{self.source}: left out {words}.")
        kept = ~pl.int_range(self.frame.height, eager=True).is_in(list(places))
        return replace(self.only(kept), left_out=(*self.left_out, words))

    def report(self, *counts: str, currencies: Collection[str] = (), is_obvious: bool = False) -> Reading:
        """Publish the file's account. `counts` say what was read. If the columns' uses are obvious, it omits them."""
        read = [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        if self.stack is not None:
            kind = self.stack.column
            parts = [f"{kind} {name!r} ({counted(size, 'row')})" for name, size in self.stack.sizes.items()]
            read, counts = [f"{series(parts, 'and')}, which leave {counts[0]}"], counts[1:]
        read += [*counts, *([f"in {', '.join(currencies)}"] if currencies else [])]
        notes = "".join(f"; {note}" for note in self.notes)
        by_use: dict[str, list[str]] = {}
        for name in filter(self.uses.__contains__, self.headers):
            by_use.setdefault(self.uses[name], []).append(repr(self.header(name)))
        used = "; ".join(
            some(headers) + ("" if headers == [repr(use)] else f" as {use.replace('_', ' ')}")
            for use, headers in by_use.items()
        )
        unused, questions = tuple(map(self.header, self.unused_columns)), self.questions
        if self.hidden_rows and "condition" not in self.uses.values():
            place = self.source if self.sheet is None else f"The sheet {self.sheet!r} of {self.source}"
            questions += (
                f"{place} has {counted(self.hidden_rows, 'hidden or filtered row')}. "
                "All rows were read. To use only some, choose them with --where, or delete the others.",
            )
        reading = Reading(
            self.source,
            contents=", ".join(read) + notes,
            sheets=self.sheet_choices,
            left_out=self.left_out,
            columns=f"Columns used: {used or 'all, as a matrix'}. Not used: {', '.join(map(repr, unused)) or 'none'}.",
            headers=(*self.headers.values(), *self.frame.columns),
            unused_columns=unused,
            questions=questions,
            has_plain_columns=not unused and (is_obvious or all(each == [repr(use)] for use, each in by_use.items())),
        )
        reading.publish(strict=self.dialect.strict)
        return reading


def first(flags: pl.Series) -> int:
    return int(flags.arg_true()[0])


def read_table(path: PathLike, layout: Layout, dialect: Dialect) -> Table:
    return to_table(read_grid(path, layout.score, len(layout.required), dialect), layout)


def to_table(grid: Grid, layout: Layout) -> Table:
    if layout.score(grid.header) < 1 and _is_headerless(grid, layout):
        grid = without_header(grid, list(layout.required))
    grid = _with_named_index(grid, layout)
    _require_columns(grid, layout)
    roles = {k: role for role in layout.required + layout.optional for k in locate(grid, layout, role)}
    if not grid.body.height:
        raise NoRows(f"{grid.source} has a header but no rows.")
    if not grid.header[-1]:
        i = first(grid.body[:, -1].is_not_null())
        raise InputError(
            f"{grid.source}, row {grid.rows[i]}: there are more cells than the header has. "
            "Put a name or a number that contains the separator in quotation marks."
        )
    refuse_data_above_the_header(grid, len(layout.required))
    taken, columns, places = {*layout.required, *layout.optional}, [], {}
    for k, (name, column) in enumerate(zip(grid.header, grid.body, strict=True)):
        name = roles.get(k) or spare_name(name or f"column_{k + 1}", taken)
        taken.add(name)
        places[name] = k
        columns.append((as_text(column, grid) if k in roles else column).alias(name))
    table = Table.of(grid, pl.DataFrame(columns), places, {role: role for role in roles.values()})
    missing = tuple(role for role in layout.optional if role in layout.flags and role not in places)
    return _with_suffixes(replace(table, missing_roles=missing), grid, roles)


def _with_suffixes(table: Table, grid: Grid, places: Collection[int]) -> Table:
    """Words that only the number formats show, such as Dr and Cr, become a column that a condition can name."""
    for k in places:
        if suffixes := grid.suffixes.get(grid.body.columns[k]):
            name = spare_name(f"{grid.header[k]} suffix", set(table.frame.columns))
            column = pl.Series(name, [suffixes.get(row) for row in table.rows.tolist()], pl.String)
            table = replace(table, frame=table.frame.with_columns(column), headers={**table.headers, name: name})
    return table


def _with_named_index(grid: Grid, layout: Layout) -> Grid:
    """pandas and R write the names of the rows under no header, and R may leave out its cell as well."""
    role, header = layout.required[0], grid.header
    if role not in ("bank", "party") or role in layout.named or layout.places(role, header):
        return grid
    if not header[-1] and header[0]:
        return replace(grid, header=[role, *header[:-1]])
    return replace(grid, header=[role, *header[1:]]) if header_key(header[0]) in ("", "unnamed0", "index") else grid


def refuse_data_above_the_header(grid: Grid, needed: int) -> None:
    for number, row in grid.titles:
        if count_filled(row) >= max(needed, 2, len(grid.header) - 2) and any(map(is_number, row)):
            raise InputError(
                f"{grid.source}, row {number}: it looks like data, but stands above the header in row "
                f"{grid.header_row}. Move it below, or remove it."
            )


def locate(grid: Grid, layout: Layout, role: str) -> list[int]:
    if len(places := layout.places(role, grid.header)) > 1:
        remedy = f"Choose one with {layout.flag(role)}." if role in layout.flags else "Rename all but one."
        names = " and ".join(repr(grid.header[k]) for k in places)
        raise InputError(f"{grid.source}, row {grid.header_row}: {names} could each be the {role}. {remedy}")
    if not places:
        _require_columns(grid, layout, [role])
    return places


def _require_columns(grid: Grid, layout: Layout, roles: Sequence[str] = ()) -> None:
    """Name every column that is needed and missing, among these roles or else among all."""
    needed = (
        role for role in roles or layout.required + layout.optional if role in layout.required or layout.named.get(role)
    )
    if not (missing := [role for role in needed if not layout.places(role, grid.header)]):
        return
    wanted = [layout.named.get(role, role) for role in missing]
    found = ", ".join(map(repr, grid.header[:12])) + (", ..." if len(grid.header) > 12 else "")
    taken = (k for role in layout.required + layout.optional for k in layout.places(role, grid.header))
    free = set(grid.header) - {grid.header[k] for k in taken}
    # With several columns missing, a loose likeness would not tell which of them it is for.
    nearest = [nearest_name(name, free, 0.5 if len(wanted) == 1 else 0.8) for name in wanted]
    guesses = list(dict.fromkeys(repr(name) for name in nearest if name))
    hints = f" Did you mean {series(guesses, 'and')}?" if guesses else ""
    flags = [layout.flag(role) for role in missing if role in layout.flags]
    remedy = " If it has another header, rename it."
    if flags:
        remedy = f" Name the column{'s' * (len(flags) > 1)} with {series(flags, 'and')}."
    raise MissingColumns(
        f"{grid.source}, row {grid.header_row}: there is no column {series([*map(repr, wanted)], 'or')} among {found}."
        f"{hints}",
        remedy,
    )


def _is_headerless(grid: Grid, layout: Layout) -> bool:
    fits = len(grid.header) == len(layout.required) and grid.header_row > 0  # Parquet always has names
    return layout.header_optional and not layout.named and fits and is_number(grid.header[-1])
