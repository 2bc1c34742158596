"""Checks on a list of trades for what could change a figure: totals, unnamed currencies, and rows that count twice."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Floats
from compression_models.errors import InputError, notify
from netcompress.files.tables.cells import cell_fault
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.currencies import codes_of, currency_code
from netcompress.files.tables.numbers import Numbers, read_numbers
from netcompress.files.tables.sums import TOTAL_WORDS, adds_up, is_total_label
from netcompress.output.columns import header_key
from netcompress.phrases import counted, some

LAST_ROWS = 30
_PLACEHOLDERS = ("-", "–", "—", "*", "")
_ASSET_HEADERS = "asset assetcode token coin denomination unit symbol ticker commodity".split()
_TICKER = r"^[a-z]{0,2}[A-Z][A-Z0-9]{1,7}(\.[a-z])?$"


def without_totals(table: Table) -> Table:
    """Leave out rows that name no two parties and hold the sum of the others, or of those in their currency."""
    frame, height = table.frame, table.frame.height
    ends = frame.select("debtor", "creditor")
    near = {*range(min(2, height)), *range(max(0, height - LAST_ROWS), height)}
    totals = sorted(i for i in near if _names_no_pair(*ends.row(i)) and frame["amount"][i] is not None)
    if not totals or len(totals) == height:
        return table
    amounts = read_numbers(table, ["amount"], negative=None)[0].floats
    is_trade = ~np.isin(np.arange(height), totals)
    for i in totals:
        code = frame["currency"][i] if "currency" in frame.columns else None
        alike = is_trade if code is None else is_trade & (frame["currency"] == code).fill_null(False).to_numpy()
        if not adds_up(amounts[i], whole := math.fsum(amounts[alike])):
            end = "debtor" if ends[i, 0] is None else "creditor"
            lack = f"the {end} is missing" if None in ends.row(i) else "it names no two parties"
            table.fail(
                i, f"{lack}. If it is a row of totals, it is not the others' sum of {whole:,.15g}. Mend or remove it."
            )
    return table.without(totals, "the total")


def _names_no_pair(debtor: str | None, creditor: str | None) -> bool:
    is_blank = [name is None or name in _PLACEHOLDERS for name in (debtor, creditor)]
    if None in (debtor, creditor) or all(is_blank):
        return True
    is_label = [is_total_label(name) for name in (debtor, creditor)]
    return any(is_label) and all(blank or label for blank, label in zip(is_blank, is_label, strict=True))


def refuse_totals_as_parties(table: Table, names: pl.Series, amounts: Floats) -> None:
    """A party called Total is a party, unless each of its rows is the sum of others."""
    frame = table.frame.select("debtor", "creditor").with_columns(amount=amounts)
    for name in filter(is_total_label, names.filter(names.str.contains(TOTAL_WORDS))):
        trades = frame.filter(pl.col("debtor") != name, pl.col("creditor") != name)
        for end, other in (("creditor", "debtor"), ("debtor", "creditor")):
            own = frame.filter(pl.col(end) == name, pl.col(other) != name)
            sums = own.join(trades.group_by(other).agg(whole=pl.sum("amount")), on=other, how="left")[
                "whole"
            ].fill_null(0)
            is_sum = own.height and (adds_up(own["amount"], sums) or adds_up(own["amount"], trades["amount"].sum()))
            if is_sum and trades.height > 1:
                table.fail(
                    first(frame[end] == name), f"{name!r} holds sums of other rows. Remove them, or rename the party."
                )


def refuse_unnamed_currencies(table: Table) -> None:
    """A column of currencies under an unknown header would have its amounts netted across them."""
    for column in table.frame.drop("debtor", "creditor", "amount", "id", strict=False).select(pl.col(pl.String)):
        sample = column.drop_nulls().head(20)
        is_asset = header_key(column.name) in _ASSET_HEADERS and (
            header_key(column.name) in _ASSET_HEADERS[:5] or sample.str.contains(_TICKER).all()
        )
        if not is_asset and not any(map(codes_of, sample)):
            continue
        cells = column.drop_nulls().unique().sort().head(500)
        is_mixed = len(set(map(currency_code, cells))) > 1 or (column.null_count() and not is_asset)
        if is_mixed and (is_asset or 2 * sum(bool(codes_of(cell)) for cell in cells) >= len(cells)):
            raise InputError(
                f"{table.source}: the column {column.name!r} holds currencies ({', '.join(cells.head(4))}). "
                f"If they are the amounts', use --currency-column {column.name!r}; if not, --currency-column ''."
            )


def warn_of_errors_in_carried_columns(table: Table) -> None:
    for column in table.frame.drop("debtor", "creditor", "amount").select(pl.col(pl.String)):
        if table.sheet is not None and (faulty := column.str.starts_with("#")).any():
            i = next((i for i in faulty.arg_true() if cell_fault(column[i])), None)
            if i is not None:
                notify(f"{table.where(i)}: the {column.name} {cell_fault(column[i])}. No figure depends on it.")


def warn_of_repeated_ids(table: Table) -> None:
    if "id" not in table.frame.columns:
        return
    hashes = np.sort((ids := table.frame["id"]).drop_nulls().hash().to_numpy())  # far faster than counting the ids
    if (hashes[1:] == hashes[:-1]).any() and (repeated := ~ids.is_first_distinct() & ids.is_not_null()).any():
        i = first(repeated)
        notify(
            f"{table.where(i)}: the id {ids[i]!r} was used before. Each row counts as a trade of its own. "
            "If both sides book each invoice, use --both-sides to count it once."
        )


def counted_once(table: Table, amounts: Numbers, *, skip_disputed: bool) -> tuple[Table, Numbers]:
    """Keep the first booking of each id between two parties. The other must agree with it."""
    if "id" not in table.frame.columns:
        raise InputError(f"{table.source} has no id column, by which --both-sides matches bookings. Use --id-column.")
    code = pl.col("currency").str.to_uppercase() if "currency" in table.frame.columns else pl.lit("")
    amount = amounts.text.cast(pl.Decimal(38, 18), strict=False).abs()
    pair = pl.concat_list("debtor", "creditor").list.sort().list.join("\n")
    bookings = table.frame.select(table.filled("id"), "debtor", code=code, amount=amount, pair=pair)
    key = ("id", "pair")
    versions, count = pl.struct("debtor", "code", "amount").n_unique().over(key), pl.len().over(key)
    flags = bookings.select(
        disputed=(versions > 1) | (count > 2), is_first=pl.struct(key).is_first_distinct(), alone=count == 1
    )
    left_out = []
    if (disputed := flags["disputed"]).any():
        listed = _disputes(table.only(disputed))
        if not skip_disputed:
            raise InputError(f"{table.source}: the sides disagree on {listed}. Settle them, or use --skip-disputed.")
        notify(f"{table.source}: left out {listed}, on which the sides disagree.")
        left_out.append(counted(int((disputed & flags["is_first"]).sum()), "disputed invoice"))
    if (alone := flags["alone"]).any() and not alone.all():
        notify(f"{table.source}: only one side booked {some([*map(repr, bookings['id'].filter(alone))])}. Each counts.")
    if seconds := int((~flags["is_first"] & ~disputed).sum()):
        left_out.append(counted(seconds, "second booking"))
    if not (kept := flags["is_first"] & ~disputed).any():
        raise InputError(f"{table.source} has no invoice on which the sides agree.")
    return replace(table.only(kept), left_out=(*table.left_out, *left_out)), amounts[np.flatnonzero(kept)]


def _disputes(table: Table) -> str:
    versions: dict[str, list[str]] = {}
    for number, row in zip(table.rows, table.frame.iter_rows(named=True), strict=True):
        amount = f"{row['amount']} {row.get('currency') or ''}".strip()
        versions.setdefault(row["id"], []).append(f"row {number}: {row['debtor']} owes {row['creditor']} {amount}")
    return some([f"{name!r} ({'; '.join(each)})" for name, each in versions.items()], 50)


def warn_of_similar_names(source: str, names: pl.Series) -> None:
    folded = names.str.to_lowercase().str.normalize("NFKC").str.replace_all(r"\s+", " ")
    if (alike := folded.is_duplicated()).any():
        pair = " and ".join(map(repr, names.filter(folded == folded.filter(alike).min()).sort()))
        others = folded.filter(alike).n_unique() - 1
        notify(
            f"In {source}, {pair} differ only in case or spacing, and count as different parties."
            + (f" So do {others:,} more sets of names." if others else "")
        )
