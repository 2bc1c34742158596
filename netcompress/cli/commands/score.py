"""The `score` command."""

from __future__ import annotations

import os
from dataclasses import asdict

from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag, others_given
from netcompress.cli.instance_options import adopt_instance
from netcompress.cli.problem_options import PROBLEM, problem_from
from netcompress.cli.tolerance_options import score_within_tolerances
from netcompress.files.obligations import write_obligations
from netcompress.scoring import score as scoring

_KEYS = ("feasible", "objective", "objective_before", "best_known", "bound", "is_record", "notes")


@command(
    "PROBLEM SOLUTION",
    "score risk-costs-8-rerouting model.sol -o exact.csv",
    "score obligations.csv model.sol --objective external-payments --banks banks.csv --rule rerouting",
    flags=[
        flag(
            "problem",
            metavar="PROBLEM",
            help="An instance's folder, the name of an instance in a suite, or your own file of obligations. State "
            "the rest of the problem with the same flags as for `export`.",
        ),
        flag(
            "solution",
            metavar="SOLUTION",
            help="A table of obligations, or a solver's solution to the exported model: the solution file of HiGHS, "
            "SCIP, Gurobi, CBC or an AMPL solver, or rows of a name and a value.",
        ),
        flag("-o", "--output", metavar="FILE", help="Write the answer that was scored, in exact amounts."),
        options.JSON,
        *PROBLEM,
    ],
    common="--output --rule --objective --banks --measure --cells --limits --json",
)
def score(args: Args) -> int:
    """Check an answer from any solver, compute its objective, and compare it with the best known."""
    is_file = args.problem == "-" or (os.path.exists(args.problem) and not os.path.isdir(args.problem))
    if is_file or others_given(args, "problem", "solution", "output", "cells"):
        args.obligations = args.problem
        adopt_instance(args)
    options.check_outputs(args, table=args.output)
    scored = score_within_tolerances(args) if args.tolerances else _score_network(args)
    content = {key: getattr(scored, key) for key in _KEYS} | {"breaches": list(map(asdict, scored.breaches))}
    console.show(args, lambda: str(scored), lambda: content)
    return 0 if scored.feasible else 1


def _score_network(args: Args) -> scoring.Score:
    """Only an instance that no flag has changed can have a best known value."""
    if hasattr(args, "obligations"):
        network, rule, goal = problem_from(args)
        scored = scoring.score(network, args.solution, rule=rule, objective=goal, cells=args.cells)
    else:
        scored = scoring.score(args.problem, args.solution, cells=args.cells)
    if args.output and scored.network is not None:
        write_obligations(scored.network, args.output)
    return scored
