"""The `export` command."""

from __future__ import annotations

from compression_models.errors import InputError
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.whole_links import WholeLinks
from netcompress.benchmarking.suites import SUITES
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, Default, command, flag, group, refuse_others
from netcompress.cli.risk_options import RISK
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, objective_from
from netcompress.cli.tolerance_options import TOLERANCES, export_within_tolerances
from netcompress.exports import SUFFIXES, export_model, name_table
from netcompress.files.instances import require_one_trade_per_link
from netcompress.ledgers.ledger import currency_of
from netcompress.names import OBJECTIVES
from netcompress.scoring.suite_files import export_suite


@command(
    "{OBLIGATIONS -o FILE | --suite NAME -o DIR}",
    "export obligations.csv --rule nonconservative -o model.mps",
    "export obligations.csv --objective external-payments --banks banks.csv --cells 12 -o model.lp",
    "export --suite library -o models",
    flags=[
        flag("obligations", metavar="OBLIGATIONS", nargs="?", help=options.OBLIGATIONS_HELP),
        flag("--suite", choices=SUITES, help="Write a model of each instance of a ready-made suite, to the folder -o."),
        flag(
            "--format",
            choices=[suffix[1:] for suffix in SUFFIXES],
            help="With --suite, choose the format of the models (default: lp). The entropy is always written as nl, "
            "and whole trades never are.",
        ),
        flag("-o", "--output", metavar="FILE", required=True, help="Write the model to this .mps, .lp or .nl file."),
        flag(
            "--objective",
            choices=OBJECTIVES,
            default=Default("gross"),
            help="Choose what the model minimises (default: gross).",
        ),
        *(options.RULE, options.CURRENCY, options.WEIGHTS, options.CELLS, options.SEED, options.JSON),
        group("trades", TOLERANCES, options.WITHIN, options.CASH, options.WHOLE_TRADES),
        *(options.LIMITS, SAFEGUARDS, RISK, reading_options.READING),
    ],
    common="--output --rule --objective --banks --measure --cells --limits --suite --json",
)
def export(args: Args) -> None:
    """Write maximal or optimal compression as a model file for any solver."""
    if args.suite:
        return _export_suite(args)
    if not args.obligations:
        raise InputError("Name the OBLIGATIONS to export, or a --suite.")
    if args.format:
        raise InputError("--format is for --suite. The name of a single model's file sets its format.")
    (export_within_tolerances if args.tolerances else _export_network)(args)
    names = name_table(args.output)
    console.show(
        args, lambda: f"Wrote {args.output}, and its names to {names}.", lambda: {"files": [args.output, names]}
    )


def _export_network(args: Args) -> None:
    if args.within:
        raise InputError("--within is exported only together with --tolerances.")
    options.check_outputs(args, args.output, name_table(args.output))
    ledger = reading_options.ledger_from(args, args.obligations)
    currency = currency_of(ledger, args.currency)
    rule = guarded(args, options.rules_from(args, ledger, options.base_rule(args))[currency])
    if args.whole_trades:
        require_one_trade_per_link(ledger)
        rule &= WholeLinks()
    goal = objective_from(args, ledger, currency)
    if args.cells is not None and not isinstance(goal, SystemicRisk):
        raise InputError(f"--cells has no effect on the {args.objective}. Leave it out, or export a risk.")
    export_model(ledger.network(currency), rule, args.output, objective=goal, cells=args.cells)


def _export_suite(args: Args) -> None:
    refuse_others(args, "--suite", "suite", "format", "output")
    with console.counting("Models") as progress:
        files = export_suite(args.suite, args.output, f".{args.format or 'lp'}", progress)
    text = "\n  ".join(["Wrote these models, each with a table of its names beside it:", *files[::2]])
    console.show(args, lambda: text, lambda: {"files": files})
