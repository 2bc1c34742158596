"""The flags for reading a table of banks' published totals."""

from __future__ import annotations

from instances.calibration.totals import Totals
from netcompress.cli import reading_options
from netcompress.cli.command import Args, group
from netcompress.files.balance_sheets import TOTALS, read_totals

READING = group("reading the totals", *reading_options.DIALECT, *reading_options.column_flags(TOTALS))


def totals_from(args: Args) -> Totals:
    return read_totals(
        args.totals,
        columns=reading_options.named_columns(args, TOTALS),
        dialect=reading_options.dialect(args, main=True),
    )
