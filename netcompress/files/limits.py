"""Files of limits and of groups."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import look_up
from compression_models.errors import InputError, suggestion
from compression_models.networks import money
from compression_models.networks.currencies import codes_of
from compression_models.networks.network import link_keys
from compression_models.rules.groups import Groups
from compression_models.rules.limits import Limit
from netcompress.files.questions.columns import ask_about_columns
from netcompress.files.questions.parties import similar_names
from netcompress.files.tables.columns import Table, first, read_table
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.layouts import Layout
from netcompress.files.tables.numbers import read_numbers, require_one_currency
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.output.writing import PathLike
from netcompress.phrases import counted

KINDS = ("lock", "floor", "cap", "forbid", "bilateral")
EVERYONE = "*"
_MOST_PAIRS = 250_000  # that one row may stand for
_FIELDS = ("id", "debtor", "creditor", "amount", "currency")


def read_groups(path: PathLike | Any, *, dialect: Dialect = Dialect()) -> Groups:  # noqa: B008
    """Read the groups within which debts may be compressed.

    Args:
        path: A file or a DataFrame with the columns `party` and `group`. With `party` alone, it lists the parties that
            take part. For the central rule, a column `centre` gives each group its own centre.
        dialect: Settles an ambiguous file, and says which questions to skip or whether any is an error.

    Returns:
        A rule to combine with another, as in `Conservative() & groups`.

    Raises:
        InputError: A party is listed twice, a group has two centres, or the column of groups has another header.

    Example:
        >>> import polars as pl
        >>> read_groups(pl.DataFrame({"party": ["A", "B"], "group": ["north", "North"]})).groups
        {'A': 'NORTH', 'B': 'NORTH'}
    """
    table = read_table(path, Layout(("party",), ("group", "centre"), header_optional=False), dialect)
    parties = table.unique("party")
    if "group" not in table.frame.columns and (others := table.frame.drop("party").columns):
        raise InputError(
            f"{table.source} has no column 'group'. If {others[0]!r} holds the groups, rename it. "
            "A list of those who take part has the column 'party' alone."
        )
    spellings = (
        table.frame["group"].str.to_uppercase().drop_nulls().unique() if "group" in table.frame.columns else None
    )
    if spellings is not None and (similar := similar_names(spellings, "groups")):
        table = table.ask(
            f"In {table.source}, {similar[1]} If they are, add {table.carry_flag('group')}.", about="group"
        )
    ask_about_columns(table).report(counted(len(parties), "party", "parties"))
    if "group" not in table.frame.columns:
        return Groups(dict.fromkeys(parties, "all"))
    table.require_no_errors("group", table.frame["group"])
    groups, centres = table.frame["group"].str.to_uppercase(), dict[str, str]()
    for i, centre in enumerate(table.frame["centre"] if "centre" in table.frame.columns else ()):
        if centre and groups[i] and centres.setdefault(groups[i], centre) != centre:
            table.fail(i, f"the group {groups[i]!r} has the centre {centres[groups[i]]!r} already.")
    return Groups({party: group for party, group in zip(parties, groups, strict=True) if group}, centres)


def with_limits(ledger: Ledger, path: PathLike, dialect: Dialect) -> Ledger:
    table = read_table(path, Layout(("kind",), _FIELDS, header_optional=False), dialect)
    _refuse_unknown_columns(table)
    absent = (pl.lit(None, pl.String).alias(name) for name in _FIELDS if name not in table.frame.columns)
    kinds = table.filled("kind").str.to_lowercase()
    table = replace(table, frame=table.frame.with_columns(*absent, kinds))
    if (unknown := ~kinds.is_in(KINDS)).any():
        table.fail(i := first(unknown), f"{kinds[i]!r} is not a kind of limit. Use one of: {', '.join(KINDS)}.")
    if (stray := table.frame["id"].is_not_null() & (kinds != "lock")).any():
        table.fail(first(stray), "only a lock can name a trade. Other limits are for a debtor and a creditor.")
    if (stray := table.frame["amount"].is_not_null() & ~kinds.is_in(["floor", "cap"])).any():
        table.fail(i := first(stray), f"{kinds[i]!r} takes no amount. For an amount, use 'floor' or 'cap'.")
    by_id = table.frame["id"].is_not_null()
    pairs, locks = table.only(~by_id), _locked_rows(ledger, table.only(by_id))
    amounts = _checked_pairs(ledger, pairs)
    stars = (pairs.frame["debtor"] == EVERYONE) | (pairs.frame["creditor"] == EVERYONE)
    books, star = {}, pairs.where(first(stars)) if stars.any() else ""
    for code, book in ledger.books.items():
        locked = locks[book.rows]
        limits = (*_lock_limits(book, locked, table.source), *_pair_limits(code, book, pairs, amounts))
        limits += tuple(_bilateral_limits(code, book, pairs.only(pairs.frame["kind"] == "bilateral"), limits))
        books[code] = replace(book, limits=limits, locked=locked > 0, limit_on_everyone=star)
    reading = ask_about_columns(table).report(counted(table.frame.height, "limit"))
    unused, questions = ledger.unused_columns + reading.unused_columns, ledger.questions + reading.questions
    return replace(ledger, books=books, unused_columns=unused, questions=questions)


def _refuse_unknown_columns(table: Table) -> None:
    """Currencies under another header would make a limit hold in the wrong one."""
    for column in table.frame.drop("kind", *_FIELDS, strict=False).select(pl.col(pl.String)):
        if "currency" not in table.frame.columns and column.count() and all(map(codes_of, column.drop_nulls())):
            raise InputError(f"{table.source}: the column {column.name!r} holds currencies. Rename it to 'currency'.")


def _locked_rows(ledger: Ledger, locks: Table) -> np.ndarray:
    """For each trade, the row of the limits file that locks it, or zero."""
    if not locks.frame.height:
        return np.zeros(ledger.trades.height, dtype=np.int64)
    if "id" not in ledger.trades.columns:
        locks.fail(0, f"a trade is locked by its id, but {ledger.source} has no id column. Use --id-column.")
    wanted, ids = locks.frame["id"], ledger.trades["id"]
    if (unknown := ~wanted.is_in(ids.implode())).any():
        locks.fail(i := first(unknown), f"{ledger.source} has no trade {wanted[i]!r}.")
    return ids.replace_strict(dict(zip(wanted, locks.rows.tolist(), strict=True)), default=0).fill_null(0).to_numpy()


def _lock_limits(book: Book, locked: np.ndarray, source: str) -> Iterator[Limit]:
    pairs: dict[tuple[int, int], list[int]] = {}
    for k in np.flatnonzero(locked):
        pairs.setdefault((book.debtors[k], book.creditors[k]), []).append(int(k))
    for (debtor, creditor), trades in sorted(pairs.items()):
        floor = money.to_decimal(int(book.units[trades].sum()), book.network.decimals)
        where = f"locked in {source}, row {', '.join(map(str, np.unique(locked[trades])))}"
        yield Limit(book.network.names[debtor], book.network.names[creditor], floor=floor, source=where)


def _checked_pairs(ledger: Ledger, table: Table) -> dict[int, Decimal]:
    """Check the parties and currencies, and give the amount of each row that has one."""
    names = {name for book in ledger.books.values() for name in (*book.parties, book.network.external)}
    for end in ("debtor", "creditor"):
        for i, name in enumerate(table.filled(end)):
            if name not in names and name not in ledger.parties_left_out and name != EVERYONE:
                advice = suggestion(name, names) or " To limit a new centre, give it a row with the amount 0 there."
                table.fail(i, f"{name!r} is not a party of {ledger.source}.{advice}")
    has_amount = table.frame["kind"].is_in(["floor", "cap"])
    if "" in ledger.books and table.frame["currency"].str.to_uppercase().drop_nulls().n_unique() > 1:
        raise InputError(f"{table.source} has limits in several currencies, but {ledger.source} names none.")
    for i, currency in enumerate(table.frame["currency"]):
        if currency is None and has_amount[i] and len(ledger.books) > 1:
            table.fail(i, f"the amount needs a currency, as {ledger.source} has several.")
        if currency is not None and currency.upper() not in ledger.books and "" not in ledger.books:
            table.fail(i, f"{ledger.source} has no trades in {currency!r}.")
    if not has_amount.any():
        return {}
    stated = table.only(has_amount)
    if len(ledger.books) == 1 and ledger.currencies[0]:  # a sign beside an amount must agree with the ledger's currency
        stated = replace(stated, frame=stated.frame.with_columns(pl.col("currency").fill_null(ledger.currencies[0])))
    (amounts,) = read_numbers(stated, ["amount"])
    if not any(ledger.currencies):
        require_one_currency([amounts], stated)
    return dict(zip(has_amount.arg_true(), map(Decimal, amounts.text), strict=True))


def _pair_limits(code: str, book: Book, table: Table, amounts: dict[int, Decimal]) -> Iterator[Limit]:
    owed = _owed_in(book)
    for i, kind, debtor, creditor in _limited_pairs(code, book, table, amounts):
        if kind != "bilateral":
            amount = amounts[i] if i in amounts else owed(debtor, creditor)
            floor, cap = amount if kind in ("lock", "floor") else None, None if kind == "floor" else amount
            yield Limit(debtor, creditor, floor, cap, table.where(i))


def _bilateral_limits(code: str, book: Book, table: Table, others: Sequence[Limit]) -> Iterator[Limit]:
    """Two parties set off what they owe each other, as far as their other limits allow, and the rest stays."""
    if not table.frame.height:
        return
    owed, floors = _owed_in(book), defaultdict[tuple[str, ...], Decimal](Decimal)
    for limit in others:
        floors[limit.debtor, limit.creditor] = max(floors[limit.debtor, limit.creditor], Decimal(str(limit.floor or 0)))
    for i, _, one, other in _limited_pairs(code, book, table, {}):
        if book.network.external in (one, other):
            continue
        directions = (one, other), (other, one)
        setoff = max(Decimal(0), min(owed(*pair) - floors[pair] for pair in directions))
        for pair in directions:
            yield Limit(*pair, owed(*pair) - setoff, owed(*pair) - setoff, table.where(i))


def _owed_in(book: Book) -> Callable[[str, str], Decimal]:
    network, keys = book.network, link_keys(book.network)
    index = {name: i for i, name in enumerate(network.names)}

    def owed(debtor: str, creditor: str) -> Decimal:
        units = look_up(keys, network.units, np.array([index[debtor] * len(index) + index[creditor]]))[0]
        return money.to_decimal(units, network.decimals)

    return owed


def _limited_pairs(
    code: str, book: Book, table: Table, amounts: dict[int, Decimal]
) -> Iterator[tuple[int, str, str, str]]:
    """The row, kind, debtor and creditor of each limit. An amount is for all netting sets, and the rest for each."""
    known = {*book.parties, book.network.external}
    for i, (kind, *pair, currency) in enumerate(table.frame["kind", "debtor", "creditor", "currency"].rows()):
        if code and (currency or code).upper() != code:
            continue
        if not known.issuperset(name for name in pair if name != EVERYONE):
            if kind == "floor" and amounts[i]:
                table.fail(i, f"{pair[0]!r} and {pair[1]!r} do not both have trades in {code}.")
            continue
        pairs = _pairs_meant(book, table, i)
        if book.sets and i not in amounts:
            pairs = [in_set for each in pairs for in_set in book.sets.pairs(*each)]
        yield from ((i, kind, *each) for each in pairs)


def _pairs_meant(book: Book, table: Table, i: int) -> list[tuple[str, str]]:
    """A star stands for each of the other parties, unless a party has that name."""
    named = table.frame["debtor"][i], table.frame["creditor"][i]
    if EVERYONE not in named or EVERYONE in book.parties:
        return [named]
    debtors, creditors = (dict.fromkeys(book.parties) if name == EVERYONE else [name] for name in named)
    if len(debtors) * len(creditors) > _MOST_PAIRS:
        table.fail(i, f"{EVERYONE!r} would stand for more than {_MOST_PAIRS:,} pairs. Name the debtor or the creditor.")
    return [(debtor, creditor) for debtor in debtors for creditor in creditors if debtor != creditor]
