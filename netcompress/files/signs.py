"""What the sign of an amount says about the direction of its debt."""

from __future__ import annotations

import polars as pl

from compression_models.arrays import Flags, Floats
from netcompress.files.subtotals import ENDS
from netcompress.files.tables.columns import Table

NEGATIVES = ("refuse", "reverse", "owed")
_MOST = 2 / 3  # A list of signed balances has about as many of each sign, and needs no question.


def reversed_by_sign(amounts: Floats, negative: str | None) -> Flags:
    return amounts > 0 if negative == "owed" else amounts < 0


def with_signs_checked(
    table: Table, amounts: Floats, negative: str | None, *, is_reversed: Flags, has_totals: bool
) -> Table:
    """Without an instruction, a negative amount is read only as a credit that the report's own totals deduct.

    `is_reversed` marks the rows that meet --reverse-where.
    """
    if not (by_sign := reversed_by_sign(amounts, negative)).any():
        return table
    i, count, nonzero = int(by_sign.argmax()), int(by_sign.sum()), int((amounts != 0).sum())
    sign, is_usual = "positive" if negative == "owed" else "negative", count > _MOST * nonzero
    debtor, creditor, amount = table.frame.select(*ENDS, "amount").row(i)
    if negative in ("reverse", "owed"):
        if (twice := by_sign & is_reversed).any():
            return table.ask(
                f"{table.where(int(twice.argmax()))}: the amount is {sign} and the row meets --reverse-where, so the "
                "debt is reversed twice. If the sign and the condition say the same thing, leave out --reverse-where. "
                f"If it is a credit note among the reversed rows, it was read correctly, and "
                f"{table.carry_flag('amount')} turns this question off.",
                about="amount",
            )
        if not is_usual:
            return table
        return table.ask(
            f"Most debts of {table.source} were reversed, because their amounts are {sign} ({count:,} of {nonzero:,}). "
            f"For example, {amount} in row {table.rows[i]} was read as a debt of {creditor!r} to {debtor!r}. If it is "
            f"{debtor!r} who owes it, use --negative {'reverse' if negative == 'owed' else 'owed'} instead. If it was "
            f"read correctly, add {table.carry_flag('amount')}.",
            about="amount",
        )
    problem = f"the amount {amount} is negative."
    if negative is None and has_totals and not is_reversed.any() and not _has_negative_balance(table, amounts):
        return table.ask(
            f"{table.where(i)}: {problem} The totals deduct it, so it was read as a credit, which is a debt in the "
            "other direction. To confirm that, add --negative reverse."
        )
    remedies = [
        f"If it stands for the reverse debt, so that {creditor!r} owes {debtor!r}, use --negative reverse.",
        f"If the file writes debts with a minus sign, so that {debtor!r} owes {creditor!r}, use --negative owed.",
    ]
    evidence = f" So are {count - 1:,} of the {nonzero - 1:,} other amounts." if count > 2 else ""
    advice = " ".join(remedies[::-1] if is_usual else remedies)
    each = " Give the flag once for all the sheets or files, or once for each." if table.stack else ""
    table.fail(i, f"{problem}{evidence} {advice}{each}")


def _has_negative_balance(table: Table, amounts: Floats) -> bool:
    pairs = table.frame.select(pl.col(name) for name in (*ENDS, "currency") if name in table.frame.columns)
    return (pairs.with_columns(amount=amounts).group_by(pairs.columns).agg(pl.sum("amount"))["amount"] < 0).any()
