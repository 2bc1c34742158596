"""The `score` command."""

from __future__ import annotations

from dataclasses import asdict

from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag
from netcompress.files.obligations import write_obligations
from netcompress.scoring import score as scoring

_KEYS = ("feasible", "objective", "objective_before", "best_known", "bound", "is_record", "notes")


@command(
    "INSTANCE SOLUTION",
    "score system answer.csv",
    "score risk-costs-8-rerouting model.sol -o exact.csv",
    flags=[
        flag("instance", metavar="INSTANCE", help="An instance's folder, or the name of an instance in a suite."),
        flag(
            "solution",
            metavar="SOLUTION",
            help="A table of obligations, or a solver's solution to the exported model: the solution file of HiGHS, "
            "SCIP, Gurobi, CBC or an AMPL solver, or rows of a name and a value.",
        ),
        flag("-o", "--output", metavar="FILE", help="Write the network that was scored, in exact amounts."),
        flag("--cells", type=int, metavar="N", help="Give the --cells that the model was exported with, if any."),
        options.JSON,
    ],
    common="--output --cells --json",
)
def score(args: Args) -> int:
    """Check an answer to an instance, from any solver, and compare it with the best known."""
    options.check_outputs(args, table=args.output)
    scored = scoring.score(args.instance, args.solution, cells=args.cells)
    if args.output and scored.network is not None:
        write_obligations(scored.network, args.output)
    content = {key: getattr(scored, key) for key in _KEYS} | {"breaches": list(map(asdict, scored.breaches))}
    console.show(args, lambda: str(scored), lambda: content)
    return 0 if scored.feasible else 1
