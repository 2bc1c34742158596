"""Verify a proposed ledger against the original, currency by currency."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

import polars as pl

from compression_models.errors import InputError
from compression_models.networks.change import Breach
from compression_models.networks.money import to_decimal
from compression_models.networks.network import Network
from compression_models.proofs.certificate import verify_certificate
from compression_models.proofs.verification import verify
from compression_models.rules.rule import Rule
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.output.columns import to_column

_EXACT = pl.Decimal(38, 18)


def verify_ledger(
    before: Ledger,
    after: Ledger,
    rule: Rule | Mapping[str, Rule],
    *,
    potentials: Mapping[str, Mapping[str, int]] | None = None,
    whole_trades: bool = False,
) -> list[Breach]:
    """Every breach of the rule, or of each currency's rule, and of the limits that `before` was read with.

    An empty list means that the proposal is allowed. Where both ledgers have ids, trades are checked one by one.
    With the `potentials` of a certificate, it also checks that no conservative compression removes more.
    With `whole_trades`, no trade may be cut. Read both ledgers `within` the same columns to check netting sets.
    """
    books = dict(after.books)
    if books and len(before.within) != len(after.within):
        raise InputError(f"{before.source} and {after.source} must be read within the same columns.")
    if books and "" in (*before.books, *books):
        if len(before.books) > 1 or len(books) > 1:
            raise InputError(f"Only one of {before.source} and {after.source} tells its currencies apart.")
        books = dict(zip(before.books, books.values(), strict=True))
    breaches = [
        Breach("currency", (), f"There were no trades in {code}.") for code in books if code not in before.books
    ]
    for code, book in before.books.items():
        own, old = book.rule(rule if isinstance(rule, Rule) else rule[code]), book.network
        new = books[code].network if code in books else Network.from_obligations([], external=old.external)
        found = verify(old, new, own)
        if code in books:
            found += _sum_breaches(after, books[code])
            found += _false_originals(before, book, after, books[code])
            if _have_ids(before, after):
                may_grow = not own.only_shrinks
                found += _trade_breaches(
                    _trades(before, book, "id"), _trades(after, books[code], "id"), may_grow=may_grow
                )
            if whole_trades:
                found += _cut_trades(before, book, after, books[code])
        if potentials is not None and not found:
            if (proof := potentials.get(code, potentials.get(""))) is None:
                raise InputError(f"The certificate has no potentials for {code or before.source}.")
            found = verify_certificate(old, new, own, proof, objective=before.objective(code))
        label = f"{code}: " if len(before.books) > 1 else ""
        breaches += (replace(breach, message=label + breach.message) for breach in found)
    return breaches


def unmatched_ids(before: Ledger, after: Ledger) -> tuple[int, int]:
    """How many of the original's ids the proposal leaves out, and how many it brings in."""
    if not _have_ids(before, after):
        return 0, 0
    old, new = (ledger.trades.select("id").drop_nulls().unique() for ledger in (before, after))
    return old.join(new, on="id", how="anti").height, new.join(old, on="id", how="anti").height


def _have_ids(*ledgers: Ledger) -> bool:
    return all("id" in ledger.trades.columns for ledger in ledgers)


def _is_result(ledger: Ledger) -> bool:
    return {"original", "setoff"} <= set(ledger.trades.columns)


def _trades(ledger: Ledger, book: Book, *others: str) -> pl.DataFrame:
    amounts = to_column(book.units, book.network.decimals).cast(_EXACT)
    cells = ledger.trades[book.rows].select("debtor", "creditor", *others)
    return cells.with_columns(amount=amounts, locked=pl.Series(~book.is_free))


def _sum_breaches(after: Ledger, book: Book) -> Iterator[Breach]:
    """A result file's rows must add up. Figures in another notation than ours are left alone."""
    if _is_result(after):
        figures = pl.col("original", "setoff").cast(pl.String).cast(_EXACT, strict=False)
        rows = _trades(after, book, "original", "setoff").with_columns(figures)
        error = (pl.col("amount") + pl.col("setoff") - pl.col("original")).abs()
        for row in rows.filter(error >= to_decimal(1, book.network.decimals)).iter_rows(named=True):
            sums = f"{_show(row['amount'])} + {_show(row['setoff'])} is not {_show(row['original'])}"
            yield Breach("amounts", (row["debtor"], row["creditor"]), f"In a row of {row['debtor']!r}, {sums}.")


