"""A grid whose columns have been recognised."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NoReturn

import polars as pl

from compression_models.arrays import Ints
from compression_models.errors import InputError, notify, suggestion
from netcompress.files.tables.cells import Grid, as_text, cell_fault, count_filled, is_number, kinds_of, without_header
from netcompress.files.tables.grids import Dialect, read_grid
from netcompress.files.tables.readings import report
from netcompress.output.columns import header_key, spare_name
from netcompress.output.writing import PathLike
from netcompress.phrases import some

SYNONYMS = {
    "debtor": "from payer borrower obligor source debtorname debtorid frombank fromparty schuldner débiteur deudor",
    "creditor": "to payee lender beneficiary target creditorname creditorid tobank toparty"
    " gläubiger créancier acreedor",
    "amount": "value notional exposure obligation balance debt betrag montant importe",
    "id": "tradeid invoiceid",
    "currency": "ccy cur curr currencycode invoicecurrency tradecurrency"
    " währung waehrung whg devise monnaie moneda divisa moeda valuta munt waluta měna pénznem valuutta валюта"
    " parabirimi 通貨 货币 币种 통화",
    "bank": "name party bankid institution",
    "party": "bank name participant member",
    "group": "country",
    "centre": "center ccp",
    "kind": "type limit",
    "safe_assets": "safe",
    "risky_assets": "risky",
    "total_assets": "assets",
    "capital": "equity",
    "weight": "weights probability probabilities prob likelihood",
}


class NoRows(InputError):
    """A header stands alone. Only a proposal may be like that, when nothing remains."""


@dataclass(frozen=True)
class Layout:
    """The columns of one kind of file. `named` gives the header of a column that the user has pointed out."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    named: Mapping[str, str] = field(default_factory=dict)
    flags: tuple[str, ...] = ()  # the columns that a flag can name
    header_optional: bool = True

    def __post_init__(self) -> None:
        if role := min(set(self.named) - {*self.required, *self.optional}, default=None):
            raise InputError(f"There is no column {role!r} to name. Use {', '.join(self.required + self.optional)}.")

    def places(self, role: str, header: Sequence[str]) -> list[int]:
        """The columns that could play a role. Its own name beats a synonym."""
        keys, name = [header_key(cell) for cell in header], self.named.get(role)
        if name == "":  # the user says that there is no such column
            return []
        if name is not None and (exact := [k for k, cell in enumerate(header) if cell.strip() == name]):
            return exact
        taken = {header_key(other) for other in self.named.values()}
        usual = [{header_key(role)} - taken, set(SYNONYMS.get(role, "").split()) - taken]
        choices = usual if name is None else [{header_key(name)}]
        return next(filter(None, ([k for k, key in enumerate(keys) if key in names] for names in choices)), [])

    def score(self, header: Sequence[str]) -> float:
        return sum(bool(self.places(role, header)) for role in self.required) / len(self.required)


@dataclass(frozen=True, eq=False)
class Table:
    """Recognised columns have their standard names, and all others keep theirs."""

    source: str
    frame: pl.DataFrame
    rows: Ints
    decimal_mark: str | None = None
    semicolons: bool = False
    labels: pl.Series | None = None  # for the cells of a matrix: the column that each came from
    typed: Mapping[str, pl.Series] = field(default_factory=dict)  # as for a grid
    headers: Mapping[str, str] = field(default_factory=dict)  # the file's own, which may name a unit
    left_out: tuple[str, ...] = ()
    sheet: str | None = None

    @classmethod
    def of(cls, grid: Grid, frame: pl.DataFrame, places: Mapping[str, int]) -> Table:
        """`places` says which of the grid's columns some of the frame's are."""
        typed = {name: kinds_of(grid, k) for name, k in places.items() if grid.body.columns[k] in grid.typed.columns}
        headers = {name: grid.header[k] for name, k in places.items()}
        table = cls(grid.source, frame, grid.rows, grid.decimal_mark, grid.semicolons, typed=typed, headers=headers)
        return replace(table, left_out=grid.left_out, sheet=grid.sheet)

    def where(self, i: int) -> str:
        column = "" if self.labels is None else f", column {self.labels[int(i)]!r}"
        return f"{self.source}, row {self.rows[i]}{column}"

    def fail(self, i: int, problem: str) -> NoReturn:
        raise InputError(f"{self.where(i)}: {problem}")

    def filled(self, name: str) -> pl.Series:
        """A column that may have no empty cell."""
        column = self.frame[name]
        if column.null_count():
            i = first(column.is_null())
            advice = " If this is a row of totals, remove it." if 0 < i == len(column) - 1 and name != "amount" else ""
            self.fail(i, f"the {name} is missing.{advice}")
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
        words = f"{what} in row {some(self.rows[list(places)].tolist())}"
        notify(f"{self.source}: left out {words}.")
        kept = ~pl.int_range(self.frame.height, eager=True).is_in(list(places))
        return replace(self.only(kept), left_out=(*self.left_out, words))

    def report(self, *counts: str, currencies: Collection[str] = ()) -> None:
        sheet = [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        report(self.source, [*sheet, *counts], self.left_out, currencies)


def first(flags: pl.Series) -> int:
    return int(flags.arg_true()[0])


def read_table(path: PathLike, layout: Layout, dialect: Dialect) -> Table:
    return to_table(read_grid(path, layout.score, len(layout.required), dialect), layout)


def to_table(grid: Grid, layout: Layout) -> Table:
    if layout.score(grid.header) < 1 and _is_headerless(grid, layout):
        grid = without_header(grid, list(layout.required))
    grid = _with_named_index(grid, layout)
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
    taken, columns = {*layout.required, *layout.optional}, []
    for k, (name, column) in enumerate(zip(grid.header, grid.body, strict=True)):
        name = roles.get(k) or spare_name(name or f"column_{k + 1}", taken)
        taken.add(name)
        columns.append((as_text(column, grid) if k in roles else column).alias(name))
    return Table.of(grid, pl.DataFrame(columns), {role: k for k, role in roles.items()})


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
    places, flag = layout.places(role, grid.header), f"--{role.replace('_', '-')}-column"
    if len(places) > 1:
        remedy = f"Choose one with {flag}." if role in layout.flags else "Rename all but one."
        names = " and ".join(repr(grid.header[k]) for k in places)
        raise InputError(f"{grid.source}, row {grid.header_row}: {names} could each be the {role}. {remedy}")
    if not places and (role in layout.required or layout.named.get(role)):
        wanted = layout.named.get(role, role)
        found = ", ".join(map(repr, grid.header[:12])) + (", ..." if len(grid.header) > 12 else "")
        others = {grid.header[k] for other in layout.required for k in layout.places(other, grid.header)}
        remedy = f" Name the column with {flag}." if role in layout.flags else ""
        raise InputError(
            f"{grid.source}, row {grid.header_row}: there is no column {wanted!r} among {found}."
            f"{suggestion(wanted, set(grid.header) - others)}{remedy}"
        )
    return places


def _is_headerless(grid: Grid, layout: Layout) -> bool:
    fits = len(grid.header) == len(layout.required) and grid.header_row > 0  # Parquet always has names
    return layout.header_optional and not layout.named and fits and is_number(grid.header[-1])
