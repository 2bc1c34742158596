"""The `generate` command."""

from __future__ import annotations

import argparse
import os

from compression_models.errors import InputError
from instances.families import catalogue as families
from instances.families.swaps import generate_swaps
from netcompress.benchmarking.suites import SUITES
from netcompress.cli import console, options
from netcompress.cli.command import Args, command, flag, given, group, refuse_others, spelled
from netcompress.files.instances import write_instance
from netcompress.names import RULES
from netcompress.output.writing import require_writable, write_table
from netcompress.scoring.suite_files import write_suite


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 15,22,14") from None


PARAMETERS = {
    "parties": (int, "Set the number of parties (default: 20)."),
    "links": (int, "Set the number of links of a family that draws them at random (default: five for each party)."),
    "cash_share": (float, "Set the mean cash in cash and whole-trades, as a share of debts (default: 0.05)."),
    "trades": (int, "Set the number of trades of swaps (default: 500)."),
    "weights": (whole_numbers, "Give the weights of subset-sum or risk-subset-sum, such as 15,22,14."),
    "target": (int, "Give the sum that a subset must have, for subset-sum or risk-subset-sum."),
    "items": (int, "Set the number of weights of a hard family (default: 20)."),
    "bits": (int, "Set the bits in each weight of planted, provable-no, risk-planted and risk-no (default: 16)."),
    "scenarios": (int, "Set the number of scenarios of risk-scenarios, risk-costs and risk-counts (default: 5)."),
    "y": (float, "Set each bank's external debt in three-bank (default: 1)."),
    "forward": (float, "Set what each bank owes the next in three-bank (default: 0.5)."),
    "backward": (float, "Set what each bank owes the one before in three-bank (default: 0.5)."),
}


@command(
    "{FAMILY | --suite NAME} -o DIR",
    "generate core-periphery --parties 50 --seed 1 -o system",
    "generate subset-sum --weights 15,22,14 --target 36 --rule rerouting -o puzzle",
    "generate --suite library -o library",
    flags=[
        flag("family", metavar="FAMILY", nargs="?", help=f"One of {', '.join(families.FAMILIES)}, or swaps."),
        flag("--suite", choices=SUITES, help="Write a folder for each instance of a ready-made suite."),
        options.FOLDER,
        flag(
            "--rule",
            choices=RULES,
            help="Make the instance for this rule (default: the family's own, or conservative).",
        ),
        *(options.SEED, options.JSON),
        group("parameters", *(flag(spelled(name), type=kind, help=text) for name, (kind, text) in PARAMETERS.items())),
    ],
    common="--suite --output --parties --links --items --rule --seed --json",
)
def generate(args: Args) -> None:
    """Write a synthetic instance, or a whole suite of them."""
    if args.suite:
        refuse_others(args, "--suite", "suite", "output")
        folders = list(map(str, write_suite(args.suite, args.output)))
        text = "\n  ".join([f"Wrote {len(folders)} synthetic instances:", *folders])
        console.show(args, lambda: text, lambda: {"folders": folders})
        return
    if not args.family:
        raise InputError("Name a FAMILY, such as core-periphery, or a --suite.")
    if args.family == "swaps":
        return _generate_swaps(args)
    instance = families.generate(args.family, seed=args.seed, rule=args.rule, **given(args, *PARAMETERS))
    write_instance(instance, args.output)
    answer = {True: " Zero entropy is possible.", False: " Zero entropy is impossible.", None: ""}[instance.answer]
    if instance.risk:
        answer = {True: " A subset meets the target.", False: " No subset meets the target.", None: ""}[instance.answer]
        if (best := instance.optimal_risk) is not None:
            answer += f" External creditors can receive at most {-best:,}, so the lowest possible risk is {best:,}."
    console.show_instance(args, instance, "a synthetic network", answer)


def _generate_swaps(args: Args) -> None:
    refuse_others(args, "swaps", "family", "output", "parties", "trades", "seed")
    require_writable(files := [os.path.join(args.output, name) for name in ("swaps.csv", "tolerances.csv")])
    tables = generate_swaps(**given(args, "parties", "trades", "seed"))
    for table, path in zip(tables, files, strict=True):
        write_table(table, path)
    text = f"Wrote {tables[0].height:,} synthetic swaps to {files[0]}, and tolerances for them to {files[1]}."
    console.show(args, lambda: text, lambda: {"files": files})
