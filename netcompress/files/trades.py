"""From a grid of cells to a ledger, step by step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from compression_models.arrays import Flags
from compression_models.errors import InputError, choose, notify
from compression_models.networks.currencies import codes_of, currency_name
from compression_models.networks.network import EXTERNAL
from netcompress.files.books import book_of, set_columns, set_labels
from netcompress.files.both_sides import claims_column, counted_once
from netcompress.files.conditions import Condition, chosen_rows, only_chosen, rows_that_meet
from netcompress.files.currency_columns import currency_rows, refuse_unnamed_currencies
from netcompress.files.expenses import expense_table, find_expense_columns
from netcompress.files.figures import with_figures
from netcompress.files.matrices import is_matrix, matrix_table, require_plausible_list
from netcompress.files.questions.ledgers import ask_about_expenses, ask_about_ledger
from netcompress.files.questions.parties import ask_about_names
from netcompress.files.reports import Debts, debts_of, without_captions
from netcompress.files.subtotals import ENDS, ask_about_sums, run_sums
from netcompress.files.tables.cells import Grid, cell_fault
from netcompress.files.tables.columns import Layout, Table, first, to_table
from netcompress.files.tables.numbers import Numbers, read_numbers, stated_currency, to_units
from netcompress.ledgers.ledger import Book, Ledger, Weights
from netcompress.output.columns import header_key
from netcompress.phrases import counted

COLUMNS = ("debtor", "creditor", "amount", "id", "currency")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The options of `read_ledger` that say what a table means."""

    columns: Mapping[str, str] = field(default_factory=dict)
    rows: str | None = None
    external: str = EXTERNAL
    negative: str | None = None
    within: Sequence[str] = ()
    both_sides: bool = False
    skip_disputed: bool = False
    where: Sequence[str] = ()
    reverse_where: Sequence[str] = ()
    carry: Sequence[str] = ()
    figures: Sequence[str] = ()
    is_proposal: bool = False  # the conditions were written for the original, and this table may not have their rows

    def __post_init__(self) -> None:
        for role in self.columns:
            choose("column to name called", role, dict.fromkeys((*COLUMNS, "weight")))
        if self.negative is not None:
            choose("way to read negatives", self.negative, dict.fromkeys(("refuse", "reverse")))
        if self.skip_disputed and not self.both_sides:
            raise InputError("--skip-disputed is for a file that both sides have booked. Add --both-sides.")

    @property
    def layout(self) -> Layout:
        named = {role: header for role, header in self.columns.items() if role != "weight"}
        return Layout(COLUMNS[:3], COLUMNS[3:], named, COLUMNS)


def is_result(header: Sequence[str]) -> bool:
    """Whether netcompress wrote the table. Its input was checked then, and its own columns are known."""
    return {*COLUMNS[:3], "original", "setoff"} <= set(header)


def ledger_of(grid: Grid, options: Options) -> Ledger:
    table, entry = _table_of(grid, options)
    table, headed = without_captions(table)
    for header in options.carry:
        table.column(header)
    is_export = entry == "row" and not is_result(grid.header)
    table, amounts, is_reversed = _chosen_debts(table, headed, options, is_export)
    if "currency" not in (*table.frame.columns, *options.columns):
        refuse_unnamed_currencies(table)
    if options.both_sides:
        table, amounts = counted_once(table, amounts, skip_disputed=options.skip_disputed)
        is_reversed = np.zeros(table.frame.height, dtype=bool)
    table, weights = _with_weights(table, options.columns.get("weight"))
    table, figures = with_figures(table, options.figures, is_reversed, both_sides=options.both_sides)
    for name in (within := set_columns(table, options.within)):
        table = table.using(name, "netting set")
    stated, labels = stated_currency(table, "amount", amounts), set_labels(table, within)
    books = {
        code: book_of(table, amounts, rows, options.external, labels, currency_name(code or stated))
        for code, rows in currency_rows(table).items()
    }
    names = pl.concat([pl.Series([*book.parties, book.network.external]) for book in books.values()]).unique()
    _check_error_cells(table, names)
    if is_export:
        table = ask_about_ledger(table, books, amounts.floats, is_reversed, settled=_overruled(table, options))
    elif entry == "debt":
        table = ask_about_expenses(table, books)
    table = table if is_result(grid.header) else ask_about_names(table, names)
    ledger = _reported(table, books, weights, within, options, (entry, len(names) - 1, stated))
    return replace(ledger, figures=figures)


