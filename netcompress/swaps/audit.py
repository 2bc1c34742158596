"""Verify a proposal against the tolerances, in exact arithmetic."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import Ints
from compression_models.errors import InputError, require_type
from compression_models.networks.change import Breach
from compression_models.networks.money import to_decimal
from compression_models.rules.basic import Conservative
from netcompress.files.obligations import read_proposal
from netcompress.files.tables.dialect import Dialect
from netcompress.ledgers.audit import Audit, audit_ledger
from netcompress.ledgers.ledger import Ledger, currency_of
from netcompress.output.writing import PathLike
from netcompress.phrases import some
from netcompress.swaps.book import AMOUNT, SwapBook
from netcompress.swaps.exposures import Exposure, Exposures, exposures_of, terminated_figures

RULE = "tolerances"


def audit_swaps(
    swaps: SwapBook, proposal: Ledger | PathLike | Any, *, whole_trades: bool = False, currency: str | None = None
) -> Audit:
    """Check a proposal from anyone against the tolerances, in exact arithmetic.

    A trade keeps its id and parties and does not grow, and one with no row counts as terminated. The change in each
    figure is worked out from the original's figures and the share of each trade that remains. If the proposal scales a
    column, its values must be those figures to the last decimal, and their sums must keep the tolerances too.

    Args:
        swaps: The original trades and the tolerances, from `read_swaps`.
        proposal: A file or a DataFrame like the result file. Trades are matched by id, or else by their order. It can
            also be a ledger that was read with the tolerances' columns as its `figures`.
        whole_trades: Also require that each trade is either terminated whole or left as it was.
        currency: The only currency to check. By default, all are checked.

    Returns:
        The breaches, with a list of what was checked and a list of what could not be.

    Raises:
        InputError: The proposal cannot be read, or its rows cannot be matched with the trades.

    Example:
        >>> import netcompress as nc, polars as pl
        >>> trades = pl.DataFrame({"debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [100, 100], "dv01": [9, 5]})
        >>> swaps = nc.read_swaps(trades, pl.DataFrame({"party": ["A"], "column": ["dv01"], "limit": [3]}))
        >>> print(nc.audit_swaps(swaps, trades.drop("dv01").with_columns(amount=20)).breaches[0])
        tolerances: The net dv01 of 'A' changes by 3.20, which is 0.20 past its limit of 3.
    """
    require_type(swaps, SwapBook)
    before = swaps.ledger
    if not isinstance(after := proposal, Ledger):
        external = next(iter(before.books.values())).network.external
        after = read_proposal(after, Dialect(), within=before.within, external=external, figures=list(before.figures))
    general = audit_ledger(_plain(swaps, before), after, Conservative(), whole_trades=whole_trades, currency=currency)
    breaches = [breach for breach in general.breaches if breach.rule != "net position"]
    checked = [sentence for sentence in general.checked if "net position" not in sentence]
    match = _Match.of(before, after)
    breaches += match.new_trades()
    scaled = {name: column for name in swaps._columns if (column := match.scaled_column(swaps, name))}
    for code in before.currencies if currency is None else [currency_of(before, currency)]:
        label = f"{code}: " if len(before.books) > 1 else ""
        found = _breaches_in(swaps, code, match, scaled)
        breaches += (replace(breach, message=label + breach.message) for breach in found)
    checked += [
        "No trade is new, and none with an external creditor changes.",
        "Every tolerance holds, when each trade's figures shrink in proportion to its notional.",
        "Each party's net notional is exactly what it was, unless a tolerance lets it change.",
    ]
    not_checked = list(general.not_checked)
    if not match.by_id and after.books:
        not_checked = [sentence for sentence in not_checked if "one by one" not in sentence]
        checked.append("The trades have no unique ids, so the rows were matched by their order. No trade grows.")
    if scaled:
        checked.append(f"The values in {some([*map(repr, scaled)])} are correct, and are within the tolerances too.")
    if others := [repr(name) for name in swaps._columns if name not in scaled]:
        not_checked.append(f"The proposal states no scaled values of {some(others)}, so none were compared.")
    return Audit(tuple(breaches), tuple(checked), tuple(not_checked), proved_optimal=False)


def _plain(swaps: SwapBook, ledger: Ledger) -> Ledger:
    """The ledger without the columns that are checked here, so that no one reports them as unchecked."""
    return replace(ledger, trades=ledger.trades.drop(list(swaps._columns)))


@dataclass(frozen=True, eq=False)
class _Column:
    """A value for each of the original's trades, in Python integers on a decimal grid."""

    units: Any
    decimals: int


@dataclass(frozen=True, eq=False)
class _Match:
    """`rows` has the proposal's row for each of the original's trades, or −1 where it has none."""

    before: Ledger
    after: Ledger
    rows: Ints
    by_id: bool

    @classmethod
    def of(cls, before: Ledger, after: Ledger) -> _Match:
        old, new = before.trades, after.trades
        if not after.books:
            return cls(before, after, np.full(old.height, -1), False)
        if "id" in old.columns and "id" in new.columns and old["id"].drop_nulls().n_unique() == old.height:
            numbered = new.select("id").with_row_index().unique("id", keep="first")
            rows = old.select("id").join(numbered, on="id", how="left", maintain_order="left")["index"]
            return cls(before, after, rows.cast(pl.Int64).fill_null(-1).to_numpy(), True)
        if old.select("debtor", "creditor").equals(new.select("debtor", "creditor")):
            return cls(before, after, np.arange(old.height), False)
        raise InputError(
            f"Tolerances are checked trade by trade, but the rows of {after.source} cannot be matched with those of "
            f"{before.source}. Give each trade its own id in both, or keep all the rows in their order."
        )

    def remaining(self, decimals: int) -> Any:
        """The proposal's amount for each of the original's trades, on a grid that is fine enough for both."""
        return np.append(_amounts(self.after, decimals), 0)[self.rows]

    def new_trades(self) -> Iterator[Breach]:
        is_new = _amounts(self.after, _finest(self.after)) > 0
        is_new[self.rows[self.rows >= 0]] = False
        for row in self.after.trades[np.flatnonzero(is_new)].iter_rows(named=True):
            ends = row["debtor"], row["creditor"]
            yield Breach(RULE, ends, f"A trade of {ends[0]!r} with {ends[1]!r} is new, and no trade may be made.")

    def scaled_column(self, swaps: SwapBook, name: str) -> _Column | None:
        """None if the proposal lacks the column, or only carries the original's values along."""
        stated = next((each for each in self.after.figures.values() if each.column == name), None)
        if stated is None:
            return None
        original = swaps._columns[name]
        decimals = max(original.decimals, stated.decimals)
        old, new = (each.units.astype(object) * 10 ** (decimals - each.decimals) for each in (original, stated))
        units = np.append(new, 0)[self.rows]
        return None if (units == old)[self.rows >= 0].all() else _Column(units, decimals)


def _finest(*ledgers: Ledger) -> int:
    return max((book.network.decimals for ledger in ledgers for book in ledger.books.values()), default=0)


def _amounts(ledger: Ledger, decimals: int) -> Any:
    units = np.zeros(ledger.trades.height, dtype=object)
    for book in ledger.books.values():
        units[book.rows] = book.units.astype(object) * 10 ** (decimals - book.network.decimals)
    return units


def _breaches_in(swaps: SwapBook, currency: str, match: _Match, scaled: dict[str, _Column]) -> Iterator[Breach]:
    ledger, exposures = swaps.ledger, exposures_of(swaps, currency)
    book, decimals = ledger.books[currency], _finest(ledger, match.after)
    amounts, remaining = _amounts(ledger, decimals)[book.rows], match.remaining(decimals)[book.rows]
    is_grown, is_external = remaining > amounts, book.creditors == len(book.parties)
    wrongs = [(is_external & (remaining < amounts), "is with an external creditor, so it may not change")]
    wrongs += [] if match.by_id else [(is_grown, "may not grow"), (~book.is_free & (remaining < amounts), "is locked")]
    for flags, problem in wrongs:
        yield from (_about_trade(ledger, book.rows[k], problem) for k in np.flatnonzero(flags))
    remaining = np.where(is_grown & (amounts == 0), 0, remaining)
    removed = terminated_figures(exposures.matrix, amounts - remaining, amounts)
    changes = {row: -gone for row, gone in enumerate(removed) if exposures.labels[row].is_broken_by(gone)}
    for name, column in scaled.items():
        original = swaps._columns[name]
        unit = 10 ** (column.decimals - original.decimals)
        old, new = original.units[book.rows].astype(object) * unit, column.units[book.rows]
        exact, divisor = np.where(amounts == 0, old, old * remaining), np.maximum(amounts, 1)
        for k in np.flatnonzero(abs(new * divisor - exact) >= unit * divisor):
            stated, due = (
                to_decimal(each, column.decimals) for each in (new[k], round(Fraction(exact[k], divisor[k])))
            )
            yield _about_trade(ledger, book.rows[k], f"has the {name} {stated:,f}, but what remains of it has {due:,f}")
        changes = _broken_sums(exposures, name, new - old, unit) | changes
    yield from (_past_limit(exposures.labels[row], change) for row, change in sorted(changes.items()))


def _broken_sums(exposures: Exposures, column: str, differences: Any, unit: int) -> dict[int, Fraction]:
    """The rows whose limit the stated values break, with the change that they show."""
    signs, broken = exposures.signs, {}
    for row in exposures.rows_of(column).tolist():
        cells = slice(signs.indptr[row], signs.indptr[row + 1])
        change = Fraction(differences[signs.indices[cells]] @ signs.data[cells].astype(object), unit)
        if exposures.labels[row].is_broken_by(change):
            broken[row] = change
    return broken


def _about_trade(ledger: Ledger, row: int, problem: str) -> Breach:
    trade = ledger.trades.row(int(row), named=True)
    name = repr(trade["id"]) if trade.get("id") else f"number {row + 1:,}"
    ends = trade["debtor"], trade["creditor"]
    return Breach(RULE, ends, f"The trade {name} of {ends[0]!r} with {ends[1]!r} {problem}.")


def _past_limit(label: Exposure, change: Fraction) -> Breach:
    """The change is shown with enough decimals to tell it from the limit."""
    limit = label.limit or 0
    excess, decimals = abs(change) / 10**label.decimals - Fraction(limit), label.decimals
    while excess * 10**decimals < 1:
        decimals += 1
    moved, past = (to_decimal(round(each * 10**decimals), decimals) for each in (change / 10**label.decimals, excess))
    parties = tuple(filter(None, (label.party, label.counterparty)))
    if not label.is_stated:
        return Breach(RULE, parties, f"The {label} changes by {moved:,f}, but no tolerance on the {AMOUNT} lets it.")
    return Breach(RULE, parties, f"The {label} changes by {moved:,f}, which is {past:,f} past its limit of {limit:,f}.")
