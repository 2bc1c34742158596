"""Compare a proposal with the original row by row, where a rule sees only the total of each pair."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from compression_models.networks.change import Breach
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.ledgers.setoff import rows_are_pairs
from netcompress.output.columns import to_column

_EXACT = pl.Decimal(38, 18)
_PAIR = ["debtor", "creditor", "set"]
_TRADE = ["id", *_PAIR]


@dataclass(frozen=True, eq=False)
class TradeComparison:
    """The rows of one currency in the original ledger (`before`) and in the proposal (`after`).

    `has_known_id` is what `known_ids` gives for the two ledgers.
    """

    before: Ledger
    old_book: Book
    after: Ledger
    new_book: Book
    has_known_id: pl.Series

    @property
    def by_id(self) -> bool:
        return "id" in self.before.trades.columns and "id" in self.after.trades.columns

    @cached_property
    def old(self) -> pl.DataFrame:
        return self._rows(self.before, self.old_book)

    @cached_property
    def new(self) -> pl.DataFrame:
        rows = self._rows(self.after, self.new_book).with_columns(self._stated_figures())
        return rows.with_columns(has_known_id=self.has_known_id[self.new_book.rows])

    def moved_trades(self) -> Iterator[Breach]:
        """An id of the original must come with the same parties, currency and netting set, and no more often."""
        if not self.by_id:
            return
        known = self.new.filter("has_known_id")
        counts = (rows.group_by(_TRADE).len(name) for rows, name in ((known, "now"), (self.old, "then")))
        both = next(counts).join(next(counts), on=_TRADE, how="left").fill_null(0)
        both = both.filter(pl.col("now") > pl.col("then"))
        first = self.old.join(both, on="id", how="semi", maintain_order="left").unique("id", keep="first")
        first = first.select("id", was=pl.struct(_PAIR))
        for row in _in_order(both.join(first, on="id", how="left")):
            if row["then"]:
                problem = f"has {row['now']:,} rows, but {self.before.source} has {row['then']:,}"
            elif row["was"]:
                problem = f"was a debt {_between(row['was'])}. A trade keeps its parties and its netting set"
            else:
                problem = "was in another currency. A trade keeps its currency"
            yield _breach("trades", row, f"{_subject(row)} {problem}.")

    def grown_trades(self, *, allow_new_debts: bool) -> Iterator[Breach]:
        """No trade may grow. A row is a trade if it has a known id, or states the `original` that it comes from."""
        known = _numbered(self.new.filter("has_known_id"), _TRADE)
        both = known.join(_numbered(self.old, _TRADE), on=[*_TRADE, "number"], suffix="_then")
        others = self.new.filter(~pl.col("has_known_id"), pl.col("original") > 0).with_columns(amount_then="original")
        if rows_are_pairs(self.before) or is_result(self.before):
            others = others.clear()  # A pair's total may grow, and a result's figures may be from an earlier ledger.
        for rows in (both, others):
            for row in _in_order(rows.filter(pl.col("amount") > pl.col("amount_then"))):
                trade = f"The trade {row['id']!r}" if row["id"] else _subject(row)
                growth = f"from {_show(row['amount_then'])} to {_show(row['amount'])}"
                yield _breach("trades", row, f"{trade} may not grow, but went {growth}.")
        if self.by_id and not allow_new_debts:
            yield from self._renamed_trades()

    def _renamed_trades(self) -> Iterator[Breach]:
        """Where debts only shrink, a new id could hide a trade that grew, unless its row says that it is new."""
        unknown = self.new.filter(~pl.col("has_known_id"))
        if self.before.trades["id"].has_nulls():
            unknown = unknown.filter(pl.col("id") != "")
        for row in _in_order(unknown.filter(pl.col("amount") > 0, pl.col("original").is_null())):
            remedy = "A trade keeps its id. A row that replaces others must say so with an `original` of 0."
            yield _breach("trades", row, f"{_subject(row)} is not in {self.before.source}. {remedy}")

    def changed_locks(self) -> Iterator[Breach]:
        """Without ids, a pair that is listed in several rows needs one with the amount of each locked trade."""
        locked = self.old.filter(pl.col("locked"), pl.col("amount") > 0)
        if not self.by_id:
            locked = locked.join(self.new.filter(pl.len().over(_PAIR) > 1), on=_PAIR, how="semi")
        for row in _in_order(_without_match(locked, self.new)):
            missing = f"no row of {self.after.source} keeps its amount of {_show(row['amount'])}"
            trade = f"The trade {row['id']!r}" if row["id"] else _subject(row)
            yield _breach("limits", row, f"{trade} is locked, but {missing}.")

    def cut_trades(self) -> Iterator[Breach]:
        """Each row that remains must be one of the original's, and none may be used twice."""
        for row in _in_order(_without_match(self.new.filter(pl.col("amount") > 0), self.old)):
            yield _breach("whole trades", row, f"{_subject(row)} is cut, to {_show(row['amount'])}.")

    def wrong_sums(self) -> Iterator[Breach]:
        """Where a row states its `original` and `setoff`, the amount and the set-off add up to the original."""
        for row in _in_order(self.new.filter(pl.col("is_stated"), ~_adds_up())):
            if row["original"] is None or row["setoff"] is None:
                problem = "has an `original` or a `setoff` that is not a number."
            else:
                figures = f"{_show(row['amount'])} + {_show(row['setoff'])} is not {_show(row['original'])}"
                problem = f"does not add up: {figures}."
            yield _breach("amounts", row, f"{_subject(row)} {problem}")

    def false_originals(self) -> Iterator[Breach]:
        """What the proposal says was owed must be so. It may leave rows out, and then states less for their pair."""
        if is_result(self.before):
            return
        stated = self.new.filter(pl.col("original") != 0).group_by(_TRADE).agg(pl.sum("original"), now=pl.len())
        owed = self.old.filter(pl.col("amount") > 0).group_by(_TRADE).agg(pl.sum("amount"), then=pl.len())
        both = stated.join(owed, on=_TRADE, how="left").with_columns(pl.col("amount", "then").fill_null(0))
        original, amount = pl.col("original"), pl.col("amount")
        is_false = (original > amount) | (original < 0) | ((original < amount) & (pl.col("now") >= pl.col("then")))
        for row in _in_order(both.filter(is_false)):
            truth = f"{self.before.source} has {_show(row['amount']) if row['then'] else 'no such row'}"
            yield _breach(
                "amounts", row, f"{_subject(row)} is said to have been {_show(row['original'])}, but {truth}."
            )
        said_new = self.new.filter("has_known_id", original == 0).join(stated, on=_TRADE, how="anti")
        for row in _in_order(said_new.join(owed, on=_TRADE, how="semi")):
            yield _breach(
                "amounts",
                row,
                f"{_subject(row)} has an original of 0, as a new debt does, but {self.before.source} has it.",
            )

    def _rows(self, ledger: Ledger, book: Book) -> pl.DataFrame:
        """The id and the netting set are "" where there is none."""
        rows = ledger.trades[book.rows]
        labels = pl.lit("")
        if book.sets is not None:
            numbers = np.append(book.sets.sets, 0)[np.minimum(book.debtors, book.creditors)]
            labels = pl.lit(pl.Series(book.sets.labels)[numbers])
        return rows.select(
            "debtor",
            "creditor",
            id=pl.col("id").fill_null("") if self.by_id else pl.lit(""),
            set=labels,
            amount=to_column(book.units, book.network.decimals).cast(_EXACT),
            locked=pl.Series(~book.is_free),
        )

    def _stated_figures(self) -> pl.DataFrame:
        """The proposal's `original` and `setoff`, read with the decimal mark under which more rows add up."""
        amounts = to_column(self.new_book.units, self.new_book.network.decimals).cast(_EXACT).to_frame("amount")
        if not is_result(self.after):
            absent = pl.lit(None, _EXACT)
            return amounts.with_columns(original=absent, setoff=absent, is_stated=False)
        cells = self.after.trades[self.new_book.rows].select(pl.col("original", "setoff").cast(pl.String))
        cells = cells.with_columns(amounts, is_stated=pl.any_horizontal(pl.all().is_not_null()))
        readings = (cells.with_columns(_figure(pl.col("original", "setoff"), *marks)) for marks in (".,", ",."))
        return max(readings, key=lambda rows: rows.select(_adds_up().sum()).item())


