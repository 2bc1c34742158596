"""Totals and subtotals in a list of debts. They are known by adding up, and a mark tells them from a coincidence.

A row is left out only if something sets it apart from the debts, and every row with that mark is a sum. The mark may be
a missing party, an empty cell or a label. A sum with no such mark counts as a debt, and raises a question.
"""

from __future__ import annotations

import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Floats, Ints
from netcompress.files.tables.columns import Table
from netcompress.files.tables.sums import TOTAL_WORDS, is_total_label, mentions_total
from netcompress.phrases import some

ENDS = ("debtor", "creditor")


class Sums(NamedTuple):
    """For each marked row: whether it adds up, whether to the whole file, and whether to more than one row."""

    adds_up: Flags
    is_grand_total: Flags
    has_several: Flags


def sums_among(table: Table, amounts: Floats, marked: Flags) -> Sums:
    """A marked row may add up the debts above it, back to another marked row or to the start of a party's rows.

    If the table starts with a marked row, they may add up the debts below them instead.
    """
    places, frame = np.flatnonzero(marked), table.frame
    found = Sums(*np.zeros((3, len(places)), dtype=bool))
    codes = frame["currency"][places] if "currency" in frame.columns else pl.Series([None] * len(places))
    edges, debts = np.concatenate([[0], places, [len(amounts)]]), np.flatnonzero(~marked)
    starts = [_run_start_before(frame[end].gather(debts), debts, places) for end in ENDS]
    for code in codes.unique():
        counts = ~marked if code is None else ~marked & (frame["currency"] == code).fill_null(False).to_numpy()
        own = codes.eq_missing(code).to_numpy()
        rows, totals = places[own], amounts[places[own]]
        before = np.append(0, np.cumsum(np.where(counts, amounts, 0), dtype=np.longdouble))
        slack = 1e-9 + 1e-11 * np.abs(totals) + 8 * np.finfo(before.dtype).eps * np.abs(before[rows])
        stops = np.sort(before[edges])
        adds_up = _is_among(before[rows] - totals, stops, slack)
        for start in starts:
            adds_up |= np.abs(before[rows] - before[start[own]] - totals) <= slack
        if marked[0]:
            adds_up |= _is_among(before[rows] + totals, stops, slack)
        found.is_grand_total[own] = np.abs(before[-1] - totals) <= slack
        found.adds_up[own] = adds_up | found.is_grand_total[own]
        neighbours = amounts[np.clip(rows + (1 if marked[0] else -1), 0, len(amounts) - 1)]
        found.has_several[own] = found.adds_up[own] & (totals != 0) & (totals != neighbours)
    return found


def _is_among(values: np.ndarray, ordered: np.ndarray, slack: np.ndarray) -> Flags:
    return np.searchsorted(ordered, values - slack) < np.searchsorted(ordered, values + slack, side="right")


def _run_start_before(names: pl.Series, debts: Ints, places: Ints) -> Ints:
    """For each place, the first row of the run of one name that ends above it."""
    starts = np.append(0, debts[names.ne_missing(names.shift()).to_numpy()])
    return starts[np.maximum(np.searchsorted(starts, places) - 1, 0)]


def names_no_party(table: Table) -> pl.Series:
    """For each row, whether it names no party of any complete row, as a total or a footer does."""
    ends = table.frame.select(ENDS)
    parties = pl.concat(ends.drop_nulls().get_columns()).unique().implode()
    return ~(ends["debtor"].is_in(parties) | ends["creditor"].is_in(parties)).fill_null(False)


def marked_subtotals(table: Table, amounts: Floats, runs: RunSums) -> Flags:
    """Among rows that name both parties, those that are certainly sums of others."""
    for marked, least in _marks(table, amounts, runs.rows[:100]):
        if least <= marked.sum() < len(marked) - 1:
            sums = sums_among(table, amounts, marked)
            if sums.adds_up.all() and sums.has_several.any():
                return marked
    return np.zeros(len(amounts), dtype=bool)


def _marks(table: Table, amounts: Floats, suspects: Ints) -> Iterator[tuple[Flags, int]]:
    """Sets of rows that stand apart, each with the number of rows that rules out a coincidence.

    Labels are slow to find, so they are sought only if one of the `suspects` has one.
    """
    yield from ((empty, 2) for empty in _empty_cells(table, amounts))
    texts = table.frame.drop("amount").select(pl.col(pl.String))
    if not len(suspects) or not (_labels(texts[np.concatenate([[k - 1, k] for k in suspects])]) > 0).any():
        return
    labels = _labels(texts)
    yield labels > 0, 1 if (labels == 2).any() else 2
    yield labels == 2, 1


