"""A list of what each party pays to a netting centre or receives from it, read as debts with that centre."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from compression_models.arrays import Flags, Floats
from compression_models.errors import InputError
from netcompress.files.ledger_options import Options
from netcompress.files.tables.cells import Grid
from netcompress.files.tables.columns import Table, to_table
from netcompress.files.tables.layouts import Layout, places_called
from netcompress.files.tables.numbers import read_numbers
from netcompress.files.tables.sums import adds_up, is_total_label

_SIDES = ("pays", "receives")
_SYNONYMS = {
    "party": "participant member subsidiary entity company counterparty name bank",
    "pays": "paysin pay payin topay netpay netpayable payable amounttopay",
    "receives": "receive toreceive netreceive netreceivable receivable amounttoreceive",
}


def payment_layout(header: Sequence[str], options: Options) -> Layout:
    """The flags that name columns were given for the original, so they count only if this table has the column."""
    currency = options.columns.get("currency", "")
    named = {"currency": currency} if places_called(currency, header) else {}
    return Layout(("party", *_SIDES), ("currency",), named, header_optional=False, own_synonyms=_SYNONYMS)


def is_payment_list(header: Sequence[str], options: Options) -> bool:
    return payment_layout(header, options).score(header) == 1


def payment_table(grid: Grid, options: Options) -> Table:
    """A debt for each amount. A party that both pays and receives has two."""
    if not (centre := options.centre):
        raise InputError(
            f"{grid.source} lists what each party pays and receives, but not to whom or from whom. To verify it as "
            "payments through a netting centre, add --rule central --centre NAME."
        )
    table = to_table(grid, payment_layout(grid.header, options))
    if clash := next((name for name in ("debtor", "creditor", "amount") if name in table.frame.columns), None):
        raise InputError(f"{grid.source} is a list of payments, so it may have no column {clash!r}. Rename it.")
    table = replace(table, frame=table.frame.with_columns(pl.col(_SIDES).fill_null("0")))
    sides = read_numbers(table, _SIDES, negative=" Write what a party pays and what it receives with no sign.")
    pays, receives = (side.floats for side in sides)
    is_total = _totals(table, pays, receives)
    is_own = (table.frame["party"] == centre).fill_null(False).to_numpy()
    counts = ~is_total & ~is_own
    table = table.without(np.flatnonzero(is_total).tolist(), "the totals")
    table = table.without(np.flatnonzero(is_own[~is_total]).tolist(), "the centre's own balance")
    table.filled("party")
    if not counts.any():
        raise InputError(f"{grid.source} lists no payment by or to a party other than the centre.")
    # The places are those of the two columns end to end. A party with no payment keeps a debt of zero.
    places = np.flatnonzero(np.append((pays > 0) | (receives == 0), receives > 0)[np.tile(counts, 2)])
    height, hub = table.frame.height, pl.lit(centre)
    rows, is_paying = places % height, pl.Series(places < height)
    frame = table.frame[rows].with_columns(
        debtor=pl.when(is_paying).then("party").otherwise(hub),
        creditor=pl.when(is_paying).then(hub).otherwise("party"),
        amount=pl.concat([table.frame[side] for side in _SIDES])[places],
    )
    typed = {name: kinds[rows] for name, kinds in table.typed.items()}
    untyped = pl.repeat(None, height, dtype=pl.String, eager=True)
    typed["amount"] = pl.concat([table.typed.get(side, untyped) for side in _SIDES])[places]
    headers = {"amount" if name == "pays" else name: header for name, header in table.headers.items()}
    return replace(
        table, frame=frame.drop("pays"), rows=table.rows[rows], typed=typed, headers=headers,
        uses={**table.uses, "amount": "pays"},
    )  # fmt: skip


def _totals(table: Table, pays: Floats, receives: Floats) -> Flags:
    """The rows with no party or a word for total. Each must add up the other rows of its currency."""
    frame = table.frame
    is_total = np.array([name is None or is_total_label(name) for name in frame["party"]], dtype=bool)
    for i in np.flatnonzero(is_total).tolist():
        counts = ~is_total
        if "currency" in frame.columns and (code := frame["currency"][i]) is not None:
            counts &= (frame["currency"] == code).fill_null(False).to_numpy()
        if not all(adds_up(side[i], side[counts].sum()) for side in (pays, receives)):
            table.fail(i, "it names no party, and is not the total of the other rows. Correct it or delete it.")
    return is_total
