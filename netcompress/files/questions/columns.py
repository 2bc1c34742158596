"""Questions about columns that are not used: a second amount, or a few values that sort the rows into kinds."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping
from itertools import permutations, product

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Floats
from compression_models.networks.money import to_decimal
from netcompress.files.conditions import CREDIT_NOTE
from netcompress.files.questions.samples import SAMPLE, Sample, rough_figure
from netcompress.files.tables.columns import Table
from netcompress.files.tables.dates import date_parts
from netcompress.files.tables.layouts import BUSINESS_TERMS
from netcompress.ledgers.ledger import Book
from netcompress.output.columns import header_key
from netcompress.phrases import counted, series, some

MOST_KINDS = 12
MOST_CODES = 40  # short codes, such as document types, come in more kinds
# In a few rows no value need repeat, so shape cannot tell a status from a remark. These words help there.
_KIND_HEADERS = re.compile(
    "status|state$|statut|estado|stato$|type$|typ$|tipo|belegart|^kind|^side|^sign$|direction|drcr|debitcredit|"
    "sollhaben|cancel|storn|void|^paid$|suffix$|^section$"
)
_REMARK_HEADERS = re.compile("^(notes?|memo|comments?|remarks?|description|text|narrative|details|purpose)$")
_KIND_VALUES = re.compile(
    r"(cancel+ed|void(ed)?|paid|settled|closed|draft|rejected|deleted|disputed|credit|storno|storniert|bezahlt|"
    rf"annulée?|payée?|anulad[oa]|pagad[oa]|annullat[oa]|{CREDIT_NOTE.pattern})",
    re.IGNORECASE,
)


def ask_about_columns(table: Table, remedy: str = "") -> Table:
    """For any table but a ledger: ask about each unused column of figures, or of a few repeating values.

    `remedy` says what to do if a column of figures does matter.
    """
    flags = " or ".join(f"--{role.replace('_', '-')}-column" for role in table.missing_roles)
    remedy = remedy or f"If it is one of the figures to read, {f'name it with {flags}' if flags else 'rename it'}."
    for name, sample in samples_of(table).items():
        if sample.figures is not None and not is_numbering(sample) and not is_constant_code(sample):
            table = table.ask(
                f"{_not_used(table, name)} It holds figures, such as {sample.cells[0]} in row "
                f"{table.rows[sample.rows[0]]}. {remedy} {_or_carry(table, name)}",
                about=name,
            )
        elif not sample.are_dates and has_kinds(table, name, sample) and not _are_countries(sample):
            table = table.ask(
                f"{_not_used(table, name)} Its values are {_kinds(table, name, {})}, and all rows count alike. "
                f"If some should not, remove them. {_or_carry(table, name)}",
                about=name,
            )
    return table


def samples_of(table: Table, like: pl.Series | None = None) -> dict[str, Sample]:
    """A sample of each unused column that holds something and may be asked about."""
    columns = (table.frame[name] for name in table.unused_columns if not table.is_carried(name))
    names = [column.name for column in columns if column.count() and not column.dtype.is_nested()]
    return {name: Sample.of(table, name, like) for name in names}


def _not_used(table: Table, name: str) -> str:
    return f"The column {table.header(name)!r} of {table.source} is not used."


def _or_carry(table: Table, name: str) -> str:
    return f"If it does not matter, add {table.carry_flag(name)}."


def _are_countries(sample: Sample) -> bool:
    return all(re.fullmatch("[A-Z]{2}", cell) for cell in sample.cells)


def is_numbering(sample: Sample) -> bool:
    """Whether it numbers rows or documents: whole numbers that count up, have leading zeros, or are all as long."""
    if not sample.are_whole or sample.figures is None or (sample.figures < 0).any():
        return False
    figures, lengths = sample.figures, set(map(len, sample.cells))
    if any(len(cell) > 1 and cell[0] == "0" for cell in sample.cells):
        return True
    if (figures % 5 == 0).all() and figures.any():
        return min(lengths) > 8
    rows = sample.rows[-1] - sample.rows[0] + 1
    is_dense = len(set(sample.cells)) == len(figures) and bool(np.ptp(figures) < 2 * rows)
    return (
        is_dense
        or (len(lengths) == 1 and min(lengths) > 3)
        or (len(figures) > 4 and bool((np.diff(figures) > 0).all()))
    )


def is_constant_code(sample: Sample) -> bool:
    return len(set(sample.cells)) == 1 and (sample.are_whole or not np.any(sample.figures))


def second_amount(table: Table, name: str, sample: Sample, amounts: Floats) -> str | None:
    """The question about a column that could be the amount, or a part of it."""
    if sample.figures is None:
        return None
    known = np.isfinite(sample.figures)
    figures, own = sample.figures[known], amounts[sample.rows[known]]
    is_same = np.isclose(figures, own, rtol=1e-12) | np.isclose(1_000 * figures, own, rtol=1e-12)
    is_full = not table.frame[name].null_count()
    if (is_same.all() and is_full) or not _is_money(sample, figures, own, is_full):
        return None
    if is_same.all():
        i, cell = int(table.frame[name].is_null().arg_true()[0]), "is empty"
    else:
        k = np.flatnonzero(known)[np.argmin(is_same)]
        i, cell = int(sample.rows[k]), f"holds {sample.cells[k]}"
    return (
        f"{_not_used(table, name)} It looks like a second amount: in row {table.rows[i]} it {cell}, where "
        f"{table.header('amount')!r} holds {table.frame['amount'][i]}. To use it as the amount, add --amount-column "
        f"{shlex.quote(table.header(name))} {table.carry_flag('amount')}. {_or_carry(table, name)}"
    )


def ageing_buckets(table: Table, samples: Mapping[str, Sample], amounts: Floats) -> list[str]:
    """Adjacent columns such as Current, 1-30 and 31-60, which divide each amount by its age and add up to it."""
    names = _columns_of_figures(samples)
    dated = [k for k, name in enumerate(names) if re.search(r"\d", table.header(name))]
    if len(dated) < 2:
        return []
    own = amounts[:SAMPLE]
    figures = np.array([_first_figures(table, name) for name in names])
    for start, end in product(range(dated[0] + 1), range(dated[1] + 1, len(names) + 1)):
        if np.allclose(np.abs(np.nansum(figures[start:end], axis=0)), np.abs(own), rtol=1e-9, atol=0.005):
            return names[start:end]
    return []


def parts_of_open_amount(table: Table, samples: Mapping[str, Sample], amounts: Floats) -> list[str]:
    """Two columns such as Invoice amount and Paid, whose difference is an amount that is headed as open or due."""
    if header_key(table.header("amount")) not in BUSINESS_TERMS["amount"]:
        return []
    names = _columns_of_figures(samples)
    sizes = {name: np.abs(_first_figures(table, name)) for name in names}
    for whole, paid in permutations(names, 2):
        if sizes[paid].any() and np.allclose(sizes[whole] - sizes[paid], np.abs(amounts[:SAMPLE]), 1e-9, 0.005):
            return [whole, paid]
    return []


def _columns_of_figures(samples: Mapping[str, Sample]) -> list[str]:
    return [name for name, sample in samples.items() if sample.figures is not None][:MOST_CODES]


def _first_figures(table: Table, name: str) -> Floats:
    """The figures in the first rows of a column, where an empty cell is zero."""
    return np.array([rough_figure(cell or "0") for cell in table.text(name).head(SAMPLE)], dtype=float)


def _is_money(sample: Sample, figures: Floats, amounts: Floats, is_full: bool) -> bool:
    """Figures are money, unless they number the rows, are a few codes, or are as small as rates and quantities."""
    sizes, own = np.abs(figures), np.abs(amounts)
    if not sizes.any():
        return False
    is_equal = np.isclose(sizes, own, rtol=1e-12) & (own > 0)
    if (is_equal & (own > len(own) + 1)).mean() >= 0.1 or is_equal.all():
        return True
    is_part = (sizes <= own).all() and 20 * sizes.sum() >= own.sum()
    if is_numbering(sample):
        is_close = ((sizes <= 2 * own) & (own <= 2 * sizes)).all()
        return bool((is_part or is_close) and np.ptp(sizes) > 20 * len(sizes))
    if sample.are_whole and (len(set(sample.cells)) == 1 and is_full):
        return False
    if sample.are_whole and not is_part and sizes.max() < 100:
        return False
    is_bare = all(re.fullmatch(r"[-+\d.,]+", cell) for cell in sample.cells)
    return not (is_bare and is_full and sizes.all() and sizes.max() < 100 and 20 * sizes.sum() < own.sum())


def has_kinds(table: Table, name: str, sample: Sample) -> bool:
    """Whether a column sorts the rows into a few kinds, as a status does, and is no free text."""
    column, cells = table.frame[name], set(sample.cells)
    if _are_words_with_details(cells) and not is_remark(table, name):
        return True
    if len(cells) > MOST_CODES or (len(cells) == 1 and not column.null_count()):
        return has_telling_words(table, name, sample) and len(cells) > 1 and _has_usual_value(sample)
    if has_telling_words(table, name, sample):
        return True
    if _are_factors(cells) and not _follows_currency(table, name):
        return True
    if sample.figures is not None and not sample.are_whole:
        return False
    filled, longest = column.count(), max(map(len, cells))
    words = sorted(len(cell.split()) for cell in cells)
    is_prose = words[len(words) // 2] > 3 and words[0] > 2 and (2 * len(cells) > filled or words[0] > 6)
    if is_prose or all(sum(map(str.isdigit, cell)) > 8 for cell in cells):  # or the numbers of accounts
        return False
    if is_remark(table, name):  # remarks repeat too, so more repetition is needed
        return len(cells) <= 3 and len(column) >= 6 and words[-1] == 1
    if len(cells) == filled:  # nothing repeats, but a lone mark or signs such as D and C need not
        is_mark = column.null_count() > 0 and filled <= 2 and words[-1] == 1 and not re.search(r"\d\d", "".join(cells))
        are_signs = all(re.fullmatch(r"\D{1,2}|[-+]?[01]", cell) for cell in cells) and not is_numbering(sample)
        are_words = words[-1] == 1 and not re.search(r"[\d@]", "".join(cells)) and _lists_documents(table)
        return is_mark or (are_signs and filled <= 3) or (are_words and filled <= 4)
    if len(cells) > 2 and filled <= 2 * len(cells) and sample.have_digits and not sample.are_whole:  # references
        return False
    if len(cells) > MOST_KINDS:
        return (longest <= 4 and filled >= 4 * len(cells)) or _has_usual_value(sample)
    return len(cells) <= 2 + filled / 2


def is_remark(table: Table, name: str) -> bool:
    return bool(_REMARK_HEADERS.search(header_key(table.header(name))))


def _are_words_with_details(cells: set[str]) -> bool:
    """Such as "open" and "paid on 3 May": a few phrases, some of which differ from row to row in their digits."""
    phrases = {re.sub(r"\d[\d.,/:-]*", "0", cell) for cell in cells}
    is_short = all(len(phrase.split()) <= 4 for phrase in phrases)
    has_both = {" 0" in phrase for phrase in phrases} == {False, True}
    return is_short and has_both and len(phrases) < len(cells) and len(phrases) <= 4


def _are_factors(cells: set[str]) -> bool:
    """Such as 1.0 and -1.0, or 100% and 40%: the whole of an amount in some rows, and less in others."""
    if not all(re.fullmatch(r"[-+]?[01]([.,]\d+)?|\d+([.,]\d+)? ?%", cell) for cell in cells):
        return False
    factors = {float(cell.rstrip("% ").replace(",", ".")) / (100 if "%" in cell else 1) for cell in cells}
    return len(factors) > 1 and max(map(abs, factors)) == 1


def _follows_currency(table: Table, name: str) -> bool:
    """Whether a column is 1 for some currencies alone, as an exchange rate is."""
    if "currency" not in table.frame.columns:
        return False
    kinds = table.frame.select("currency", is_one=table.text(name).str.contains(r"^1([.,]0+)?$"))
    return kinds.n_unique() == kinds["currency"].n_unique() > 1


def _lists_documents(table: Table) -> bool:
    """Whether the rows have numbers of their own, as invoices do. A lone word beside those is likelier a status."""
    columns = (table.text(name) for name in table.unused_columns if not table.frame[name].dtype.is_nested())
    return "id" in table.frame.columns or any(
        cells.n_unique() == len(cells)
        and all(re.fullmatch(r"\S*\d\S*", cell or "") for cell in cells)
        and not date_parts(cells[0])
        and not re.fullmatch(r"\d{1,2}|.*[.,]\d\d?", cells[0])
        for cells in (column.head(3) for column in columns)
    )


def _has_usual_value(sample: Sample) -> bool:
    usual = max(set(sample.cells), key=sample.cells.count)
    return 2 * sample.cells.count(usual) >= len(sample.cells) and len(usual.split()) <= 3


def has_telling_words(table: Table, name: str, sample: Sample) -> bool:
    varies = len(set(sample.cells)) > 1 or table.frame[name].null_count() > 0
    is_named = bool(_KIND_HEADERS.search(header_key(table.header(name))))
    return varies and (is_named or any(map(_KIND_VALUES.fullmatch, set(sample.cells))))


def kinds_of_rows(table: Table, name: str, books: Mapping[str, Book], by_sign: Flags | None = None) -> str:
    """The question about a column that sorts a ledger's rows into kinds. `by_sign` marks those that a sign reversed."""
    header, cells = table.header(name), table.text(name)
    counts = cells.head(10_000).drop_nulls().to_frame("cell").group_by("cell", maintain_order=True).len()
    usual = (
        ""
        if 2 * cells.null_count() >= len(cells) or not counts.height
        else counts["cell"][counts["len"].arg_max() or 0]
    )
    direction = f"If some are debts in the other direction, add --reverse-where {shlex.quote(f'{header}=VALUE')}."
    if by_sign is not None and by_sign.any():
        kinds = pl.DataFrame({"cell": cells.fill_null("empty"), "by_sign": by_sign}).group_by(
            "cell", maintain_order=True
        )
        if credits := kinds.agg(pl.all("by_sign")).filter("by_sign")["cell"].to_list():
            direction = (
                f"The rows with {some(credits)} are already read as debts in the other direction, by their sign."
            )
    return (
        f"{_not_used(table, name)} Its values are {_kinds(table, name, books)}. {direction} To use only some rows, "
        f"add --where {shlex.quote(f'{header}={usual}')}. In `compress`, you can keep the kinds apart with --within "
        f"{shlex.quote(header)}. {_or_carry(table, name)}"
    )


