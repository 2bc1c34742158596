"""The currencies of a table's rows."""

from __future__ import annotations

import numpy as np
import polars as pl

from compression_models.arrays import Ints
from compression_models.errors import InputError, notify
from compression_models.networks.currencies import codes_of, currency_code, spelling
from netcompress.files.tables.columns import Table
from netcompress.output.columns import header_key

_ASSET_HEADERS = "asset assetcode token coin denomination unit symbol ticker commodity".split()
_TICKER = r"^[a-z]{0,2}[A-Z][A-Z0-9]{1,7}(\.[a-z])?$"


def currency_rows(table: Table) -> dict[str, Ints | None]:
    """The rows of each. Spellings that can mean only one currency, such as EUR, € and Euro, are one."""
    if "currency" not in table.frame.columns:
        return {"": None}
    table.require_no_errors("currency", written := table.filled("currency").unique())
    names = {cell: spelling(cell) for cell in written}
    for code in {codes[0] for codes in map(codes_of, written) if len(codes) == 1} if len(written) > 1 else ():
        alike = sorted({name for name in names.values() if codes_of(name) == (code,)})
        if len(alike) > 1:
            notify(f"In {table.source}, {' and '.join(alike)} are read as one currency, {code}.")
            names |= {cell: code for cell, name in names.items() if name in alike}
    places = table.frame["currency"].cast(pl.Enum(written)).to_physical().to_numpy()
    codes = sorted(set(names.values()))
    books = np.array([codes.index(names[cell]) for cell in written], dtype=np.int32)[places]
    order = np.argsort(books.astype(np.min_scalar_type(len(codes))), kind="stable")
    return dict(zip(codes, np.split(order, np.cumsum(np.bincount(books))[:-1]), strict=True))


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
        if not is_asset and [cell for cell in cells if codes_of(cell)] == ["KR"] and len(cells) > 1:
            continue  # Among other codes, this is SAP's document type for an invoice, and not the krone.
        is_mixed = len(set(map(currency_code, cells))) > 1 or (column.null_count() and not is_asset)
        if is_mixed and (is_asset or 2 * sum(bool(codes_of(cell)) for cell in cells) >= len(cells)):
            raise InputError(
                f"{table.source}: the column {column.name!r} holds currencies ({', '.join(cells.head(4))}). "
                f"If they are the amounts', use --currency-column {column.name!r}; if not, --currency-column ''."
            )
