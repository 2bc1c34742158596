"""Books in which both parties list each invoice."""

from __future__ import annotations

import shlex
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from compression_models.arrays import Flags
from compression_models.errors import InputError, notify
from netcompress.files.disputes import ALONE, FILTERED, described, dispute_table
from netcompress.files.tables.columns import Table
from netcompress.files.tables.layouts import OWN_COMPANY
from netcompress.files.tables.numbers import Numbers
from netcompress.output.columns import header_key
from netcompress.output.writing import PathLike
from netcompress.phrases import counted, some

# A row that is marked with one of these is a claim of the party that it names first.
_CLAIMS = set(
    "ar receivable receivables accountsreceivable claim asset forderung forderungen créance porcobrar vordering "
    "fordran".split()
)
_KEY = ("id", "pair")


class Matching(NamedTuple):
    """What the comparison of the two sides' bookings found."""

    bookings: pl.DataFrame  # for each row of the table: its `problem` if any, and whether it `is_kept`
    disputes: pl.DataFrame


def claims_column(table: Table, by_sign: Flags) -> tuple[str, pl.Series] | None:
    """If each party names itself first, the column that tells its claims from its debts, and the rows of claims."""
    if "id" not in table.frame.columns or (table.stack and not table.stack.shares_a_party_header):
        return None
    key = ["id", _pair()]
    is_twice = table.frame.select(pl.len().over(key) == 2).to_series()
    twice = table.frame.filter(is_twice)
    debtors = twice["creditor"].zip_with(pl.Series(by_sign).filter(is_twice), twice["debtor"])
    are_opposed = twice.select("id", pair=_pair(), debtor=debtors).select(_differs("debtor")).to_series()
    if 2 * are_opposed.sum() <= twice.height:
        return None
    for name in table.unused_columns:
        if twice[name].dtype.is_nested() or len(values := table.text(name).unique(maintain_order=True)) != 2:
            continue
        if twice.select((pl.col(name).n_unique().over(key) == 2).mean()).item() > 0.5 and not values.null_count():
            if len(claims := [value for value in values if _is_claim(value)]) == 1 and _debtor_keeps_the_books(table):
                return name, table.text(name) == claims[0]
            flags = " or ".join(f"--reverse-where {shlex.quote(f'{table.header(name)}={value}')}" for value in values)
            raise InputError(
                f"{table.source}: the two bookings of an invoice name its parties in opposite order, and differ in the "
                f"column {table.header(name)!r}. Say in which rows the column {table.header('debtor')!r} names the "
                f"party that is owed the money, with {flags}."
            )
    return None


def _is_claim(label: str) -> bool:
    return header_key(label.removesuffix(".csv").removesuffix(".xlsx").rsplit("/")[-1]) in _CLAIMS


def _debtor_keeps_the_books(table: Table) -> bool:
    """Whether the column that was read as the debtor names the company itself, and the other its partner."""
    is_own = [header_key(table.header(end)) in OWN_COMPANY for end in ("debtor", "creditor")]
    place = table.frame.columns.index
    return is_own[0] if any(is_own) else place("debtor") < place("creditor")


def ask_about_receivables(table: Table) -> Table:
    """Receivables and payables under the same headers may each name the company itself in the same column."""
    if table.stack is None or not table.stack.shares_a_party_header:
        return table
    if any(table.uses.get(name or "") == "direction" for name in (table.stack.column, table.stack.sheet_column)):
        return table
    name, claims = table.stack.column, [label for label in table.stack.sizes if _is_claim(label)]
    if not 0 < len(claims) < len(table.stack.sizes):
        return table
    return table.ask(
        f"In {table.source}, {claims[0]!r} seems to list receivables, but one column was read as the debtor, or as "
        f"the creditor, in every {name}. If the parties are the other way round in {claims[0]!r}, add --reverse-where "
        f"{shlex.quote(name + '=' + ','.join(claims))}. If not, add {table.carry_flag(name)}.",
        about=name,
    )


def booking_counts(table: Table) -> pl.Series:
    """For each row, how many rows have its id and its two parties."""
    if "id" not in table.frame.columns:
        raise InputError(f"{table.source} has no id column, by which --both-sides matches bookings. Use --id-column.")
    return table.frame.select(pl.len().over("id", _pair())).to_series()


