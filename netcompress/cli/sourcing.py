"""The commands that make networks: generate, calibrate and study."""

from __future__ import annotations

import argparse
from pathlib import Path

from compression_models.errors import InputError, require_range
from instances.calibration import calibrate as calibration
from instances.calibration.totals import Totals
from instances.families import catalogue as families
from instances.instance import Instance
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given, group, spelled
from netcompress.files.balance_sheets import TOTALS, read_totals
from netcompress.files.instances import FILES, write_instance
from netcompress.files.obligations import write_obligations
from netcompress.names import RULES
from netcompress.phrases import counted
from netcompress.studies.eba import study_eba
from netcompress.studies.three_bank import study_three_bank

FOLDER = flag("-o", "--output", metavar="DIR", required=True, help="the folder to write to")
READING = group("reading the totals", *reading_options.DIALECT, *reading_options.column_flags(TOTALS))


def whole_numbers(text: str) -> list[int]:
    try:
        return [int(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of whole numbers, such as 15,22,14") from None


PARAMETERS = {
    "parties": (int, "the number of parties (default: 20)"),
    "links": (int, "for random, core-periphery and scale-free (default: five for each party)"),
    "weights": (whole_numbers, "for subset-sum, such as 15,22,14"),
    "target": (int, "for subset-sum"),
    "items": (int, "the number of weights of a hard family (default: 20)"),
    "bits": (int, "the size of the weights, for planted and provable-no (default: 16)"),
    "scenarios": (int, "for risk-scenarios, risk-costs and risk-counts (default: 5)"),
    "y": (float, "for three-bank: each bank's external debt (default: 1)"),
    "forward": (float, "for three-bank: what each owes the next (default: 0.5)"),
    "backward": (float, "for three-bank: what each owes the one before (default: 0.5)"),
}


@command(
    "FAMILY -o DIR",
    "generate core-periphery --parties 50 --seed 1 -o system",
    "generate subset-sum --weights 15,22,14 --target 36 --rule rerouting -o puzzle",
    flags=[
        flag("family", metavar="FAMILY", help=", ".join(families.FAMILIES)),
        FOLDER,
        flag("--rule", choices=RULES, help="that it is for (default: the family's own, or conservative)"),
        *(options.SEED, options.JSON),
        group("parameters", *(flag(spelled(name), type=kind, help=text) for name, (kind, text) in PARAMETERS.items())),
    ],
)
def generate(args: Args) -> None:
    """Write a synthetic instance."""
    instance = families.generate(args.family, seed=args.seed, rule=args.rule, **given(args, *PARAMETERS))
    write_instance(instance, args.output)
    answer = {True: " Zero entropy is possible.", False: " Zero entropy is impossible.", None: ""}[instance.answer]
    if instance.risk:
        answer = "" if instance.optimal_risk is None else f" Its least risk is {instance.optimal_risk:,}."
    _show(args, instance, "a synthetic network", answer)


@command(
    "TOTALS -o DIR",
    "calibrate totals.csv --bank-column Bank_name --samples 3 -o system",
    flags=[
        flag("totals", metavar="TOTALS", help="bank,total_assets,capital,interbank_assets rows"),
        FOLDER,
        flag("--method", choices=calibration.METHODS, default="gibbs", help="for the network (default: gibbs)"),
        flag("--risky-share", type=float, metavar="SHARE", help="of external assets (default: 0.2)"),
        flag("--link-probability", type=float, metavar="P", help="the sampler's prior (default: 0.5, or less)"),
        flag("--burn-in", type=int, metavar="SWEEPS", help="each of n² steps (default: 500)"),
        flag("--samples", type=int, metavar="N", help="the others go to obligations-2.csv and on (default: 1)"),
        flag("--decimals", type=int, metavar="N", help="of the amounts (default: as the totals, from 3 to 6)"),
        *(options.SEED, options.JSON, READING),
    ],
)
def calibrate(args: Args) -> None:
    """Simulate balance sheets and a network from published totals."""
    if args.method != "gibbs" and (name := next(iter(given(args, "link_probability", "burn_in", "samples")), None)):
        raise InputError(f"{spelled(name)} is for the sampler. Leave it out, or use --method gibbs.")
    require_range("number of samples", samples := 1 if args.samples is None else args.samples, 1, 10_000)
    further = [Path(args.output) / f"obligations-{k}.csv" for k in range(2, samples + 1)]
    options.check_outputs(args, *(Path(args.output) / name for name in FILES), *further)
    totals, settings = (_totals(args), given(args, "method", "risky_share", "link_probability", "burn_in", "decimals"))
    with console.counting("Samples") as progress:
        write_instance(instance := calibration.calibrate(totals, seed=args.seed, **settings), args.output)
        for k, path in enumerate(further, start=1):
            progress(k, samples)
            write_obligations(calibration.calibrate(totals, seed=args.seed + k, **settings).network, path)
    _show(args, instance, "a simulated network", f" There are {samples} samples in all." if samples > 1 else "")


@command(
    "{three-bank,eba} [TOTALS] -o DIR",
    "study three-bank -o three-bank",
    "study eba totals.csv --samples 5 -o eba",
    flags=[
        flag("name", choices=["three-bank", "eba"], help="which study"),
        flag("totals", metavar="TOTALS", nargs="?", help="for eba (default: a synthetic system)"),
        flag("-o", "--output", metavar="DIR", help="for tables, figures and a report (default: study-NAME)"),
        flag("--samples", type=int, metavar="N", help="for eba: networks to sample (default: 1)"),
        *(options.SEED, options.TIME_LIMIT, options.JSON, options.REPORT, READING),
    ],
)
def study(args: Args) -> None:
    """Repeat one of the paper's case studies."""
    settings, folder = given(args, "samples", "time_limit"), Path(args.output or f"study-{args.name}")
    if args.name == "three-bank" and (settings or args.totals):
        raise InputError("The three-bank study takes no totals, --samples or --time-limit. They are for `study eba`.")
    options.check_outputs(args, folder / f"{args.name}.csv")
    with console.counting("Cases") as progress:
        if args.name == "eba":
            done = study_eba(_totals(args) if args.totals else None, seed=args.seed, progress=progress, **settings)
        else:
            done = study_three_bank(seed=args.seed, progress=progress)
    done.write(folder, settings=console.provenance(args))
    console.report(args, done)
    console.show(args, lambda: f"{done}\n\nTables, figures and report.html are in {folder}.", lambda: done.tables)


def _totals(args: Args) -> Totals:
    return read_totals(
        args.totals,
        columns=reading_options.named_columns(args, TOTALS),
        dialect=reading_options.dialect(args, main=True),
    )


def _show(args: Args, instance: Instance, what: str, more: str) -> None:
    network = instance.network
    size = f"{counted(len(network.parties), 'party', 'parties')} and {counted(network.links, 'link')}"
    content = {
        "parties": len(network.parties),
        "links": network.links,
        "gross": network.gross,
        "answer": instance.answer,
    }
    console.show(args, lambda: f"Wrote {what} of {size} to {args.output}.{more}", lambda: content)
