"""The debts of several sheets or files as one table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import polars as pl

from compression_models.errors import InputError
from compression_models.networks.currencies import may_agree
from netcompress.files.currency_columns import refuse_unnamed_currencies
from netcompress.files.reports import Debts
from netcompress.files.subtotals import ENDS, NO_SUMS
from netcompress.files.tables.columns import Stack, Table
from netcompress.files.tables.dates import date_parts
from netcompress.files.tables.numbers import Numbers, require_one_currency, stated_currency, unit_in
from netcompress.output.columns import spare_name
from netcompress.output.workbooks import plain_text


def stacked(parts: Mapping[str, Debts], source: str, kind: str) -> Debts:
    """`parts` are keyed by their names. These go in a new column, which is called `kind`: "sheet" or "file"."""
    every = _with_one_spelling(_with_currencies(list(parts.values())))
    sheet = None
    if kind == "file" and len({table.sheet for table in every} - {None}) > 1:
        sheet = spare_name("sheet", {name for table in every for name in table.frame.columns})
        every = [
            replace(table, frame=table.frame.with_columns(pl.lit(table.sheet, pl.String).alias(sheet)))
            for table in every
        ]
    tables = dict(zip(parts, every, strict=True))
    names = list(dict.fromkeys(name for table in every for name in table.frame.columns))
    column = spare_name(kind, set(names))
    mixed = [name for name in names if len({table.frame.schema.get(name) for table in every} - {None}) > 1]
    frames = (
        table.frame.with_columns(
            *(table.text(name).alias(name) for name in mixed if name in table.frame.columns),
            pl.lit(label).alias(column),
        )
        for label, table in tables.items()
    )
    lacking = {name: [label for label, table in tables.items() if name not in table.frame.columns] for name in names}
    typed = {name for table in every for name in table.typed}
    table = replace(
        every[0],
        source=source,
        frame=pl.concat(frames, how="diagonal").select(*names, column),
        rows=np.array([f"{row} ({label})" for label, table in tables.items() for row in table.rows], dtype=object),
        semicolons=any(table.semicolons for table in every),
        labels=None,
        typed={
            name: _joined([table.typed.get(name) for table in every], [table.frame.height for table in every])
            for name in typed
        },
        headers={**{name: _header(name, every) for name in names}, column: column},
        uses={name: name for name in (*ENDS, "amount")}
        | {name: use for table in every for name, use in table.uses.items()},
        left_out=tuple(f"in {label}, {words}" for label, table in tables.items() for words in table.left_out),
        notes=tuple(f"{words} in {label}" for label, table in tables.items() for words in table.notes),
        questions=tuple(question for table in every for question in table.questions),
        asked_about=tuple(name for table in every for name in table.asked_about),
        titles=tuple(title for table in every for title in table.titles),
        sheet=None,
        sheet_choices=tuple(
            replace(each, part=label) for label, table in tables.items() for each in table.sheet_choices
        ),
        hidden_rows=sum(table.hidden_rows for table in every),
        stack=Stack(
            column,
            {label: table.frame.height for label, table in tables.items()},
            {name: labels for name, labels in lacking.items() if labels},
            sheet_column=sheet,
            shares_a_party_header=any(len({table.header(end).casefold() for table in every}) == 1 for end in ENDS),
        ),
    )
    return Debts(table, _all_amounts([debts.amounts for debts in parts.values()]), NO_SUMS)


def _with_currencies(parts: Sequence[Debts]) -> list[Table]:
    """If the parts do not all have one currency, each gets a column of currencies from its header or its signs."""
    tables = [debts.table for debts in parts]
    if len({unit_in(table.header("amount"))[1] for table in tables}) > 1:
        headers = " and ".join(f"{table.header('amount')!r} in {table.source}" for table in tables)
        raise InputError(f"The amounts are on different scales: {headers}. Convert them to one.")
    stated = [stated_currency(debts.table, "amount", debts.amounts) for debts in parts]
    has_column = any("currency" in table.frame.columns for table in tables)
    if not has_column and all(may_agree(*pair) for pair in combinations(filter(None, stated), 2)):
        return tables
    for k, (table, currency) in enumerate(zip(tables, stated, strict=True)):
        if "currency" not in table.frame.columns:
            refuse_unnamed_currencies(table)
            require_one_currency([parts[k].amounts], table)
            if not currency:
                raise InputError(
                    f"{table.source} states no currency, but other parts of the ledger do. Give it a column 'currency'."
                )
            frame = table.frame.with_columns(currency=pl.lit(currency))
            tables[k] = replace(table, frame=frame).using("currency", "currency")
    return tables


def _with_one_spelling(tables: Sequence[Table]) -> list[Table]:
    """Headers that differ only in case, spaces or punctuation name one column, under the first of those spellings."""
    spellings: dict[str, str] = {}
    result = []
    for table in tables:
        new: dict[str, str] = {}
        for name in table.unused_columns:
            usual = spellings.setdefault("".join(filter(str.isalnum, name.casefold())) or name, name)
            if usual not in (*table.frame.columns, *new.values()):
                new[name] = usual
        typed = {new.get(name, name): kinds for name, kinds in table.typed.items()}
        headers = {new.get(name, name): new.get(name, header) for name, header in table.headers.items()}
        result.append(replace(table, frame=table.frame.rename(new), typed=typed, headers=headers))
    return result


def _header(name: str, tables: Sequence[Table]) -> str:
    """A result file repeats the header of the ids, so that one is not joined from several."""
    headers = list(dict.fromkeys(table.header(name) for table in tables if name in table.frame.columns))
    if name != "id":
        return " / ".join(headers)
    return "id" if any(headers[0] in table.frame.columns for table in tables) else headers[0]


def _all_amounts(parts: Sequence[Numbers]) -> Numbers:
    signs = _joined([part.signs for part in parts], [len(part.text) for part in parts])
    shared = {part.shared_sign for part in parts if part.signs is not None}
    return Numbers(
        pl.concat([part.text.alias("cell") for part in parts]),
        np.concatenate([part.floats for part in parts]),
        np.concatenate([part.decimals for part in parts]),
        signs if signs.count() else None,
        shared.pop() if len(shared) == 1 else None,
    )


def _joined(texts: Sequence[pl.Series | None], heights: Sequence[int]) -> pl.Series:
    """The texts end to end, with empty cells for a part that has none."""
    columns = (
        pl.repeat(None, height, dtype=pl.String, eager=True) if text is None else text.cast(pl.String)
        for text, height in zip(texts, heights, strict=True)
    )
    return pl.concat([column.alias("cell") for column in columns])


def rows_without(table: Table, name: str) -> pl.Series:
    """For each row, whether it comes from a sheet or a file that does not have this column."""
    if table.stack is None or name not in table.stack.lacking:
        return pl.repeat(False, table.frame.height, eager=True)
    return table.frame[table.stack.column].is_in(table.stack.lacking[name])


def columns_that_follow_the_parts(table: Table) -> list[str]:
    """The columns whose empty cells or few values show only which sheet or file a row is from."""
    if table.stack is None:
        return []
    own = {name: table.frame[name].filter(~rows_without(table, name)) for name in table.stack.lacking}
    full = {name: cells for name, cells in own.items() if len(cells) and not cells.null_count()}
    return [
        *filter(None, [table.stack.column, table.stack.sheet_column]),
        *(name for name, cells in full.items() if _is_plain(cells)),
    ]


def _is_plain(cells: pl.Series) -> bool:
    return not cells.dtype.is_nested() and (cells.n_unique() == 1 or bool(date_parts(plain_text(cells[:1])[0])))
