"""The flags that several commands share, and the objects that they stand for."""

from __future__ import annotations

import os
import re
import sys

from compression_models.errors import InputError
from compression_models.rules.basic import FixedExternal
from compression_models.rules.central import Central
from compression_models.rules.rule import Rule
from compression_models.rules.unknown_names import warn_of_unknown_names
from netcompress.cli.command import Args, Default, KeyValues, flag, given, group
from netcompress.cli.reading_options import dialect, further_ledgers
from netcompress.files.cash import read_cash
from netcompress.files.limits import read_groups
from netcompress.files.tables.grids import file_and_sheet
from netcompress.ledgers.journal import ACCOUNTS, account_names
from netcompress.ledgers.ledger import Ledger
from netcompress.names import RULES
from netcompress.output.writing import require_writable, table_format
from netcompress.presentation.report import require_report_name

OBLIGATIONS_HELP = (
    "A table with the columns debtor, creditor and amount, a matrix, an instance's folder, or - for standard input."
)
OBLIGATIONS = flag("obligations", metavar="OBLIGATIONS", help=OBLIGATIONS_HELP)
FOLDER = flag("-o", "--output", metavar="DIR", required=True, help="Write the files to this folder.")
JSON = flag("--json", action="store_true", help="Print one JSON object and nothing else.")
REPORT = flag("--report", metavar="FILE.html", help="Write a report with charts, as one HTML file.")
JOURNAL = group(
    "journal",
    flag("--journal", metavar="FILE", help="Write the journal entries with which each party books the result."),
    flag(
        "--account",
        action=KeyValues,
        metavar="NAME=NUMBER",
        help=f"Use your own number for one of the journal's accounts: {', '.join(ACCOUNTS)}. May be repeated.",
    ),
)
SEED = flag("--seed", type=int, default=0, help="Seed all random choices with this number (default: 0).")
SOLVER = flag(
    "--solver",
    default="auto",
    help="Use a solver that `netcompress solvers` lists, or your own as module:object (default: auto).",
)
SOLVER_OPTION = flag(
    "--solver-option",
    action=KeyValues,
    dest="solver_options",
    metavar="KEY=VALUE",
    help="Set one of the solver's options, such as population=100 for genetic, or an option of HiGHS, SCIP, Pyomo "
    "or CVXPY. May be repeated.",
)
TIME_LIMIT = flag(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Stop a search after this long, and keep the best network found (default: no limit).",
)
CURRENCY = flag("--currency", metavar="CODE", help="Work only on the trades in this currency.")
WEIGHTS = flag(
    "--weight-column",
    metavar="NAME",
    help="Weigh each trade by this column, so that the trades with the highest weight are terminated first.",
)
CELLS = flag(
    "--cells",
    type=int,
    metavar="N",
    help="Approximate the systematic shock by this many intervals in an exact or exported model (default: 8).",
)
WORKERS = flag(
    "--workers",
    type=int,
    metavar="N",
    help="Use this many threads (default: all cores). Without a time limit, the answer does not depend on it.",
)
RULE_NAMES = [*RULES, Central.name]
CENTRE = flag(
    "--center",
    "--centre",
    dest="centre",
    metavar="NAME",
    help="Name the centre of the central rule: one of the parties, or a new one.",
)
RULE = group(
    "rule",
    flag(
        "--rule",
        choices=RULE_NAMES,
        default=Default("conservative"),
        help="Choose what may change. Under conservative, the default, debts only shrink. Bilateral only cancels "
        "mutual debts. Nonconservative may create debts, but no party's total debt grows. Under rerouting, each "
        "party's total debt stays the same.",
    ),
    CENTRE,
)
WITHIN = flag(
    "--within",
    action="append",
    metavar="COLUMN",
    help="Set off only trades that have the same value in this column. May be repeated.",
)
WHOLE_TRADES = flag("--whole-trades", action="store_true", help="Terminate each trade in full, or leave it as it is.")
CASH = flag(
    "--cash",
    metavar="FILE",
    help="Also settle with cash. FILE has the columns party and amount: the most that each can pay now.",
)
CREDIT_COLUMN = flag(
    "--credit-column",
    metavar="NAME",
    help="Give the header of a column of credit lines in the --cash file, to add to each party's amount.",
)
TRADES = group("trades", WITHIN, CASH, CREDIT_COLUMN, WHOLE_TRADES)
LIMITS = group(
    "limits",
    flag("--fix-external", action="store_true", help="Keep what each party owes to external creditors."),
    flag(
        "--limits",
        metavar="FILE",
        help="Read locked trades, floors, caps, and pairs that may get no new debt or net only bilaterally.",
    ),
    flag(
        "--groups", metavar="FILE", help="Compress only within the groups, or among the parties, that this table lists."
    ),
)


