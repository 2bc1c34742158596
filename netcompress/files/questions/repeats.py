"""Questions about debts that may be listed twice: under one id, by both sides, or at several dates."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Ints
from netcompress.files.questions.samples import Sample
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.dates import date_parts, period_of, proved_order
from netcompress.ledgers.ledger import Book
from netcompress.output.columns import header_key
from netcompress.output.workbooks import plain_text
from netcompress.phrases import counted, some

_MOST = 0.6
_BALANCE_HEADERS = re.compile("period|quarter|asof|asat|snapshot|reporting|stichtag|balance|saldo|solde|exposure")


def ask_about_repeated_ids(table: Table) -> Table:
    if "id" not in table.frame.columns:
        return table
    ids = table.frame["id"]
    if not len(_repeated(ids.drop_nulls().hash().to_numpy())):  # far faster than counting the ids
        return table
    debts = table.frame.select(pl.struct("id", "debtor", "creditor", "amount")).to_series()
    is_copy = ~debts.is_first_distinct() & ids.is_not_null()
    if is_copy.any():
        i, copied = first(is_copy), ids.filter(is_copy).unique(maintain_order=True)
        table = table.ask(
            f"{table.where(i)}: the id {ids[i]!r} was used before, with the same parties and amount, and both rows "
            f"count.{f' The ids of all such copies are {some([*map(repr, copied)])}.' * (len(copied) > 1)} If a row "
            "is there by mistake, remove it. If both sides book each invoice, use --both-sides to count it once. "
            f"If they are separate debts, add {table.carry_flag('amount')}.",
            about="amount",
        )
    if (is_reused := ~ids.is_first_distinct() & ids.is_not_null() & ~is_copy).any():
        i = first(is_reused)
        table = table.ask(
            f"{table.where(i)}: the id {ids[i]!r} was used before. Each row counts as a trade of its own. If both "
            f"sides book each invoice, use --both-sides to count it once. If not, add {table.carry_flag('id')}.",
            about="id",
        )
    return table


def repeated_reference(table: Table, name: str, sample: Sample) -> str | None:
    """The question about a document's number that one pair of parties has twice, as an amended trade would."""
    column = table.frame[name]
    if not _are_references(sample) or not len(again := _repeated(column.drop_nulls().hash().to_numpy())):
        return None
    rows = table.frame.select("debtor", "creditor", cell=column).with_row_index().drop_nulls()
    has_several = (rows.n_unique([end, "cell"]) > rows[end].n_unique() for end in ("debtor", "creditor"))
    if 3 * len(again) > rows.height or not all(has_several):  # It numbers agreements, or a party's accounts.
        return None
    if not (twins := rows.filter(pl.len().over("debtor", "creditor", "cell") > 1)).height:
        return None
    i, j = twins.filter(pl.col("cell") == twins["cell"][0])["index"][:2]
    return (
        f"Rows {table.rows[i]} and {table.rows[j]} of {table.source} have the same parties and the same "
        f"{table.header(name)!r}, {column[i]}, and both count. If they are two versions of one debt, remove one or "
        f"choose rows with --where. To count both rows and silence this question, add "
        f"{table.carry_flag(name)}."
    )


def _repeated(keys: np.ndarray) -> np.ndarray:
    ordered = np.sort(keys)
    return ordered[1:][ordered[1:] == ordered[:-1]]