def _reported(
    table: Table,
    books: Mapping[str, Book],
    weights: Weights | None,
    within: Sequence[str],
    options: Options,
    found: tuple[str, int, str],
) -> Ledger:
    entry, parties, stated = found
    currencies = list(filter(None, books if any(books) else [stated]))
    reading = table.report(
        counted(table.frame.height, entry), counted(parties, "party", "parties"), currencies=currencies
    )
    return Ledger(
        table.frame,
        books,
        table.source,
        weights,
        from_matrix=entry == "cell",
        id_header="id" if "id" in options.columns else table.header("id"),
        within=tuple(within),
        currency_names=(*currencies, *codes_of(currencies[0])) if len(currencies) == 1 else (),
        unused_columns=reading.unused_columns,
        questions=reading.questions,
    )


def _table_of(grid: Grid, options: Options) -> tuple[Table, str]:
    """A row for each debt, whatever the shape of the grid, and what to call such a row."""
    layout = options.layout
    if layout.score(grid.header) == 1:
        return to_table(grid, layout), "row"
    may_be_expenses = options.rows is None and not options.columns.keys() & {*COLUMNS[:3]}
    if may_be_expenses and (expenses := find_expense_columns(grid)):
        return expense_table(grid, expenses), "debt"
    if is_matrix(grid, options.rows):
        return matrix_table(grid, options.rows, options.external), "cell"
    table = to_table(grid, layout)
    if options.rows is not None:
        require_plausible_list(table)
    return table, "row"


def _chosen_debts(table: Table, headed: set[str], options: Options, is_export: bool) -> tuple[Table, Numbers, Flags]:
    """The debts that take part, each from its debtor to its creditor, and which of them the file has the other way."""
    where, reverse_where = (_conditions(table, texts, options) for texts in (options.where, options.reverse_where))
    try:
        debts = debts_of(table, headed, may_have_subtotals=is_export)
    except InputError:
        if not where:
            raise
        debts = debts_of(_without_rows_that_cannot_count(table, where), headed, may_have_subtotals=is_export)
    table, amounts = debts.table, debts.amounts
    is_reversed = np.zeros(table.frame.height, dtype=bool)
    for condition in reverse_where:
        is_reversed |= (condition.holds(table) if options.is_proposal else rows_that_meet(table, condition)).to_numpy()
        table = table.using(condition.column, "direction")
    if where:
        chosen = chosen_rows(table, where, or_empty=options.is_proposal)
        table, kept = only_chosen(table, where, chosen), np.flatnonzero(chosen)
        amounts, is_reversed = amounts[kept], is_reversed[kept]
    if is_export:
        sums = run_sums(table, amounts.floats) if where else debts.sums
        table = ask_about_sums(table, amounts.floats, sums, options.external)
    if options.both_sides and not reverse_where and (claims := claims_column(table, amounts)):
        table, is_reversed = table.using(claims[0], "direction"), claims[1].to_numpy()
    table = _with_negatives_checked(debts._replace(table=table, amounts=amounts), options.negative, is_reversed)
    is_reversed = is_reversed ^ (amounts.floats < 0)
    return _with_directions(table, amounts, is_reversed, options.external), amounts, is_reversed


def _conditions(table: Table, texts: Sequence[str], options: Options) -> list[Condition]:
    """A proposal changes the amounts and need not have the original's other columns, so it may skip a condition."""
    if not options.is_proposal:
        return [Condition.parse(text, table) for text in texts]
    conditions = (Condition.parse(text, table) for text in texts if Condition.applies(text, table))
    return [condition for condition in conditions if condition.column != "amount"]


def _without_rows_that_cannot_count(table: Table, where: Sequence[Condition]) -> Table:
    """A row that the conditions exclude may be unreadable. One that names a group for the rows below must stay."""
    chosen = chosen_rows(table, where)
    for end in ENDS:
        if (table.frame[end].is_null() & (chosen | any(each.column == end for each in where))).any():
            return table
    return only_chosen(table, where, chosen)


