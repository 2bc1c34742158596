"""The `export` command."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any

from compression_models.errors import InputError
from netcompress.benchmarking.suites import SUITES
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag, refuse_others
from netcompress.cli.problem_options import PROBLEM, problem_from
from netcompress.cli.tolerance_options import export_within_tolerances
from netcompress.exports import SUFFIXES, export_model, name_table
from netcompress.model_files import ModelFile
from netcompress.presentation.content import Table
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
            help="With --suite, choose the format of the models (default: lp). Entropy models are always written "
            "as nl, and whole-trade models only as lp or mps.",
        ),
        flag("-o", "--output", metavar="FILE", required=True, help="Write the model to this .mps, .lp or .nl file."),
        options.JSON,
        *PROBLEM,
    ],
    common="--output --rule --objective --banks --measure --cells --limits --suite --json",
)
def export(args: Args) -> None:
    """Write maximal or optimal compression as a model file, and say which solvers can take it."""
    if args.suite:
        return _export_suite(args)
    if not args.obligations:
        raise InputError("Name the OBLIGATIONS to export, or a --suite.")
    if args.format:
        raise InputError("--format is for --suite. The name of a single model's file sets its format.")
    model = (export_within_tolerances if args.tolerances else _export_network)(args)
    names = name_table(args.output)
    text = f"Wrote {args.output}, and the meanings of its variables and constraints to {names}.\n{model}"
    console.show(args, lambda: text, lambda: {"files": [args.output, names], "models": [_as_json(model)]})


def _export_network(args: Args) -> ModelFile:
    options.check_outputs(args, args.output, name_table(args.output))
    network, rule, goal = problem_from(args)
    return export_model(network, rule, args.output, objective=goal, cells=args.cells)


def _export_suite(args: Args) -> None:
    refuse_others(args, "--suite", "suite", "format", "output")
    with console.counting("Models") as progress:
        models = export_suite(args.suite, args.output, f".{args.format or 'lp'}", progress)
    rows = [[model.file, model.kind, f"{model.variables:,}", f"{model.constraints:,}"] for model in models]
    table = Table(["file", "kind", "variables", "constraints"], rows, words=(0, 1))
    readers = dict.fromkeys(
        f"Solvers for the {model.kind} {Path(model.file).suffix} models include {', '.join(model.solvers)}."
        for model in models
    )
    text = "\n".join(["Wrote these models, each with a table of its names beside it.", "", str(table), "", *readers])
    files = [file for model in models for file in (model.file, name_table(model.file))]
    console.show(args, lambda: text, lambda: {"files": files, "models": list(map(_as_json, models))})


def _as_json(model: ModelFile) -> dict[str, Any]:
    return asdict(model) | {"solvers": model.solvers}
