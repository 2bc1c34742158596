"""Every question about a list of debts, in the order in which they are asked."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import polars as pl

from compression_models.arrays import Flags, Floats
from compression_models.networks.currencies import codes_of, may_agree
from netcompress.files.questions import columns, parties, repeats
from netcompress.files.questions.samples import Sample, rows_of_some_parties
from netcompress.files.subtotals import ENDS
from netcompress.files.tables.columns import Table
from netcompress.files.tables.numbers import unit_in
from netcompress.ledgers.ledger import Book
from netcompress.phrases import some

_CONVERTED = re.compile(r"\b(functional|local|lc|base|home|reporting|group|converted|equivalent|hauswährung|hw)\b")


def ask_about_ledger(
    table: Table,
    books: Mapping[str, Book],
    amounts: Floats,
    is_reversed: Flags,
    *,
    by_sign: Flags,
    settled: Collection[str],
    is_matched: bool,
) -> Table:
    """`amounts` have the signs that the file gives them, and `by_sign` marks the rows that their sign reversed.

    The columns in `settled` need no question. Nor do the ids, if both sides' bookings were matched by them.
    """
    samples = columns.samples_of(table, like=table.frame["amount"])
    settled = {*settled, *columns.ageing_buckets(table, samples, amounts)}
    settled |= {*columns.parts_of_open_amount(table, samples, amounts)}
    samples = {name: sample for name, sample in samples.items() if name not in settled}
    filters = {name: Sample.of(table, name) for name, use in table.uses.items() if use == "condition"}
    some_rows = {end: rows_of_some_parties(table, end) for end in ENDS if samples or filters}
    ids = parties.party_ids(table, samples, some_rows)
    table = parties.ask_about_namesakes(_ask_about_header_currency(table, books), ids)
    samples = {name: sample for name, sample in samples.items() if name not in ids}
    asked = len(table.questions)
    table = table if is_matched else repeats.ask_about_repeated_ids(table)
    if len(table.questions) == asked and not table.is_carried("id"):
        periods = _period_columns(table, samples | filters, some_rows.get("debtor"))
        table = repeats.ask_about_mirrors(table, books, is_reversed, samples, periods)
    is_repeated = len(table.questions) > asked or "id" in table.frame.columns
    samples = {name: sample for name, sample in samples.items() if name not in table.asked_about}
    samples |= {name: sample for name, sample in filters.items() if sample.are_dates}
    for name, sample in samples.items():
        if sample.are_dates:
            question = repeats.several_dates(table, name, samples, some_rows["debtor"])
            question = question or (None if name in filters else columns.partly_filled(table, name, sample))
        elif not (question := columns.second_amount(table, name, sample, amounts)):
            if columns.has_kinds(table, name, sample):
                question = columns.kinds_of_rows(table, name, books, by_sign)
            elif columns.are_postings(table, name, sample):
                question = columns.partly_filled(table, name, sample)
            elif sample.may_be_codes and not columns.is_remark(table, name):
                question = repeats.several_dates(table, name, samples, some_rows["debtor"])
                question = question or (None if is_repeated else repeats.repeated_reference(table, name, sample))
        table = table.ask(question, about=name) if question else table
    return table


def _period_columns(table: Table, samples: Mapping[str, Sample], rows: pl.DataFrame | None) -> list[str]:
    """The columns of dates under which the same debts recur, including any that the user wants no question about."""
    carried = (table.frame[name] for name in table.unused_columns if table.is_carried(name))
    names = [column.name for column in carried if column.count() and not column.dtype.is_nested()]
    samples = {**samples, **{name: Sample.of(table, name) for name in names}}
    dates = [name for name, sample in samples.items() if sample.are_dates]
    if not dates:
        return []
    rows = rows_of_some_parties(table, "debtor") if rows is None else rows
    return [name for name in dates if repeats.several_dates(table, name, samples, rows)]


def ask_about_expenses(table: Table, books: Mapping[str, Book]) -> Table:
    """The balances say what each expense changes, so its category and its cost need no question."""
    for name, sample in columns.samples_of(table).items():
        if columns.has_telling_words(table, name, sample):
            table = table.ask(columns.kinds_of_rows(table, name, books), about=name)
    return table


def _currency_in(text: str) -> str | None:
    """In mixed case, a word of three letters such as "All" is no code."""
    words = re.findall(r"[^\W\d_]+|[^\w\s]", text)[::-1]
    return next(
        (word for word in words if codes_of(word) and (word.isupper() or len(word) != 3 or text.islower())), None
    )


def _ask_about_header_currency(table: Table, books: Mapping[str, Book]) -> Table:
    """Amounts under "Amount (USD)" may be converted already, beside a column of the currencies that they came from."""
    header = table.header("amount")
    if "currency" in table.frame.columns and len(books) > 1 and _CONVERTED.search(header.casefold()):
        return table.ask(
            f"In {table.source}, the header {header!r} suggests amounts that are converted already, but they were "
            f"read in the currencies of the column {table.header('currency')!r}. Name the amounts in those currencies "
            f"with --amount-column. If these are the ones, add {table.carry_flag('amount')}.",
            about="amount",
        )
    stated, place = unit_in(header)[0] or _currency_in(header), f"the header {header!r}"
    for title in () if stated else table.titles:
        if (found := _currency_in(title)) and re.search(rf"\s{re.escape(found)}\W*$", title):
            stated, place = found, f"the title {title!r}"
    if not stated or "currency" not in table.frame.columns or all(may_agree(stated, code) for code in books):
        return table
    return table.ask(
        f"In {table.source}, {place} says {stated.upper()}, but the column {table.header('currency')!r} "
        f"says {some(list(books))}, and the amounts were read in those. If they are all in {stated.upper()}, add "
        f"--currency-column ''. If not, add {table.carry_flag('amount')}.",
        about="amount",
    )
