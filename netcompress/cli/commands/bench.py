"""The `bench` command."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path

from compression_models.errors import InputError, require_range
from compression_models.risk.measures import parse_measure
from instances.instance import Instance
from netcompress.benchmarking import runner
from netcompress.benchmarking.runs import never_loaded
from netcompress.benchmarking.scores import new_records, summary
from netcompress.benchmarking.suites import SUITES, find_instance, suite
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag, given, group, spelled
from netcompress.cli.risk_options import CLEARING, RISK_MODEL, contagion_from
from netcompress.names import OBJECTIVES, RULES

_BESIDE = ". The folders networks and histories beside it have each run's answer and progress."


@command(
    "[INSTANCE ...]",
    "bench --suite risk --solver local --solver my_module:MySolver --seeds 3 --time-limit 5 -o results",
    "bench system --solver genetic,population=30 --solver genetic,population=100 --solver auto",
    flags=[
        flag(
            "instances", nargs="*", metavar="INSTANCE", help="Folders of instances, or names of instances in a suite."
        ),
        flag(
            "--suite", choices=SUITES, help="Run a ready-made set of instances (default, if no folder is given: risk)."
        ),
        flag(
            "--solver",
            "--solvers",
            action="append",
            help="Run this solver. Options for it alone follow its name, as in genetic,population=30. May be "
            "repeated, or list several with commas (default: auto,genetic).",
        ),
        options.SOLVER_OPTION,
        flag(
            "--seeds",
            type=int,
            default=1,
            metavar="N",
            help="Run each solver this many times on each instance (default: 1).",
        ),
        flag("--seed", type=int, default=0, help="Count the seeds from this number (default: 0)."),
        flag("--time-limit", type=float, metavar="SECONDS", help="Give each run this long (default: 10)."),
        flag("--rule", choices=RULES, help="Use this rule in place of each instance's own."),
        flag("--objective", choices=OBJECTIVES, help="Use this objective in place of each instance's own."),
        flag("--workers", type=int, metavar="N", help="Do this many local runs at once (default: all cores)."),
        flag("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address."),
        flag(
            "-o",
            "--output",
            metavar="DIR",
            default="bench",
            help="Keep the results in this folder (default: bench). Runs that it already holds are reused, "
            "unless you have edited their solver.",
        ),
        flag("--rerun", action="store_true", help="Do every run again, even if the folder already holds it."),
        *(options.JSON, options.REPORT, group("risk", *RISK_MODEL)),
    ],
    common="--suite --solver --solver-option --seeds --time-limit --workers --output --rerun --report --json",
)
def bench(args: Args) -> None:
    """Run solvers against instances under one time limit, and verify every answer."""
    require_range("number of seeds", args.seeds, 1, 10_000)
    options.check_outputs(args, Path(args.output) / "results.csv")
    instances = suite(args.suite or "risk") if args.suite or not args.instances else {}
    instances |= _read_instances(args.instances)
    with_models = [instance.family for instance in instances.values() if instance.risk]
    if with_models and (idle := list(given(args, "measure", "contagion", "sigma", *CLEARING))):
        raise InputError(f"The family {with_models[0]} has its own risk model. Leave out {spelled(idle[0])}.")
    names = args.solver or ["auto,genetic"]
    options.allow_local_solvers(*names)
    with console.counting("Runs") as progress:
        benchmark = runner.bench(
            instances,
            names,
            args.output,
            seeds=range(args.seed, args.seed + args.seeds),
            measure=parse_measure(args.measure or "es"),
            clearing=contagion_from(args),
            rerun=args.rerun,
            progress=progress,
            **given(args, "solver_options", "time_limit", "rule", "objective", "sigma", "workers", "scheduler"),
        )
    if all(map(never_loaded, benchmark.rows)):
        raise InputError(benchmark.rows[0].detail)
    console.report(args, benchmark)
    content: dict[str, object] = {"summary": summary(benchmark), "rows": list(map(asdict, benchmark.rows))}
    content["records"] = list(map(asdict, new_records(benchmark)))
    content |= {"new_runs": len(benchmark.rows) - benchmark.reused, "reused_runs": benchmark.reused}
    console.show(
        args, lambda: f"{benchmark}\nThe rows are in {Path(args.output) / 'results.csv'}{_BESIDE}", lambda: content
    )


def _read_instances(folders: list[str]) -> dict[str, Instance]:
    named: dict[str, str] = {}
    for folder in folders:
        path = Path(folder).resolve()
        if (earlier := named.get(path.name)) is None:
            named[path.name] = folder
        elif Path(earlier).resolve() == path:
            raise InputError(f"{earlier} and {folder} are the same instance. Leave out one of them.")
        else:
            raise InputError(
                f"The instance folders {earlier} and {folder} are both called {path.name!r}, so their results "
                "could not be told apart. Rename one of them."
            )
    return {name: find_instance(folder) for name, folder in named.items()}
