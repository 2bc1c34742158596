"""A benchmark in words and as a page."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from netcompress.benchmarking.runs import RECORDS, run_file
from netcompress.benchmarking.scores import TOLERANCE, Runs, new_records, profiles, summary
from netcompress.phrases import counted, figure
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Page, Section, Table, listed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLES = {"mean_share_of_best": ".1%", "median_seconds": ".2f"}


def finding(benchmark: Runs) -> str:
    """The headline: which solver did best, how many runs failed, and any new record."""
    scores = {str(entry["solver"]): entry for entry in summary(benchmark)}
    most = max(int(entry["reached_best"] or 0) for entry in scores.values())
    failed = sum(int(entry["failed"] or 0) for entry in scores.values())
    if not most:
        missed = (
            "reached the best known value"
            if any(row.objective is not None for row in benchmark.rows)
            else "gave a verified answer"
        )
        return f"None of the {len(benchmark.rows):,} runs {missed}." if len(benchmark.rows) > 1 else f"No run {missed}."
    records = "".join(
        f" {row.solver} sets a record on {row.instance}: {figure(row.objective or 0)}, "
        f"where {figure(benchmark.known[row.instance].best)} was known. Its network is in {run_file(row, RECORDS)}."
        for row in new_records(benchmark)
    )
    leaders = [name for name, entry in scores.items() if entry["reached_best"] == most]
    tried = {int(scores[name]["runs"] or 0) for name in leaders}
    skipped = sum(row.status == "unsupported" for row in benchmark.rows)
    unsupported = f", and {skipped} did not start because the solver does not support the instance" * bool(skipped)
    runs = f"{most} of {counted(max(tried), 'run')}" if len(tried) == 1 else counted(most, "run")
    who = f"The solvers {listed(leaders)} each" if len(leaders) > 1 else f"The solver {leaders[0]}"
    lead = ", more than any other solver" if len(leaders) < len(scores) else ""
    if not benchmark.known.keys() >= {row.instance for row in benchmark.rows}:
        lead += ". Where no optimum or record is known, the best saving is only the best of these runs"
    return (
        f"{who} reached the best saving in {runs}{lead}. The time limit was {benchmark.time_limit:g} s for each run. "
        f"Of {counted(len(benchmark.rows), 'run')} in all, {failed or 'none'} failed{unsupported}.{records}"
    )


def summary_table(benchmark: Runs) -> Table:
    scores = summary(benchmark)
    rows = [["" if v is None else format(v, _STYLES.get(key, "")) for key, v in entry.items()] for entry in scores]
    caption = (
        "To reach the best, a run must equal the optimum where that is known exactly, and must otherwise come within "
        f"{TOLERANCE:.1%} of the best saving. A run is settled if it ends with a proof."
    )
    return Table([key.replace("_", " ") for key in scores[0]], rows, caption)


def known_table(benchmark: Runs) -> Table:
    rows = []
    for name, record in benchmark.known.items():
        found = [row.objective for row in benchmark.rows if row.instance == name and row.objective is not None]
        figures = (min(found, default=None), record.best, record.bound)
        rows.append([name, *("" if each is None else figure(each) for each in figures), record.label or ""])
    return Table(
        ["instance", "best here", "best known", "bound", "label"],
        rows,
        "The best objective of these runs, beside the stored record of each instance that has one.",
        (0, 4),
    )


def failure_table(benchmark: Runs) -> Table:
    rows = [[*map(str, row.key), row.status, row.detail] for row in benchmark.rows if row.objective is None]
    return Table(["instance", "solver", "seed", "status", "cause"], rows, "Runs with no answer.", (0, 1, 3, 4))


def benchmark_text(benchmark: Runs) -> str:
    tables = (
        table for table in (summary_table(benchmark), known_table(benchmark), failure_table(benchmark)) if table.rows
    )
    return "\n\n".join([finding(benchmark), *map(str, tables), _origin(benchmark)])


def _origin(benchmark: Runs) -> str:
    counts = f"Runs: {len(benchmark.rows) - benchmark.reused:,} new, and {benchmark.reused:,} reused from the folder."
    return f"{counts} To do them all again, use --rerun (rerun=True in Python)." if benchmark.reused else counts


def benchmark_page(benchmark: Runs) -> Page:
    curves = profiles(benchmark)
    pictures = [
        Chart(
            "profile-time",
            "Runs that end at the best saving, by total run time. A run may have found its answer long before it "
            "ended, so this does not rank solvers that run until the time limit.",
            partial(_draw_time_profile, curves["time"]),
        ),
        Chart(
            "profile-quality",
            "Runs that miss at most a given share of the best saving.",
            partial(_draw_quality_profile, curves["quality"]),
        ),
    ]
    answered = [row for row in benchmark.rows if row.objective is not None]
    runs = [[*map(str, row.key), row.status, figure(row.objective or 0), f"{row.seconds:.2f}"] for row in answered]
    tables = [
        failure_table(benchmark),
        Table(["instance", "solver", "seed", "status", "objective", "seconds"], runs, words=(0, 1, 3)),
    ]
    sections = [
        Section("Summary", tables=[t for t in (summary_table(benchmark), known_table(benchmark)) if t.rows]),
        Section("Performance profiles", ["Higher and further left is better."], charts=pictures),
        Section(
            "Every run",
            ["Each answer was verified exactly, outside the process of its solver."],
            [t for t in tables if t.rows],
        ),
    ]
    settings = [("Time limit", f"{benchmark.time_limit:g} s for each run, on one thread")]
    return Page("Solver benchmark", finding(benchmark), sections, settings)


def _draw_time_profile(curves: dict[str, list[float]], axes: Axes) -> None:
    end = 2 * max([2.0, *(ratio for ratios in curves.values() for ratio in ratios if ratio < np.inf)])
    axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(charts.plain)
    _draw_steps(axes, curves, 1, end, "Total run time, as a multiple of the shortest")


def _draw_quality_profile(curves: dict[str, list[float]], axes: Axes) -> None:
    percent = {
        name: [100 * share for share in shares if share < 1] + [np.inf] * shares.count(1)
        for name, shares in curves.items()
    }
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(charts.plain)
    _draw_steps(axes, percent, 0.01, 100, "Share of the best saving missed (%)")


def _draw_steps(axes: Axes, curves: dict[str, list[float]], start: float, end: float, x_label: str) -> None:
    series = {}
    for name, values in curves.items():
        x = np.unique(np.clip([start, end, *values], start, end))
        series[name] = (x, 100 * np.searchsorted(values, x, side="right") / max(1, len(values)))
    charts.lines(axes, series, x_label, "Share of runs (%)", drawstyle="steps-post")
    axes.set_ylim(-3, 103)
