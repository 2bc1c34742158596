"""A statement for each party, which traces every one of its invoices through a rate to its payment."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
import polars as pl

from compression_models.arrays import Ints, run_starts
from compression_models.networks.money import MAX_UNITS, to_decimal
from netcompress.ledgers.csv_statements import csv_parts
from netcompress.ledgers.documents import write_documents
from netcompress.ledgers.statement import Account, Row, Statement
from netcompress.output.columns import spare_name, to_column
from netcompress.output.workbooks import python_cells
from netcompress.output.writing import PathLike, spreadsheet_safe, write_many
from netcompress.settlement.cycle import Balance, Cycle, rounded
from netcompress.settlement.rates import cross_rate, rounded_rate

VALUE_DIGITS = 6  # the decimals with which converted amounts are shown
_OWN_COLUMNS = ("entry", "counterparty", "amount", "currency", "rate", "value", "payment_currency")
_DISPLACED_AMOUNT = spare_name("amount", {"amount"})  # a column `amount`, once another is read as the amount
_ENTRIES = ["owes", "is owed"]
_LINES_AT_ONCE = 100_000
_RATE_DIGITS = 15


def write_statements(cycle: Cycle, names: Mapping[str, str], folder: PathLike, suffix: str) -> None:
    """Write each party's statement as "csv", "xlsx" or "html", to the file that `names` gives it."""
    carried = _carried_columns(cycle)
    if suffix == "csv":
        write_many(folder, ((names[party], text) for party, text in _csv_statements(cycle, carried)))
    else:
        write_documents(_documents(cycle, carried), names, folder, suffix)


def _csv_statements(cycle: Cycle, carried: pl.DataFrame) -> Iterator[tuple[str, bytes]]:
    for parties, lines, counts in _invoice_lines(cycle, spreadsheet_safe(carried, ()), _escaped(list(cycle.accounts))):
        totals, total_counts = _total_lines(cycle, parties)
        totals = pl.concat([pl.DataFrame(schema=dict.fromkeys(lines.columns, pl.String)), totals], how="diagonal")
        (header, invoices), (_, endings) = csv_parts(lines, counts), csv_parts(totals, total_counts)
        for party, *body in zip(parties, invoices, endings, strict=True):
            yield party, b"".join([header, *body])


def _carried_columns(cycle: Cycle) -> pl.DataFrame:
    """The ledger's other columns, such as the id, renamed where a statement has a column of the same name."""
    carried = cycle.ledger.trades.drop("debtor", "creditor", "amount", "currency", strict=False)
    carried = carried.drop(cycle.ledger.private_columns, strict=False)
    if _settles_setoff(cycle):
        carried = carried.rename({_DISPLACED_AMOUNT: spare_name("remaining", set(carried.columns))})
    taken = {*_OWN_COLUMNS, *carried.columns}
    return carried.rechunk().rename({name: spare_name(name, taken) for name in _OWN_COLUMNS if name in carried.columns})


def _settles_setoff(cycle: Cycle) -> bool:
    """Whether the amounts are the column `setoff` of a result, whose own `amount` is what remains of each invoice."""
    columns = cycle.ledger.trades.columns
    return _DISPLACED_AMOUNT in columns and "original" in columns and "setoff" not in columns


def _escaped(names: list[str]) -> pl.Series:
    return spreadsheet_safe(pl.DataFrame({"party": names}), ())["party"]


