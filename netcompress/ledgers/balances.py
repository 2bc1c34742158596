"""What remains between each pair of parties, once the trades of a result are added up."""

from __future__ import annotations

from collections import defaultdict
from decimal import Decimal

import polars as pl

from compression_models.errors import InputError, choose
from netcompress.output.columns import spare_name

_SIDES = {"debtors": ("debtor", "creditor"), "creditors": ("creditor", "debtor")}
_MOST_PARTIES = 5_000


def balance_list(rows: pl.DataFrame) -> pl.DataFrame:
    """A row for each debtor, creditor and currency between which something is still owed."""
    keys = [name for name in ("debtor", "creditor", "currency") if name in rows.columns]
    totals: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    for *key, amount in rows.select(*keys, "amount").cast(pl.String).iter_rows():
        totals[tuple(key)] += Decimal(amount)
    lines = [(*key, f"{total:f}") for key, total in totals.items() if total]
    frame = pl.DataFrame(lines, dict.fromkeys([*keys, "amount"], pl.String), orient="row")
    return frame.select("debtor", "creditor", "amount", *keys[2:])


def balance_matrix(rows: pl.DataFrame, trades: pl.DataFrame, kind_of_rows: str, external: str) -> pl.DataFrame:
    """The same as a labelled matrix, with the parties in the order in which the `trades` name them."""
    down, across = choose("kind of rows", kind_of_rows, _SIDES)
    if "currency" in rows.columns and rows["currency"].str.to_uppercase().n_unique() > 1:
        raise InputError("A matrix holds one currency, but the ledger has several. Write the balances as a list.")
    names = pl.concat([each[end] for each in (trades, rows) for end in (down, across)]).unique(maintain_order=True)
    if len(names) > _MOST_PARTIES:
        raise InputError(f"A matrix is written for at most {_MOST_PARTIES:,} parties. Write the balances as a list.")
    parties = [name for name in names if name != external]
    labels = {"debtor": parties, "creditor": parties + [external] * (external in names)}
    cells = {(row, column): amount for row, column, amount in balance_list(rows)[down, across, "amount"].iter_rows()}
    columns = {column: [cells.get((row, column), "0") for row in labels[down]] for column in labels[across]}
    return pl.DataFrame({spare_name(down, set(columns)): labels[down], **columns})
