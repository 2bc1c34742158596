"""The flag --tolerances, and what `compress`, `verify`, `export` and `score` do with it."""

from __future__ import annotations

from functools import partial

from compression_models.errors import InputError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, flag, given, refuse_others
from netcompress.cli.output_options import checked_ledger, write_outputs
from netcompress.exports import name_table
from netcompress.ledgers.audit import Audit
from netcompress.ledgers.ledger import currency_of
from netcompress.model_files import ModelFile
from netcompress.output.writing import table_format
from netcompress.scoring.score import Score
from netcompress.scoring.solution_files import read_solution_file
from netcompress.scoring.swap_solutions import score_swap_solution, score_swap_table
from netcompress.swaps.audit import audit_swaps
from netcompress.swaps.book import figure_headers, swap_book
from netcompress.swaps.cash import require_values
from netcompress.swaps.export import export_swaps
from netcompress.swaps.proposal import compress_swaps
from netcompress.swaps.summary import summary_json
from netcompress.swaps.tolerances import Tolerance, read_tolerances
from solvers.interrupts import defer_interrupts

TOLERANCES = flag(
    "--tolerances",
    metavar="FILE",
    help="Let trades be terminated while each party's risk moves by no more than this table allows. Its columns are "
    "party, counterparty, column and limit.",
)
VALUE_COLUMN = flag(
    "--value-column",
    metavar="NAME",
    help="With --tolerances, give the header of the trades' market values, at which terminated trades are settled in "
    "cash (default: mtm).",
)
_SHARED = ("tolerances", "value_column", "rule", "currency", "limits", "within", "whole_trades", "fix_external")


def has_tolerances(args: Args) -> bool:
    if args.value_column is not None and not args.tolerances:
        raise InputError(
            "--value-column is for swaps, and needs --tolerances. To name the amounts, use --amount-column."
        )
    return bool(args.tolerances)


def compress_within_tolerances(args: Args) -> None:
    outputs = ("output", "statements", "statement_format", "report", "payments")
    tolerances = _tolerances(args, "obligations", "solver", "solver_options", "time_limit", *outputs)
    ledger = checked_ledger(args, args.payments, figures=figure_headers(tolerances, args.value_column))
    swaps = swap_book(ledger, tolerances, args.value_column)
    if args.payments:
        table_format(args.payments)
        require_values(swaps)
    settings = given(args, "whole_trades", "currency", "solver", "solver_options", "time_limit")
    with console.searching(args.time_limit) if args.whole_trades else console.quiet() as progress:
        proposal = compress_swaps(swaps, progress=progress, **settings)
    with defer_interrupts():
        advice = write_outputs(args, proposal, proposal, [(args.payments, proposal.write_payments)])
        console.show(args, lambda: f"{proposal}{advice}", partial(summary_json, proposal.results, proposal.payments))


def verify_within_tolerances(args: Args) -> Audit:
    from_instance = ["objective"] if args.folder else []
    tolerances = _tolerances(args, "before", "after", "report", *from_instance)
    headers = figure_headers(tolerances, args.value_column)
    before = reading_options.ledger_from(args, args.before, headers)
    swaps = swap_book(before, tolerances, args.value_column)
    after = reading_options.proposal_from(args, args.after, before, headers)
    return audit_swaps(swaps, after, **given(args, "whole_trades", "currency"))


def export_within_tolerances(args: Args) -> ModelFile:
    tolerances = _tolerances(args, "obligations", "output")
    options.check_outputs(args, args.output, name_table(args.output))
    swaps = swap_book(
        reading_options.ledger_from(args, args.obligations, figure_headers(tolerances, "")), tolerances, ""
    )
    return export_swaps(swaps, args.output, **given(args, "whole_trades", "currency"))


def score_within_tolerances(args: Args) -> Score:
    tolerances = _tolerances(args, "problem", "solution", "output")
    swaps = swap_book(reading_options.ledger_from(args, args.problem, figure_headers(tolerances, "")), tolerances, "")
    code = currency_of(swaps.ledger, args.currency)
    if solution := read_solution_file(args.solution):
        scored, allocation = score_swap_solution(swaps, solution, whole_trades=args.whole_trades, currency=code)
        if args.output and scored.feasible:
            allocation.write(args.output)
        return scored
    if args.output:
        raise InputError(f"{args.solution} is scored as it stands, so there is no other table to write. Leave out -o.")
    after = reading_options.proposal_from(args, args.solution, swaps.ledger, figure_headers(tolerances, ""))
    gross = float(after.books[code].network.gross) if code in after.books else 0.0
    return score_swap_table(swaps, after, gross, whole_trades=args.whole_trades, currency=code)


def _tolerances(args: Args, *allowed: str) -> tuple[Tolerance, ...]:
    """Read the file, once every flag that would have no effect has been refused."""
    if args.rule != "conservative":
        advice = " For bilateral compression, add the row *,*,amount,0 to the tolerances." * (args.rule == "bilateral")
        raise InputError(f"With --tolerances trades only shrink, so leave out --rule {args.rule}.{advice}")
    reading = next(each for each in args.parser._action_groups if each.title == "reading files")
    refuse_others(args, "--tolerances", *_SHARED, *allowed, *(action.dest for action in reading._group_actions))
    return read_tolerances(args.tolerances, reading_options.dialect(args))
