"""The flags that say how files are read, and the ledger that they give."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal

from compression_models.errors import InputError
from compression_models.networks.network import EXTERNAL
from compression_models.risk.banks import Banks
from netcompress.cli.command import Args, Flags, flag, given, group, spelled
from netcompress.cli.repeats import values_of
from netcompress.files.balance_sheets import BANKS, NAMED_ONLY, banks_and_deposits
from netcompress.files.ledger_options import COLUMNS, FURTHER_COLUMNS, UNMATCHED
from netcompress.files.obligations import read_ledger, read_proposal
from netcompress.files.signs import NEGATIVES
from netcompress.files.tables.dialect import Dialect
from netcompress.files.tables.grids import file_and_sheet
from netcompress.ledgers.joining import has_external_debts, with_deposits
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
    flag(
        "--sheet",
        metavar="NAME",
        help="Read this sheet of a workbook. Repeat the flag if the obligations are in several sheets. To "
        "choose the sheet of any other input, write it after the file's name, as in 'book.xlsx#Adverse'.",
    ),
    flag(
        "--carry",
        action="append",
        metavar="COLUMN",
        help="Ask no question about this column. It is still copied to the result. May be repeated.",
    ),
    flag("--strict", action="store_true", help="Stop with an error if a file raises any question."),
)
READING = group(
    "reading files",
    flag(
        "--also",
        action="append",
        metavar="FILE",
        help="Read this file too, as a part of the same ledger. May be repeated. If several files or sheets differ in "
        "their headers or signs, give a flag such as --debtor-column or --negative once for each, in their order.",
    ),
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
        choices=NEGATIVES,
        help="Say what a minus sign means. Use reverse if invoices are positive and credit notes negative, and owed "
        "if invoices are negative and credit notes positive. By default, negative amounts are refused, unless the "
        "file's own total shows that they are credit notes.",
    ),
    flag("--both-sides", action="store_true", help="Count each id once, because both parties book each invoice."),
    flag(
        "--skip-disputed",
        action="store_true",
        help="With --both-sides, leave out the invoices on which the parties disagree.",
    ),
    flag(
        "--unmatched",
        choices=UNMATCHED,
        help="With --both-sides, keep or skip the invoices that only one party has booked. By default they are kept, "
        "with a question.",
    ),
    flag(
        "--disputes",
        metavar="FILE",
        help="With --both-sides, write a table of the disputed and unmatched invoices to this file.",
    ),
    *DIALECT,
    *column_flags(COLUMNS),
)
_MEANING = ("rows", "external", "within", "where", "reverse_where")


def named_columns(args: Args, roles: Iterable[str]) -> dict[str, str]:
    return {role: name for role in roles if (name := getattr(args, f"{role}_column", None)) is not None}


def dialect(args: Args, *, main: bool = False) -> Dialect:
    """--sheet is for the command's main file. In others, it only chooses among the sheets whose headers fit."""
    settings = given(args, "decimal_mark", "encoding", "date_order", "carry", "strict")
    taken = [] if main else _main_sheets(args)
    return Dialect(sheet=args.sheet if main else None, preferred_sheet=args.sheet, _taken_sheets=taken, **settings)


def _main_sheets(args: Args) -> list[tuple[str, str]]:
    """The files and sheets of the obligations, which must not be read again as scenarios or another table."""
    files = map(file_and_sheet, given(args, "obligations", "before", "ledger", "totals").values())
    return [(str(file), name) for file, sheet in files for name in ([sheet] if sheet else values_of(args, "--sheet"))]


def balance_sheets_from(args: Args) -> tuple[Banks, dict[str, Decimal] | None]:
    return banks_and_deposits(args.banks, named_columns(args, (*BANKS, *NAMED_ONLY)), dialect(args))


def _deposits(args: Args) -> dict[str, Decimal] | None:
    if not given(args, "deposits_column"):
        return None
    if not args.banks:
        raise InputError("--deposits-column names a column of the banks file, so it needs --banks FILE.")
    return balance_sheets_from(args)[1]


def further_ledgers(args: Args) -> list[str]:
    return getattr(args, "also", None) or []


def _has_parts(args: Args) -> bool:
    """Whether the command reads a ledger, and that from several sheets or files."""
    return hasattr(args, "also") and (bool(args.also) or len(set(values_of(args, "--sheet"))) > 1)


def repeatable_flags(args: Args) -> list[str]:
    """The flags that take a value for each sheet or file of a ledger."""
    return ["--sheet", "--negative", *(f"--{role}-column" for role in COLUMNS)] if _has_parts(args) else []


def _values_for_parts(args: Args) -> dict[str, list[str]]:
    """The values of each flag that differs from part to part, by the name of the flag or of its column."""
    values = {flag[2:].removesuffix("-column"): values_of(args, flag) for flag in repeatable_flags(args)}
    return {name: each for name, each in values.items() if len(set(each)) > 1}


def ledger_from(args: Args, path: str, figures: Sequence[str] = ()) -> Ledger:
    """A column to carry must be in the ledger, unless the command reads other tables that may have it."""
    has_others = given(args, "banks", "scenarios", "limits", "groups", "cash", "tolerances", "after", "view", "parties")
    has_others |= given(args, "rates", "inverse_rates")
    if getattr(args, "more_networks", None) and (args.also or args.disputes):
        raise InputError("--also and --disputes are for one ledger, so they do not go with several networks.")
    each = _values_for_parts(args)
    return read_ledger(
        [path, *further_ledgers(args)],
        sheets=each.pop("sheet", ()),
        negative=each.pop("negative", args.negative),
        columns={**named_columns(args, (*COLUMNS, *FURTHER_COLUMNS)), **each},
        unmatched=args.unmatched,
        write_disputes=args.disputes,
        dialect=dialect(args, main=True),
        figures=figures,
        deposits=_deposits(args),
        **given(args, *_MEANING, "limits", "oldest_first", "both_sides", "skip_disputed"),
        **given(args, *(() if has_others else ["carry"])),
    )


def proposal_from(args: Args, path: str, original: Ledger, figures: Sequence[str] = ()) -> Ledger:
    """The proposal that `verify` checks. Flags that differ among the original's sheets or files do not apply."""
    each = _values_for_parts(args)
    own = dialect(args, main="sheet" not in each)
    own = replace(own, carry=(*own.carry, *given(args, "weight_column").values()))  # These need no question.
    proposal = read_proposal(
        path,
        own,
        id_header=args.id_column or original.id_header,
        columns=named_columns(args, (role for role in COLUMNS if role not in each)),
        negative=None if "negative" in each else args.negative,
        figures=figures,
        known_parties=[party for book in original.books.values() for party in book.parties],
        **given(args, *_MEANING, "centre"),
    )
    deposits = _deposits(args)
    return proposal if deposits is None or has_external_debts(proposal) else with_deposits(proposal, deposits)
