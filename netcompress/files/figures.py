"""Further numeric columns of a ledger, such as each trade's DV01 or its mark to market."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from compression_models.arrays import Flags
from compression_models.errors import InputError, notify
from netcompress.files.tables.columns import Table, first
from netcompress.files.tables.numbers import read_numbers, to_units
from netcompress.ledgers.ledger import Figures
from netcompress.phrases import counted, some


def with_figures(
    table: Table, headers: Sequence[str], is_reversed: Flags, *, both_sides: bool
) -> tuple[Table, dict[str, Figures]]:
    """Read the columns with these headers exactly. A header that the table lacks is left for the caller to report."""
    names = {header: table.column(header) for header in headers if table.columns_called(header)}
    others = [name for name in dict.fromkeys(names.values()) if name != "amount"]
    found = {"amount": Figures("amount", np.zeros(0, np.int64), 0)}  # The books hold the amounts, currency by currency.
    if others and both_sides:
        raise InputError(
            f"With --both-sides it is not clear whose figure the column {others[0]!r} holds. "
            "List each trade once, with the creditor's figures."
        )
    if others and is_reversed.any():
        notify(
            f"{table.source}: the values of {some([*map(repr, others)])} are read as the party in the column "
            f"{table.header('creditor')!r} sees them. In {counted(int(is_reversed.sum()), 'reversed row')} that party "
            "becomes the debtor, so the result shows those values with the opposite sign."
        )
    if others:
        found |= _read(table, others, np.where(is_reversed, -1, 1))
    for name in others:
        table = table.using(name, "risk figures")
    return table, {header: found[name] for header, name in names.items()}


def _read(table: Table, names: Sequence[str], signs: np.ndarray) -> dict[str, Figures]:
    """The columns are read together, so that one of them can settle the decimal mark of all."""
    table = replace(table, frame=table.frame.with_columns(table.text(name).alias(name) for name in names))
    for name in names:
        if (is_blank := table.frame[name].is_null()).any():
            table.fail(
                first(is_blank),
                f"the column {table.header(name)!r} is blank. Fill it in, with 0 if the figure is zero.",
            )
    found = {}
    for name, numbers in zip(names, read_numbers(table, names, negative=None), strict=True):
        sizes, decimals = to_units(numbers, table)
        found[name] = Figures(
            name, np.where(numbers.floats < 0, -sizes, sizes) * signs, decimals, table.header("creditor")
        )
    return found
