"""The exact solver's time as a hard family grows, beside maximal compression; then the hard suite for a minute."""

import shutil
from statistics import median

from common import header, output, row

import netcompress as nc

if __name__ == "__main__":
    header("weights", "exact, median of 5", "maximal compression by HiGHS")
    for items in range(10, 25, 2):
        networks = [nc.generate("density-one", items=items, seed=seed).network for seed in range(5)]
        exact = [nc.optimal_compression(n, nc.Conservative(), nc.Entropy(), solver="exact") for n in networks]
        maximal = [nc.maximal_compression(network, solver="highs") for network in networks]
        assert all(result.zero_entropy for result in exact)
        row(items, *(f"{median(result.seconds for result in results):.3f} s" for results in (exact, maximal)))

    shutil.rmtree(folder := output("hard"), ignore_errors=True)
    print()
    header("instance", "solver", "entropy", "zero entropy?", "seconds", "why it stopped")
    for run in nc.bench("hard", ["exact", "memetic", "local", "genetic"], folder, time_limit=60).rows:
        decision = {True: "yes", False: "no", None: "not known"}[run.zero_entropy]
        row(run.instance, run.solver, f"{run.objective:.2g}", decision, f"{run.seconds:.0f}", run.detail)
