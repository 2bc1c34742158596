"""What the benchmarks share. Each prints the Markdown table that docs/benchmarks.md quotes."""

import os
import sys
import time
from pathlib import Path

import netcompress as nc

OUTPUT = Path(__file__).with_name("output")


def eba():
    folder = Path(os.environ.get("NETCOMPRESS_DATA", Path(__file__).parents[2] / "shared" / "data")) / "eba2011"
    if not folder.exists():
        print("Skipped: this needs eba2011/obligations.csv and banks.csv in the folder $NETCOMPRESS_DATA.")
        sys.exit()
    return nc.read_obligations(folder / "obligations.csv"), nc.read_banks(folder / "banks.csv")


def header(*names):
    row(*names)
    row(*["---"] * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def timed(function, *arguments, **options):
    began = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - began


def fastest(function, repeats):
    return min(timed(function)[1] for _ in range(repeats))


def output(name):
    OUTPUT.mkdir(exist_ok=True)
    return OUTPUT / name
