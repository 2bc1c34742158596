"""The commands for those who bring a solver: solvers, export and bench."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from compression_models.errors import InputError, require_range
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from compression_models.risk.measures import parse_measure
from instances.instance import Instance
from netcompress.benchmarking import runner
from netcompress.benchmarking.runs import never_loaded
from netcompress.benchmarking.scores import new_records, summary
from netcompress.benchmarking.suites import SUITES, suite
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, Default, command, flag, given, group, spelled
from netcompress.cli.risk_options import CLEARING, RISK, RISK_MODEL
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, objective_from
from netcompress.exports import export_model, name_table
from netcompress.files.instances import read_instance
from netcompress.ledgers.ledger import currency_of
from netcompress.names import OBJECTIVES, RULES
from netcompress.presentation.content import Table
from solvers.registry import list_solvers


@command("", "solvers", flags=[options.JSON])
def solvers(args: Args) -> None:
    """List the solvers, what each can minimise, and how to install the rest."""
    found = list_solvers()
    rows = [[each.name, each.solves, each.problem or "ready"] for each in found]
    table = Table(["solver", "minimises", "state"], rows, words=(0, 1, 2))
    console.show(args, lambda: str(table), lambda: {"solvers": list(map(asdict, found))})


@command(
    "OBLIGATIONS -o FILE",
    "export obligations.csv --rule nonconservative -o model.mps",
    "export obligations.csv --objective external-payments --banks banks.csv --cells 12 -o model.lp",
    flags=[
        options.OBLIGATIONS,
        flag("-o", "--output", metavar="FILE", required=True, help="the model: .mps, .lp or .nl"),
        flag("--objective", choices=OBJECTIVES, default=Default("gross"), help="what to minimise (default: gross)"),
        *(options.RULE, options.CURRENCY, options.WEIGHTS, options.CELLS, options.SEED, options.JSON),
        *(options.LIMITS, SAFEGUARDS, RISK, reading_options.READING),
    ],
)
def export(args: Args) -> None:
    """Write maximal or optimal compression as a model file for any solver."""
    options.check_outputs(args, args.output, names := name_table(args.output))
    ledger = reading_options.ledger_from(args, args.obligations)
    currency = currency_of(ledger, args.currency)
    rule = guarded(args, options.rules_from(args, ledger, options.base_rule(args))[currency])
    goal = objective_from(args, ledger, currency)
    if args.cells is not None and not goal.risk:
        raise InputError(f"--cells has no effect on the {args.objective}. Leave it out, or export a risk.")
    export_model(ledger.network(currency), rule, args.output, objective=goal, cells=args.cells)
    console.show(
        args, lambda: f"Wrote {args.output}, and its names to {names}.", lambda: {"files": [args.output, names]}
    )


@command(
    "[INSTANCE ...]",
    "bench --suite risk --solver local --solver my_module:MySolver --seeds 3 --time-limit 5 -o results",
    flags=[
        flag("instances", nargs="*", metavar="INSTANCE", help="folders as `generate` writes them"),
        flag("--suite", choices=SUITES, help="ready-made instances (default without folders: risk)"),
        flag("--solver", "--solvers", action="append", help="may be repeated or list names with commas"),
        flag("--seeds", type=int, default=1, metavar="N", help="runs for each solver and instance (default: 1)"),
        flag("--seed", type=int, default=0, help="the first seed (default: 0)"),
        flag("--time-limit", type=float, metavar="SECONDS", help="for each run (default: 10)"),
        flag("--rule", choices=RULES, help="in place of each instance's own"),
        flag("--objective", choices=OBJECTIVES, help="in place of each instance's own"),
        flag("--workers", type=int, metavar="N", help="local runs at once (default: all cores)"),
        flag("--scheduler", metavar="ADDRESS", help="run on a Dask cluster"),
        flag("-o", "--output", metavar="DIR", default="bench", help="for the results; it resumes (default: bench)"),
        *(options.JSON, options.REPORT, group("risk", *RISK_MODEL)),
    ],
)
def bench(args: Args) -> None:
    """Run solvers against instances under one time limit, and verify every answer."""
    require_range("number of seeds", args.seeds, 1, 10_000)
    require_range("seed", args.seed, 0)
    options.check_outputs(args, Path(args.output) / "results.csv")
    instances = suite(args.suite or "risk") if args.suite or not args.instances else {}
    instances |= _read_instances(args.instances)
    names = [name.strip() for listed in args.solver or ["auto,genetic"] for name in listed.split(",")]
    options.allow_local_solvers(*names)
    with console.counting("Runs") as progress:
        benchmark = runner.bench(
            {name: _overridden(instance, args) for name, instance in instances.items()},
            names,
            args.output,
            seeds=range(args.seed, args.seed + args.seeds),
            measure=parse_measure(args.measure or "es"),
            clearing=Clearing(**given(args, *CLEARING)),
            progress=progress,
            **given(args, "time_limit", "sigma", "workers", "scheduler"),
        )
    if all(map(never_loaded, benchmark.rows)):
        raise InputError(benchmark.rows[0].detail)
    console.report(args, benchmark)
    content = {"summary": summary(benchmark), "rows": list(map(asdict, benchmark.rows))}
    content["records"] = list(map(asdict, new_records(benchmark)))
    console.show(args, lambda: f"{benchmark}\n\nThe rows are in {Path(args.output) / 'results.csv'}.", lambda: content)


def _read_instances(folders: list[str]) -> dict[str, Instance]:
    instances = {Path(folder).resolve().name: read_instance(folder) for folder in folders}
    if len(instances) < len(folders):
        raise InputError("Two instance folders have the same name. Rename one of them.")
    return instances


def _overridden(instance: Instance, args: Args) -> Instance:
    """What is known about an instance holds under its own rule and risk model only."""
    changed = replace(instance, **given(args, "rule", "objective"))
    if risk := instance.risk:
        if name := next(iter(given(args, "measure", "sigma", *CLEARING)), None):
            raise InputError(f"The family {instance.family} has its own risk model. Leave out {spelled(name)}.")
        aggregate = AGGREGATES.get(changed.objective)
        changed = replace(changed, risk=replace(risk, aggregate=aggregate) if aggregate else None)
    if changed.rule == instance.rule and (changed.objective == instance.objective or not risk):
        return changed
    return replace(changed, answer=None, optimal_entropy=None, optimal_risk=None)
