"""The whole `compress` command, from a shuffled CSV file with ids to a CSV file. Needs the extra `benchmarks`."""

import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from common import header, row, timed


def prepare(path, rows):
    """Write the file, and time OR-Tools on it. This has its own process, as a child inherits its parent's peak."""
    import polars as pl
    from flows import or_tools, synthetic

    import netcompress as nc

    nc.write_obligations(network := synthetic("random", rows), path)
    pl.read_csv(path, infer_schema=False).sample(fraction=1, shuffle=True, seed=0).with_row_index("id").write_csv(path)
    return or_tools(network)[1] if rows == 10**6 else None


def measure(*arguments):
    """Seconds and peak gigabytes."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    (_, status, usage), seconds = timed(os.wait4, process.pid, 0)
    assert status == 0
    return seconds, usage.ru_maxrss / 1e6


def show(task, figures, peer, seconds, gigabytes=None):
    memory = "" if gigabytes is None else f"; memory {figures[1] / gigabytes:.1f}"
    row(
        task,
        f"{figures[0]:.2f} s",
        f"{figures[1]:.2f} GB",
        f"{peer}: {seconds:.2f} s",
        f"{figures[0] / seconds:.2f}{memory}",
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder) / "in.csv"
        compress = ("-m", "netcompress", "compress", source, "-o", Path(folder) / "out.csv")
        header("rows", "time", "peak memory", "beside", "ratio")
        source.write_text(
            "debtor,creditor,amount\n" + "".join(f"P{i % 7},P{(i + 1 + i // 7) % 7},{i + 1}.50\n" for i in range(10))
        )
        measure(*compress, "--solver", "flow")  # compiles
        imports = min(measure("-c", "import numpy, scipy.sparse, highspy") for _ in range(5))
        show("ten", min(measure(*compress) for _ in range(5)), "importing NumPy, SciPy and HiGHS", imports[0])
        for rows in (10**6, 10**7):
            with ProcessPoolExecutor(1) as pool:
                peer = pool.submit(prepare, source, rows).result()
            if peer:
                show("a million", million := measure(*compress), "OR-Tools' solve alone", peer)
            else:
                show("ten million", measure(*compress), "a million rows", *million)
