"""How long a user waits: for a million trades, for the first `demo`, and for searches that have no time limit.

`python benchmarks/waiting.py [ledger] [demo] [search] [--beside COMMIT]` can also time another commit in the same run.
"""

import argparse
import json
import os
import tempfile

import polars as pl
from common import eba, header, output, python, released, row
from ledgers import ledger

import netcompress as nc

COPY = "import sys, polars; polars.read_csv(sys.argv[1]).write_csv(sys.argv[2])"
READ = "import sys, netcompress; netcompress.read_ledger(sys.argv[1])"
SEARCHES = [
    "",
    "--max-default-rise 0.001",
    "--max-default-rise 0.001 --margin 0.2",
    "--max-equity-loss 0 --recovery-external 0.9 --recovery-interbank 0.9",
    "--max-exposure 0.25",
    "--max-new-debt 0.1",
    "--robust",
]


def seconds(*arguments, environment=None):
    printed, taken, _ = python(*arguments, environment=environment)
    assert printed is not None
    return taken


def million_trades(sides):
    """Whole processes, in turn. The fastest of each counts, so the first round may compile."""
    source, target = ledger(100_000, 1_000_000, 1), output("result.csv")
    pl.read_csv(source).with_columns(pl.format("T{}", "id").alias("id")).write_csv(source)
    lines = {"Polars reads and writes the file": (("-c", COPY, source, target), None)}
    command = ("-m", "netcompress", "compress", source, "-o", target)
    lines |= {f"`compress`{name}": (command, environment) for name, environment in sides.items()}
    lines |= {f"`read_ledger`{name}": (("-c", READ, source), environment) for name, environment in sides.items()}
    rounds = [[seconds(*line, environment=environment) for line, environment in lines.values()] for _ in range(5)]
    best = list(map(min, zip(*rounds, strict=True)))
    header("a million trades", "seconds", "ratio to Polars")
    for name, taken in zip(lines, best, strict=True):
        row(name, f"{taken:.2f}", f"{taken / best[0]:.1f}")


def first_demo(sides):
    header("command", "seconds with an empty cache", "seconds afterwards")
    for name, environment in sides.items():
        with tempfile.TemporaryDirectory() as cache:
            fresh = environment | {"NUMBA_CACHE_DIR": cache}
            row(f"`demo`{name}", *(f"{seconds('-m', 'netcompress', 'demo', environment=fresh):.1f}" for _ in range(2)))


def searches(sides):
    """The whole `optimize` command on the EBA banks under nonconservative-0, after a short run that compiles."""
    network, banks = eba()
    nc.write_obligations(network, source := output("eba.csv"))
    nc.write_banks(banks, assets := output("eba-banks.csv"))
    command = ("-m", "netcompress", "optimize", source, "--banks", assets, "--rule", "nonconservative")
    header("flags", "saving", "least share", "seconds")
    for flags in SEARCHES:
        for name, environment in sides.items():
            line = (*command, "--fix-external", "--json", *flags.split())
            python(*line, "--time-limit", 1, environment=environment)
            printed, taken, _ = python(*line, environment=environment)
            found = json.loads(printed)
            share = f"{found['least_share']:.3f}" if "least_share" in found else ""
            row(f"`{flags or 'none'}`{name}", f"{found['saving']:,.1f}", share, f"{taken:.1f}")


if __name__ == "__main__":
    tasks = {"ledger": million_trades, "demo": first_demo, "search": searches}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(tasks))
    parser.add_argument("--beside", metavar="COMMIT")
    args = parser.parse_args()
    sides = {"": dict(os.environ)} | ({f" at {args.beside}": released(args.beside)} if args.beside else {})
    for task in args.tasks:
        tasks[task](sides)
        print()
