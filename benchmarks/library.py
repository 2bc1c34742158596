"""Maintain the library in instances/library.

`freeze` adds each instance below that the library lacks. It never touches one that is there.
`search` runs one of our solvers from the stored solutions, and keeps every better solution and bound.
`table` prints the table of docs/library.md.
"""

import argparse
from fnmatch import fnmatch

from common import header, row

import netcompress as nc
from instances.families.catalogue import known_solution
from netcompress.benchmarking.library import LIBRARY, SOLUTION, checksum, read_entries, write_entries
from netcompress.benchmarking.records import Record, fingerprint, known_record
from netcompress.ledgers.whole.links import WholeLinksSolver
from netcompress.names import goal_of, rule_of
from netcompress.scoring.accepting import label_of, store_solution

RULES = ("conservative", "nonconservative", "rerouting")
GRADED_SIZES = [(8, 5), (16, 8), (60, 30)]
TRADES = [(8, 40), (20, 100), (24, 120), (30, 150), (40, 200), (100, 800), (300, 2000)]


def with_scenarios(family, rule, *sizes):
    return [(family, rule, {"parties": banks, "scenarios": count}) for banks, count in sizes]


RECIPES = [
    *(("limited", "conservative", {"parties": n}) for n in (30, 300)),
    *(("limited", "nonconservative", {"parties": n}) for n in (20, 100)),
    *(("cash", "conservative", {"parties": n}) for n in (50, 400)),
    *(("whole-trades", "conservative", {"parties": n, "links": trades}) for n, trades in TRADES),
    *(("planted", rule, {"items": 12, "bits": 10}) for rule in RULES),
    ("density-one", "conservative", {"items": 18}),
    ("density-one", "conservative", {"items": 50}),
    ("density-one", "nonconservative", {"items": 24}),
    ("density-one", "rerouting", {"items": 40}),
    ("avis", "conservative", {"items": 16}),
    ("provable-no", "nonconservative", {"items": 14, "bits": 12}),
    ("provable-no", "nonconservative", {"items": 90, "bits": 40}),
    ("chvatal", "rerouting", {"items": 10}),
    *(("risk-planted", "rerouting", {"items": n, "bits": bits}) for n, bits in [(10, 10), (16, 16), (30, 28)]),
    ("risk-no", "rerouting", {"items": 14, "bits": 14}),
    *with_scenarios("risk-scenarios", "nonconservative", *GRADED_SIZES),
    *with_scenarios("risk-scenarios", "rerouting", (30, 10), (80, 5)),
    *with_scenarios("risk-costs", "rerouting", *sorted([*GRADED_SIZES, (12, 6), (24, 8)])),
    *with_scenarios("risk-costs", "nonconservative", (30, 10)),
    *with_scenarios("risk-costs", "conservative", (100, 10), (300, 10)),
    *with_scenarios("risk-counts", "rerouting", *sorted([*GRADED_SIZES, (12, 6), (24, 8)])),
    *with_scenarios("risk-counts", "conservative", (100, 10)),
]


def freeze(_):
    for family, rule, size in RECIPES:
        name, entries = f"{family}-{next(iter(size.values()))}-{rule}", read_entries()
        if name in entries:
            continue
        nc.write_instance(nc.generate(family, rule=rule, **size), LIBRARY / name)
        instance = nc.read_instance(LIBRARY / name)
        goal, known, solution = goal_of(instance, name), known_record(instance), known_solution(instance)
        entries[name] = {
            "objective": instance.objective,
            "parties": len(instance.network.parties),
            "objective_before": goal(instance.network),
            **dict.fromkeys(("best", "found_by")),
            "bound": known and known.bound,
            "bound_from": known and "the construction",
            **dict.fromkeys(("label", "reached_by")),
            "fingerprint": fingerprint(instance),
            "sha256": {path.name: checksum(path) for path in sorted((LIBRARY / name).iterdir())},
        }
        write_entries(entries, LIBRARY)
        keep(name, solution or instance.network, "the construction" if solution else "the original network")
        keep_bound(name, None, None)


def keep(name, network, found_by):
    """Store the network if it is better than the stored one, however slightly."""
    scored, entry = nc.score(LIBRARY / name, network), read_entries()[name]
    if not scored.feasible or Record.from_entry(entry).is_contradicted_by(scored.objective):
        raise SystemExit(f"{name}: {scored}")
    if entry["best"] is None or not Record(scored.objective, None).is_met_by(entry["best"]):
        store_solution(LIBRARY, name, scored.network, scored.objective, found_by)


def keep_bound(name, bound, source):
    entries = read_entries()
    entry = entries[name]
    if bound is not None and Record(entry["best"], bound).is_contradicted_by(entry["best"]):
        raise SystemExit(f"{name}: the stored solution beats the bound {bound} from {source}.")
    if (
        bound is not None
        and entry["bound_from"] != "the construction"
        and (entry["bound"] is None or bound > entry["bound"])
    ):
        entry |= {"bound": bound, "bound_from": source}
    if entry["bound"] is not None and Record(entry["bound"], None).is_met_by(entry["best"]):
        entry["bound"] = entry["best"]  # They differ by rounding at most.
    entry["label"] = label_of(entry)
    write_entries(entries, LIBRARY)


def source_of_bound(instance, result):
    if instance.risk:
        is_scips = any("is SCIP" in note for note in result.notes)
        return "SCIP" if is_scips else "a relaxation"
    return "exact arithmetic" if instance.objective == "gross" else "the least possible entropy"


def search(args):
    for name, entry in read_entries().items():
        if Record.from_entry(entry).is_closed or not any(fnmatch(name, pattern) for pattern in args.names):
            continue
        instance = nc.read_instance(LIBRARY / name)
        stored = nc.score(instance, LIBRARY / name / SOLUTION).network
        result = nc.optimal_compression(
            instance.network,
            rule_of(instance),
            goal_of(instance, name),
            solver=WholeLinksSolver() if instance.whole_trades else args.solver,
            starts=[] if args.afresh else [stored],
            seed=args.seed,
            time_limit=args.seconds,
            workers=1,
        )
        keep(name, result.network, f"netcompress, solver {result.solver}")
        keep_bound(name, result.bound, source_of_bound(instance, result))
        print(name, *(read_entries()[name][key] for key in ("best", "bound", "bound_from", "label")), flush=True)


def table(_):
    header("Instance", "Original", "Best known", "Bound", "Gap", "Bound from", "Label")
    for name, entry in read_entries().items():
        before, best, bound = entry["objective_before"], entry["best"], entry["bound"]
        gap = f"{(best - bound) / (before - bound):.2%}" if entry["label"] == "open" else ""
        row(f"`{name}`", *(f"{x:,.10g}" for x in (before, best, bound)), gap, entry["bound_from"], entry["label"])


if __name__ == "__main__":
    actions = {"freeze": freeze, "search": search, "table": table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=actions)
    parser.add_argument("names", nargs="*", default=["*"], help="the instances to search, such as 'risk-costs-*'")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--afresh", action="store_true", help="do not start from the stored solution")
    arguments = parser.parse_args()
    actions[arguments.action](arguments)