def _empty_cells(table: Table, amounts: Floats) -> Iterator[Flags]:
    """The rows in which a column is empty, if they are few or hold enough to be the subtotals of the rest.

    A column that only some of several sheets or files have sets no row apart.
    """
    for column in table.frame.drop(*ENDS, "amount", *(table.stack.lacking if table.stack else ()), strict=False):
        if 0 < column.null_count() < len(column) - 1:
            empty = column.is_null().to_numpy()
            if empty.sum() < 1_000 or np.abs(amounts[empty]).mean() > 1.2 * np.abs(amounts[~empty]).mean():
                yield empty


def _labels(texts: pl.DataFrame) -> Ints:
    """2 for a row that says total, and 1 for one that only repeats a party in other words, as in "Kokku Alder"."""
    repeats, has_word, is_label = np.zeros((3, texts.height), dtype=bool)
    for end, other in (ENDS, ENDS[::-1]):
        words = _spaced(texts[end])
        for name in (_spaced(texts[other]), words.shift()):
            repeats |= _holds_more_than(words, name)
    for column in texts:
        cells = column.filter(column.str.contains(TOTAL_WORDS)).unique().to_list()
        is_label |= column.is_in(list(filter(is_total_label, cells))).fill_null(False).to_numpy()
        if column.name in ENDS:
            has_word |= column.is_in(list(filter(mentions_total, cells))).fill_null(False).to_numpy()
    return np.where(is_label | (repeats & has_word), 2, repeats.astype(np.int64))


def _holds_more_than(words: pl.Series, names: pl.Series) -> Flags:
    holds = pl.select(pl.lit(words).str.contains(pl.lit(names), literal=True)).to_series()
    return (holds & (words != names)).fill_null(False).to_numpy()


def _spaced(names: pl.Series) -> pl.Series:
    return (" " + names + " ").str.replace_all(r"\W+", " ")


class RunSums(NamedTuple):
    rows: Ints
    runs: int  # how many had room for a sum


NO_SUMS = RunSums(np.zeros(0, dtype=np.int64), 1)


def run_sums(table: Table, amounts: Floats) -> RunSums:
    """The rows that start, end or follow a run of one debtor, one creditor or one pair, and equal the run's sum.

    A sum may be off by the rounding of its rows.
    """
    frame, count = table.frame, len(amounts)
    debtor, creditor = (frame[end].ne_missing(frame[end].shift()).to_numpy() for end in ENDS)
    currency = frame["currency"].ne_missing(frame["currency"].shift()).to_numpy() if "currency" in frame else False
    rows, runs, half_step = [_chained_sums(amounts)], 1, 0.5 if (amounts[:1_000] % 1 == 0).all() else 0.005
    for is_new in (debtor | currency, creditor | currency, debtor | creditor | currency, np.arange(count) == 0):
        goes_on = np.append(~is_new[1:], False)
        starts, lasts = np.flatnonzero(is_new & goes_on), np.flatnonzero(~is_new & ~goes_on)
        if not len(starts):
            continue
        sums = np.add.reduceat(np.append(amounts, 0), np.column_stack([starts, lasts + 1]).ravel())[::2]
        is_long, follows = lasts - starts > 1, lasts + 1 < count
        for place, share, fits in ((lasts, 0.5, is_long), (starts, 0.5, is_long), (lasts + 1, 1, follows)):
            place, total = place[fits], share * sums[fits]
            others = amounts[starts[fits] + (place == starts[fits])]
            rounding = np.clip(half_step * (lasts - starts + 1)[fits], 1e-11 * np.abs(total), 1e-4 * np.abs(total))
            rows.append(place[(np.abs(amounts[place] - total) <= rounding) & (others * (total - others) != 0)])
        runs = max(runs, int(is_long.sum()))
    return RunSums(np.unique(np.concatenate(rows)), runs)


