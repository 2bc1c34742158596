"""From a grid of cells to a ledger, step by step."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from compression_models.errors import InputError, notify
from compression_models.networks.currencies import codes_of, currency_name
from netcompress.files.book_values import with_book_values
from netcompress.files.books import book_of, set_columns, set_labels
from netcompress.files.choosing import chosen_debts, conditions_for, with_spellings_checked
from netcompress.files.conditions import Condition, chosen_rows, only_chosen
from netcompress.files.currency_columns import currency_rows
from netcompress.files.days import days_of
from netcompress.files.expenses import expense_table, find_expense_columns
from netcompress.files.figures import with_figures
from netcompress.files.ledger_options import COLUMNS, RESULT_COLUMNS, Options, Part, Parts, is_result
from netcompress.files.matrices import is_matrix, matrix_table, require_plausible_list
from netcompress.files.payment_lists import is_payment_list, payment_table
from netcompress.files.questions.ledgers import ask_about_expenses, ask_about_ledger
from netcompress.files.questions.parties import ask_about_names
from netcompress.files.reports import Debts, debts_of, without_captions
from netcompress.files.stacking import columns_that_follow_the_parts, stacked
from netcompress.files.subtotals import ENDS
from netcompress.files.tables.cells import Grid, cell_fault
from netcompress.files.tables.columns import MissingColumns, Table, to_table
from netcompress.files.tables.layouts import Layout, places_called
from netcompress.files.tables.numbers import stated_currency, to_units
from netcompress.files.tables.percentages import read_ratios
from netcompress.ledgers.ledger import Book, Ledger, Weights
from netcompress.output.columns import header_key
from netcompress.phrases import counted


def ledger_of(parts: Parts) -> Ledger:
    options, is_stack = parts.each[0].options, len(parts.each) > 1
    found, entries = zip(*(_debts_in(part, is_stacked=is_stack) for part in parts.each), strict=True)
    entry = "row" if is_stack else entries[0]
    results = [is_result(part.grid.header) for part in parts.each]
    are_results = all(results)
    is_export = entry == "row" and not are_results
    by_name = {part.name: debts for part, debts in zip(parts.each, found, strict=True)}
    debts = stacked(by_name, parts.source, parts.kind) if is_stack else found[0]
    for header in options.carry:
        debts.table.column(header)
    table, amounts, is_reversed, by_sign, is_credit_note, disputes = chosen_debts(debts, parts.each, found, is_export)
    table, weights = _with_weights(table, options.columns.get("weight"))
    table, book_values = with_book_values(table, options, by_sign if options.both_sides else is_reversed)
    table, days = _with_days(table, options.oldest_first)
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
        settled = [*_overruled(table, options), *columns_that_follow_the_parts(table), *RESULT_COLUMNS * any(results)]
        table = ask_about_ledger(
            table, books, amounts.floats, is_reversed, by_sign=by_sign, settled=settled, is_matched=options.both_sides
        )
    elif entry == "debt":
        table = ask_about_expenses(table, books)
    table = table if are_results else ask_about_names(table, names)
    ledger = _reported(table, books, weights, within, options, (entry, len(names) - 1, stated))
    left_out = _parties_left_out(debts.table, table, names)
    return replace(
        ledger,
        figures=figures,
        disputes=disputes,
        days=days,
        parties_left_out=left_out,
        book_values=book_values,
        credit_notes=is_credit_note if is_export else None,
    )


def _parties_left_out(read: Table, used: Table, names: pl.Series) -> frozenset[str]:
    if read.frame.height == used.frame.height:
        return frozenset()
    return frozenset(name for end in ENDS for name in read.frame[end].drop_nulls().unique()).difference(names)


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
        party_order=table.party_order,
        id_header="id" if "id" in options.columns else table.header("id"),
        within=tuple(within),
        currency_names=(*currencies, *codes_of(currencies[0])) if len(currencies) == 1 else (),
        unused_columns=reading.unused_columns,
        questions=reading.questions,
        settled_columns=tuple(name for name in table.headers if name in table.uses or table.is_carried(name)),
        private_columns=tuple(name for name, use in table.uses.items() if use == "book value"),
        direction_columns=tuple(name for name, use in table.uses.items() if use == "direction"),
    )


def _table_of(grid: Grid, options: Options, *, is_stacked: bool) -> tuple[Table, str]:
    """A row for each debt, whatever the shape of the grid, and what to call such a row."""
    layout = options.layout
    if layout.score(grid.header) == 1:
        # Ids are text, so to take the invoice numbers of a workbook or a Parquet file as ids would change the type of
        # that column in the result. Where the headers are the standard ones, programs rely on that type.
        is_text = grid.sheet is None and set(grid.body.dtypes) == {pl.String}
        if is_text or options.both_sides or is_stacked or replace(layout, business_terms=()).score(grid.header) < 1:
            layout = replace(layout, business_terms=COLUMNS[:4])
        return to_table(grid, layout), "row"
    if (options.centre or (options.is_proposal and options.rows is None)) and is_payment_list(grid.header, options):
        return payment_table(grid, options), "payment"
    may_be_expenses = options.rows is None and not options.columns.keys() & {*COLUMNS[:3]}
    if may_be_expenses and (expenses := find_expense_columns(grid)):
        return expense_table(grid, expenses), "debt"
    if is_matrix(grid, options.rows):
        return matrix_table(grid, options.rows, options.external), "cell"
    table = to_table(grid, layout)
    if options.rows is not None:
        require_plausible_list(table)
    return table, "row"


def _debts_in(part: Part, *, is_stacked: bool) -> tuple[Debts, str]:
    """The debts of one sheet or file, without its headings and totals, and what to call a row of it."""
    grid, options = part.grid, part.options
    renamed = _renamed_in_result(grid, options)
    options = replace(options, columns={role: name for role, name in options.columns.items() if role not in renamed})
    try:
        table, entry = _table_of(grid, options, is_stacked=is_stacked)
    except MissingColumns as error:
        advice = " If the sheets or files differ in a header, give its flag once for each of them, in their order."
        raise error.advising(advice * is_stacked) from None
    if "amount" in renamed and not is_stacked:  # In a stack, the flag is for the other sheets or files.
        table = table.ask(
            f"{grid.source} is a result file and has no column {part.options.columns['amount']!r}, so the column "
            "'amount' was read, which is what remains of each debt. If that is right, leave out --amount-column."
        )
    table, headed = without_captions(table)
    is_export = entry == "row" and not is_result(grid.header)
    try:
        return debts_of(table, headed, may_have_subtotals=is_export), entry
    except InputError:
        texts = [text for text in options.where if not is_stacked or Condition.applies(text, table)]
        if not (where := conditions_for(table, texts, options)):
            raise
        table = _without_rows_that_cannot_count(with_spellings_checked(table, where, options), where)
        return debts_of(table, headed, may_have_subtotals=is_export), entry


def _renamed_in_result(grid: Grid, options: Options) -> list[str]:
    """The named columns that a result file has under their standard names, so that its input's flags still serve."""
    named = options.columns.items() if is_result(grid.header) else ()
    return [role for role, name in named if name and role in grid.header and not places_called(name, grid.header)]


