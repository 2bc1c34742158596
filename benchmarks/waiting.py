"""How long a user waits: for a million trades, beside Polars, and for the first `demo`, which compiles its kernels.

`python benchmarks/waiting.py [ledger] [demo] [--beside COMMIT]` can also time another commit in the same run.
"""

import argparse
import os
import tempfile

import polars as pl
from common import header, output, python, released, row
from ledgers import ledger

COPY = "import sys, polars; polars.read_csv(sys.argv[1]).write_csv(sys.argv[2])"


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


if __name__ == "__main__":
    tasks, parser = {"ledger": million_trades, "demo": first_demo}, argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", nargs="*", default=list(tasks))
    parser.add_argument("--beside", metavar="COMMIT")
    args = parser.parse_args()
    sides = {"": dict(os.environ)} | ({f" at {args.beside}": released(args.beside)} if args.beside else {})
    for task in args.tasks:
        tasks[task](sides)
        print()
