"""The flags that say how files are read, and the ledger that they give."""

from __future__ import annotations

from collections.abc import Iterable

from compression_models.networks.network import EXTERNAL
from netcompress.cli.command import Args, Flags, flag, given, group, spelled
from netcompress.files.obligations import COLUMNS, read_ledger
from netcompress.files.tables.grids import Dialect
from netcompress.ledgers.ledger import Ledger


def column_flags(roles: Iterable[str]) -> list[Flags]:
    return [
        flag(spelled(f"{role}_column"), metavar="NAME", help=f"Give the header of the {role} column.") for role in roles
    ]


DIALECT = (
    flag(
        "--decimal-mark",
        choices=[".", ","],
        metavar="MARK",
        help="Give the decimal mark, '.' or ',', if the file leaves it open.",
    ),
    flag("--encoding", metavar="NAME", help="Give the encoding of text that is not Unicode (default: cp1252)."),
    flag("--sheet", metavar="NAME", help="Read this sheet of a workbook."),
)
READING = group(
    "reading files",
    flag("--rows", choices=["debtors", "creditors"], help="Say whether the rows of a matrix are debtors or creditors."),
    flag("--external", default=EXTERNAL, metavar="NAME", help=f"Name the external creditor (default: {EXTERNAL})."),
    flag(
        "--negative",
        choices=["refuse", "reverse"],
        default="refuse",
        help="Refuse a negative amount (the default), or read it as a debt in the reverse direction.",
    ),
    flag("--both-sides", action="store_true", help="Count each id once, because both parties book each invoice."),
    flag(
        "--skip-disputed",
        action="store_true",
        help="With --both-sides, leave out the invoices on which the parties disagree.",
    ),
    *DIALECT,
    *column_flags(COLUMNS),
)


def named_columns(args: Args, roles: Iterable[str]) -> dict[str, str]:
    return {role: name for role in roles if (name := getattr(args, f"{role}_column", None)) is not None}


def dialect(args: Args, *, main: bool = False) -> Dialect:
    """--sheet is for the command's main file. In others, the sheet is found by its header."""
    return Dialect(decimal_mark=args.decimal_mark, encoding=args.encoding, sheet=args.sheet if main else None)


def ledger_from(args: Args, path: str, *, bare: bool = False) -> Ledger:
    """With `bare`, limits and weights are left out."""
    return read_ledger(
        path,
        columns=named_columns(args, COLUMNS if bare else (*COLUMNS, "weight")),
        limits=None if bare else getattr(args, "limits", None),
        dialect=dialect(args, main=True),
        **given(args, "rows", "external", "negative", "within", *(() if bare else ("both_sides", "skip_disputed"))),
    )
