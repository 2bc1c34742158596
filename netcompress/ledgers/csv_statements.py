"""Statements as CSV: one file for each party, which shows nobody else's trades."""

from __future__ import annotations

import io
import os
from collections.abc import Collection, Iterator, Mapping
from itertools import islice, pairwise
from pathlib import Path

import numpy as np
import polars as pl

from compression_models.arrays import Ints, sum_by
from compression_models.errors import notify
from compression_models.networks.network import Network, net_debts
from netcompress.ledgers.ledger import Book, Ledger
from netcompress.output.columns import spare_name, to_column, with_own_names
from netcompress.output.file_names import file_names, strict_file_names
from netcompress.output.writing import PathLike, require_writable, spreadsheet_safe, write_many
from netcompress.phrases import counted, some

_FIGURES = ("original", "setoff", "amount")


def parties_of(ledger: Ledger) -> set[str]:
    return {party for book in ledger.books.values() for party in book.parties}


def taken_paths(folder: PathLike, names: Collection[str]) -> list[Path]:
    """The paths that need a check before writing: those that exist already, and one to test the folder with."""
    present = set(os.listdir(folder)) if os.path.isdir(folder) else set()
    return [Path(folder) / name for name in dict.fromkeys([*islice(names, 1), *sorted(present.intersection(names))])]


def statement_names(ledger: Ledger, suffix: str) -> dict[str, str]:
    """The file names of a compressed ledger's statements. Programs open those in CSV, whose names must not change."""
    return (strict_file_names if suffix == "csv" else file_names)(parties_of(ledger), suffix)


def checked_names(ledger: Ledger, names: dict[str, str], folder: PathLike, suffix: str) -> dict[str, str]:
    """The parties' file names, once it is certain that the folder can take them. Other such files get a notice."""
    own = set(names.values())
    require_writable(taken_paths(folder, own), [ledger.source])
    if stale := sorted(path.name for path in Path(folder).glob(f"*.{suffix}") if path.name not in own):
        notify(
            f"{folder} also holds {counted(len(stale), f'{suffix.upper()} file')} that this run does not write: "
            f"{some(stale)}. A statement from an earlier run is out of date, so do not send it."
        )
    return names


def write_csv_statements(
    ledger: Ledger, after: Mapping[str, Network], rows: pl.DataFrame, names: Mapping[str, str], folder: PathLike
) -> None:
    """Write each party's trades, payments and net positions to the file that `names` gives it."""
    entry, owner = "entry", spare_name("owner", set(rows.columns))
    rows = rows.rename({entry: spare_name(entry, set(rows.columns))}, strict=False)
    rows = rows.select(pl.exclude(_FIGURES), pl.col(_FIGURES).cast(pl.String)).with_row_index(owner)
    sides = (
        rows.select(pl.lit(words).alias(entry), pl.all(), pl.col(end).alias(f"{owner} name"))
        for end, words in (("debtor", "owes"), ("creditor", "is owed"))
    )
    trades = pl.concat(sides).sort(owner).drop(owner).rename({f"{owner} name": owner})
    positions = [
        part for code, book in ledger.books.items() for part in _positions(code, book, after[code], entry, owner)
    ]
    lines = pl.concat([trades, *positions], how="diagonal").sort(owner, maintain_order=True)
    owners = lines[owner].rle().struct.unnest()
    header, parts = csv_parts(spreadsheet_safe(lines.drop(owner), _FIGURES), owners["len"].to_numpy())
    by_party = zip(owners["value"], parts, strict=True)
    write_many(folder, ((names[party], header + part) for party, part in by_party if party in names))


def csv_parts(lines: pl.DataFrame, lengths: Ints) -> tuple[bytes, list[memoryview]]:
    """The header as CSV, and the lines as CSV in consecutive parts of these lengths.

    All lines are rendered at once and then cut, which is much faster than rendering a table for each part.
    """
    with_own_names(lines).write_csv(buffer := io.BytesIO())
    text = np.frombuffer(buffer.getbuffer(), dtype=np.uint8)
    ends = np.flatnonzero(text == ord("\n")) + 1
    if len(ends) > lines.height + 1:  # A line break within quotation marks is part of a cell.
        ends = ends[np.searchsorted(np.flatnonzero(text == ord('"')), ends) % 2 == 0]
    cuts = ends[np.append(0, np.cumsum(lengths, dtype=np.int64))].tolist()
    return text[: ends[0]].tobytes(), [text[start:end].data for start, end in pairwise(cuts)]


def _positions(currency: str, book: Book, after: Network, entry: str, owner: str) -> Iterator[pl.DataFrame]:
    """Each party's net position, over all its netting sets, and the cash that has changed it."""
    parties, party = (
        np.unique(np.array(book.parties, dtype=object), return_inverse=True)
        if book.sets
        else (book.parties, np.arange(len(book.parties)))
    )
    old, new = (
        sum_by(party, net_debts(each), len(parties)) for each in (book.network.with_decimals(after.decimals), after)
    )
    columns = (to_column(units, after.decimals).cast(pl.String) for units in (old, old - new, new))
    frame = pl.DataFrame(
        {owner: pl.Series(list(parties), dtype=pl.String), **dict(zip(_FIGURES, columns, strict=True))}
    )
    frame = frame.with_columns(currency=pl.lit(currency)) if currency else frame
    paying = frame.filter(pl.Series(old != new)).drop("original", "amount")
    yield paying.with_columns(pl.lit("payment (pays in less receives)").alias(entry))
    yield frame.with_columns(pl.lit("net position (owes less is owed)").alias(entry))