def _with_negatives_checked(debts: Debts, negative: str | None, is_reversed: Flags) -> Table:
    """Without an instruction, a negative amount is read only as a credit that the report's own totals deduct."""
    table, amounts = debts.table, debts.amounts.floats
    if not (is_negative := amounts < 0).any():
        return table
    if negative == "reverse":
        if not (twice := is_negative & is_reversed).any():
            return table
        return table.ask(
            f"{table.where(int(twice.argmax()))}: the amount is negative and the row meets --reverse-where, so the "
            "debt is reversed twice. If the minus and the condition say the same thing, leave out --reverse-where. "
            f"If not, add {table.carry_flag('amount')}.",
            about="amount",
        )
    i = int(is_negative.argmax())
    problem = f"the amount {table.frame['amount'][i]} is negative."
    pairs = table.frame.select(pl.col(name) for name in (*ENDS, "currency") if name in table.frame.columns)
    balances = pairs.with_columns(amount=amounts).group_by(pairs.columns).agg(pl.sum("amount"))["amount"]
    if negative == "refuse" or not debts.is_checked or (balances < 0).any() or is_reversed.any():
        table.fail(i, f"{problem} If it stands for the reverse debt, use --negative reverse.")
    return table.ask(
        f"{table.where(i)}: {problem} The totals deduct it, so it was read as a credit, which is a debt in the other "
        "direction. To confirm that, add --negative reverse."
    )


def _with_directions(table: Table, amounts: Numbers, is_reversed: Flags, external: str) -> Table:
    frame = table.frame
    if is_reversed.any():
        flags, debtor, creditor = pl.Series(is_reversed), frame["debtor"], frame["creditor"]
        frame = frame.with_columns(debtor=creditor.zip_with(flags, debtor), creditor=debtor.zip_with(flags, creditor))
        table = replace(table, notes=(*table.notes, f"{counted(int(is_reversed.sum()), 'debt')} reversed"))
    owing = pl.Series(amounts.floats != 0)
    if (looped := (frame["debtor"] == frame["creditor"]) & owing).any():
        table.require_no_errors("debtor", frame["debtor"].filter(looped))
        table.fail(i := first(looped), f"{frame['debtor'][i]!r} cannot owe itself. Remove or correct the row.")
    if (outside := (frame["debtor"] == external) & owing).any():
        table.fail(
            first(outside),
            f"{external!r} is the external creditor, so it cannot be a debtor. "
            "If it is an ordinary party, give the external creditor another name with --external.",
        )
    return replace(table, frame=frame)


def _with_weights(table: Table, header: str | None) -> tuple[Table, Weights | None]:
    if header is None:
        return table, None
    if table.labels is not None:
        raise InputError(f"{table.source} is a matrix, which has no column of weights. List the trades instead.")
    name = table.column(header)
    typed = {"weight": table.typed[name]} if name in table.typed else {}
    own = replace(table, frame=table.text(name).to_frame("weight"), typed=typed)
    return table.using(name, "weight"), Weights(name, *to_units(read_numbers(own, ["weight"])[0], own))


def _overruled(table: Table, options: Options) -> list[str]:
    """The columns that would have had a role, had another not been named or preferred. They need no question."""
    usual, headers = Layout(COLUMNS), list(table.headers.values())
    rivals = {header_key(table.header("amount"))} - {""}
    roles = [role for role in ("amount", "currency", "id") if role in options.columns]
    names = [list(table.headers)[k] for role in roles for k in usual.places(role, headers)]
    names += [list(table.headers)[k] for k, header in enumerate(headers) if header_key(header) in rivals]
    if options.columns.get("currency") == "":
        texts = table.frame.select(pl.col(pl.String))
        names += [column.name for column in texts if all(map(codes_of, column.drop_nulls().head(20)))]
    return names


def _check_error_cells(table: Table, names: pl.Series) -> None:
    """Refuse a spreadsheet's error in place of a party, and warn of one in a column that is only carried."""
    suspects = names.filter(names.str.contains("^(#|Err:)"))
    for end in ENDS if len(suspects) else ():
        table.require_no_errors(end, suspects.filter(suspects.is_in(table.frame[end].implode())))
    for column in table.frame.drop(*ENDS, "amount").select(pl.col(pl.String)) if table.sheet is not None else ():
        faulty = (i for i in column.str.starts_with("#").arg_true() if cell_fault(column[i]))
        if (i := next(faulty, None)) is not None:
            notify(f"{table.where(i)}: the {column.name} {cell_fault(column[i])}. No figure depends on it.")
