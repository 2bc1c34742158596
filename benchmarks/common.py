"""What the benchmarks share. Each prints the Markdown table that docs/benchmarks.md quotes."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
from pathlib import Path

import netcompress as nc

ROOT = Path(__file__).parents[1]
OUTPUT = Path(__file__).with_name("output")
RELEASE = "ab8ee31"  # the last release, which some scripts also run, to show if anything has become slower
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
sys.path.append(str(ROOT / "tests"))  # for the slow, independent methods of support.py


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


def released(commit=RELEASE):
    """The environment in which Python runs another commit, by default the last release."""
    folder = output(commit)
    if not folder.exists():
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return os.environ | {"PYTHONPATH": str(folder)}


def python(*arguments, environment=None, patience=None):
    """What a Python process prints, its seconds and its peak gigabytes. It prints None if it fails or is stopped."""
    with tempfile.TemporaryFile("w+") as printed:
        line = [sys.executable, "-P", *map(str, arguments)]
        process = subprocess.Popen(line, stdout=printed, env=environment)
        (timer := threading.Timer(patience or 1e6, process.kill)).start()
        (_, status, usage), seconds = timed(os.wait4, process.pid, 0)
        timer.cancel()
        printed.seek(0)
        return None if status else printed.read(), seconds, usage.ru_maxrss / 1e6
