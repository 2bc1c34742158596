"""The flags that say where a compression's results go, and the writing of those results."""

from __future__ import annotations

from pathlib import Path

from compression_models.errors import InputError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, flag, group
from netcompress.ledgers.allocation import STATEMENT_FORMATS
from netcompress.ledgers.csv_statements import parties_of, statement_names, taken_paths
from netcompress.ledgers.ledger import Ledger
from netcompress.ledgers.proposal import Proposal
from netcompress.ledgers.setoff import ORDERS
from netcompress.presentation.results import result_text, results_json

OUTPUT = group(
    "output",
    flag(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the result to a .csv, .tsv, .txt, .csv.gz, .xlsx or .parquet file, or to - for standard output.",
    ),
    flag(
        "--allocate",
        choices=ORDERS,
        default="smallest",
        help="Choose which of a pair's trades are terminated first (default: smallest).",
    ),
    flag("--statements", metavar="DIR", help="Write a statement for each party to this folder."),
    flag(
        "--statement-format", choices=STATEMENT_FORMATS, help="Choose the file format of the statements (default: csv)."
    ),
    options.JSON,
    options.REPORT,
)


def checked_ledger(args: Args, *outputs: str | None) -> Ledger:
    options.check_outputs(args, *outputs, table=args.output)
    options.allow_local_solvers(args.solver)
    ledger = reading_options.ledger_from(args, args.obligations)
    if args.statements:
        names = statement_names(parties_of(ledger), args.statement_format or "csv").values()
        others = (Path(path) for path in (args.output, args.report, *outputs) if path)
        clashes = [Path(args.statements) / path.name for path in others if path.name in names]
        paths = dict.fromkeys([*taken_paths(args.statements, names), *clashes])
        options.check_outputs(args, *outputs, *paths, table=args.output)
    elif args.statement_format:
        raise InputError("--statement-format needs --statements DIR.")
    return ledger


def deliver(args: Args, proposal: Proposal) -> None:
    results = proposal.results
    if args.output:
        proposal.allocation.write(args.output)
    if args.statements:
        proposal.allocation.write_statements(args.statements, format=args.statement_format or "csv")
    console.report(args, results)
    texts = (result_text(result, currency) for currency, result in results.items())
    console.show(args, lambda: "\n\n".join(texts), lambda: results_json(results))