def ask_about_mirrors(
    table: Table, books: Mapping[str, Book], is_reversed: Flags, samples: Mapping[str, Sample], periods: Sequence[str]
) -> Table:
    """Ask about two rows with the same parties and amount, if they share a reference or such twins are the rule.

    Rows that differ in one of the columns `periods` are balances at different dates, and so are not twins.
    """
    keys = np.zeros(table.frame.height, dtype=np.int64)
    for k, book in enumerate(books.values()):
        low, high = np.minimum(book.debtors, book.creditors), np.maximum(book.debtors, book.creditors)
        pairs = (low.astype(np.int64) << 32) + high + (k << 24)
        keys[book.rows if len(books) > 1 else slice(None)] = pairs * 0x2545F4914F6CDD1D + book.units  # a hash
    if periods:
        keys += table.frame.select(periods).hash_rows().to_numpy().astype(np.int64)
    if not len(repeated := _repeated(keys)):
        return table
    rows = pl.Series(keys).is_in(pl.Series(repeated).implode()).arg_true().to_numpy().astype(np.int64)
    for name, sample in samples.items():
        if _are_references(sample) and len(pairs := _with_one_reference(table.frame[name], rows, keys)):
            header = table.header(name)
            remedy = f"add --both-sides --id-column {shlex.quote(header)}"
            return _ask(table, pairs, is_reversed, f"the same parties, amount and {header!r}", remedy, name)
    if len(copies := _copied_rows(table, rows, samples)) * 100 >= len(keys):
        return _ask(table, copies, is_reversed, "the same cells throughout", None, "amount")
    if 2 * len(np.setdiff1d(repeated, _repeated(repeated))) < _MOST * len(keys) and not is_reversed.any():
        return table
    twins = table.frame.select("debtor", "amount")[rows].with_columns(
        row=rows, key=keys[rows], turned=is_reversed[rows]
    )
    twins = twins.filter(pl.len().over("key") == 2, pl.col("amount").str.contains("[1-9]"))
    twins = twins.sort(pl.col("row").min().over("key"), "row")
    # A debt, and a negative amount the other way, are the same debt as its two parties see it.
    opposed = twins.filter(pl.col("debtor").n_unique().over("key") == 1, pl.col("turned").n_unique().over("key") == 2)
    is_rule = twins.height >= _MOST * len(keys) and twins["amount"].n_unique() > 1 and twins.height > 2
    if is_rule or opposed.height >= max(is_reversed.sum(), 1):
        remedy = "choose one side's rows with --where, or give both rows one id and add --both-sides"
        pairs = (twins if is_rule else opposed)["row"].to_numpy()
        return _ask(table, pairs, is_reversed, "the same parties and amount", remedy, "amount")
    return table


def _copied_rows(table: Table, rows: Ints, samples: Mapping[str, Sample]) -> Ints:
    """Those of the rows, two by two, that agree in every cell, down to a date and odd cents."""
    if not any(sample.are_dates for sample in samples.values()):
        return rows[:0]
    cells = table.frame.select(column for column in table.frame if not column.dtype.is_nested())[rows]
    twins = cells.select("amount").with_columns(row=rows, cells=cells.hash_rows())
    twins = twins.filter(pl.len().over("cells") == 2, pl.col("amount").str.contains(r"[.,]\d[1-8]\D*$"))
    return twins.sort(pl.col("row").min().over("cells"), "row")["row"].to_numpy()


def _are_references(sample: Sample) -> bool:
    return sample.may_be_codes and sample.have_digits and all(len(cell.split()) < 3 for cell in sample.cells)


def _with_one_reference(column: pl.Series, rows: Ints, keys: Ints) -> Ints:
    """Those of the rows, two by two, that have one key and a cell that no other row has."""
    cells = column[rows]
    hashes = cells.hash().to_numpy() + keys[rows].astype(np.uint64)
    twins = pl.DataFrame({"row": rows, "cell": cells}).filter(np.isin(hashes, _repeated(hashes))).drop_nulls()
    if twins.height:
        counts = column.filter(column.is_in(twins["cell"].implode())).alias("cell").value_counts()
        twins = twins.join(counts.filter(pl.col("count") == 2), on="cell")
    return twins.sort(pl.col("row").min().over("cell"), "row")["row"].to_numpy()


