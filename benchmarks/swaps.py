"""`compress --tolerances` on synthetic books of swaps. Name `part`, `whole` or `speed` to run only that table."""

import json
import sys
import tempfile
from pathlib import Path

from common import header, python, row

# The parties and trades of each book, with the optimum of its linear program from an independent model.
BOOKS = {(8, 500): 12_860_694_174, (20, 10_000): 283_578_898_518, (40, 100_000): 2_615_941_377_845}
SOLVE_ALONE = """
import sys, time, highspy
highs = highspy.Highs()
highs.setOptionValue("output_flag", False)
highs.setOptionValue("solver", sys.argv[2])
highs.readModel(sys.argv[1])
began = time.perf_counter()
highs.run()
assert highs.getModelStatus().name == "kOptimal"
print(time.perf_counter() - began)
"""


def netcompress(*arguments):
    printed, seconds, peak = python("-m", "netcompress", *arguments, "--json")
    return json.loads(printed), seconds, peak


def book(folder, parties, trades, *, keep_net_notional=False):
    """The arguments that name a book's two files."""
    netcompress("generate", "swaps", "--parties", parties, "--trades", trades, "--seed", 1, "-o", folder)
    tolerances = folder / "tolerances.csv"
    if keep_net_notional:
        tolerances.write_text(tolerances.read_text().replace("*,,amount,none\n", ""))
    return folder / "swaps.csv", "--tolerances", tolerances


def compressed(folder, files, *flags):
    """The answer, the seconds and the gigabytes of the whole command, once `verify` has accepted its result."""
    run = netcompress("compress", *files, *flags, "-o", folder / "result.csv")
    assert netcompress("verify", files[0], folder / "result.csv", *files[1:], *flags)[0]["verified"]
    return run


def part(folder):
    header("dealers", "swaps", "gross", "terminated", "bound", "short of the optimum", "seconds")
    for (parties, trades), optimum in BOOKS.items():
        answer, seconds, _ = compressed(folder, book(folder, parties, trades))
        amounts = (f"{answer[key]:,}" for key in ("gross_before", "terminated", "most_terminated"))
        row(parties, f"{trades:,}", *amounts, f"{1 - answer['terminated'] / optimum:.0e}", f"{seconds:.1f}")


def whole(folder):
    header("dealers", "swaps", "net notionals", "terminated", "bound", "gap", "seconds")
    for keep in (False, True):
        for parties, trades in list(BOOKS)[:2]:
            files = book(folder, parties, trades, keep_net_notional=keep)
            answer, seconds, _ = compressed(folder, files, "--whole-trades")
            amounts = (f"{answer[key]:,}" for key in ("terminated", "most_terminated"))
            row(parties, f"{trades:,}", "stay" if keep else "move", *amounts, f"{answer['gap']:.1%}", f"{seconds:.1f}")


def speed(folder):
    files = book(folder, *max(BOOKS))
    netcompress("export", *files, "-o", folder / "model.mps")
    _, seconds, peak = netcompress("compress", *files, "-o", folder / "result.csv")
    header("100,000 swaps", "seconds", "the command's time over this")
    row(f"the whole command, in {peak:.2f} GB", f"{seconds:.1f}", "")
    for name, method in (("its default method", "choose"), ("its interior-point method", "ipx")):
        alone = float(python("-c", SOLVE_ALONE, folder / "model.mps", method)[0])
        row(f"HiGHS's solve alone, by {name}", f"{alone:.1f}", f"{seconds / alone:.2f}")


if __name__ == "__main__":
    for table in (part, whole, speed):
        if table.__name__ in (sys.argv[1:] or [table.__name__]):
            with tempfile.TemporaryDirectory() as folder:
                table(Path(folder))
            print()
