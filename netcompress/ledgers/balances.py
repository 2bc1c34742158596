"""The trades of a result, added up for each pair of parties or for each party."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal

import polars as pl

from compression_models.errors import InputError, choose
from netcompress.ledgers.ledger import Ledger
from netcompress.output.columns import spare_name

PARTY_FIGURES = ("owes_before", "owes_after", "is_owed_before", "is_owed_after")
_SIDES = {"debtors": ("debtor", "creditor"), "creditors": ("creditor", "debtor")}
_MOST_PARTIES = 5_000


def _with_one_case(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.with_columns(pl.col("^currency$").str.to_uppercase())


def balance_list(rows: pl.DataFrame, within: Sequence[str] = ()) -> pl.DataFrame:
    """A row for each debtor, creditor, currency and netting set in which something is still owed."""
    keys = [name for name in dict.fromkeys(("debtor", "creditor", "currency", *within)) if name in rows.columns]
    totals: dict[tuple[str, ...], Decimal] = defaultdict(Decimal)
    for *key, amount in _with_one_case(rows).select(*keys, "amount").cast(pl.String).iter_rows():
        totals[tuple(key)] += Decimal(amount)
    lines = [(*key, f"{total:f}") for key, total in totals.items() if total]
    frame = pl.DataFrame(lines, dict.fromkeys([*keys, "amount"], pl.String), orient="row")
    return frame.select("debtor", "creditor", "amount", *keys[2:])


def balance_matrix(rows: pl.DataFrame, ledger: Ledger, kind_of_rows: str, external: str) -> pl.DataFrame:
    """The same as a labelled matrix, with the parties in the order in which the ledger names them."""
    down, across = choose("kind of rows", kind_of_rows, _SIDES)
    if "currency" in rows.columns and rows["currency"].str.to_uppercase().n_unique() > 1:
        raise InputError("A matrix holds one currency, but the ledger has several. Write the balances as a list.")
    named = (each[end] for each in (ledger.trades, rows) for end in (down, across))
    names = pl.concat([pl.Series(ledger.party_order, dtype=pl.String), *named]).unique(maintain_order=True)
    if len(names) > _MOST_PARTIES:
        raise InputError(f"A matrix is written for at most {_MOST_PARTIES:,} parties. Write the balances as a list.")
    parties = [name for name in names if name != external]
    labels = {"debtor": parties, "creditor": parties + [external] * (external in names)}
    cells = {(row, column): amount for row, column, amount in balance_list(rows)[down, across, "amount"].iter_rows()}
    columns = {column: [cells.get((row, column), "0") for row in labels[down]] for column in labels[across]}
    return pl.DataFrame({spare_name(down, set(columns)): labels[down], **columns})


def party_totals(rows: pl.DataFrame, external: str) -> pl.DataFrame:
    """A row for each party and currency, with what the party owes and is owed, before and after."""
    keys = ["currency"] if "currency" in rows.columns else []
    totals: dict[tuple[str, ...], list[Decimal]] = {}
    cells = _with_one_case(rows).select("debtor", "creditor", "original", "amount", *keys).cast(pl.String)
    for debtor, creditor, before, after, *currency in cells.iter_rows():
        for party, place in ((debtor, 0), (creditor, 2)):
            own = totals.setdefault((party, *currency), [0 * Decimal(before)] * len(PARTY_FIGURES))
            own[place] += Decimal(before)
            own[place + 1] += Decimal(after)
    lines = [(*key, *(f"{each:f}" for each in own)) for key, own in sorted(totals.items()) if key[0] != external]
    return pl.DataFrame(lines, dict.fromkeys(["party", *keys, *PARTY_FIGURES], pl.String), orient="row")
