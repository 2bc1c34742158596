"""Which debts of a table count, and in which direction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Floats
from netcompress.files.both_sides import (
    ask_about_receivables,
    booking_counts,
    claims_column,
    counted_once,
    match_bookings,
)
from netcompress.files.conditions import Condition, chosen_rows, only_chosen, rows_that_meet
from netcompress.files.currency_columns import refuse_unnamed_currencies
from netcompress.files.ledger_options import Options, Part, is_result
from netcompress.files.reports import Debts
from netcompress.files.signs import reversed_by_sign, with_signs_checked
from netcompress.files.subtotals import ask_about_sums, run_sums
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.numbers import Numbers
from netcompress.output.writing import write_table
from netcompress.phrases import counted


class Chosen(NamedTuple):
    """The debts that take part, each from its debtor to its creditor."""

    table: Table
    amounts: Numbers
    is_reversed: Flags  # whether the file has it the other way
    by_sign: Flags  # whether its sign reversed it
    is_credit_note: Flags  # whether it was reversed by its sign, or by a condition that names credit notes
    disputes: pl.DataFrame | None = None


def chosen_debts(debts: Debts, parts: Sequence[Part], found: Sequence[Debts], is_export: bool) -> Chosen:
    """`debts` are those that were `found` in each of the parts, end to end."""
    table, amounts, options = debts.table, debts.amounts, parts[0].options
    where, reverse_where = (conditions_for(table, texts, options) for texts in (options.where, options.reverse_where))
    counts = booking_counts(table) if options.both_sides else None
    part_of = np.repeat(np.arange(len(parts)), [each.table.frame.height for each in found])
    is_reversed, is_named_credit = np.zeros((2, table.frame.height), dtype=bool)
    table = with_spellings_checked(table, [*where, *reverse_where], options)
    for condition in reverse_where:
        meets = (condition.holds(table) if options.is_proposal else rows_that_meet(table, condition)).to_numpy()
        is_reversed |= meets
        is_named_credit |= meets & condition.names_credit_notes
        table = table.using(condition.column, "direction")
    if where:
        chosen = chosen_rows(table, where, or_empty=options.is_proposal)
        table = _ask_about_lost_credits(table, where, amounts.floats, options)
        table, kept = only_chosen(table, where, chosen), np.flatnonzero(chosen)
        amounts, is_reversed, part_of = amounts[kept], is_reversed[kept], part_of[kept]
        is_named_credit, counts = is_named_credit[kept], None if counts is None else counts[kept]
    if is_export:
        sums = run_sums(table, amounts.floats) if where or table.stack else debts.sums
        table = ask_about_sums(
            table, amounts.floats, sums, [options.external, *options.known_parties, *filter(None, [options.centre])]
        )
    by_sign = np.zeros_like(is_reversed)
    for k, (part, each) in enumerate(zip(parts, found, strict=True)):
        own, negative = part_of == k, part.options.negative
        negative = None if negative == "owed" and is_result(part.grid.header) else negative
        by_sign[own] = reversed_by_sign(amounts.floats[own], negative)
        if by_sign[own].any():
            checked = with_signs_checked(
                table.only(pl.Series(own)), amounts.floats[own], negative,
                is_reversed=is_reversed[own], has_totals=each.is_checked,
            )  # fmt: skip
            table = replace(table, questions=checked.questions, asked_about=checked.asked_about)
    side = table.stack.column if table.stack else None
    if options.both_sides and not reverse_where and (claims := claims_column(table, by_sign)):
        side, is_reversed = claims[0], claims[1].to_numpy()
        table = table.using(side, "direction")
    elif "debtor" in options.columns and not options.both_sides:
        table = ask_about_receivables(table)
    is_reversed = is_reversed ^ by_sign
    table = _with_directions(table, amounts, is_reversed, options.external)
    if "currency" not in (*table.frame.columns, *options.columns):
        refuse_unnamed_currencies(table)
    result = Chosen(table, amounts, is_reversed, by_sign, by_sign | is_named_credit)
    return result if counts is None else _matched(result, counts, side, options)


def _ask_about_lost_credits(table: Table, where: Sequence[Condition], amounts: Floats, options: Options) -> Table:
    """A condition such as amount>0 is usually meant to drop what is settled, but it drops credit notes too."""
    if options.negative == "refuse" or not ((amounts < 0).any() and (amounts > 0).any()):
        return table
    for condition in where:
        is_threshold = condition.column == "amount" and condition.operator in (">", ">=")
        if is_threshold and not condition.holds(table).to_numpy()[amounts < 0].any():
            table = table.ask(
                f"In {table.source}, the condition {condition.text!r} leaves out every negative amount, such as a "
                f"credit note. To leave out only what is settled, use {table.header('amount').split(' / ')[0]}!=0. "
                f"If you mean to leave them out, add {table.carry_flag('amount')}.",
                about="amount",
            )
    return table


def _matched(chosen: Chosen, counts: pl.Series, side: str | None, options: Options) -> Chosen:
    """One booking of each invoice. The list of disputes is written first, because they may end the run."""
    table, amounts, unmatched = chosen.table, chosen.amounts, options.unmatched
    matching = match_bookings(table, amounts, counts, side=side, external=options.external, unmatched=unmatched)
    if options.write_disputes is not None:
        write_table(matching.disputes, options.write_disputes)
    table = counted_once(
        table, matching, skip_disputed=options.skip_disputed, unmatched=unmatched, listed_in=options.write_disputes
    )
    kept = np.flatnonzero(matching.bookings["is_kept"])
    none = np.zeros(len(kept), dtype=bool)
    return Chosen(table, amounts[kept], none, chosen.by_sign[kept], chosen.is_credit_note[kept], matching.disputes)


def conditions_for(table: Table, texts: Sequence[str], options: Options) -> list[Condition]:
    """A proposal changes the amounts and need not have the original's other columns, so it may skip a condition."""
    if not options.is_proposal:
        return [Condition.parse(text, table) for text in texts]
    conditions = (Condition.parse(text, table) for text in texts if Condition.applies(text, table))
    return [condition for condition in conditions if condition.column != "amount"]


def with_spellings_checked(table: Table, conditions: Sequence[Condition], options: Options) -> Table:
    """A value may rightly be missing from a proposal, or from a table to which the condition has been applied."""
    for condition in conditions:
        if not options.is_proposal and table.uses.get(condition.column) != "condition":
            table = condition.with_spelling_checked(table)
    return table


def _with_directions(table: Table, amounts: Numbers, is_reversed: Flags, external: str) -> Table:
    frame = table.frame
    if is_reversed.any():
        flags, debtor, creditor = pl.Series(is_reversed), frame["debtor"], frame["creditor"]
        frame = frame.with_columns(debtor=creditor.zip_with(flags, debtor), creditor=debtor.zip_with(flags, creditor))
        table = replace(
            table,
            notes=(*table.notes, f"{counted(int(is_reversed.sum()), 'row')} of the input read in the other direction"),
        )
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
