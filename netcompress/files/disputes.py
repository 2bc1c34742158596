"""The table of invoices on which the two sides' books differ, for sending to the parties."""

from __future__ import annotations

from typing import Any

import polars as pl

from netcompress.phrases import some

ALONE = "booked by one side only"
FILTERED = "the other booking does not meet the conditions"


def dispute_table(bookings: pl.DataFrame) -> pl.DataFrame:
    """A row for each invoice, with its first booking and then its second. `bookings` are those with a problem."""
    decimals = min(int(bookings["decimals"].to_numpy().max(initial=0)), 18)
    row = pl.col("row").str.strip_suffix(pl.format(" ({})", pl.col("side").fill_null("")))  # It has its own column.
    bookings = bookings.with_columns(row, pl.col("amount").cast(pl.Decimal(38, decimals)))
    own = ("debtor", "currency", "amount", "side")
    invoices = bookings.group_by("id", "pair", maintain_order=True).agg(
        pl.col("problem", "creditor", "row", "is_kept", *own).first(),
        pl.col(own).slice(1).first().name.prefix("other_"),
        other_row=pl.col("row").slice(1).str.join(", "),
    )
    is_comparable = pl.col("problem") == "amounts differ"
    return invoices.select(
        *("id", "problem", "debtor", "creditor", "currency", "amount", "side", "row"),
        *("other_debtor", "other_currency", "other_amount", "other_side"),
        pl.col("other_row").replace("", None),
        difference=pl.when(is_comparable).then(pl.col("amount") - pl.col("other_amount")),
        included=pl.when("is_kept").then(pl.lit("yes")).otherwise(pl.lit("no")),
    )


def described(disputes: pl.DataFrame) -> str:
    """The first few, in words."""
    shown = [f"{each['id']!r} ({_in_words(each)})" for each in disputes.head(3).iter_rows(named=True)]
    return some([*shown, *disputes["id"][3:]], 3)


def _in_words(dispute: dict[str, Any]) -> str:
    if not dispute["problem"].endswith("differ"):
        return f"{dispute['problem']}, first in {_place(dispute, '')}"
    bookings = []
    for prefix in ("", "other_"):
        debtor, amount, currency = (dispute[prefix + name] for name in ("debtor", "amount", "currency"))
        creditor = dispute["creditor" if debtor == dispute["debtor"] else "debtor"]
        bookings.append(f"{_place(dispute, prefix)}: {debtor} owes {creditor} {amount:f} {currency or ''}".strip())
    return "; ".join(bookings)


def _place(dispute: dict[str, Any], prefix: str) -> str:
    row, side = dispute[f"{prefix}row"], dispute[f"{prefix}side"]
    return f"row {row} in {side}" if side else f"row {row}"
