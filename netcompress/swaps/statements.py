"""A statement for each party: its own trades, and its use of its own limits."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from netcompress.ledgers.csv_statements import checked_names, csv_parts, parties_of
from netcompress.ledgers.documents import write_documents
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.setoff import FIGURES
from netcompress.ledgers.statement import Account, Row, Statement
from netcompress.output.columns import spare_name
from netcompress.output.workbooks import python_cells
from netcompress.output.writing import PathLike, spreadsheet_safe, write_many
from netcompress.phrases import counted
from netcompress.swaps.results import LimitUse, SwapResult
from netcompress.swaps.summary import RULE, scope_of

_EXPLANATION = (
    "Trades are only terminated or reduced: none grows, and you have no new counterparty. Each of your net figures is "
    "the sum over the trades in which you are the creditor, less the sum over those in which you are the debtor."
)
_USE_FIGURES = ("before", "change", "after", "limit")


class SwapStatement(Statement):
    title = "Compression statement"


def write_statements(
    ledger: Ledger, rows: pl.DataFrame, results: Mapping[str, SwapResult], folder: PathLike, suffix: str
) -> None:
    names = checked_names(ledger, parties_of(ledger), folder, suffix)
    if suffix == "csv":
        write_many(folder, _csv_files(rows, results, names))
    else:
        write_documents(_statements(ledger, rows, results), names, folder, suffix)


def _csv_files(
    rows: pl.DataFrame, results: Mapping[str, SwapResult], names: Mapping[str, str]
) -> Iterator[tuple[str, bytes]]:
    """The party's rows of the result, and then a row for each limit, with further columns."""
    schema = dict.fromkeys(
        ("owner", "entry", "currency", "counterparty", "netting_set", "column", *_USE_FIGURES), pl.String
    )
    cells = [_use_cells(code, use) for code, result in results.items() for use in result.usage]
    uses = pl.DataFrame(cells, schema, orient="row")
    clashes = [name for name in uses.columns if name in rows.columns and name != "currency"]
    rows = rows.rename({name: spare_name(name, set(rows.columns)) for name in clashes})
    sides = (
        rows.select(pl.lit(words).alias("entry"), pl.all(), pl.col(end).alias("owner"))
        for end, words in (("debtor", "owes"), ("creditor", "is owed"))
    )
    trades = pl.concat(sides)[np.argsort(np.tile(np.arange(rows.height), 2), kind="stable")]
    lines = pl.concat([trades, uses if "currency" in rows.columns else uses.drop("currency")], how="diagonal")
    lines = lines.sort("owner", maintain_order=True)
    owners = lines["owner"].rle().struct.unnest()
    header, parts = csv_parts(spreadsheet_safe(lines.drop("owner"), FIGURES + _USE_FIGURES), owners["len"].to_numpy())
    return ((names[party], header + part) for party, part in zip(owners["value"], parts, strict=True) if party in names)


def _use_cells(currency: str, use: LimitUse) -> list[str | None]:
    words = (use.party, "limit", currency, use.counterparty, use.netting_set, use.column)
    return [*(each or None for each in words), *(None if each is None else f"{each:f}" for each in _figures(use))]


def _figures(use: LimitUse) -> list[Decimal | None]:
    return [use.before, use.change, use.before + use.change, use.limit]


def _statements(ledger: Ledger, rows: pl.DataFrame, results: Mapping[str, SwapResult]) -> Iterator[Statement]:
    """A page has no room for every risk figure of every trade. The CSV statement has them."""
    hidden = {"debtor", "creditor", "currency", *FIGURES, *(each.column for each in ledger.figures.values())}
    carried = [name for name in rows.columns if name not in hidden]
    header = ["Counterparty", "You are the", *(name.rstrip() for name in carried), "Before", "After", "What happens"]
    accounts: dict[str, list[Account]] = {party: [] for party in sorted(parties_of(ledger))}
    for code, book in ledger.books.items():
        usage: dict[str, list[LimitUse]] = {}
        for use in results[code].usage if code in results else ():
            usage.setdefault(use.party, []).append(use)
        for party, trades in _trades_by_party(rows[book.rows], carried).items():
            if party in accounts:
                uses = usage.get(party, [])
                accounts[party].append(Account(code, _use_table(uses), _outcome(trades, uses), [header, *trades]))
    return (SwapStatement(party, RULE, _EXPLANATION, own) for party, own in accounts.items())


def _trades_by_party(rows: pl.DataFrame, carried: list[str]) -> dict[str, list[Row]]:
    amounts = (map(Decimal, rows[name].cast(pl.String)) for name in ("original", "amount"))
    details: Any = (python_cells(rows[name]) for name in carried)
    by_party: dict[str, list[Row]] = {}
    for debtor, creditor, before, after, *own in zip(rows["debtor"], rows["creditor"], *amounts, *details, strict=True):
        outcome = "Unchanged" if after == before else "Reduced" if after else "Terminated"
        by_party.setdefault(debtor, []).append([creditor, "Debtor", *own, before, after, outcome])
        by_party.setdefault(creditor, []).append([debtor, "Creditor", *own, before, after, outcome])
    return by_party


def _use_table(uses: list[LimitUse]) -> list[Row]:
    """Limits on the whole book come first, and figures with no limit last."""
    table: list[Row] = [["Net figure", "Trades", "Before", "Change", "After", "Limit", "Limit used (%)"]]
    for use in sorted(uses, key=lambda use: (use.limit is None, bool(use.counterparty), use.netting_set)):
        share = round(100 * abs(use.change) / use.limit, 1) if use.limit else None
        table.append([use.column, scope_of(use), *_figures(use)[:3], "none" if use.limit is None else use.limit, share])
    return table if uses else [["Net figure"], ["No limit of yours was applied."]]


def _outcome(trades: list[Row], uses: list[LimitUse]) -> str:
    before, after = (sum(trade[k] for trade in trades) for k in (-3, -2))
    if before == after:
        return "None of your trades changes."
    outcomes = [trade[-1] for trade in trades]
    return (
        f"Your gross notional falls from {before:,f} to {after:,f}. Of your {counted(len(trades), 'trade')}, this "
        f"terminates {outcomes.count('Terminated'):,} and reduces {outcomes.count('Reduced'):,}. "
        + "Every figure stays within your limit."
        * bool(uses)
    ).strip()
