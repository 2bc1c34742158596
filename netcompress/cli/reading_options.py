"""The flags that say how files are read, and the ledger that they give."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from compression_models.networks.network import EXTERNAL
from netcompress.cli.command import Args, Flags, flag, given, group, spelled
from netcompress.files.obligations import read_ledger, read_proposal
from netcompress.files.tables.dialect import Dialect
from netcompress.files.trades import COLUMNS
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
    flag(
        "--carry",
        action="append",
        metavar="COLUMN",
        help="Ask no question about this column, and only carry it through. May be repeated.",
    ),
    flag("--strict", action="store_true", help="Stop with an error if a file raises any question."),
)
READING = group(
    "reading files",
    flag(
        "--where",
        action="append",
        metavar="CONDITION",
        help="Use only the rows that meet a condition, such as status=Open or 'due<=2026-03-31'. May be repeated.",
    ),
    flag(
        "--reverse-where",
        action="append",
        metavar="CONDITION",
        help="Read the rows that meet a condition as debts in the other direction, as credit notes are. "
        "May be repeated.",
    ),
    flag("--date-order", choices=["dmy", "mdy"], help="Say whether the day or the month comes first in 03/04/2026."),
    flag("--rows", choices=["debtors", "creditors"], help="Say whether the rows of a matrix are debtors or creditors."),
    flag("--external", default=EXTERNAL, metavar="NAME", help=f"Name the external creditor (default: {EXTERNAL})."),
    flag(
        "--negative",
        choices=["refuse", "reverse"],
        help="Refuse a negative amount, or read it as a debt in the reverse direction. By default it is refused, "
        "unless it is a credit that the file's own totals deduct.",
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
_MEANING = ("rows", "external", "negative", "within", "where", "reverse_where")


def named_columns(args: Args, roles: Iterable[str]) -> dict[str, str]:
    return {role: name for role in roles if (name := getattr(args, f"{role}_column", None)) is not None}


def dialect(args: Args, *, main: bool = False) -> Dialect:
    """--sheet is for the command's main file. In others, the sheet is found by its header."""
    settings = given(args, "decimal_mark", "encoding", "date_order", "carry", "strict")
    return Dialect(sheet=args.sheet if main else None, **settings)


def ledger_from(args: Args, path: str, figures: Sequence[str] = ()) -> Ledger:
    """A column to carry must be in the ledger, unless the command reads other tables that may have it."""
    has_others = given(args, "banks", "scenarios", "limits", "groups", "cash", "tolerances", "after", "view", "parties")
    return read_ledger(
        path,
        columns=named_columns(args, (*COLUMNS, "weight")),
        dialect=dialect(args, main=True),
        figures=figures,
        **given(args, *_MEANING, "limits", "both_sides", "skip_disputed", *(() if has_others else ["carry"])),
    )


def proposal_from(args: Args, path: str, figures: Sequence[str] = ()) -> Ledger:
    """The proposal that `verify` checks. The weights of the original's trades raise no question in it."""
    own = dialect(args, main=True)
    own = replace(own, carry=(*own.carry, *given(args, "weight_column").values()))
    return read_proposal(path, own, columns=named_columns(args, COLUMNS), figures=figures, **given(args, *_MEANING))