def known_ids(before: Ledger, after: Ledger) -> pl.Series:
    """For each row of the proposal, whether the original has its id."""
    if "id" not in before.trades.columns or "id" not in after.trades.columns:
        return pl.repeat(False, after.trades.height, eager=True)
    return after.trades["id"].is_in(before.trades["id"].implode()).fill_null(False)


def is_result(ledger: Ledger) -> bool:
    """Whether it has the columns of a result file."""
    return {"original", "setoff"} <= set(ledger.trades.columns)


def _figure(cells: pl.Expr, decimal_mark: str, separator: str) -> pl.Expr:
    """The exact value of cells that may have a currency and thousands separators, or null for other text."""
    bare = cells.fill_null("0").str.replace_all(r"[\s'’\p{Sc}]|^[A-Z]{3}|[A-Z]{3}$", "")
    is_number = bare.str.contains(rf"^[-+]?\d+([{separator}]\d{{3}})*([{decimal_mark}]\d*)?([eE][-+]?\d+)?$")
    plain = bare.str.replace_all(separator, "", literal=True).str.replace(decimal_mark, ".", literal=True)
    return pl.when(is_number).then(plain).cast(_EXACT, strict=False).name.keep()


def _adds_up() -> pl.Expr:
    return (pl.col("amount") + pl.col("setoff") == pl.col("original")).fill_null(False)


def _numbered(rows: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Number the rows that share a key, from the largest amount down, so that two tables can be matched one to one."""
    is_shared = rows.select(pl.struct(key).hash().is_duplicated()).to_series()
    shared = (
        rows.filter(is_shared).sort("amount", descending=True).with_columns(number=pl.int_range(pl.len()).over(key))
    )
    return pl.concat([rows.filter(~is_shared).with_columns(number=pl.lit(0, pl.Int64)), shared])


def _without_match(rows: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The rows that are left when each of the others has taken away one of the same trade and amount."""
    if rows.is_empty():
        return rows
    key = [*_TRADE, "amount"]
    return _numbered(rows, key).join(_numbered(others, key), on=[*key, "number"], how="anti")


def _in_order(rows: pl.DataFrame) -> Iterator[dict[str, Any]]:
    return rows.sort(_TRADE).iter_rows(named=True)


def _breach(rule: str, row: Mapping[str, Any], message: str) -> Breach:
    return Breach(rule, (row["debtor"], row["creditor"]), message)


def _subject(row: Mapping[str, Any]) -> str:
    return f"The trade {row['id']!r} {_between(row)}" if row["id"] else f"The debt {_between(row)}"


def _between(row: Mapping[str, Any]) -> str:
    return f"of {row['debtor']!r} to {row['creditor']!r}" + (f" in the set {row['set']!r}" if row["set"] else "")


def _show(amount: Decimal) -> str:
    return f"{amount:,.18f}".rstrip("0").rstrip(".")
