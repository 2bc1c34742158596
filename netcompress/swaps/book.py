"""A ledger of swaps together with the tolerances of its parties."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from compression_models.errors import InputError, notify, suggestion
from compression_models.networks import money
from compression_models.networks.currencies import may_agree
from netcompress.files.obligations import read_ledger
from netcompress.files.tables.dialect import Dialect
from netcompress.ledgers.csv_statements import parties_of
from netcompress.ledgers.ledger import Figures, Ledger
from netcompress.output.writing import PathLike
from netcompress.phrases import counted, some
from netcompress.swaps.tolerances import EACH, Tolerance, read_tolerances
from netcompress.swaps.values import value_headers, values_of

AMOUNT = "amount"
LEAST_DECIMALS = 2  # of a scaled column
Limits = dict[str, dict[tuple[str, str], Decimal | None]]  # by column, and then by party and counterparty


@dataclass(frozen=True, eq=False, repr=False)
class SwapBook:
    """Trades with their risk figures, and the tolerances of the parties. `read_swaps` returns it.

    Attributes:
        ledger: The trades.
        value_column: The column of the trades' market values, which are settled in cash, or None if there is none.
    """

    ledger: Ledger
    value_column: str | None
    _limits: Mapping[str, Limits]  # for each currency
    _columns: Mapping[str, Figures]  # the market values, and those with tolerances apart from the amount

    def __repr__(self) -> str:
        columns = dict.fromkeys(column for limits in self._limits.values() for column in limits)
        return f"<SwapBook: {counted(self.ledger.trades.height, 'trade')}, tolerances on {some(list(columns))}>"


def read_swaps(
    trades: PathLike | Any, tolerances: PathLike | Any, *, value_column: str | None = None, **options: Any
) -> SwapBook:
    """Read a book of swaps, and the tolerances within which it may be compressed.

    Args:
        trades: A file or a DataFrame, as for `read_ledger`. The `amount` is the notional. Each column that a tolerance
            names holds the creditor's figure, such as a DV01 or a mark to market, and the debtor has its negative.
        tolerances: A file or a DataFrame with the columns `party`, `counterparty`, `column` and `limit`. A party or a
            counterparty is a name, or `*` for each one. With no counterparty, the limit is on the party's whole book.
            The limit is the largest change in either direction, or `none`. A column `currency` is optional.
        value_column: The header of the trades' market values, as the creditor sees them. What is terminated is settled
            in cash at these values. By default it is `mtm` or `mark to market`, if the trades have such a column.
            With "", no cash is worked out.
        **options: The options of `read_ledger`, such as `within`, `where`, or `limits` for locked trades.

    Returns:
        The book, for `compress_swaps`, `audit_swaps` and `export_swaps`.

    Raises:
        InputError: A table cannot be read, a tolerance names an unknown party or column or is given twice, a figure
            is blank, or a limit is blank or negative.

    Example:
        >>> import netcompress as nc
        >>> read_swaps(*nc.generate_swaps(parties=4, trades=50))
        <SwapBook: 50 trades, tolerances on amount, mtm, dv01_1y, dv01_2y, dv01_3y and 6 more>
    """
    dialect = options.get("dialect", Dialect())
    rows = read_tolerances(tolerances, replace(dialect, strict=dialect.strict or options.get("strict", False)))
    return swap_book(read_ledger(trades, figures=figure_headers(rows, value_column), **options), rows, value_column)


def figure_headers(tolerances: Sequence[Tolerance], value_column: str | None) -> list[str]:
    """The headers of the columns to read as the ledger's `figures`."""
    return list(dict.fromkeys([*(tolerance.column for tolerance in tolerances), *value_headers(value_column)]))


