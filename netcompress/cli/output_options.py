"""The flags that say where a compression's results go, and the writing of those results."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import redirect_stdout, suppress
from pathlib import Path

from compression_models.errors import InputError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, flag, group
from netcompress.cli.saving import Writer, save, save_elsewhere
from netcompress.ledgers.allocation import STATEMENT_FORMATS
from netcompress.ledgers.csv_statements import parties_of, statement_names, taken_paths
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.proposal import Proposal
from netcompress.ledgers.setoff import ORDERS
from netcompress.output.file_names import file_names
from netcompress.output.writing import table_format
from netcompress.presentation.results import results_json
from netcompress.presentation.summary import result_text
from netcompress.swaps.proposal import SwapProposal
from solvers.interrupts import defer_interrupts

_SPARE_NAME = "result.csv"  # CSV holds any number of rows, which a workbook does not.
_HOW_TO_SAVE = "To save the result, add -o FILE. For the details, add --report FILE.html."
OUTPUT = group(
    "output",
    flag(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the result to a .csv, .tsv, .txt, .csv.gz, .xlsx or .parquet file, or to - for standard output.",
    ),
    flag(
        "--balances",
        metavar="FILE",
        help="Write the total that remains between each pair of parties. It is a list with a row for each pair, or a "
        "matrix if the input was one.",
    ),
    flag("--party-totals", metavar="FILE", help="Write what each party owes and is owed, before and after."),
    flag(
        "--allocate",
        choices=ORDERS,
        default="smallest",
        help="Choose which of a pair's trades are terminated first (default: smallest).",
    ),
    flag(
        "--oldest-first",
        metavar="COLUMN",
        help="Terminate a pair's oldest trades first, by this column of dates. --allocate then decides within a day.",
    ),
    flag("--statements", metavar="DIR", help="Write a statement for each party to this folder."),
    flag(
        "--statement-format", choices=STATEMENT_FORMATS, help="Choose the file format of the statements (default: csv)."
    ),
    options.JSON,
    options.REPORT,
)


def checked_ledger(args: Args, *outputs: str | None, figures: Sequence[str] = ()) -> Ledger:
    outputs += (totals := (args.balances, args.party_totals))
    options.check_outputs(args, *outputs, table=args.output)
    for path in filter(None, totals):
        table_format(path)
    options.allow_local_solvers(args.solver)
    ledger = reading_options.ledger_from(args, args.obligations, figures)
    if args.statements:
        kind, is_swaps = args.statement_format or "csv", bool(getattr(args, "tolerances", None))
        names = (file_names(parties_of(ledger), kind) if is_swaps else statement_names(ledger, kind)).values()
        others = (Path(path) for path in (args.output, args.report, *outputs) if path)
        clashes = [Path(args.statements) / path.name for path in others if path.name in names]
        paths = dict.fromkeys([*taken_paths(args.statements, names), *clashes])
        options.check_outputs(args, *outputs, *paths, table=args.output)
    elif args.statement_format:
        raise InputError("--statement-format needs --statements DIR.")
    return ledger


@defer_interrupts()  # The work is done, so a first interrupt must not lose it.
def deliver(
    args: Args,
    proposal: Proposal,
    others: Iterable[tuple[str | None, Writer]] = (),
    more_json: Mapping[str, object] | None = None,
) -> None:
    """Write the result, the `others` that have a path, the statements and the report. Then print the summary."""
    results = proposal.results
    advice = write_outputs(args, proposal, results, others)
    texts = (result_text(result, currency) for currency, result in results.items())
    console.show(args, lambda: "\n\n".join(texts) + advice, lambda: results_json(results) | dict(more_json or {}))


def write_outputs(
    args: Args, proposal: Proposal | SwapProposal, subject: object, others: Iterable[tuple[str | None, Writer]] = ()
) -> str:
    """`subject` is what the report is about. Returns a line of advice if the user has asked for no file."""
    kind = args.statement_format or "csv"
    saved = args.output and save(args, args.output, proposal.allocation.write, spare_name=_SPARE_NAME)
    for path, write in others:
        if path:
            save(args, path, write)
    if args.balances:
        save(args, args.balances, lambda path: proposal.allocation.write_balances(path, rows=args.rows))
    if args.party_totals:
        save(args, args.party_totals, proposal.allocation.write_party_totals)
    if args.statements:
        save(args, args.statements, lambda folder: proposal.allocation.write_statements(folder, format=kind))
    console.report(args, subject)
    if args.output_failed and not args.output:
        saved = save_elsewhere(_SPARE_NAME, proposal.allocation.write)
    if args.output_failed and not saved:
        _print_result(proposal)
    has_file = any((args.output, args.balances, args.party_totals, args.report, args.statements))
    return "" if has_file else f"\n{_HOW_TO_SAVE}"


def _print_result(proposal: Proposal | SwapProposal) -> None:
    """The last resort, when no disk takes the result."""
    with suppress(InputError, OSError), redirect_stdout(sys.stderr):
        print("The result follows here, as CSV.", flush=True)
        proposal.allocation.write("-")