def _false_originals(before: Ledger, old: Book, after: Ledger, new: Book) -> Iterator[Breach]:
    """What a result file says was owed must be so, though it may leave rows out.

    Where `before` is a result too, the figures may speak of a yet earlier ledger, and are left alone.
    """
    if not _is_result(after) or _is_result(before):
        return
    ids = ["id"] if _have_ids(before, after) else []

    def totals(rows: pl.DataFrame, figure: str) -> pl.DataFrame:
        rows = rows.with_columns(
            pl.col(ids).fill_null(""), sum=pl.col(figure).cast(pl.String).cast(_EXACT, strict=False)
        )
        return rows.filter(pl.col("sum") > 0).group_by("debtor", "creditor", *ids).agg(pl.sum("sum"), pl.len())

    said, owed = totals(_trades(after, new, "original", *ids), "original"), totals(_trades(before, old, *ids), "amount")
    both = said.join(owed, on=["debtor", "creditor", *ids], how="left").fill_null(0)
    error, unit = pl.col("sum") - pl.col("sum_right"), to_decimal(1, old.network.decimals)
    is_false = (error >= unit) | ((-error >= unit) & (pl.col("len") >= pl.col("len_right")))
    for row in both.filter(is_false).sort("debtor", "creditor", *ids).iter_rows(named=True):
        trade, pair = f"The trade {row['id']!r}" if row.get("id") else "The debt", (row["debtor"], row["creditor"])
        truth = _show(row["sum_right"]) if row["sum_right"] else "no such row"
        claim = f"{trade} of {pair[0]!r} to {pair[1]!r} is said to have been {_show(row['sum'])}"
        yield Breach("amounts", pair, f"{claim}, but {before.source} has {truth}.")


def _trade_breaches(before: pl.DataFrame, after: pl.DataFrame, *, may_grow: bool) -> Iterator[Breach]:
    key = ["id", "debtor", "creditor"]
    old, new = (rows.group_by(key).agg(pl.sum("amount"), pl.all("locked")) for rows in (before, after))
    both = old.drop_nulls("id").join(new.select(*key, left="amount"), on=key, how="left").sort(key)
    left = pl.col("left").fill_null(0)
    changed = (pl.col("locked") & (left != pl.col("amount"))) | ((left > pl.col("amount")) & (not may_grow))
    for name, debtor, creditor, amount, locked, now in both.filter(changed).iter_rows():
        rule, problem = ("limits", "is locked") if locked else ("conservative", "may not grow")
        yield Breach(
            rule,
            (debtor, creditor),
            f"The trade {name!r} {problem}, but went from {_show(amount)} to {_show(now or Decimal(0))}.",
        )


def _cut_trades(before: Ledger, old: Book, after: Ledger, new: Book) -> Iterator[Breach]:
    """Each row that remains must be one of the original's, and none may be used twice."""
    ids = ["id"] if _have_ids(before, after) else []

    def counts(ledger: Ledger, book: Book) -> pl.DataFrame:
        names = pl.Series(book.network.names)
        amounts = to_column(book.units, book.network.decimals).cast(_EXACT)
        rows = pl.DataFrame({"debtor": names[book.debtors], "creditor": names[book.creditors], "amount": amounts})
        rows = rows.with_columns(ledger.trades[name][book.rows].fill_null("") for name in ids)
        return rows.filter(pl.col("amount") > 0).group_by(pl.all()).len()

    key = ["debtor", "creditor", "amount", *ids]
    both = counts(after, new).join(counts(before, old), on=key, how="left").sort(key)
    for row in both.filter(pl.col("len") > pl.col("len_right").fill_null(0)).iter_rows(named=True):
        trade, pair = f"The trade {row['id']!r}" if row.get("id") else "A trade", (row["debtor"], row["creditor"])
        yield Breach("whole trades", pair, f"{trade} of {pair[0]!r} to {pair[1]!r} is cut, to {_show(row['amount'])}.")


def _show(amount: Decimal) -> str:
    return f"{amount:,.18f}".rstrip("0").rstrip(".")