def _without_rows_that_cannot_count(table: Table, where: Sequence[Condition]) -> Table:
    """A row that the conditions exclude may be unreadable. One that names a group for the rows below must stay."""
    incomplete = [end for end in ENDS if table.frame[end].null_count()]
    if not (where := [each for each in where if each.column not in incomplete]):
        return table
    chosen = chosen_rows(table, where)
    if any((table.frame[end].is_null() & chosen).any() for end in incomplete):
        return table
    return only_chosen(table, where, chosen)


def _with_weights(table: Table, header: str | None) -> tuple[Table, Weights | None]:
    if header is None:
        return table, None
    if table.labels is not None:
        raise InputError(f"{table.source} is a matrix, which has no column of weights. List the trades instead.")
    name = table.column(header)
    typed = {"weight": table.typed[name]} if name in table.typed else {}
    own = replace(table, frame=table.text(name).to_frame("weight"), typed=typed)
    return table.using(name, "weight"), Weights(name, *to_units(read_ratios(own, "weight"), own))


def _with_days(table: Table, header: str | None) -> tuple[Table, pl.Series | None]:
    if header is None:
        return table, None
    table.filled(name := table.column(header))
    return table.using(name, "date"), days_of(table, name)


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
    for column in table.frame.drop(*ENDS, "amount").select(pl.col(pl.String)) if table.sheet or table.stack else ():
        faulty = (i for i in column.str.starts_with("#").arg_true() if cell_fault(column[i]))
        if (i := next(faulty, None)) is not None:
            notify(f"{table.where(i)}: the {column.name} {cell_fault(column[i])}. No figure depends on it.")