def match_bookings(
    table: Table, amounts: Numbers, counts: pl.Series, *, side: str | None, external: str, unmatched: str | None
) -> Matching:
    """Keep the first booking of each id between two parties, if the other agrees with it.

    `counts` are the `booking_counts` before any row was left out by a condition. `side` is a column that may tell
    whose books a row is from. The external creditor keeps no books here, so a debt to it needs no second booking.
    """
    code = pl.col("currency").str.to_uppercase() if "currency" in table.frame.columns else pl.lit(None, pl.String)
    bookings = table.frame.select(
        table.filled("id"), "debtor", "creditor", currency=code, pair=_pair(), before=counts,
        amount=amounts.text.cast(pl.Decimal(38, 18), strict=False).abs(), decimals=amounts.decimals,
        side=table.text(side) if side else pl.lit(None, pl.String),
    )  # fmt: skip
    count = pl.len().over(_KEY)
    bill_each_other = (count == 4) & (pl.len().over(*_KEY, "debtor") == 2)  # Each numbers its own invoices.
    bookings = bookings.with_columns(
        pair=pl.when(bill_each_other).then(pl.col("pair") + pl.col("debtor")).otherwise("pair")
    )
    has_sides = bookings.select(_differs("side").filter(count == 2).mean() > 0.5).item()
    problem = (
        pl.when(count > 2).then(pl.format("booked {} times", count))
        .when(count == 2, ~_differs("side"), pl.lit(bool(has_sides))).then(pl.lit("booked twice by one side"))
        .when(_differs("debtor")).then(pl.lit("directions differ"))
        .when(_differs("currency")).then(pl.lit("currencies differ"))
        .when(_differs("amount")).then(pl.lit("amounts differ"))
        .when(count == 1, pl.col("before") > 1).then(pl.lit(FILTERED))
        .when(count == 1, pl.col("creditor") != external).then(pl.lit(ALONE))
    )  # fmt: skip
    bookings = bookings.with_columns(problem=problem, is_first=pl.struct(_KEY).is_first_distinct(), is_alone=count == 1)
    is_accepted = pl.col("problem").is_null() | (pl.col("is_alone") & (unmatched != "skip"))
    bookings = bookings.with_columns(is_kept=pl.col("is_first") & is_accepted)
    has_problem = bookings["problem"].is_not_null()
    rows = pl.Series("row", list(map(str, table.rows[has_problem.to_numpy()])), pl.String)
    return Matching(bookings, dispute_table(bookings.filter(has_problem).with_columns(rows)))


def counted_once(
    table: Table, matching: Matching, *, skip_disputed: bool, unmatched: str | None, listed_in: PathLike | None
) -> Table:
    """The table with one row for each invoice that counts. It tells the user of all the others."""
    bookings, is_alone = matching.bookings, pl.col("problem").is_in([ALONE, FILTERED])
    disputed, alone = matching.disputes.filter(~is_alone), matching.disputes.filter(is_alone)
    left_out = []
    listing = f"They are listed in {listed_in}." if listed_in else "For a table of them, add --disputes FILE."
    if disputed.height:
        listed = f"{counted(disputed.height, 'invoice')}: {described(disputed)}"
        if not skip_disputed:
            raise InputError(
                f"{table.source}: the sides disagree on {listed}. Correct the books, or leave these invoices out with "
                f"--skip-disputed. {listing}"
            )
        notify(f"{table.source}: the sides disagree on {listed}. These are left out. {listing}")
        left_out.append(counted(disputed.height, "disputed invoice"))
    if alone.height and unmatched == "skip":
        left_out.append(f"{counted(alone.height, 'invoice')} that only one side booked")
        if twins := _likely_match(alone):
            notify(f"{table.source}: the invoices that only one side booked are left out.{twins}")
    elif bookings["is_alone"].all():
        table = table.ask(
            f"--both-sides matched nothing in {table.source}: no {table.header('id')!r} occurs twice between the same "
            "two parties, so every row counts without a check. If the other side's bookings are elsewhere, add them "
            "with a second --sheet or with --also FILE. If they are here, name the column that both sides share with "
            "--id-column. If each invoice is listed only once, leave out --both-sides."
        )
    elif alone.height and unmatched is None:
        filtered = int((alone["problem"] == FILTERED).sum())
        why = f" For {filtered:,} of them, the other side's booking does not meet --where." if filtered else ""
        table = table.ask(
            f"In {table.source}, only one side booked {some([*map(repr, alone['id'])])}.{why}"
            f"{_likely_match(alone)} Such invoices are "
            "included in the figures, although the other party has not confirmed them. To leave them out, add "
            f"--unmatched skip. To include them, add --unmatched keep. {listing}"
        )
    if seconds := int((~bookings["is_first"] & bookings["problem"].is_null()).sum()):
        left_out.append(counted(seconds, "second booking"))
    if not bookings["is_kept"].any():
        raise InputError(f"{table.source} has no invoice that both sides have booked and on which they agree.")
    return replace(
        _with_cells_of_both(table, bookings["pair"]).only(bookings["is_kept"]), left_out=(*table.left_out, *left_out)
    )


def _likely_match(alone: pl.DataFrame) -> str:
    """Two unmatched bookings may be one invoice whose id is written in two ways, as when Excel drops a leading zero."""
    twins = alone.filter(pl.len().over(key := ("debtor", "creditor", "currency", "amount")) == 2)
    ids = twins.group_by(key, maintain_order=True).agg("id")["id"].to_list()
    listed = some([f"{one!r} and {other!r}" for one, other in ids])
    return f" Some have the same parties and amount, and may be one invoice under two ids: {listed}." if ids else ""


def _with_cells_of_both(table: Table, pairs: pl.Series) -> Table:
    """A column that only one side's sheet has, such as a payment block, must not vanish with the second booking."""
    if table.stack is None or not table.stack.lacking:
        return table
    cells = (pl.col(name).drop_nulls().first().over("id", pl.lit(pairs)) for name in table.stack.lacking)
    return replace(table, frame=table.frame.with_columns(cells))


def _differs(name: str) -> pl.Expr:
    return pl.col(name).n_unique().over(_KEY) > 1


def _pair() -> pl.Expr:
    """The two parties, whichever is the debtor."""
    return pl.concat_list("debtor", "creditor").list.sort().list.join("\n")
