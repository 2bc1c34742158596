"""Run solvers × instances × seeds, on local processes or on a Dask cluster."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import polars as pl

from compression_models.errors import InputError, SolverError, choose, require_range
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from compression_models.risk.measures import ExpectedShortfall, Measure
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.threads import available_cores
from instances.instance import Instance
from netcompress.benchmarking.journal import Journal
from netcompress.benchmarking.page import benchmark_page, benchmark_text, summary_table
from netcompress.benchmarking.records import fingerprint, known_record
from netcompress.benchmarking.runs import Row, Run, execute, never_loaded
from netcompress.benchmarking.scores import Runs, profiles, summary
from netcompress.benchmarking.suites import suite
from netcompress.cluster import as_they_finish, connected
from netcompress.names import OBJECTIVES, PLAIN_OBJECTIVES, rule_of
from netcompress.output.writing import PathLike, write_table
from netcompress.presentation.content import Page
from netcompress.presentation.report import save_figures
from solvers.problem import Solver
from solvers.registry import find_solver, require_known


class Benchmark(Runs):
    """What `bench` returns.

    Attributes:
        rows: A `Row` for each solver, instance and seed.
        time_limit: Seconds for each run.
        known: For each instance in our table or with a certified optimum, its `best` known value and its `bound`.
    """

    @property
    def page(self) -> Page:
        return benchmark_page(self)

    def __repr__(self) -> str:
        return benchmark_text(self)

    def _repr_html_(self) -> str:
        return summary_table(self).html()


def bench(
    instances: Mapping[str, Instance] | str,
    solvers: Iterable[str | Solver],
    folder: PathLike,
    *,
    seeds: Iterable[int] = (0,),
    time_limit: float = 10.0,
    measure: Measure = ExpectedShortfall(),  # noqa: B008
    clearing: Clearing = Clearing(),  # noqa: B008
    sigma: float = 0.2,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Benchmark:
    """Run every solver on every instance with every seed, each on one thread, and verify every answer.

    It writes results.csv, summary.csv, profiles.csv and two charts. Called again, it does only the missing runs.

    Args:
        instances: Instances by name, or the suite "risk", "hard" or "graded".
        solvers: Names, or solvers.
        folder: Where the results go.
        seeds: One run for each.
        time_limit: Seconds for each run.
        measure: For risk instances with no model of their own, as are `clearing` and `sigma`.
        clearing: How debts are paid.
        sigma: The volatility of the systematic shock.
        workers: How many local runs go at once. By default one for each core.
        scheduler: The address of a Dask scheduler, to run there instead.
        progress: Called with the number of runs done and their total.
    """
    require_range("time limit", time_limit, 0, above=True)
    require_range("number of workers", workers or available_cores(), 1, 1_024)
    problems, named, seeds = (
        suite(instances) if isinstance(instances, str) else instances,
        _named(solvers),
        list(seeds),
    )
    if not (problems and named and seeds):
        raise InputError("A benchmark needs at least one instance, one solver and one seed.")
    runs, marks, records = [], {}, {}
    for name, instance in problems.items():
        rule, goal = rule_of(instance), instance.risk or _goal(name, instance, measure, clearing, sigma)
        marks[name] = fingerprint(instance, (measure, clearing, sigma) if goal.risk else ())
        if record := known_record(instance):
            records[name] = record
        known = (instance.answer, instance.optimal_entropy) if goal.asks_for_zero else (None, record and record.bound)
        for label, solver in named.items():
            rows = (Row(name, label, seed, "") for seed in dict.fromkeys(seeds))
            runs += [Run(row, instance.network, rule, goal, solver, time_limit, *known) for row in rows]
    journal = Journal(Path(folder), time_limit, marks)
    missing = [run for run in runs if run.row.key not in journal.rows or never_loaded(journal.rows[run.row.key])]
    with closing(_on_cluster(missing, scheduler) if scheduler else _locally(missing, workers)) as finished:
        for done, row in enumerate(finished, start=len(runs) - len(missing) + 1):
            journal.add(row)
            if progress:
                progress(done, len(runs))
    journal.tidy()
    benchmark = Benchmark(tuple(journal.rows[run.row.key] for run in runs), time_limit, records)
    _write_scores(benchmark, Path(folder))
    return benchmark


def _named(solvers: Iterable[str | Solver]) -> dict[str, str | Solver]:
    """A plug-in is loaded only in the processes that run it, so that it cannot harm this one."""
    named: dict[str, str | Solver] = {}
    for solver in solvers:
        name = require_known(solver) if isinstance(solver, str) else find_solver(solver).name
        if named.setdefault(name, solver) != solver:
            raise InputError(f"Two solvers are called {name!r}. Give each its own name.")
    return named


def _goal(name: str, instance: Instance, measure: Measure, clearing: Clearing, sigma: float) -> Objective:
    choose("objective", instance.objective, OBJECTIVES)
    if instance.objective in PLAIN_OBJECTIVES:
        return PLAIN_OBJECTIVES[instance.objective]
    if instance.banks is None:
        raise InputError(f"The instance {name!r} has no banks, which the objective {instance.objective} needs.")
    shock = SystematicShock(instance.banks, sigma=sigma)
    return SystemicRisk(stress=shock, aggregate=AGGREGATES[instance.objective], measure=measure, clearing=clearing)


def _search_path() -> list[str]:
    return [os.path.abspath(entry) for entry in sys.path]


def _locally(runs: list[Run], workers: int | None) -> Generator[Row, None, None]:
    pool, cancelled = ThreadPoolExecutor(workers or available_cores()), threading.Event()
    try:
        for future in as_completed([pool.submit(execute, run, _search_path(), cancelled) for run in runs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        cancelled.set()


def _on_cluster(runs: list[Run], scheduler: str) -> Generator[Row, None, None]:
    """Dask moves the runs of a lost worker to another."""
    with connected(scheduler) as client:
        import distributed

        futures = {client.submit(execute, run, _search_path(), pure=False): run for run in runs}
        for future in as_they_finish(client, futures, "The finished rows are kept, and the same command resumes."):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield replace(futures[future].row, status="crash", detail="Each worker that took it was lost.")
            except ImportError as error:
                raise SolverError(f"A worker lacks a package: {error}. Install netcompress on each.") from None


def _write_scores(benchmark: Benchmark, folder: Path) -> None:
    steps = [
        (kind, solver, figure, k / len(figures))
        for kind, curves in profiles(benchmark).items()
        for solver, figures in curves.items()
        for k, figure in enumerate(figures, start=1)
    ]
    write_table(pl.DataFrame(summary(benchmark)), folder / "summary.csv")
    write_table(
        pl.DataFrame(steps, schema=["profile", "solver", "value", "share"], orient="row"), folder / "profiles.csv"
    )
    save_figures(benchmark, folder)
