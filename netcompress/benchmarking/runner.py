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

from compression_models.errors import InputError, SolverError, notify, require_range, require_type
from compression_models.objectives.entropy import Entropy
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.measures import ExpectedShortfall, Measure
from compression_models.risk.systemic import SystemicRisk
from compression_models.threads import available_cores
from instances.instance import Instance
from netcompress.benchmarking.entrants import Entrant, entrants_of
from netcompress.benchmarking.journal import Journal
from netcompress.benchmarking.page import benchmark_page, benchmark_text, summary_table
from netcompress.benchmarking.records import fingerprint, known_record
from netcompress.benchmarking.runs import Outcome, Row, Run, execute, is_plug_in, never_loaded, solver_for
from netcompress.benchmarking.scores import Runs, profiles, summary
from netcompress.benchmarking.source_code import code_hash
from netcompress.benchmarking.suites import suite
from netcompress.cluster import as_they_finish, connected
from netcompress.names import SIGMA, goal_of, rule_of
from netcompress.output.writing import PathLike, write_table
from netcompress.presentation.content import Page
from netcompress.presentation.report import save_figures
from solvers.problem import Problem
from solvers.solver import Solver, SolverOptions


class Benchmark(Runs):
    """What `bench` returns. Print it for a summary, or pass it to `write_report` or `figures`.

    Attributes:
        rows: A `Row` for each solver, instance and seed. `pandas.DataFrame(benchmark.rows)` converts them.
        time_limit: The seconds that each run was given.
        known: For each instance whose optimum or record is known, its `best` known value and its `bound`.
        reused: How many of the rows were already in the folder, and so were not run again.
    """

    @property
    def page(self) -> Page:
        """The content of the benchmark's report."""
        return benchmark_page(self)

    def __repr__(self) -> str:
        return benchmark_text(self)

    def _repr_html_(self) -> str:
        return summary_table(self).html()


