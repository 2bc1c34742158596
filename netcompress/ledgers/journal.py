"""Journal entries that book a set-off or a settlement, in the books of each company."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from netcompress.ledgers.ledger import Ledger
from netcompress.output.writing import PathLike, write_table

PAYABLES, RECEIVABLES, CLEARING, BANK, ROUNDING = "Payables", "Receivables", "Clearing", "Bank", "Rounding"
_FIGURES = ("amount", "invoice_amount")


class Entry(NamedTuple):
    """One posting, from one account to another. A negative amount reverses it."""

    company: str
    counterparty: str | None
    id: str | None
    debit: str
    credit: str
    amount: Decimal
    currency: str | None
    invoice_amount: Decimal | None = None  # where the invoice was converted
    invoice_currency: str | None = None


def setoff_entries(rows: pl.DataFrame, ledger: Ledger, external: str) -> Iterator[Entry]:
    """For each row of a result, the debtor's entry and the creditor's. The external creditor keeps no books here."""
    id_column = ledger.id_header if ledger.id_header in rows.columns else "id"
    labels = (pl.col(name) if name in rows.columns else pl.lit(None).alias(name) for name in (id_column, "currency"))
    cells = rows.select("debtor", "creditor", "setoff", *labels).cast(pl.String)
    for debtor, creditor, setoff, trade, currency in cells.iter_rows():
        amount, currency = Decimal(setoff), currency and currency.upper()
        yield Entry(debtor, creditor, trade, PAYABLES, CLEARING, amount, currency)
        if creditor != external:
            yield Entry(creditor, debtor, trade, CLEARING, RECEIVABLES, amount, currency)


def write_journal(entries: Iterable[Entry], path: PathLike) -> None:
    """A row for each entry that is not zero, company by company. An optional column that stays empty is left out."""
    lines = []
    for entry in sorted((entry for entry in entries if entry.amount), key=lambda entry: entry.company):
        if entry.amount < 0:
            entry = entry._replace(debit=entry.credit, credit=entry.debit, amount=entry.amount.copy_negate())
        lines.append([f"{cell:f}" if isinstance(cell, Decimal) else cell for cell in entry])
    frame = pl.DataFrame(lines, dict.fromkeys(Entry._fields, pl.String), orient="row")
    optional = ("id", "currency", "invoice_amount", "invoice_currency")
    frame = frame.drop(name for name in optional if not frame[name].count())
    write_table(frame, path, numbers=[name for name in _FIGURES if name in frame.columns])