def _chained_sums(amounts: Floats) -> Ints:
    """Rows that each add up all since the one before, and so divide the whole table, by whatever it is grouped."""
    before = np.cumsum(amounts) - amounts
    origins, start = before - amounts, 0  # A sum's origin is the running total before its first row.
    rows: list[int] = []
    while start < len(amounts) - 1 and len(rows) < 1_000:
        window = origins[start + 1 : start + 100_000]
        if not (fits := np.abs(window - before[start]) <= 1e-6 + 1e-13 * abs(before[start])).any():
            return np.zeros(0, dtype=np.int64)
        rows.append(start + 1 + int(fits.argmax()))
        start = rows[-1] + 1
    return np.array(rows if (np.diff([-1, *rows]) > 2).sum() > 1 else [], dtype=np.int64)


def labelled_sums(table: Table, amounts: Floats) -> Flags:
    """The rows that add up others and look like totals. Only a grand total that leaves them out confirms them."""
    flags = np.zeros(len(amounts), dtype=bool)
    if len(rows := run_sums(table, amounts).rows):
        flags[_possible_totals(table, amounts, rows, [""])] = True
    return flags


def ask_about_sums(table: Table, amounts: Floats, found: RunSums, known: Sequence[str]) -> Table:
    """Ask about rows that count as debts but add up others, more often than chance explains. `known` names parties."""
    frame, (rows, runs) = table.frame, found
    enough = min(0.5, 50 * _chance_of_equality(amounts)) * runs
    rows = _possible_totals(table, amounts, rows, known) if len(rows) and len(rows) >= enough else rows[:0]
    rows = rows if len(rows) >= enough else rows[:0]
    for empty in _empty_cells(table, amounts):
        if 2 * (several := sums_among(table, amounts, empty).has_several).sum() >= len(several):
            rows = np.union1d(rows, np.flatnonzero(empty)[several])
    if not len(rows):
        return table
    i = int(rows[0])
    more = f" So {'does row' if len(rows) == 2 else 'do rows'} {some(table.rows[rows[1:]].tolist())}." * (len(rows) > 1)
    return table.ask(
        f"{table.where(i)} counts as a debt of {frame['amount'][i]} from {frame['debtor'][i]!r} to "
        f"{frame['creditor'][i]!r}, but it equals the sum of the rows next to it.{more} If such a row is a subtotal, "
        f"{_way_to_leave_out(table, rows)}. If it is a debt, add {table.carry_flag('amount')}.",
        about="amount",
    )


def _chance_of_equality(amounts: Floats) -> float:
    """Roughly how often a row equals a sum by chance: the step between amounts, as a share of a small one."""
    cents = np.abs(np.round(np.clip(amounts[:: len(amounts) // 1_000 + 1], -1e15, 1e15) * 100)).astype(np.int64)
    return float(np.gcd.reduce(cents) / np.quantile(cents[cents > 0], 0.25)) if cents.any() else 1.0


def _possible_totals(table: Table, amounts: Floats, sums: Ints, known: Sequence[str]) -> Ints:
    """A total has a label that is no party elsewhere, or repeats the pair above it without a number of its own.

    The subtotal of a single row only repeats its amount. It counts if it has the label of a longer sum.
    """
    frame = table.frame
    is_sum = np.isin(np.arange(frame.height), sums)
    is_echo = np.append(False, amounts[1:] == amounts[:-1])
    rest = frame.select(ENDS).filter(pl.Series(~is_sum & ~is_echo))
    parties = pl.concat([rest["debtor"], rest["creditor"], pl.Series(known)]).unique().implode()
    names = pl.concat(frame.select(ENDS)[sums].get_columns())
    labels = names.filter(~names.is_in(parties)).implode()
    has_label = (frame["debtor"].is_in(labels) | frame["creditor"].is_in(labels)).to_numpy()
    same_pair = (frame["debtor"] == frame["debtor"].shift()) & (frame["creditor"] == frame["creditor"].shift())
    if "id" in frame.columns:
        same_pair &= ~frame["id"].str.contains(r"\d").fill_null(False) | frame["id"].eq_missing(frame["id"].shift())
    return np.flatnonzero(has_label | (is_sum & same_pair.fill_null(False).to_numpy()))


def _way_to_leave_out(table: Table, rows: Ints) -> str:
    """A condition that excludes exactly these rows, if one column's values give one."""
    for column in table.frame.drop("amount").select(pl.col(pl.String)):
        cells = column.fill_null("")
        values = cells[rows].unique(maintain_order=True).to_list()
        if len(values) < 4 and not re.search('[,"]', "".join(values)) and cells.is_in(values).sum() == len(rows):
            return f"add --where {shlex.quote(table.header(column.name) + '!=' + ','.join(values))}"
    return "remove it, or empty its debtor and creditor"
