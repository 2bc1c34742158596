"""Words among the rows of a report that are no debts: a footer, the titles of sections, and labels before names."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Flags
from netcompress.files.subtotals import ENDS, names_no_party
from netcompress.files.tables.columns import Table
from netcompress.files.tables.sums import mentions_total
from netcompress.output.columns import spare_name

_SHARE = r"%$|^(-?0[.,]\d+|1([.,]0+)?|1\.0{12}\d*)$"  # A spreadsheet stores 100% as 1.


def without_footer(table: Table) -> Table:
    """Captions after the last amount, such as "Page 1 of 1". A lone word may be a row that was cut short."""
    if not table.frame["amount"].count() or table.frame["amount"][-1] is not None:
        return table
    start = int(table.frame["amount"].is_not_null().arg_true()[-1]) + 1
    words, is_caption = _captions(table)
    if not is_caption[start:].all() or not words[start:].str.contains(r"\w\W*\s+\w").all():
        return table
    return table.without(range(start, table.frame.height), "the footer")


def without_empty_totals(table: Table) -> Table:
    """Rows such as "Total - Alder" that have no amount, because amounts in several currencies cannot be added up."""
    frame = table.frame
    if not 0 < frame["amount"].null_count() < frame.height:
        return table
    lacks_a_party = frame.select(pl.any_horizontal(pl.col(ENDS).is_null())).to_series()
    rows = (frame["amount"].is_null() & lacks_a_party & names_no_party(table)).arg_true()
    has_names_below = frame.select(pl.all_horizontal(pl.col(ENDS).is_not_null()).shift(-1)).to_series()
    rows = rows.filter((has_names_below.fill_null(True) | frame["amount"].shift(-1).is_null())[rows])  # not a heading
    texts = frame.select(pl.col(pl.String))
    totals = [row for row in rows if any(map(mentions_total, texts.row(row)))]
    return table.without(totals, "the total" if len(totals) == 1 else "the totals")


def without_shares(table: Table) -> Table:
    """Rows such as "Percentage of total", which follow a report's last total and name no party of any debt."""
    frame = table.frame
    if frame.height < 3 or None not in frame.select(ENDS).row(-1):
        return table
    is_debt = frame.select(pl.all_horizontal(pl.col(ENDS).is_not_null())).to_series()
    if not is_debt.any():
        return table
    after_total = int(is_debt.arg_true()[-1]) + 2
    is_share = frame["amount"].str.contains(_SHARE).fill_null(False) & names_no_party(table)
    rows = [row for row in is_share.arg_true() if row >= after_total or "%" in frame["amount"][row]]
    return table.without([row for row in rows if row >= after_total - 1], "the percentages")


def with_sections(table: Table) -> Table:
    """Captions between debts, such as "Open" and "Paid", become a column, which raises a question like any other."""
    if not 0 < table.frame["amount"].null_count() < table.frame.height:
        return table
    words, is_caption = _captions(table)
    is_debt = table.frame.select(pl.all_horizontal(pl.col(*ENDS, "amount").is_not_null())).to_series().to_numpy()
    if not (is_title := is_caption & np.append(is_debt[1:], False)).any():
        return table
    titles = pl.select(pl.when(pl.Series(is_title)).then(words).forward_fill()).to_series()
    name = spare_name("section", set(table.frame.columns))
    table = replace(table, frame=table.frame.with_columns(titles.alias(name)), headers={**table.headers, name: name})
    return table.without(np.flatnonzero(is_title).tolist(), "the title" if is_title.sum() == 1 else "the titles")


def _captions(table: Table) -> tuple[pl.Series, Flags]:
    """Each row's first text, and whether that is its only cell, starts with a word, and starts no party's name."""
    frame = table.frame
    words = frame.select(pl.coalesce(pl.col(pl.String))).to_series()
    is_alone = frame.select(pl.sum_horizontal(pl.all().is_not_null()) == 1).to_series() & frame["amount"].is_null()
    is_caption = (is_alone & words.str.contains(r"^\W*\pL{2,}(\W*$|\W*\s)")).fill_null(False).to_numpy().copy()
    debts = frame.filter(pl.col("amount").is_not_null())
    parties = pl.concat([debts[end] for end in ENDS]).drop_nulls().unique().sort()
    rows = np.flatnonzero(is_caption)
    if len(rows) and len(parties):
        following = parties[parties.search_sorted(words[rows], side="left").clip(upper_bound=len(parties) - 1)]
        is_caption[rows] = [not party.startswith(text) for party, text in zip(following, words[rows], strict=True)]
    return words, is_caption


def without_shared_label(names: list[str | None], others: list[str | None]) -> list[str | None]:
    """Headings such as "Customer: Alder" and "Customer: Beech", if only their last parts are among the `others`."""
    headings, known = set(filter(None, names)), set(others)
    gaps = [gap.end() for gap in re.finditer(r"[\s:]", min(headings))]
    size = max((end for end in gaps if max(headings)[:end] == min(headings)[:end]), default=0)
    if headings & known or not any(name[size:] in known for name in headings):
        return names
    return [name and name[size:] for name in names]