def rules_from(args: Args, ledger: Ledger, base: Rule) -> dict[str, Rule]:
    """For each currency, the base rule combined with the limits, groups and cash that the flags give."""
    is_fixed = args.fix_external or given(args, "deposits_column")  # Deposits from the banks file never change.
    rule = base & FixedExternal() if is_fixed else base
    if args.groups:
        rule &= read_groups(args.groups, dialect=dialect(args))
    warn_of_unknown_names(rule, (party for book in ledger.books.values() for party in book.parties))
    rules = {currency: rule & ledger.limits(currency) if args.limits else rule for currency in ledger.currencies}
    if (credit := given(args, "credit_column")) and not args.cash:
        raise InputError("--credit-column names a column of the cash file, so it needs --cash FILE.")
    cash = read_cash(args.cash, ledger, dialect=dialect(args), **credit) if getattr(args, "cash", None) else {}
    return {currency: own & cash[currency] if cash else own for currency, own in rules.items()}


def accounts_from(args: Args) -> dict[str, str]:
    if args.account and not args.journal:
        raise InputError("--account names an account of the journal, so it needs --journal FILE.")
    return account_names(args.account)


def base_rule(args: Args, name: str | None = None) -> Rule:
    """The rule that --rule names, or the one with this name."""
    if name is None and args.centre is not None and args.rule != Central.name:
        raise InputError("--centre is for the central rule. Add --rule central.")
    return Central(args.centre) if (name or args.rule) == Central.name else RULES[name or args.rule]


def input_files(args: Args) -> list[str]:
    """The files that the command reads."""
    names = (
        "obligations",
        "before",
        "after",
        "banks",
        "scenarios",
        "test_scenarios",
        "limits",
        "groups",
        "cash",
        "tolerances",
        "totals",
        "solution",
        "known",
    )
    in_views = re.findall(r"(?:banks|scenarios)\s*=\s*([^,]+)", ",".join(getattr(args, "view", None) or ()))
    paths = [*given(args, *names).values(), *getattr(args, "more_networks", ()), *further_ledgers(args), *in_views]
    return [os.fspath(file_and_sheet(path)[0]) for path in paths]


def check_outputs(args: Args, *others: str | os.PathLike[str] | None, table: str | None = None) -> None:
    """Refuse, before any work, an output that cannot be written or that would replace an input."""
    if table is not None:
        table_format(table)
        if table == "-" and args.json:
            raise InputError("-o - and --json both need standard output. Write the table to a file.")
    if report := getattr(args, "report", None):
        require_report_name(report)
    require_writable([table, report, getattr(args, "disputes", None), *others], input_files(args))


def check_disputes_file(args: Args) -> None:
    """The list of disputes is written while the ledger is read, and so before some of the other inputs are."""
    if path := getattr(args, "disputes", None):
        if path == "-":
            raise InputError("--disputes needs the name of a file, because the summary goes to standard output.")
        table_format(path)
        require_writable([path], input_files(args))


def allow_local_solvers(*solvers: str) -> None:
    """Let module:object find a file in the current folder."""
    if any(":" in solver for solver in solvers) and os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
