"""Journal entries that book a set-off or a settlement, in the books of each company."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from compression_models.arrays import Flags
from compression_models.errors import choose
from netcompress.output.columns import spare_name
from netcompress.output.writing import PathLike, write_table

ACCOUNTS = "Payables", "Receivables", "Clearing", "Bank", "Rounding", "Gain", "Loss"
PAYABLES, RECEIVABLES, CLEARING, BANK, ROUNDING, GAIN, LOSS = ACCOUNTS
_OTHER_LEDGER = {PAYABLES: RECEIVABLES, RECEIVABLES: PAYABLES}
_FIGURES = ("amount", "foreign_amount")
_OPTIONAL = ("currency", "foreign_amount", "foreign_currency")


class Entry(NamedTuple):
    """One posting, from one account to another. A negative amount reverses it."""

    row: int | None  # of the trade, if the entry is for one
    company: str
    counterparty: str | None
    debit: str
    credit: str
    amount: Decimal
    currency: str | None
    foreign_amount: Decimal | None = None  # what was converted, if anything
    foreign_currency: str | None = None


def setoff_entries(rows: pl.DataFrame, external: str) -> Iterator[Entry]:
    """For each row of a result, the debtor's entry and the creditor's. The external creditor keeps no books here."""
    codes = pl.col("currency").str.to_uppercase() if "currency" in rows.columns else pl.lit(None).alias("currency")
    cells = rows.select("debtor", "creditor", "setoff", codes).cast(pl.String)
    for row, (debtor, creditor, setoff, currency) in enumerate(cells.iter_rows()):
        yield Entry(row, debtor, creditor, PAYABLES, CLEARING, Decimal(setoff), currency)
        if creditor != external:
            yield Entry(row, creditor, debtor, CLEARING, RECEIVABLES, Decimal(setoff), currency)


def account_names(accounts: Mapping[str, str] | None) -> dict[str, str]:
    """The user's name or number for each of our accounts."""
    ours = {name.lower(): name for name in ACCOUNTS}
    given = {choose("account", name.lower(), ours): str(own) for name, own in (accounts or {}).items()}
    return {name: given.get(name, name) for name in ACCOUNTS}


def write_journal(
    entries: Iterable[Entry],
    trades: pl.DataFrame,
    credit_notes: Flags | None,
    path: PathLike,
    accounts: Mapping[str, str] | None,
) -> None:
    """A row for each entry that is not zero, company by company, followed by the other columns of its trade."""
    names, lines = account_names(accounts), []
    credit_rows = set() if credit_notes is None else set(credit_notes.nonzero()[0].tolist())
    for entry in sorted((entry for entry in entries if entry.amount), key=lambda entry: entry.company):
        debit, credit = (entry.debit, entry.credit) if entry.amount > 0 else (entry.credit, entry.debit)
        if entry.row in credit_rows:  # The seller owes it, but carries it among its receivables.
            debit, credit = _OTHER_LEDGER.get(debit, debit), _OTHER_LEDGER.get(credit, credit)
        entry = entry._replace(debit=names[debit], credit=names[credit], amount=entry.amount.copy_abs())
        lines.append([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in entry])
    frame = pl.DataFrame(lines, dict.fromkeys(Entry._fields, pl.String) | {"row": pl.Int64}, orient="row")
    carried = trades.drop("debtor", "creditor", "amount", "currency", strict=False)
    taken = {*frame.columns, *carried.columns}
    details = (
        column[frame["row"]].alias(spare_name(column.name, taken) if column.name in frame.columns else column.name)
        for column in carried
    )
    frame = frame.drop("row", *(name for name in _OPTIONAL if not frame[name].count())).hstack(list(details))
    write_table(frame, path, numbers=[name for name in _FIGURES if name in frame.columns])
