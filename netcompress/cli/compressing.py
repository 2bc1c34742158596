"""The commands that replace a network: compress and optimize."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path

from compression_models.errors import InputError, NetcompressError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, Default, command, flag, given, group
from netcompress.cli.risk_options import RISK, VIEWS, views_from
from netcompress.cli.safeguard_options import NEW_DEBT, SAFEGUARDS, guarded, objective_from
from netcompress.cluster import distributed_compression
from netcompress.files.documents import write_certificate
from netcompress.ledgers.allocation import STATEMENT_FORMATS
from netcompress.ledgers.csv_statements import parties_of, statement_names, taken_paths
from netcompress.ledgers.ledger import Ledger, currency_of
from netcompress.ledgers.proposal import Proposal, compress_ledger
from netcompress.ledgers.setoff import ORDERS
from netcompress.names import OBJECTIVES
from netcompress.output.writing import table_format
from netcompress.presentation.results import result_text, results_json
from solvers.compression import PREFERENCES, optimal_compression
from solvers.running.interrupts import held

COMMON = (options.OBLIGATIONS, options.RULE, options.SOLVER, options.TIME_LIMIT, options.CURRENCY, options.WEIGHTS)
OUTPUT = group(
    "output",
    flag("-o", "--output", metavar="FILE", help="the result: .csv, .tsv, .txt, .csv.gz, .xlsx, .parquet, or -"),
    flag("--allocate", choices=ORDERS, default="smallest", help="which trades of a pair end first (default: smallest)"),
    flag("--statements", metavar="DIR", help="write a statement for each party"),
    flag("--statement-format", choices=STATEMENT_FORMATS, help="of the statements (default: csv)"),
    options.JSON,
    options.REPORT,
)


@command(
    "OBLIGATIONS",
    "compress trades.csv --rule conservative -o result.csv --statements statements",
    "compress invoices.csv --within due --cash cash.csv --whole-trades --statements out --statement-format html",
    flags=[
        *COMMON,
        flag("--certificate", metavar="FILE", help="store a proof that no conservative compression removes more"),
        flag("--prefer", choices=PREFERENCES, default="existing-links", help="which of the smallest networks"),
        flag("--payments", metavar="FILE", help="with --cash: write who pays in and who receives"),
        NEW_DEBT,
        options.TRADES,
        OUTPUT,
        options.LIMITS,
        reading_options.READING,
    ],
)
def compress(args: Args) -> None:
    """Remove as much as a rule allows, exactly."""
    if args.certificate and (args.rule != "conservative" or args.cash or args.whole_trades):
        subject = "cash or whole trades" if args.rule == "conservative" else args.rule
        raise InputError(f"Certificates cover the conservative rule, not {subject}. Leave out --certificate.")
    if args.payments and not args.cash:
        raise InputError("--payments needs --cash. Without cash nobody pays now, and the result lists what is owed.")
    if args.payments:
        table_format(args.payments)
    ledger = _ledger(args, args.certificate, args.payments)
    rules = options.rules_from(args, ledger, guarded(args, options.base_rule(args)))
    settings = given(args, "prefer", "whole_trades", "currency", "solver", "time_limit")
    with console.searching(args.time_limit) if args.whole_trades else console.quiet() as progress:
        proposal = compress_ledger(ledger, rules, order=args.allocate, progress=progress, **settings)
    results = proposal.results
    proofs = {currency: result.potentials for currency, result in results.items() if result.potentials is not None}
    if args.certificate and len(proofs) < len(results):
        raise NetcompressError("The answer is not proved optimal, so there is no certificate. Use --solver flow.")
    if args.payments:
        proposal.write_payments(args.payments)
    _deliver(args, proposal)
    if args.certificate:
        write_certificate(args.certificate, proofs)


@command(
    "OBLIGATIONS",
    "optimize obligations.csv --banks banks.csv --rule nonconservative --margin 0.2 -o safest.csv",
    "optimize obligations.csv --banks banks.csv --rule nonconservative --robust --max-default-rise 0.001",
    "optimize obligations.csv --objective entropy --rule rerouting --solver exact",
    flags=[
        *COMMON,
        flag(
            "--objective", choices=OBJECTIVES, default=Default("external-payments"), help="default: external-payments"
        ),
        flag("--remove-at-least", type=float, metavar="F", help="this share of what maximal compression removes"),
        flag("--decimals", type=int, metavar="N", help="of the result (default: as many as it needs)"),
        options.CELLS,
        options.SEED,
        options.WORKERS,
        flag("--scheduler", metavar="ADDRESS", help="spread independent searches over a Dask cluster"),
        flag("--searches", type=int, metavar="N", help="how many searches go to the cluster (default: 4)"),
        OUTPUT,
        VIEWS,
        SAFEGUARDS,
        RISK,
        options.LIMITS,
        reading_options.READING,
    ],
)
def optimize(args: Args) -> None:
    """Find the safest network that a rule allows."""
    if args.searches is not None and not args.scheduler:
        raise InputError("--searches needs --scheduler. On one machine, --workers sets the number of threads.")
    ledger = _ledger(args)
    currency = currency_of(ledger, args.currency)
    rule = guarded(args, options.rules_from(args, ledger, options.base_rule(args))[currency])
    network, goal = ledger.network(currency), objective_from(args, ledger, currency)
    settings = given(args, "solver", "seed", "time_limit", "remove_at_least", "decimals", "cells", "workers")
    settings["views"] = views_from(args)
    with nullcontext() if args.scheduler else held():  # Ctrl-C ends the search, and not the writing of its result
        with console.searching(args.time_limit) as progress:
            if args.scheduler:
                result = distributed_compression(
                    network, rule, goal, **given(args, "scheduler", "searches"), **settings
                )
            else:
                result = optimal_compression(network, rule, goal, progress=progress, **settings)
        _deliver(args, Proposal({currency: result}, ledger, {}, args.allocate))


def _ledger(args: Args, *outputs: str | None) -> Ledger:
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


def _deliver(args: Args, proposal: Proposal) -> None:
    results = proposal.results
    if args.output:
        proposal.allocation.write(args.output)
    if args.statements:
        proposal.allocation.write_statements(args.statements, format=args.statement_format or "csv")
    console.report(args, results)
    texts = (result_text(result, currency) for currency, result in results.items())
    console.show(args, lambda: "\n\n".join(texts), lambda: results_json(results))
