"""A statement for each party: its own trades, its use of its own limits, and its cash."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from netcompress.ledgers.csv_statements import checked_names, csv_parts, parties_of
from netcompress.ledgers.documents import write_documents
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.setoff import FIGURES
from netcompress.ledgers.statement import Account, Row, Statement
from netcompress.output.columns import spare_name
from netcompress.output.file_names import file_names
from netcompress.output.workbooks import python_cells
from netcompress.output.writing import PathLike, spreadsheet_safe, write_many
from netcompress.phrases import counted
from netcompress.swaps.cash import CashPayment, payments_by_party
from netcompress.swaps.results import LimitUse, SwapResult
from netcompress.swaps.summary import scope_of

_EXPLANATION = (
    "Trades are only terminated or reduced: none grows, and you have no new counterparty. All figures are from your "
    "side. The payer of a trade is its debtor, which in an interest rate swap is usually the side that pays the fixed "
    "rate. Your net notional is your notional as receiver less your notional as payer."
)
_USE_FIGURES = ("before", "change", "after", "limit")


class Settled(NamedTuple):
    """The column of market values, each trade's terminated value as its creditor sees it, and the payments."""

    column: str
    values: pl.Series
    payments: Sequence[CashPayment]


class SwapStatement(Statement):
    title = "Compression statement"


def write_statements(
    ledger: Ledger,
    rows: pl.DataFrame,
    results: Mapping[str, SwapResult],
    cash: Settled | None,
    folder: PathLike,
    suffix: str,
) -> None:
    names = checked_names(ledger, file_names(parties_of(ledger), suffix), folder, suffix)
    if suffix == "csv":
        write_many(folder, _csv_files(rows, results, cash.payments if cash else (), names))
    else:
        write_documents(_statements(ledger, rows, results, cash), names, folder, suffix)


def _csv_files(
    rows: pl.DataFrame, results: Mapping[str, SwapResult], payments: Sequence[CashPayment], names: Mapping[str, str]
) -> Iterator[tuple[str, bytes]]:
    """The party's rows of the result, and then a row for each limit and each payment, with further columns."""
    schema = dict.fromkeys(
        ("owner", "entry", "currency", "counterparty", "netting_set", "column", *_USE_FIGURES), pl.String
    )
    cells = [_use_cells(code, use) for code, result in results.items() for use in result.usage]
    uses = pl.concat([pl.DataFrame(cells, schema, orient="row"), _payment_lines(payments)], how="diagonal")
    clashes = [name for name in uses.columns if name in rows.columns and name != "currency"]
    rows = rows.rename({name: spare_name(name, set(rows.columns)) for name in clashes})
    sides = (
        rows.select(pl.lit(words).alias("entry"), pl.all(), pl.col(end).alias("owner"))
        for end, words in (("debtor", "owes"), ("creditor", "is owed"))
    )
    trades = pl.concat(sides)[np.argsort(np.tile(np.arange(rows.height), 2), kind="stable")]
    lines = pl.concat([trades, uses if uses["currency"].count() else uses.drop("currency")], how="diagonal")
    lines = lines.sort("owner", maintain_order=True)
    owners = lines["owner"].rle().struct.unnest()
    header, parts = csv_parts(
        spreadsheet_safe(lines.drop("owner"), (*FIGURES, *_USE_FIGURES, "cash")), owners["len"].to_numpy()
    )
    return ((names[party], header + part) for party, part in zip(owners["value"], parts, strict=True) if party in names)


def _payment_lines(payments: Sequence[CashPayment]) -> pl.DataFrame:
    cells = [
        (party, entry, each.currency or None, other, f"{each.amount:f}")
        for each in payments
        for party, entry, other in ((each.payer, "pays", each.payee), (each.payee, "receives", each.payer))
    ]
    schema = dict.fromkeys(("owner", "entry", "currency", "counterparty", "cash"), pl.String)
    return pl.DataFrame(cells, schema, orient="row")


def _use_cells(currency: str, use: LimitUse) -> list[str | None]:
    words = (use.party, "limit", currency, use.counterparty, use.netting_set, use.column)
    return [*(each or None for each in words), *(None if each is None else f"{each:f}" for each in _figures(use))]


