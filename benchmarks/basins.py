"""The searches on fresh seeds of the families with many basins, beside the bound and the best of much longer runs.

A second table gives the default and the genetic search on the seed 0.
Give the number of instances and the seconds of a long run as arguments, to change them from 20 and 60.
"""

import sys

from common import header, row, timed

import netcompress as nc

COUNT, LONG = map(int, sys.argv[1:] or (20, 60))
RULE = nc.Rerouting() & nc.FixedExternal()


def solve(instance, solver, seconds, seed=0):
    options = {"solver": solver, "time_limit": seconds, "seed": seed}
    return timed(nc.optimal_compression, instance.network, RULE, instance.risk, **options)


def best_known(instance, found):
    """The largest saving of long runs, and the most that is possible. A run that nearly meets the bound needs none."""
    runs = [found]
    for solver, seed in (("exact", 1), ("memetic", 2)):
        if found.saving < 0.99 * min(run.possible_saving for run in runs) and runs[-1].status != "optimal":
            runs.append(solve(instance, solver, LONG, seed)[0])
    return max(run.saving for run in runs), min(run.possible_saving for run in runs)


solve(nc.generate("risk-costs", parties=5, scenarios=3), "auto", 1)  # compile
header("family", "banks", "scenarios", "seed", "seconds", "saving", "of the best known", "of the bound")
for k in range(COUNT):
    family, parties, seed = ("risk-costs", "risk-counts")[k % 2], 8 + 2 * (k // 2 % 5), 9_000 + k
    instance = nc.generate(family, parties=parties, scenarios=parties // 2, seed=seed)
    found, seconds = solve(instance, "auto", 10)
    shares = (f"{found.saving / most:.2%}" for most in best_known(instance, found))
    row(family, parties, parties // 2, seed, f"{seconds:.1f}", f"{found.saving:,.3f}", *shares)

print()
header("family", "banks", "scenarios", "solver", "seconds", "mean aggregate", "saving")
for family in ("risk-costs", "risk-counts"):
    for parties, scenarios in ((8, 5), (16, 8), (60, 30)):
        instance = nc.generate(family, parties=parties, scenarios=scenarios, seed=0)
        for solver, limit in {"auto": 10, "genetic": 60}.items():
            if solver == "auto" or parties < 60:
                found, seconds = solve(instance, solver, limit)
                row(
                    family,
                    parties,
                    scenarios,
                    solver,
                    f"{seconds:.1f}",
                    f"{-found.objective:,.3f}",
                    f"{found.saving:,.3f}",
                )
