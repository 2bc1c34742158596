"""The flags for reading a table of banks' published totals."""

from __future__ import annotations

from instances.calibration.totals import Totals
from netcompress.cli import reading_options
from netcompress.cli.command import Args, flag, group
from netcompress.files.balance_sheets import TOTALS, read_totals

SCALE = flag(
    "--scale-liabilities",
    action="store_true",
    help="Multiply all interbank liabilities by one factor, so that they add up to the interbank assets.",
)
READING = group("reading the totals", SCALE, *reading_options.DIALECT, *reading_options.column_flags(TOTALS))


def totals_from(args: Args) -> Totals:
    return read_totals(
        args.totals,
        columns=reading_options.named_columns(args, TOTALS),
        scale_liabilities=args.scale_liabilities,
        dialect=reading_options.dialect(args, main=True),
    )