def _invoice_lines(
    cycle: Cycle, carried: pl.DataFrame, names: pl.Series
) -> Iterator[tuple[list[str], pl.DataFrame, Ints]]:
    """Some parties at a time, with a line for each invoice of each of them, and how many lines each has.

    The lines are sorted as numbers, and only then given their text, so that a million invoices stay quick.
    """
    invoices, parties = _invoices(cycle), list(cycle.accounts)
    ends = np.column_stack([invoices["debtor"], invoices["creditor"]]).ravel()  # two for each invoice
    invoices, by_party, counts = invoices.drop("debtor", "creditor"), np.argsort(ends, kind="stable"), np.bincount(ends)
    targets, target_of = np.unique([cycle.own_currency(party) for party in parties], return_inverse=True)
    conversions, starts = _conversions(cycle, targets.tolist()), np.append(0, np.cumsum(counts))
    for first, last in pairwise([*run_starts(starts[:-1] // _LINES_AT_ONCE), len(parties)]):
        chosen = by_party[starts[first] : starts[last]]
        own, is_creditor = invoices[chosen // 2], chosen % 2
        conversion = conversions[own["book"].to_numpy() * len(targets) + target_of[ends[chosen]]]
        claims = (own["units"] * pl.Series(2 * is_creditor - 1)).cast(pl.Int128)
        values = (claims * conversion["numerator"] + conversion["denominator"] // 2) // conversion["denominator"]
        lines = conversion.select(
            pl.Series("entry", _ENTRIES, pl.Enum(_ENTRIES))[is_creditor],
            *(column[own["row"]] for column in carried),
            counterparty=names[ends[chosen ^ 1]],  # the invoice's other end
            amount=own["amount"],
            currency="currency",
            rate="rate",
            value=values.cast(pl.Decimal(38, 0)) * to_decimal(1, VALUE_DIGITS),
            payment_currency="payment_currency",
        )
        yield parties[first:last], lines, counts[first:last]


def _invoices(cycle: Cycle) -> pl.DataFrame:
    """The invoices that take part, currency by currency. Their parties are places in `cycle.accounts`."""
    place, parts = {party: k for k, party in enumerate(cycle.accounts)}, []
    for k, book in enumerate(cycle.books.values()):
        places = np.array([place.get(party, 0) for party in book.network.names], np.min_scalar_type(len(place)))
        ends = {"debtor": places[book.debtors], "creditor": places[book.creditors]}
        amounts = to_column(book.units, book.network.decimals).cast(pl.String)
        rows = pl.DataFrame({**ends, "row": book.rows, "units": book.units, "amount": amounts}).with_columns(book=k)
        parts.append(rows.filter((book.creditors < len(book.network.parties)) & (book.units > 0)))
    return pl.concat(parts, rechunk=True)


def _conversions(cycle: Cycle, targets: list[str]) -> pl.DataFrame:
    """For each invoice currency and target: the rate to show, and the fraction that turns units into a shown value."""
    rows = []
    for (source, book), target in product(cycle.books.items(), targets):
        code = target or source
        factor = cross_rate(cycle.rates, source, code) * Fraction(10**VALUE_DIGITS, 10**book.network.decimals)
        factor = factor.limit_denominator(max(1, MAX_UNITS // (int(factor) + 1)))  # so that products fit in 128 bits
        rows.append((source, f"{_shown_rate(cycle, source, code):f}", code, *factor.as_integer_ratio()))
    texts, integers = ("currency", "rate", "payment_currency"), ("numerator", "denominator")
    table = pl.DataFrame(rows, dict.fromkeys(texts, pl.String) | dict.fromkeys(integers, pl.Int128), orient="row")
    return table.cast({name: pl.Enum(table[name].unique()) for name in texts})


def _shown_rate(cycle: Cycle, source: str, target: str) -> Decimal:
    return rounded_rate(cross_rate(cycle.rates, source, target), _RATE_DIGITS)


def _shown_value(cycle: Cycle, balances: list[Balance], currency: str) -> Decimal:
    return rounded(cycle.net_claim(balances, currency), VALUE_DIGITS)


def _total_lines(cycle: Cycle, parties: list[str]) -> tuple[pl.DataFrame, Ints]:
    """The lines after a party's invoices, with its net claim and its payment in each currency, and their counts."""
    lines, ends = [], []
    for party in parties:
        for currency, balances in sorted(cycle.accounts[party].items()):
            lines.append(("net (is owed less owes)", f"{_shown_value(cycle, balances, currency):f}", currency))
            payment, is_carried = cycle.balance_of.get((party, currency), (None, False))
            if payment:
                words = ("owes, carried forward", "is owed, carried forward") if is_carried else ("pays in", "receives")
                entry = words[not payment.pays_in]
                lines.append((entry, f"{payment.pays_in or payment.receives:f}", currency))
        ends.append(len(lines))
    return pl.DataFrame(lines, ["entry", "value", "payment_currency"], orient="row"), np.diff(ends, prepend=0)


def _documents(cycle: Cycle, carried: pl.DataFrame) -> Iterator[Statement]:
    titles = [name.rstrip() for name in carried.columns]
    for parties, lines, counts in _invoice_lines(cycle, carried, pl.Series(list(cycle.accounts))):
        rows = zip(*(_cells(column, _settles_setoff(cycle)) for column in lines), strict=True)
        for party, count in zip(parties, counts.tolist(), strict=True):
            yield Statement(party, _explanation(cycle, party), _sections(cycle, party, titles, islice(rows, count)))


def _cells(column: pl.Series, is_result: bool) -> list[Any]:
    """The figures of a result file are read as text, but are shown as amounts."""
    if is_result and column.name in ("original", "remaining"):
        texts = column.cast(pl.String)
        if texts.str.contains(r"^[0-9]+(\.[0-9]+)?$").all(ignore_nulls=False):
            return list(map(Decimal, texts))
    return python_cells(column)


def _is_converted(balances: list[Balance], currency: str) -> bool:
    return any(each.currency != currency for each in balances)


def _explanation(cycle: Cycle, party: str) -> str:
    sentences = [f"The invoices below are settled through the netting centre {cycle.centre.removesuffix('.')}."]
    if _settles_setoff(cycle):
        sentences.append("The amount is the part of each invoice that is settled now. What remains is still owed.")
    if any(_is_converted(balances, code) for code, balances in cycle.accounts[party].items()):
        rates = f"the exchange rates of {cycle.rates.date}" if cycle.rates.date else "the rates shown"
        sentences.append(
            f"Amounts are converted at {rates}. A value is positive if it is owed to you. Values are added exactly, "
            "and only the payment is rounded."
        )
    return " ".join(sentences)


def _sections(cycle: Cycle, party: str, titles: list[str], lines: Iterable[tuple[Any, ...]]) -> list[Account]:
    """A section for each currency in which the party settles. Rates are shown only where something is converted."""
    header = ["Counterparty", "Direction", *titles, "Amount", "Currency", "Rate"]
    invoices: dict[str, list[Row]] = {code: [[*header, f"Value in {code}"]] for code in cycle.accounts[party]}
    for entry, *details, other, amount, currency, rate, value, code in lines:
        direction = "You owe" if entry == "owes" else "Owes you"
        invoices[code].append([other, direction, *details, Decimal(amount), currency, Decimal(rate), value])
    sections = []
    for code, balances in sorted(cycle.accounts[party].items()):
        position, own = _position(cycle, balances, code), invoices[code]
        if not _is_converted(balances, code):
            position, own = [row[:-2] for row in position[:-1]], [row[:-2] for row in own]
        sections.append(Account(f"Settled in {code}", position, _outcome(cycle, party, code), own))
    return sections


def _position(cycle: Cycle, balances: list[Balance], code: str) -> list[Row]:
    rows: list[Row] = [["Invoice currency", "You owe", "You are owed", "Rate", f"Net value in {code}"]]
    for each in balances:
        rate, decimals = _shown_rate(cycle, each.currency, code), cycle.books[each.currency].network.decimals
        totals = (to_decimal(units, decimals) for units in (each.owes, each.is_owed))
        rows.append([each.currency, *totals, rate, _shown_value(cycle, [each], code)])
    return [*rows, ["Total", None, None, None, _shown_value(cycle, balances, code)]]


def _outcome(cycle: Cycle, party: str, currency: str) -> str:
    if party == cycle.centre:
        return "You are the netting centre, so this balance is settled by the payments that you take in and pay out."
    payment, is_carried = cycle.balance_of.get((party, currency), (None, False))
    if payment is None:
        return "Your invoices cancel out, so no payment is due."
    if is_carried:
        debt = f"You owe {cycle.centre}" if payment.pays_in else f"{cycle.centre} owes you"
        amount = f"{payment.pays_in or payment.receives:,f} {currency}"
        return f"{debt} {amount}. That is below the minimum payment, so it is carried forward and nothing is paid now."
    day = f" on {cycle.payment_date}" if cycle.payment_date else ""
    if payment.pays_in:
        return f"You pay {payment.pays_in:,f} {currency} to {(cycle.centre + day).removesuffix('.')}."
    return f"You receive {payment.receives:,f} {currency} from {(cycle.centre + day).removesuffix('.')}."
