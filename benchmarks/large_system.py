"""`optimize` and `risk` on synthetic cores and peripheries: the whole command, beside the last release.

The margin is 0.2, and nonconservative compression keeps external obligations. Name parts to run only those.
"""

import json
import sys

from common import RELEASE, header, output, python, released, row

FIXED = "--rule nonconservative --fix-external"
SIDES = {"now": None, RELEASE: released()}


def command(name, banks, flags, side="now", patience=1_200):
    folder = output(f"banks-{banks}")
    if not folder.exists():  # in a process of its own, as a child inherits its parent's peak memory
        python("-m", "netcompress", "generate", "core-periphery", "--parties", banks, "-o", folder)
    files = (folder / "obligations.csv", "--banks", folder / "banks.csv")
    line = (name, *files, *f"--margin 0.2 --json {flags}".split())
    printed, seconds, gigabytes = python("-m", "netcompress", *line, environment=SIDES[side], patience=patience)
    return printed and json.loads(printed), seconds, gigabytes


def optimize(banks, flags, side="now"):
    found, seconds, gigabytes = command("optimize", banks, flags, side)
    figures = ["", "refused", ""]
    if found:
        saving = found["objective_before"] - found["objective_after"]
        figures = [found["solver"], f"{saving:,.1f}", f"{found['gap']:.1%}"]
    shown = flags.replace(FIXED, "nonconservative-0").removeprefix("--rule ").split(" --time-limit ")
    row(f"{banks:,}", *shown, side, *figures, f"{seconds:.1f} s", f"{gigabytes:.2f} GB")


def limits():
    for banks, limit, sides in [(2_000, 15, ["now"]), (2_000, 60, SIDES), (5_000, 180, SIDES)]:
        for side in sides:
            optimize(banks, f"{FIXED} --time-limit {limit}", side)


def sooner():
    for limit in (1, 3):
        for side in SIDES:
            optimize(500, f"{FIXED} --time-limit {limit}", side)


def growth():
    for flags in ("--rule conservative", FIXED):
        for banks in (200, 500, 1_000, 2_000, 5_000):
            optimize(banks, f"{flags} --time-limit 60")


def risk():
    for banks, side in [(2_000, RELEASE), (2_000, "now"), (5_000, "now"), (10_000, "now")]:
        found, seconds, gigabytes = command("risk", banks, "", side)
        assert found
        row(f"{banks:,}", "`risk`", "", side, "", "", "", f"{seconds:.1f} s", f"{gigabytes:.2f} GB")


for side in SIDES:  # compile
    for banks in (12, 450):
        command("optimize", banks, f"{FIXED} --time-limit 1", side)
header("banks", "rule", "time limit", "version", "solver", "saving", "gap", "time", "memory")
for part in (limits, sooner, growth, risk):
    if part.__name__ in sys.argv or not sys.argv[1:]:
        part()
