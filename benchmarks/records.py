"""Run the graded suite for a minute a run, and bring netcompress/benchmarking/records.json up to date."""

import tempfile

from common import header, row

import netcompress as nc
from netcompress.benchmarking.records import TABLE, fingerprint
from netcompress.benchmarking.suites import suite
from netcompress.files.documents import write_document

SOLVERS = ["genetic", "local", "memetic", "exact"]
instances, table = suite("graded"), {}
with tempfile.TemporaryDirectory() as folder:
    benchmark = nc.bench(instances, SOLVERS, folder, time_limit=60)

header("instance", "best known", "bound", *SOLVERS)
for name, instance in instances.items():
    runs, known = [run for run in benchmark.rows if run.instance == name], benchmark.known.get(name)
    best = min([run.objective for run in runs] + ([known.best] if known else []))
    bound = max([run.bound for run in runs if run.bound is not None] + ([known.bound] if known else []))
    table[name] = {"fingerprint": fingerprint(instance), "best": best, "bound": min(bound, best)}
    shares = (
        f"proved in {run.seconds:.0f} s"
        if run.status == "optimal"
        else f"{(run.objective_before - run.objective) / (run.objective_before - best):.3%}"
        for run in runs
    )
    row(name, f"{best:,.10g}", f"{min(bound, best):,.10g}", *shares)
write_document(TABLE, "records", {"instances": table})
