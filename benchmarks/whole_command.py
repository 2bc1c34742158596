"""The whole `compress` command, from a shuffled CSV file with ids to a CSV file. Needs the extra `benchmarks`."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from common import RELEASE, header, python, released, row

SIDES = (None, released())
READ = """
import sys, time
from netcompress import read_ledger
began = time.perf_counter()
read_ledger(sys.argv[1])
print(time.perf_counter() - began)
"""


def prepare(path, rows):
    """Write the file, and time OR-Tools on it. This has its own process, as a child inherits its parent's peak."""
    import polars as pl
    from flows import or_tools, synthetic

    import netcompress as nc

    nc.write_obligations(network := synthetic("random", rows), path)
    pl.read_csv(path, infer_schema=False).sample(fraction=1, shuffle=True, seed=0).with_row_index("id").write_csv(path)
    return or_tools(network)[1] if rows == 10**6 else None


def in_turn(repeats, *arguments):
    """The runs of this version, and those of the last release."""
    runs = [python(*arguments, environment=side) for _ in range(repeats) for side in SIDES]
    assert all(printed is not None for printed, _, _ in runs)
    return runs[::2], runs[1::2]


def show(task, now, then):
    cells = (f"{side[0]:.2f} s" + "".join(f", {peak:.2f} GB" for peak in side[1:]) for side in (now, then))
    row(task, *cells, f"{now[0] / then[0]:.2f}")


def compress(task, repeats, source):
    sides = in_turn(repeats, "-m", "netcompress", "compress", source, "-o", source.with_name("out.csv"))
    show(task, *(best := [min(run[1:] for run in runs) for runs in sides]))
    return [seconds for seconds, _ in best]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        source = Path(folder) / "in.csv"
        header("rows", "now", RELEASE, "ratio")
        source.write_text(
            "debtor,creditor,amount\n" + "".join(f"P{i % 7},P{(i + 1 + i // 7) % 7},{i + 1}.50\n" for i in range(10))
        )
        compress("ten", 7, source)
        peer = pool.submit(prepare, source, 10**6).result()
        million = compress("a million", 4, source)
        show("a million, only read", *([min(float(run[0]) for run in runs)] for runs in in_turn(5, "-c", READ, source)))
        pool.submit(prepare, source, 10**7).result()
        large = compress("ten million", 2, source)
        row("ten million over one million", *(f"{a / b:.1f}" for a, b in zip(large, million, strict=True)), "")
        print(f"\nOR-Tools' solve alone takes {peer:.1f} s on the million.")
