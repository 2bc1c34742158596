"""The debts in a grouped report: one that names a party once for several rows, or has headings and totals."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Floats
from netcompress.files.captions import (
    with_sections,
    without_empty_totals,
    without_footer,
    without_shared_label,
    without_shares,
)
from netcompress.files.subtotals import ENDS, NO_SUMS, RunSums, labelled_sums, marked_subtotals, run_sums, sums_among
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.numbers import Numbers, read_numbers
from netcompress.files.tables.sums import is_total_label, mentions_total
from netcompress.phrases import counted

_PLACEHOLDERS = ("-", "–", "—", "*", "**", "***", "")
_LAST_ROWS = 30


class Debts(NamedTuple):
    table: Table
    amounts: Numbers  # with their signs
    sums: RunSums  # the rows that count as debts, although they add up others
    is_checked: bool = False  # by totals that add up


def without_captions(table: Table) -> tuple[Table, set[str]]:
    """The table less its headings, titles and footer, and which of the debtor and the creditor a heading named."""
    table, headed = _without_headings(without_empty_totals(_without_repeated_headers(table)))
    return with_sections(without_shares(without_footer(table))), headed


def debts_of(table: Table, headed: set[str], *, may_have_subtotals: bool = True) -> Debts:
    """The rows that are debts, each with both its parties.

    A row that lacks a party is a total, or belongs to the party above it. Each way to read such rows is tried, and one
    is accepted only if every total adds up. If none is, the first row that is in doubt is refused.
    """
    for end in ENDS if table.frame["amount"].null_count() else ():
        if (is_empty := table.frame["amount"].is_null() & table.frame[end].is_null()).any():
            table.fail(
                first(is_empty),
                f"the {end} is missing, and so is the amount. If the row is a debt, fill them in. If not, delete it, "
                "or leave it out with --where.",
            )
    amounts = read_numbers(table, ["amount"], negative=None)[0]
    incomplete = _lacks_a_party(table, amounts.floats)
    for filled, totals in _readings(table, amounts.floats, incomplete, headed):
        subtotals, sums = np.zeros_like(totals), NO_SUMS
        if may_have_subtotals:
            subtotals, sums = _subtotals(filled, amounts.floats, totals)
        if not (totals | subtotals).any():
            return Debts(filled, amounts, sums)
        is_read = _are_totals(filled, amounts.floats, totals, subtotals).all()
        if not is_read and may_have_subtotals and (more := _sums_under_a_total(filled, amounts.floats, totals)).any():
            subtotals, sums, is_read = more, NO_SUMS, _are_totals(filled, amounts.floats, totals, more).all()
        if is_read:
            places = np.flatnonzero(totals | subtotals)
            kept = filled.without(places.tolist(), "the total" if len(places) == 1 else "the totals")
            return Debts(kept, amounts[np.flatnonzero(~(totals | subtotals))], sums, is_checked=True)
    _refuse(table, amounts.floats, incomplete)


def _without_repeated_headers(table: Table) -> Table:
    """A printed report repeats its header on each page."""
    is_header = (table.frame["amount"] == table.headers.get("amount", "")).fill_null(False)
    for end in ENDS if is_header.any() else ():
        is_header &= table.frame[end].eq_missing(table.headers[end])
    return table if is_header.all() else table.without(is_header.arg_true().to_list(), "the repeated header")


def _without_headings(table: Table) -> tuple[Table, set[str]]:
    """A heading has no amount. It names one or both parties of the rows below it, or repeats one."""
    frame, headed = table.frame, set[str]()
    if not 0 < frame["amount"].null_count() < frame.height:
        return table, headed
    is_debt = frame["amount"].is_not_null().to_numpy()
    debts, headings = np.flatnonzero(is_debt), []
    names = {end: frame[end].to_list() for end in ENDS}
    for i in np.flatnonzero(~is_debt[: debts[-1]]).tolist():
        below, named = int(debts[np.searchsorted(debts, i)]), [end for end in ENDS if names[end][i]]
        if named and all(names[end][below] is None for end in named):
            for end in named:
                names[end][below] = names[end][i]
            headed.update(named)
            headings.append(i)
        elif len(named) == 1 and any(_mentions(names[named[0]][i], names[end][below]) for end in ENDS):
            headings.append(i)
    for end, other in (ENDS, ENDS[::-1]):
        names[end] = without_shared_label(names[end], names[other]) if end in headed else names[end]
    frame = frame.with_columns(pl.Series(end, names[end], pl.String) for end in ENDS)
    return replace(table, frame=frame).without(
        headings, "the heading" if len(headings) == 1 else "the headings"
    ), headed


def _mentions(heading: str, name: str | None) -> bool:
    """A name that is only the start of a longer word does not count, in scripts that have small letters."""
    return name is not None and any(not rest[:1].islower() for rest in heading.split(name)[1:])


def _lacks_a_party(table: Table, amounts: Floats) -> Flags:
    debtor, creditor = table.frame["debtor"], table.frame["creditor"]
    lacks = (debtor.is_null() | creditor.is_null()).to_numpy().copy()
    odd = ((debtor == creditor) | debtor.is_in(_PLACEHOLDERS) | creditor.is_in(_PLACEHOLDERS)).fill_null(False)
    rows = np.union1d(
        odd.arg_true().to_numpy().astype(np.int64), np.r_[: min(2, len(odd)), max(len(odd) - _LAST_ROWS, 0) : len(odd)]
    )
    pairs = list(zip(debtor[rows], creditor[rows], strict=True))
    verdicts = {pair: _is_no_pair(*pair) for pair in set(pairs)}
    lacks[rows] = [verdicts[pair] for pair in pairs]
    if (is_loop := (debtor == creditor).fill_null(False)).any():  # a label in both columns, which is no party elsewhere
        parties = pl.concat([debtor.filter(~is_loop), creditor.filter(~is_loop)]).drop_nulls().implode()
        lacks |= (is_loop & ~debtor.is_in(parties)).to_numpy() & (amounts != 0) & (not is_loop.all())
    return lacks


def _is_no_pair(*names: str | None) -> bool:
    return None in names or all(name in _PLACEHOLDERS or is_total_label(name) for name in names)


def _readings(table: Table, amounts: Floats, incomplete: Flags, headed: set[str]) -> Iterator[tuple[Table, Flags]]:
    """Each way to read the incomplete rows: the table with their parties filled in, and the rows that are totals."""
    yield table, incomplete
    frame = table.frame
    for end, other in (ENDS, ENDS[::-1]):
        if frame[end][0] is not None and frame[other][0] is None:  # each group may start with its name and its total
            continued = (frame[end].is_null() & frame[other].is_not_null()).to_numpy()
            yield replace(table, frame=frame.with_columns(pl.col(end).forward_fill())), incomplete & ~continued
    details = frame.drop(*ENDS, "amount", "currency", strict=False)
    has_details = np.any([column.is_not_null().to_numpy() for column in details], axis=0)
    for nested in (False, True):
        for end, other in (ENDS, ENDS[::-1]):
            names = frame[other].drop_nulls().unique()
            labels = [name for name in names if name in _PLACEHOLDERS or is_total_label(name)]
            is_debt = (~frame[other].is_in(labels)).fill_null(False).to_numpy()
            is_debt = is_debt | (nested & has_details & frame[other].is_null().to_numpy())
            continued = frame[end].is_null().to_numpy() & is_debt
            totals = incomplete & ~continued
            if not continued.any() or continued[np.argmin(totals)]:
                continue
            if end in headed or _is_grouped(table, amounts, end, continued, incomplete):
                yield _filled_down(table, end, continued, totals), totals


def _is_grouped(table: Table, amounts: Floats, end: str, continued: Flags, incomplete: Flags) -> bool:
    """Whether the empty cells of one column look intended, and neither like slips nor like totals that are wrong."""
    frame, other = table.frame, ENDS[end == "debtor"]
    names = frame[end].filter(pl.Series(~incomplete | continued))
    share = continued.sum() / len(names)
    if (names == names.shift()).any() or (names.drop_nulls().is_duplicated().any() and share < 1 / 3):
        return False
    if (continued.sum() < 2 or share < 1 / 4) and (incomplete & ~continued).sum() < 2:
        return False
    rows, own = np.flatnonzero(continued), frame[other].filter(pl.Series(continued))
    above = frame[other].gather(rows - 1)
    if all(name != label and f" {name} " in f" {label} " for name, label in zip(above, own, strict=True)):
        return False  # such as "Alder Total", below Alder
    if 2 * sums_among(table, amounts, incomplete).has_several[continued[incomplete]].sum() > len(rows):
        return False
    complete = frame.filter(pl.Series(~incomplete))
    is_known = own.is_in(pl.concat([complete["debtor"], complete["creditor"]]).implode()).fill_null(True)
    is_larger = np.abs(amounts[rows]) > np.abs(amounts[rows - 1])
    return is_known.any() or not is_larger.all() or len(rows) >= complete.height


def _filled_down(table: Table, end: str, continued: Flags, totals: Flags) -> Table:
    columns = [*ENDS, *(["currency"] if "currency" in table.frame.columns else [])]
    is_continued, is_debt = pl.Series(continued), pl.Series(~totals)
    frame = table.frame.with_columns(
        pl.when(is_continued).then(pl.when(is_debt).then(name).forward_fill()).otherwise(name).alias(name)
        for name in columns
        if name != "currency" or not table.frame[name].filter(is_continued).count()
    )
    note = f"{counted(int(continued.sum()), 'row')} with the {end} of the row above"
    return replace(table, frame=frame, notes=(*table.notes, note))


def _subtotals(table: Table, amounts: Floats, totals: Flags) -> tuple[Flags, RunSums]:
    """The subtotals that name both parties, and the sums among the other rows. A total of subtotals shows last."""
    subtotals = np.zeros_like(totals)
    while (rest := ~(totals | subtotals)).sum() > 2:
        part, own = (table, amounts) if rest.all() else (table.only(pl.Series(rest)), amounts[rest])
        if not (found := marked_subtotals(part, own, sums := run_sums(part, own))).any():
            return subtotals, sums
        subtotals[np.flatnonzero(rest)[found]] = True
    return subtotals, NO_SUMS


def _sums_under_a_total(table: Table, amounts: Floats, totals: Flags) -> Flags:
    """Subtotals with two names each, if the last row is a total that adds up only without them."""
    found = np.zeros_like(totals)
    if totals[-1] and (~totals).sum() > 2:
        found[~totals] = labelled_sums(table.only(pl.Series(~totals)), amounts[~totals])
    is_confirmed = (
        found.any() and not (found | totals).all() and sums_among(table, amounts, found | totals).is_grand_total[-1]
    )
    return found & is_confirmed


def _are_totals(table: Table, amounts: Floats, totals: Flags, subtotals: Flags) -> Flags:
    """For each of `totals`, whether it adds up and is unlikely to be a debt that has lost a party."""
    marked = totals | subtotals
    if marked.all() or not totals.any():
        return np.zeros(totals.sum(), dtype=bool)
    sums, debts = sums_among(table, amounts, marked), np.flatnonzero(~marked)
    is_report = marked.sum() > 1 and sums.has_several.any()
    ends, rows = table.frame.select(ENDS), np.flatnonzero(totals)
    parties = set(pl.concat(ends[debts].get_columns()).unique())
    beside = debts[np.clip(np.searchsorted(debts, rows) - (not marked[0]), 0, len(debts) - 1)]
    says_total, is_other_party = np.zeros((2, len(rows)), dtype=bool)
    for k, (names, neighbours) in enumerate(zip(ends[rows].rows(), ends[beside].rows(), strict=True)):
        says_total[k] = any(mentions_total(name) and name not in parties for name in names)
        is_other_party[k] = any(name in parties and name not in neighbours[e : e + 1] for e, name in enumerate(names))
    own = totals[marked]
    return sums.adds_up[own] & (says_total | (~is_other_party & (is_report | sums.is_grand_total[own])))


def _refuse(table: Table, amounts: Floats, incomplete: Flags) -> NoReturn:
    rows = np.flatnonzero(incomplete)
    is_total = _are_totals(table, amounts, incomplete, _subtotals(table, amounts, incomplete)[0])
    i = int(rows[np.argmin(is_total)])
    missing = [end for end in ENDS if table.frame[end][i] is None]
    problem = f"the {missing[0]} is missing." if missing else "it names no two parties."
    if not _is_no_pair(name := table.frame["debtor"][i], table.frame["creditor"][i]):
        table.require_no_errors("debtor", table.frame["debtor"][i : i + 1])
        table.fail(i, f"{name!r} cannot owe itself. Remove or correct the row.")
    counts = ~incomplete
    if "currency" in table.frame.columns and (code := table.frame["currency"][i]) is not None:
        counts = counts & (table.frame["currency"] == code).fill_null(False).to_numpy()
    if not incomplete.all() and incomplete[i:].all():
        whole = math.fsum(amounts[counts])
        if not math.isclose(whole, amounts[i]):
            table.fail(
                i,
                f"{problem} If it is a row of totals, it is not the others' sum of {whole:,.15g}. Correct it. "
                "If it is neither a debt nor a total, delete the row.",
            )
    table.fail(
        i,
        f"{problem} If it is a debt, fill it in. If it is a subtotal, it must be the sum of the rows above it. "
        "If it is neither, delete the row.",
    )
