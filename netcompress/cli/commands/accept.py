"""The `accept` command."""

from __future__ import annotations

from pathlib import Path

from netcompress.benchmarking.library import LIBRARY, SOLUTION
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag
from netcompress.scoring.accepting import accept_record


@command(
    "INSTANCE SOLUTION --found-by TEXT",
    "accept risk-costs-60-rerouting answer.csv --found-by 'tabu search, one hour' --library library",
    flags=[
        flag("instance", metavar="INSTANCE", help="The name of an instance of the library."),
        flag("solution", metavar="SOLUTION", help="The answer, in any form that `score` takes."),
        flag("--found-by", metavar="TEXT", required=True, help="Say who found the solution, or by what method."),
        flag(
            "--library",
            metavar="DIR",
            help="Store the record in this copy of the library (default: the library of this source checkout).",
        ),
        options.JSON,
    ],
    common="--found-by --library --json",
)
def accept(args: Args) -> None:
    """Check that an answer beats a record of the library, and store it as the new one."""
    scored = accept_record(args.instance, args.solution, args.found_by, args.library)
    path = Path(args.library or LIBRARY) / args.instance / SOLUTION
    content = {"objective": scored.objective, "previous": scored.best_known, "bound": scored.bound, "file": str(path)}
    console.show(args, lambda: f"{scored}\nThe record is accepted, and its solution is in {path}.", lambda: content)