def swap_book(ledger: Ledger, tolerances: Sequence[Tolerance], value_column: str | None) -> SwapBook:
    """Check the tolerances against a ledger that was read with the `figure_headers`."""
    if ledger.weights is not None:
        raise InputError("Compression within tolerances terminates the most notional, and takes no weight column.")
    parties = parties_of(ledger)
    for tolerance in tolerances:
        _require_known_names(tolerance, ledger, parties)
    _check_currencies(tolerances, ledger)
    limits = {code: _limits_in(code, tolerances, ledger) for code in ledger.currencies}
    columns = {each.column: each for each in ledger.figures.values() if each.column != AMOUNT}
    values = values_of(ledger, value_column, [name for name in _scalable_columns(ledger) if name != AMOUNT])
    finer = {name: _on_finer_grid(each, limits) for name, each in columns.items()}
    return SwapBook(ledger, values.column if values else None, limits, finer)


def _scalable_columns(ledger: Ledger) -> list[str]:
    labels = ("debtor", "creditor", "id", "currency", "original", "setoff", *ledger.within)
    return [name for name in ledger.trades.columns if name not in labels]


def _require_known_names(tolerance: Tolerance, ledger: Ledger, parties: set[str]) -> None:
    for name in filter(None, (tolerance.party, tolerance.counterparty)):
        if name != EACH and name not in parties:
            raise tolerance.error(f"{name!r} is no party of {ledger.source}.{suggestion(name, parties)}")
    if tolerance.party == tolerance.counterparty != EACH:
        raise tolerance.error(
            f"{tolerance.party!r} is its own counterparty. For a limit on its whole book, leave the counterparty empty."
        )
    known = _scalable_columns(ledger)
    if tolerance.column not in ledger.figures:
        problem = f"{ledger.source} has no column {tolerance.column!r}.{suggestion(tolerance.column, known)}"
        raise tolerance.error(f"{problem} Use one of: {some(known, 15)}.")
    if ledger.figures[tolerance.column].column not in known:
        problem = f"the column {tolerance.column!r} has another role, and cannot be scaled with a trade."
        raise tolerance.error(f"{problem} Use one of: {some(known, 15)}.")


def _check_currencies(tolerances: Sequence[Tolerance], ledger: Ledger) -> None:
    known = [book.network.currency or code for code, book in ledger.books.items()]
    if not any(known):
        known = [each.currency for each in tolerances if each.currency][:1]
    for tolerance in tolerances:
        if tolerance.currency and not any(may_agree(tolerance.currency, code) for code in known):
            raise tolerance.error(f"{ledger.source} has no trades in {tolerance.currency}.")
    if len(known) > 1 and (unnamed := [each for each in tolerances if each.limit and not each.currency]):
        notify(
            f"{unnamed[0].source}: the limit {unnamed[0].limit:,f} names no currency, so it holds separately in each "
            f"of {some(known)}, in that currency's units. To set limits for each, add a column 'currency'."
        )


def _limits_in(currency: str, tolerances: Sequence[Tolerance], ledger: Ledger) -> Limits:
    """A row that names the currency overrides one that names none."""
    limits: Limits = {}
    seen: dict[tuple[str, ...], Tolerance] = {}
    for each in sorted(tolerances, key=lambda tolerance: bool(tolerance.currency)):
        if currency and each.currency and not may_agree(each.currency, currency):
            continue
        column = ledger.figures[each.column].column
        if (earlier := seen.setdefault((each.party, each.counterparty, column, each.currency), each)) is not each:
            raise each.error(f"this tolerance is already given in {earlier.source}. Keep one of the two rows.")
        limits.setdefault(column, {})[each.party, each.counterparty] = each.limit
    return limits


def _on_finer_grid(figures: Figures, limits: Mapping[str, Limits]) -> Figures:
    """The column with enough decimals for a scaled value and for each of its limits, as far as 64 bits allow."""
    own = (limit for each in limits.values() for limit in each.get(figures.column, {}).values() if limit)
    wanted = max([LEAST_DECIMALS, *(-int(limit.normalize().as_tuple().exponent) for limit in own)])
    finest = money.finest_decimals(float(np.abs(figures.units).sum()) / 10**figures.decimals)
    decimals = max(figures.decimals, min(wanted, finest))
    return replace(figures, units=money.regrid(figures.units, figures.decimals, decimals), decimals=decimals)
