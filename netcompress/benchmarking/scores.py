"""What the rows of a benchmark add up to."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean, median

from netcompress.benchmarking.records import Record
from netcompress.benchmarking.runs import Row

TOLERANCE = 1e-3  # a run that comes within this share of the best saving has reached it


@dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """The data of a `Benchmark`, from which its scores and its report are computed."""

    rows: tuple[Row, ...]
    time_limit: float
    known: Mapping[str, Record] = field(default_factory=dict)
    reused: int = 0


def supported_runs(benchmark: Runs) -> dict[str, list[Row]]:
    """Each solver's runs on the instances that it supports."""
    solvers = dict.fromkeys(row.solver for row in benchmark.rows)
    return {s: [row for row in benchmark.rows if row.solver == s and row.status != "unsupported"] for s in solvers}


def shares_of_best(benchmark: Runs) -> dict[Row, float]:
    """Each run's saving as a share of the best found or known on its instance. A failed run has none."""
    best = {name: record.best for name, record in benchmark.known.items()}
    for row in benchmark.rows:
        best[row.instance] = min(best.get(row.instance, math.inf), math.inf if row.objective is None else row.objective)

    def share(row: Row) -> float:
        if row.objective is None or row.objective_before is None:
            return 0.0
        missed = row.objective - best[row.instance]
        if missed <= 1e-11 * abs(row.objective):
            return 1.0
        return 1 - missed / max(missed, row.objective_before - best[row.instance])

    return {row: share(row) for row in benchmark.rows}


def has_reached_best(benchmark: Runs, row: Row, share: float) -> bool:
    """Whether the share is within `TOLERANCE`. A proved optimum must be met exactly, since a near miss is easy."""
    record = benchmark.known.get(row.instance)
    return share >= 1 - (1e-9 if record and record.best == record.bound else TOLERANCE)


def new_records(benchmark: Runs) -> list[Row]:
    """For each instance whose best known value was beaten, the best run."""
    best: dict[str, Row] = {}
    for row in sorted(benchmark.rows, key=lambda row: row.objective or 0):
        record = benchmark.known.get(row.instance)
        if record and row.objective is not None and record.is_beaten_by(row.objective):
            best.setdefault(row.instance, row)
    return list(best.values())


def profiles(benchmark: Runs) -> dict[str, dict[str, list[float]]]:
    """Dolan and Moré's profiles, as each solver's sorted figures, one for each run.

    `time` is a run's total seconds over those of the shortest run that reached the best saving, or infinity if it
    did not reach it. `quality` is the share of the best saving that it missed.
    """
    shares, fastest = shares_of_best(benchmark), dict[tuple[str, int], float]()
    times = {
        row: max(row.seconds or 0, 1e-3) if has_reached_best(benchmark, row, s) else math.inf
        for row, s in shares.items()
    }
    for row, seconds in times.items():
        fastest[row.instance, row.seed] = min(seconds, fastest.get((row.instance, row.seed), 1e300))
    runs = supported_runs(benchmark).items()
    return {
        "time": {name: sorted(times[row] / fastest[row.instance, row.seed] for row in rows) for name, rows in runs},
        "quality": {name: sorted(1 - shares[row] for row in rows) for name, rows in runs},
    }


def summary(benchmark: Runs) -> list[dict[str, str | int | float | None]]:
    """The rows of summary.csv, one for each solver."""
    shares = shares_of_best(benchmark)
    return [
        {
            "solver": solver,
            "runs": len(rows),
            "failed": sum(row.objective is None for row in rows),
            "settled": sum(row.status == "optimal" or row.zero_entropy is not None for row in rows),
            "reached_best": sum(has_reached_best(benchmark, row, shares[row]) for row in rows),
            "mean_share_of_best": fmean(shares[row] for row in rows) if rows else None,
            "median_seconds": median(times) if (times := [r.seconds for r in rows if r.seconds is not None]) else None,
        }
        for solver, rows in supported_runs(benchmark).items()
    ]
