"""Books in which both parties list each invoice."""

from __future__ import annotations

import shlex
from dataclasses import replace
from decimal import Decimal

import numpy as np
import polars as pl

from compression_models.errors import InputError, notify
from netcompress.files.tables.columns import Table
from netcompress.files.tables.numbers import Numbers
from netcompress.output.columns import header_key
from netcompress.phrases import counted, some

# A row that is marked with one of these is a claim of the party that it names first.
_CLAIMS = set(
    "ar receivable receivables accountsreceivable claim asset forderung créance porcobrar vordering fordran".split()
)


def claims_column(table: Table, amounts: Numbers) -> tuple[str, pl.Series] | None:
    """If each party names itself first, the column that tells its claims from its debts, and the rows of claims."""
    if "id" not in table.frame.columns or (amounts.floats < 0).any():
        return None
    key = ["id", _pair()]
    is_twice = table.frame.select(pl.len().over(key) == 2).to_series()
    twice = table.frame.filter(is_twice)
    if not twice.height or twice.select((pl.col("debtor").n_unique().over(key) == 2).mean()).item() <= 0.5:
        return None
    for name in table.unused_columns:
        if twice[name].dtype.is_nested() or len(values := table.text(name).unique(maintain_order=True)) != 2:
            continue
        if twice.select((pl.col(name).n_unique().over(key) == 2).mean()).item() > 0.5 and not values.null_count():
            if len(claims := [value for value in values if header_key(value) in _CLAIMS]) == 1:
                return name, table.text(name) == claims[0]
            flags = " or ".join(f"--reverse-where {shlex.quote(f'{table.header(name)}={value}')}" for value in values)
            raise InputError(
                f"{table.source}: the two bookings of an invoice name its parties in opposite order, and differ in the "
                f"column {table.header(name)!r}. Say which rows name the creditor first, with {flags}."
            )
    return None


def counted_once(table: Table, amounts: Numbers, *, skip_disputed: bool) -> tuple[Table, Numbers]:
    """Keep the first booking of each id between two parties. The other must agree with it."""
    if "id" not in table.frame.columns:
        raise InputError(f"{table.source} has no id column, by which --both-sides matches bookings. Use --id-column.")
    code = pl.col("currency").str.to_uppercase() if "currency" in table.frame.columns else pl.lit("")
    amount = amounts.text.cast(pl.Decimal(38, 18), strict=False).abs()
    bookings = table.frame.select(table.filled("id"), "debtor", code=code, amount=amount, pair=_pair())
    key = ("id", "pair")
    versions, count = pl.struct("debtor", "code", "amount").n_unique().over(key), pl.len().over(key)
    flags = bookings.select(
        disputed=(versions > 1) | (count > 2), is_first=pl.struct(key).is_first_distinct(), alone=count == 1
    )
    left_out = []
    if (disputed := flags["disputed"]).any():
        listed = _disputes(table.only(disputed), amounts.text.filter(disputed))
        if not skip_disputed:
            raise InputError(f"{table.source}: the sides disagree on {listed}. Settle them, or use --skip-disputed.")
        notify(f"{table.source}: left out {listed}, on which the sides disagree.")
        left_out.append(counted(int((disputed & flags["is_first"]).sum()), "disputed invoice"))
    if (alone := flags["alone"]).any() and not alone.all():
        notify(f"{table.source}: only one side booked {some([*map(repr, bookings['id'].filter(alone))])}. Each counts.")
    if seconds := int((~flags["is_first"] & ~disputed).sum()):
        left_out.append(counted(seconds, "second booking"))
    if not (kept := flags["is_first"] & ~disputed).any():
        raise InputError(f"{table.source} has no invoice on which the sides agree.")
    return replace(table.only(kept), left_out=(*table.left_out, *left_out)), amounts[np.flatnonzero(kept)]


def _pair() -> pl.Expr:
    """The two parties, whichever is the debtor."""
    return pl.concat_list("debtor", "creditor").list.sort().list.join("\n")


def _disputes(table: Table, amounts: pl.Series) -> str:
    """The table's parties already follow the direction of each debt, so an amount is shown without its sign."""
    versions: dict[str, list[str]] = {}
    for number, row, text in zip(table.rows, table.frame.iter_rows(named=True), amounts, strict=True):
        amount = f"{Decimal(text).copy_abs():f} {row.get('currency') or ''}".strip()
        versions.setdefault(row["id"], []).append(f"row {number}: {row['debtor']} owes {row['creditor']} {amount}")
    return some([f"{name!r} ({'; '.join(each)})" for name, each in versions.items()], 50)