def bench(
    instances: Mapping[str, Instance] | str,
    solvers: Iterable[str | Solver] | Mapping[str, str | Solver],
    folder: PathLike,
    *,
    solver_options: SolverOptions | None = None,
    seeds: Iterable[int] = (0,),
    time_limit: float = 10.0,
    rule: str | None = None,
    objective: str | None = None,
    measure: Measure = ExpectedShortfall(),  # noqa: B008
    clearing: ContagionModel = Clearing(),  # noqa: B008
    sigma: float = SIGMA,
    rerun: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Benchmark:
    """Run every solver on every instance with every seed, and verify every answer.

    Each run has a process of its own and one thread, so a solver that crashes or hangs costs only its own row.
    The folder gets results.csv, summary.csv, profiles.csv and two charts. Its subfolders networks and histories have
    each run's answer, and its best objective against time. Called again with the same folder, `bench` does only the
    runs that are missing, and those of a solver whose code you have edited. Rows that are replaced move to a
    subfolder such as replaced-1.

    Args:
        instances: Instances by name, or the name of a suite: "library", "graded", "hard" or "risk".
        solvers: Solvers, or their names as `list_solvers` gives them, or `module:object`. A name may be followed by
            options for that solver alone, as in "genetic,population=30". A dictionary gives each solver a label of
            your choice, as in `{"small": Genetic(population=30), "large": Genetic(population=100)}`.
        folder: Where the results go.
        solver_options: Options for every one of the solvers, such as `{"population": 100}`.
        seeds: Each solver runs on each instance once with each of these.
        time_limit: The seconds that each run is given.
        rule: The name of a rule to use in place of each instance's own.
        objective: The name of an objective to use in place of each instance's own.
        measure: The risk measure, for instances that have no risk model of their own.
        clearing: The contagion model, for those instances.
        sigma: The volatility of the systematic shock, for those instances.
        rerun: Do every run again, even if the folder already holds it.
        workers: How many local runs go at once. By default there is one for each core.
        scheduler: The address of a Dask scheduler, to run on its cluster instead.
        progress: A function that is called with the number of runs done and their total.

    Returns:
        A `Benchmark` with a row for each run.

    Raises:
        InputError: A name is unknown, an option is out of range, or the folder holds runs with other settings.

    Example:
        >>> print(bench("risk", ["local", "genetic"], "results", time_limit=2))  # doctest: +SKIP
    """
    require_range("time limit", time_limit, 0, above=True)
    require_range("number of workers", available_cores() if workers is None else workers, 1, 1_024)
    problems = suite(instances) if isinstance(instances, str) else instances
    named, seeds = entrants_of(solvers, solver_options or {}), list(dict.fromkeys(seeds))
    if not (problems and named and seeds):
        raise InputError("A benchmark needs at least one instance, one solver and one seed.")
    require_range("seed", min(seeds), 0)
    runs, fingerprints, records = [], {}, {}
    for name, original in problems.items():
        instance = _with_problem(original, rule, objective)
        if instance.risk and (measure, clearing, sigma) != (ExpectedShortfall(), Clearing(), SIGMA):
            notify(f"The instance {name!r} has its own risk model, so measure, clearing and sigma do not apply to it.")
        goal = goal_of(instance, name, measure=measure, clearing=clearing, sigma=sigma)
        fingerprints[name] = fingerprint(instance, (measure, clearing, sigma) if isinstance(goal, SystemicRisk) else ())
        if record := known_record(instance):
            records[name] = record
        known = instance.answer if isinstance(goal, Entropy) else None, record
        problem = Problem(network=instance.network, rule=rule_of(instance), goal=goal)
        for label, entrant in named.items():
            _check_options(problem, entrant, is_shared=bool(solver_options) and len(named) > 1)
            task = problem.network, problem.rule, goal, entrant.solver, dict(entrant.options), time_limit, *known
            runs += [Run(Row(name, label, seed, ""), *task) for seed in seeds]
    journal = _journal(Path(folder), time_limit, fingerprints, named, runs if rerun else [])
    missing = [run for run in runs if run.row.key not in journal.rows or never_loaded(journal.rows[run.row.key])]
    with closing(_on_cluster(missing, scheduler) if scheduler else _locally(missing, workers)) as finished:
        for done, outcome in enumerate(finished, start=len(runs) - len(missing) + 1):
            journal.add(outcome, records.get(outcome.row.instance))
            if progress:
                progress(done, len(runs))
    journal.rewrite()
    benchmark = Benchmark(
        tuple(journal.rows[run.row.key] for run in runs), time_limit, records, len(runs) - len(missing)
    )
    _write_scores(benchmark, Path(folder))
    return benchmark


def _check_options(problem: Problem, entrant: Entrant, *, is_shared: bool) -> None:
    """Refuse a wrong option before any run."""
    try:
        if entrant.options and not is_plug_in(entrant.solver):
            solver_for(problem, entrant.solver, entrant.options)
    except InputError as error:
        if not is_shared:
            raise
        raise InputError(
            f"{error} --solver-option applies to every solver. To give an option to only one, put it after that "
            "solver's name, as in --solver genetic,population=30."
        ) from None


def _journal(
    folder: Path, time_limit: float, fingerprints: dict[str, str], entrants: dict[str, Entrant], repeated: list[Run]
) -> Journal:
    settings = {label: entrant.settings for label, entrant in entrants.items()}
    hashes = {label: found for label, entrant in entrants.items() if (found := code_hash(entrant.solver))}
    journal = Journal(folder, time_limit, fingerprints, settings, hashes, {run.row.key for run in repeated})
    for label in journal.edited:
        notify(
            f"The solver {label!r} has changed since its earlier runs, so they are not reused. "
            f"Their rows have moved to {journal.set_aside_in}."
        )
    return journal


def _with_problem(instance: Instance, rule: str | None, objective: str | None) -> Instance:
    """The instance under another rule or objective. What was known about its answer then no longer holds."""
    require_type(instance, Instance)
    changed = replace(instance, rule=rule or instance.rule, objective=objective or instance.objective)
    if (changed.rule, changed.objective) == (instance.rule, instance.objective):
        return instance
    if instance.risk:
        aggregate = AGGREGATES.get(changed.objective)
        changed = replace(changed, risk=replace(instance.risk, aggregate=aggregate) if aggregate else None)
    return replace(changed, answer=None, optimal_entropy=None, optimal_risk=None)


def _search_path() -> list[str]:
    """Where a run's process looks for a plug-in: wherever this process would."""
    return [os.path.abspath(entry) for entry in sys.path]


def _locally(runs: list[Run], workers: int | None) -> Generator[Outcome, None, None]:
    pool, cancelled = ThreadPoolExecutor(workers or available_cores()), threading.Event()
    try:
        for future in as_completed([pool.submit(execute, run, _search_path(), cancelled) for run in runs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        cancelled.set()


def _on_cluster(runs: list[Run], scheduler: str) -> Generator[Outcome, None, None]:
    """Dask moves the runs of a lost worker to another."""
    with connected(scheduler) as client:
        import distributed

        futures = {client.submit(execute, run, _search_path(), pure=False): run for run in runs}
        for future in as_they_finish(client, futures, "The finished rows are kept, and the same command resumes."):
            try:
                yield future.result()
            except distributed.KilledWorker:
                yield Outcome(replace(futures[future].row, status="crash", detail="Each worker that took it was lost."))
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