def _figures(use: LimitUse) -> list[Decimal | None]:
    return [use.before, use.change, use.before + use.change, use.limit]


def _statements(
    ledger: Ledger, rows: pl.DataFrame, results: Mapping[str, SwapResult], cash: Settled | None
) -> Iterator[Statement]:
    """A page has no room for every risk figure of every trade. The CSV statement has them.

    A column such as Pay/Rec is left out too, because it is true for only one of a trade's two parties.
    """
    risks = (each.column for each in ledger.figures.values())
    hidden = {"debtor", "creditor", "currency", *FIGURES, *risks, *ledger.direction_columns}
    carried = [name for name in rows.columns if name not in hidden]
    titles = [*(name.rstrip() for name in carried), *([f"{cash.column} paid to you"] if cash else [])]
    header = ["Counterparty", "Your side", *titles, "Notional before", "Notional after", "What happens"]
    accounts: dict[str, list[Account]] = {party: [] for party in sorted(parties_of(ledger))}
    for code, book in ledger.books.items():
        usage: dict[str, list[LimitUse]] = {}
        for use in results[code].usage if code in results else ():
            usage.setdefault(use.party, []).append(use)
        values = cash.values[book.rows] if cash else None
        for party, trades in _trades_by_party(rows[book.rows], carried, values).items():
            if party in accounts:
                uses = usage.get(party, [])
                accounts[party].append(Account(code, _use_table(uses), _outcome(trades, uses), [header, *trades]))
    payments = payments_by_party(cash.payments if cash else ())
    for party, own in accounts.items():
        sections = [_cash_account(party, payments.get(party, []))] if cash else []
        yield SwapStatement(party, _EXPLANATION, sections + own)


def _trades_by_party(rows: pl.DataFrame, carried: list[str], values: pl.Series | None) -> dict[str, list[Row]]:
    amounts = (map(Decimal, rows[name].cast(pl.String)) for name in ("original", "amount"))
    details: Any = (python_cells(rows[name]) for name in carried)
    due: list[Row] = [[]] * rows.height if values is None else [[value] for value in values]
    by_party: dict[str, list[Row]] = {}
    for debtor, creditor, value, before, after, *own in zip(
        rows["debtor"], rows["creditor"], due, *amounts, *details, strict=True
    ):
        ending = [before, after, "Unchanged" if after == before else "Reduced" if after else "Terminated"]
        by_party.setdefault(debtor, []).append([creditor, "Payer", *own, *(-each for each in value), *ending])
        by_party.setdefault(creditor, []).append([debtor, "Receiver", *own, *value, *ending])
    return by_party


def _cash_account(party: str, payments: list[CashPayment]) -> Account:
    table: list[Row] = [["Counterparty", "Direction", "Amount", "Currency"]]
    received: dict[str, Decimal] = {}
    for each in payments:
        other, direction, sign = (each.payee, "You pay", -1) if each.payer == party else (each.payer, "Pays you", 1)
        table.append([other, direction, each.amount, each.currency])
        received[each.currency] = received.get(each.currency, Decimal()) + sign * each.amount
    totals = [f"{'pay' if net < 0 else 'receive'} {abs(net):,f} {code}".strip() for code, net in received.items()]
    outcome = f"For the market value of what is terminated, you {' and '.join(totals)} in all."
    return Account("Cash", [], outcome, table) if payments else Account("Cash", [], "No cash is due.", [])


def _use_table(uses: list[LimitUse]) -> list[Row]:
    """Limits on the whole book come first, and figures with no limit last."""
    table: list[Row] = [["Net figure", "Trades", "Before", "Change", "After", "Limit", "Limit used (%)"]]
    for use in sorted(uses, key=lambda use: (use.limit is None, bool(use.counterparty), use.netting_set)):
        share = round(100 * abs(use.change) / use.limit, 1) if use.limit else None
        name = "Notional" if use.column == "amount" else use.column
        table.append([name, scope_of(use), *_figures(use)[:3], "none" if use.limit is None else use.limit, share])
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
