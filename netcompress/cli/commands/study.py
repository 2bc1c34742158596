"""The `study` command."""

from __future__ import annotations

from pathlib import Path

from compression_models.errors import InputError
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.saving import save
from netcompress.cli.totals_options import READING, totals_from
from netcompress.studies.eba import study_eba
from netcompress.studies.three_bank import study_three_bank


@command(
    "{three-bank,eba} [TOTALS] -o DIR",
    "study three-bank -o three-bank",
    "study eba totals.csv --samples 5 -o eba",
    flags=[
        flag("name", choices=["three-bank", "eba"], help="The study to repeat."),
        flag(
            "totals",
            metavar="TOTALS",
            nargs="?",
            help="The banks' published totals, for eba (default: a synthetic system).",
        ),
        flag(
            "-o",
            "--output",
            metavar="DIR",
            help="Write tables, figures and a report to this folder (default: study-NAME).",
        ),
        flag("--samples", type=int, metavar="N", help="Sample this many networks, for eba (default: 1)."),
        *(options.SEED, options.TIME_LIMIT, options.JSON, options.REPORT, READING),
    ],
    common="--output --samples --time-limit --seed --report --json",
)
def study(args: Args) -> None:
    """Repeat one of the paper's case studies."""
    settings, folder = given(args, "samples", "time_limit"), Path(args.output or f"study-{args.name}")
    if args.name == "three-bank" and (settings or args.totals):
        raise InputError("The three-bank study takes no totals, --samples or --time-limit. They are for `study eba`.")
    options.check_outputs(args, folder / f"{args.name}.csv")
    with console.counting("Cases") as progress:
        if args.name == "eba":
            done = study_eba(totals_from(args) if args.totals else None, seed=args.seed, progress=progress, **settings)
        else:
            done = study_three_bank(seed=args.seed, progress=progress)
    place = save(args, folder, lambda path: done.write(path, settings=console.provenance(args)))
    written = f"\n\nTables, figures and report.html are in {place}." if place else ""
    console.report(args, done)
    console.show(args, lambda: f"{done}{written}", lambda: done.tables)