def _kinds(table: Table, name: str, books: Mapping[str, Book]) -> str:
    """Each value with its total in each currency, or without books with its number of rows. The commonest is first."""
    cells = table.text(name).fill_null("empty").alias("cell")
    rows: dict[str, int] = {}
    totals: dict[str, list[str]] = {}
    for code, book in books.items() or [("", None)]:
        part = (
            cells.to_frame().with_columns(units=0)
            if book is None
            else pl.DataFrame({"cell": cells if len(books) == 1 else cells[book.rows], "units": book.units})
        )
        for cell, count, units in (
            part.group_by("cell", maintain_order=True).agg(pl.len(), pl.sum("units")).head(1_000).rows()
        ):
            rows[cell] = rows.get(cell, 0) + count
            total = counted(count, "row") if book is None else f"{to_decimal(units, book.network.decimals):,f}"
            totals.setdefault(cell, []).append(f"{total} {code}" if len(books) > 1 else total)
    kinds = [f"{cell[:60]} ({some(totals[cell], 3)})" for cell in sorted(rows, key=lambda cell: -rows[cell])]
    if len(kinds) > MOST_KINDS:
        return some(kinds, MOST_KINDS)
    return series(kinds, "and")


def are_postings(table: Table, name: str, sample: Sample) -> bool:
    """Whether the cells are long numbers from one series, as a bookkeeping system gives to its own documents."""
    is_series = sample.are_whole and len({(len(cell), cell[:2]) for cell in sample.cells}) == 1
    return is_series and len(sample.cells[0]) > 5 and 0 < table.frame[name].null_count() >= table.frame.height / 10


def partly_filled(table: Table, name: str, sample: Sample) -> str | None:
    """The question about a date or a number that only some rows have, as that of a payment or a cancellation.

    The other rows are empty, or hold a word or an impossible date.
    """
    column = table.frame[name]
    fillers = sorted(filter(_is_no_date, set(sample.cells))) if sample.are_dates else []
    count = column.count() - (int(table.text(name).is_in(fillers).sum()) if fillers else 0)
    if count in (0, len(column)):
        return None
    values = ",".join(fillers[:3] + [""] * bool(column.null_count()))
    return (
        f"{_not_used(table, name)} It has {'a date' if sample.are_dates else 'a number'} in {counted(count, 'row')} of "
        f"{len(column):,}, as it would if those were paid or cancelled. To use only the others, add "
        f"--where {shlex.quote(f'{table.header(name)}={values}')}. {_or_carry(table, name)}"
    )


def _is_no_date(cell: str) -> bool:
    parts = date_parts(cell)
    return (
        not re.search(r"\d", cell) if parts is None else len(parts["year"]) == 4 and not "1901" < parts["year"] < "2900"
    )
