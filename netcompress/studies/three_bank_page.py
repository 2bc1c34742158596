"""The three-bank study's figures and findings, from its numbers."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from compression_models.risk.aggregates import AGGREGATES
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Page, Section, Table, listed
from netcompress.studies.study import Records, column

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Y_LABEL = "External debt y of each bank"
METHODS = ("Genetic", "Interior point", "Complete", "Ring 123", "Ring 132", "No links")


def three_bank_page(tables: Mapping[str, Records], seed: int, draws: int) -> Page:
    """The report of the study."""
    optima, best = tables["optima"], tables["best_lambda"]
    shares = [f"{column(best, 'lambda', y=y, objective='external-payments')[0]:g}" for y in (0.5, 1, 2)]
    behind = max(record["Genetic"] - record["Interior point"] for record in optima)
    ahead = sum(record["Interior point"] - record["Genetic"] > 1e-4 for record in optima)
    finding = (
        f"Neither the complete network nor a ring is safest in general: the best rerouting has λ = {listed(shares)} "
        f"at y = 0.5, 1 and 2. In {len(optima)} problems the genetic search is at worst {max(behind, 0):.1g} behind "
        f"an interior-point method, and more than 0.0001 ahead in {ahead}."
    )
    sections = [
        _fragility_section(tables["thresholds_by_y"]),
        _rerouting_section(tables["thresholds_by_lambda"], best),
        *(_optima_section(optima, problem) for problem in ("rerouting", "compression")),
        _copula_section(tables["copula"], draws),
    ]
    settings = [
        ("System", "risky assets 1, 2 and 3; both recovery rates 0.5; sigma 0.2; the mean"),
        ("Seed", str(seed)),
    ]
    return Page("Three banks under a systematic shock", finding, sections, settings)


def _fragility_section(records: Records) -> Section:
    ys, names = np.array(column(records, "y", network="Complete")), METHODS[2:]
    ordered = {n: np.sort([column(records, q, network=n) for q in ("q2", "q3")], axis=0)[::-1] for n in names}
    pictures, rows = [], []
    for k, (place, shock) in enumerate((("second", "small"), ("third", "large"))):
        series = {name: (ys, levels[k] - ordered["No links"][k]) for name, levels in ordered.items()}
        draw = partial(charts.lines, series=series, x_label=Y_LABEL, y_label="Excess threshold (market level)")
        caption = f"The market level at the {place} default, less that level with no links. Lower is safer."
        pictures.append(Chart(f"threshold-{place}-default", caption, draw))
        for ring in ("Ring 123", "Ring 132"):
            lead = (ordered[ring][k] - ordered["Complete"][k]) * (1 if shock == "small" else -1)
            said_safer = "complete" if shock == "small" else "ring"
            rows.append([f"{shock} ({place} default)", ring, said_safer, _ranges(ys, lead < -1e-9)])
    text = (
        "Robust fragility says that the complete network is safer than a ring for small shocks, and less safe "
        f"for large ones. The table gives the y, from {ys[0]:g} to {ys[-1]:g}, at which the opposite holds."
    )
    table = Table(["shock", "compared with", "said to be safer", "fails for y in"], rows, words=(0, 1, 2, 3))
    return Section("Where robust fragility fails", [text], [table], pictures)


def _ranges(ys: np.ndarray, flags: np.ndarray) -> str:
    """The intervals of y in which the flag is set, in words."""
    runs = ([y for y, _ in run] for flag, run in groupby(zip(ys, flags, strict=True), lambda pair: pair[1]) if flag)
    return ", ".join(f"{run[0]:g} to {run[-1]:g}" for run in runs) or "nowhere"


def _rerouting_section(thresholds: Records, best: Records) -> Section:
    by_bank = {f"Bank {i}": (column(thresholds, "lambda"), column(thresholds, f"q{i}")) for i in (1, 2, 3)}
    by_objective = {
        name: (column(best, "y", objective=name), np.array(column(best, "lambda", objective=name), dtype=float))
        for name in dict.fromkeys(column(best, "objective"))
    }
    pictures = [
        Chart(
            "threshold-by-lambda",
            "Each bank's default threshold at y = 1.",
            partial(
                charts.lines,
                series=by_bank,
                x_label="Share λ owed to the next bank",
                y_label="Threshold (market level)",
            ),
        ),
        Chart(
            "best-lambda",
            "The safest λ on a grid of step 0.005. It is left out where all do equally well.",
            partial(charts.lines, series=by_objective, x_label=Y_LABEL, y_label="Best share λ"),
        ),
    ]
    text = "Each bank owes λ to the next and 1 − λ to the one before. Ring 123 has λ = 1, and ring 132 has λ = 0."
    return Section("Rerouting", [text], charts=pictures)


def _optima_section(records: Records, problem: str) -> Section:
    pictures = []
    for name in dict.fromkeys(column(records, "objective")):
        values = partial(column, records, problem=problem, objective=name)
        series = {method: (values("y"), np.subtract(values("Complete"), values(method))) for method in METHODS}
        unit = "banks" if AGGREGATES[name].is_count else "units of debt"
        caption = f"The mean of the aggregate '{AGGREGATES[name].label}'. Higher is better."
        pictures.append(Chart(f"optimal-{problem}-{name}", caption, partial(_optima_chart, series, unit)))
    text = {
        "rerouting": "Every party's totals stay fixed, so the network with no links is shown for reference only.",
        "compression": "The rule is nonconservative, with external obligations fixed.",
    }
    return Section(f"Optimal {problem}", [text[problem]], charts=pictures)


def _optima_chart(series: charts.Series, unit: str, axes: Axes) -> None:
    """The searches are markers, so that they show where they lie on a fixed network's line."""
    for method, marker in zip(METHODS[:2], "o+", strict=True):
        axes.plot(*series[method], f"k{marker}", label=method, markersize=8, fillstyle="none", zorder=3)
    charts.lines(axes, {name: series[name] for name in METHODS[2:]}, Y_LABEL, f"Gain over complete ({unit})")


def _copula_section(records: Records, draws: int) -> Section:
    cost = max(column(records, "cost_of_systematic_lambda"))
    shares = column(records, "lambda")
    text = (
        "The paper remarks that the best network hardly depends on the copula. Here each bank's return has its own "
        f"lognormal draw, {draws:,} times, at y = 1. The best λ, on a grid of step 0.05, runs from {min(shares):g} to "
        f"{max(shares):g}. Keeping the λ that is best under the systematic shock lowers external payments by at most "
        f"{cost:.4f}."
    )
    rows = [
        [
            f"{r['correlation']:g}",
            f"{r['lambda']:g}",
            f"{-r['risk']:.4f}",
            *(f"{r[key]:.4f}" for key in ("standard_error", "cost_of_systematic_lambda", "cost_of_worst_lambda")),
        ]
        for r in records
    ]
    header = ["correlation", "best λ", "external payments", "standard error", "cost of systematic λ", "cost of worst λ"]
    return Section("Under a Gaussian copula", [text], [Table(header, rows)])
