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
from netcompress.scoring.score import Score
from netcompress.scoring.solution_files import read_solution_file
from netcompress.scoring.swap_solutions import score_swap_solution, score_swap_table
from netcompress.swaps.audit import audit_swaps
from netcompress.swaps.book import swap_book
from netcompress.swaps.export import export_swaps
from netcompress.swaps.proposal import compress_swaps
from netcompress.swaps.summary import summary_json
from netcompress.swaps.tolerances import Tolerance, columns_of, read_tolerances
from solvers.interrupts import defer_interrupts

TOLERANCES = flag(
    "--tolerances",
    metavar="FILE",
    help="Let trades be terminated while each party's risk moves by no more than this table allows. Its columns are "
    "party, counterparty, column and limit.",
)
_SHARED = ("tolerances", "rule", "currency", "limits", "within", "whole_trades", "fix_external")


def compress_within_tolerances(args: Args) -> None:
    outputs = ("output", "statements", "statement_format", "report")
    tolerances = _tolerances(args, "obligations", "solver", "solver_options", "time_limit", *outputs)
    swaps = swap_book(checked_ledger(args, figures=columns_of(tolerances)), tolerances)
    settings = given(args, "whole_trades", "currency", "solver", "solver_options", "time_limit")
    with console.searching(args.time_limit) if args.whole_trades else console.quiet() as progress:
        proposal = compress_swaps(swaps, progress=progress, **settings)
    with defer_interrupts():
        advice = write_outputs(args, proposal, proposal)
        console.show(args, lambda: f"{proposal}{advice}", partial(summary_json, proposal.results))


def verify_within_tolerances(args: Args) -> Audit:
    tolerances = _tolerances(args, "before", "after")
    before = reading_options.ledger_from(args, args.before, columns_of(tolerances))
    swaps = swap_book(before, tolerances)
    after = reading_options.proposal_from(args, args.after, before, columns_of(tolerances))
    return audit_swaps(swaps, after, **given(args, "whole_trades", "currency"))


def export_within_tolerances(args: Args) -> ModelFile:
    tolerances = _tolerances(args, "obligations", "output")
    options.check_outputs(args, args.output, name_table(args.output))
    swaps = swap_book(reading_options.ledger_from(args, args.obligations, columns_of(tolerances)), tolerances)
    return export_swaps(swaps, args.output, **given(args, "whole_trades", "currency"))


def score_within_tolerances(args: Args) -> Score:
    tolerances = _tolerances(args, "problem", "solution", "output")
    swaps = swap_book(reading_options.ledger_from(args, args.problem, columns_of(tolerances)), tolerances)
    code = currency_of(swaps.ledger, args.currency)
    if solution := read_solution_file(args.solution):
        scored, allocation = score_swap_solution(swaps, solution, whole_trades=args.whole_trades, currency=code)
        if args.output and scored.feasible:
            allocation.write(args.output)
        return scored
    if args.output:
        raise InputError(f"{args.solution} is scored as it stands, so there is no other table to write. Leave out -o.")
    after = reading_options.proposal_from(args, args.solution, columns_of(tolerances))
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