def _ask(table: Table, rows: Ints, is_reversed: Flags, likeness: str, remedy: str | None, about: str) -> Table:
    i, j = map(int, rows[:2])
    debtors = table.frame["debtor"]
    verb = "repeat" if debtors[i] == debtors[j] and is_reversed[i] == is_reversed[j] else "mirror"
    more = f" The file has {counted(len(rows) // 2, 'such pair')}." if len(rows) > 2 else ""
    advice = f"If it is booked by both its parties, {remedy}. " if remedy else ""
    return table.ask(
        f"Rows {table.rows[i]} and {table.rows[j]} of {table.source} {verb} each other: they have "
        f"{likeness}, and both count.{more} If one debt was entered twice, remove a row. {advice}"
        f"To count both rows and silence this question, add {table.carry_flag(about)}.",
        about=about,
    )


def several_dates(table: Table, name: str, samples: Mapping[str, Sample], rows: pl.DataFrame) -> str | None:
    """The question about a column under whose values the same debts recur, as the balances of several dates do.

    `rows` are those of some debtors. Invoices have dates too, but each has its own number and they fill no grid.
    """
    dates = rows[name].drop_nulls().n_unique()
    if dates < 2 or rows.height < 1.5 * dates:
        return None
    codes = [other for other in rows.columns if other != name and (other == "id" or _may_be_code(other, samples))]
    unique = [other for other in codes if rows[other].n_unique() == rows.height]
    shared = [other for other in codes if rows.select(other, name).n_unique() > rows[other].n_unique()]
    pair: list[str] = [column for column in ("debtor", "creditor", "currency") if column in rows.columns]
    keys = [pair] + [[*pair, other] for other in shared]
    if not any(_fills_a_grid(rows, key, name) for key in keys):
        return None
    values = table.text(name).drop_nulls().unique(maintain_order=True).to_list()
    has_documents = any(_are_documents(rows[other]) for other in unique)
    is_named = any(_BALANCE_HEADERS.search(header_key(table.header(each))) for each in (name, "amount"))
    is_named = is_named or "quarter" in (date_parts(values[0]) or ())
    if not is_named and (has_documents or (rows.height < 2 * dates and not _are_month_ends(values))):
        return None
    with suppress(ValueError):
        order = table.dialect.date_order or proved_order(values)
        values = sorted(values, key=lambda value: period_of(value, order))
    header = table.header(name)
    return (
        f"In {table.source}, the same debts recur under {counted(len(values), 'value')} of the column {header!r} "
        f"({some(values)}), and all are added up. If they are balances at several dates, choose one, as with "
        f"--where {shlex.quote(f'{header}={values[-1]}')}. If they are separate debts, add {table.carry_flag(name)}."
    )


def _may_be_code(name: str, samples: Mapping[str, Sample]) -> bool:
    return name in samples and samples[name].may_be_codes


def _fills_a_grid(rows: pl.DataFrame, key: list[str], name: str) -> bool:
    """Whether most debts recur under most values of a column, and as often under each."""
    cells = pl.DataFrame({"debt": rows.select(key).hash_rows(), "date": rows[name]}).group_by("debt", "date").len()
    debts = cells.group_by("debt").agg(dates=pl.len(), rows=pl.sum("len"), is_even=pl.col("len").n_unique() == 1)
    recurring = debts.filter(pl.col("dates") > 1, "is_even")["rows"].sum()
    return bool(2 * recurring >= rows.height) and cells.height >= _MOST * cells["date"].n_unique() * debts.height


def _are_documents(column: pl.Series) -> bool:
    """Whether a column in which nothing repeats holds the numbers of documents, and not just of rows."""
    cells = plain_text(column).drop_nulls()
    return cells.str.contains(r"^\S*\d\S*$").all() and not cells.str.contains(r"^\d{1,3}$").all()


def _are_month_ends(values: list[str]) -> bool:
    parts = [date_parts(value) or {"day": "0"} for value in values]
    return all(
        max(int(each.get(key, 0)) for key in ("day", "first", "second")) >= 28 or each.keys() <= {"year", "month"}
        for each in parts
    )
