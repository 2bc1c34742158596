"""Our solvers beside off-the-shelf ones on the library, under one time limit. It needs SCIP, and Ipopt on the PATH.

An interrupted run resumes. With --publish, it also sets the library's labels and draws the profiles for the manual.
"""

import argparse
import shutil
from statistics import fmean

from baseline_solvers import DifferentialEvolution, Ipopt, Scip, model_file
from common import ROOT, header, output, row
from library import keep

import netcompress as nc
from netcompress.benchmarking.library import LIBRARY, read_entries, write_entries
from netcompress.benchmarking.runs import RECORDS, run_file
from netcompress.benchmarking.scores import has_reached_best, new_records, shares_of_best
from netcompress.names import goal_of, rule_of
from netcompress.scoring.accepting import label_of

SOLVERS = {"auto": "auto", "exact": "exact"} | {each.name: each() for each in (Scip, Ipopt, DifferentialEvolution)}
CLASSES = {
    "limited": "Side constraints",
    "cash": "Side constraints",
    "whole-trades": "Whole trades",
    "risk-planted": "Subset sum as a risk",
    "risk-no": "Subset sum as a risk",
    "risk-scenarios": "Scenarios",
    "risk-costs": "Default costs",
    "risk-counts": "Counts",
}


def class_of(instance):
    return CLASSES.get(instance.family, "Subset sum as entropy")


def run(instances, folder, seconds):
    """Two benchmarks in one folder: the gross has two solvers, and the other objectives have all five."""
    for name, instance in instances.items():
        model_file(instance.network, rule_of(instance), goal_of(instance, name))
    gross = {name: each for name, each in instances.items() if each.objective == "gross"}
    others = {name: each for name, each in instances.items() if name not in gross}
    parts = [(gross, ["auto", Scip()]), (others, SOLVERS.values())]
    return [nc.bench(part, solvers, folder, time_limit=seconds, workers=1) for part, solvers in parts]


def print_table(instances, benchmarks):
    header("Class", "Instances", *SOLVERS)
    for benchmark in benchmarks:
        shares = shares_of_best(benchmark)
        for kind in dict.fromkeys(class_of(instances[each.instance]) for each in benchmark.rows):
            runs = [each for each in benchmark.rows if class_of(instances[each.instance]) == kind]
            cells = (
                f"{sum(has_reached_best(benchmark, each, shares[each]) for each in own)}, "
                f"{fmean(shares[each] for each in own):.1%}"
                if (own := [each for each in runs if each.solver == solver])
                else ""
                for solver in SOLVERS
            )
            row(kind, len({each.instance for each in runs}), *cells)
    print("\nWhere a baseline saves more than auto, by over 0.001% of the best saving:\n")
    header("Instance", *SOLVERS)
    for benchmark in benchmarks:
        for name in benchmark.known:
            own = {each.solver: share for each, share in shares_of_best(benchmark).items() if each.instance == name}
            if max(share for solver, share in own.items() if solver not in ("auto", "exact")) > own["auto"] + 1e-5:
                row(name, *(f"{own[solver]:.3%}" if solver in own else "" for solver in SOLVERS))


def publish(benchmarks, folder):
    for benchmark in benchmarks:
        for each in new_records(benchmark):
            keep(each.instance, folder / run_file(each, RECORDS), f"the baseline run of {each.solver}")
    entries = read_entries()
    for benchmark in benchmarks:
        reached = [
            each for each, share in shares_of_best(benchmark).items() if has_reached_best(benchmark, each, share)
        ]
        for name in benchmark.known:
            entries[name]["reached_by"] = [each.solver for each in reached if each.instance == name]
            entries[name]["label"] = label_of(entries[name])
    write_entries(entries, LIBRARY)
    shutil.copy(folder / "profile-quality.png", ROOT / "docs" / "images" / "library-profile.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="the time limit of each run")
    parser.add_argument("--publish", action="store_true")
    args = parser.parse_args()
    library, results = nc.suite("library"), output(f"baselines-{args.seconds:g}")
    found = run(library, results, args.seconds)
    print_table(library, found)
    if args.publish:
        publish(found, results)
