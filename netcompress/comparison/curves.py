"""The savings of a comparison against the recovery rate, and against a safeguard's limit."""

from __future__ import annotations

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compression_models.risk.views import with_recovery
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Table, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COSTS = (0, 0.0003, 0.001, 0.002, 0.003, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.35, 0.5)


def recovery_chart(comparison: Findings, name: str, y_label: str) -> Chart:
    caption = (
        f"The two networks of the {name} rule, measured again at other recovery rates. Below zero is worse than the "
        "original. The axes are logarithmic, apart from a linear part near full recovery and near zero."
    )
    return Chart("recovery", caption, partial(_against_recovery, comparison, comparison.rules[name], y_label))


def _against_recovery(comparison: Findings, entry: RuleComparison, y_label: str, axes: Axes) -> None:
    views = [with_recovery(comparison.risk, 1 - cost, 1 - cost) for cost in COSTS]
    before, *after = (
        np.array([view(network) for view in views])
        for network in (comparison.network, entry.maximal, entry.optimal.network)
    )
    series = {name: (COSTS, before - risks) for name, risks in zip(("Maximal", "Safest found"), after, strict=True)}
    small = max(max(abs(before[0] - risks[0]) for risks in after), 1e-3 * np.abs(before - after).max()) or 1.0
    axes.set_xscale("symlog", linthresh=0.001, linscale=0.6)
    axes.set_yscale("symlog", linthresh=10 ** math.ceil(math.log10(small)))
    axes.axhline(0, color=charts.GREY, linewidth=0.8)
    if entry.break_even_recovery is not None:
        axes.axvline(1 - entry.break_even_recovery, color=charts.GREY, linewidth=0.8, linestyle=":")
    charts.lines(axes, series, "Recovery rate", y_label, markers=True)
    ticks = (0, 0.001, 0.01, 0.1, 0.5)
    axes.set_xticks(ticks, [f"{1 - cost:g}" for cost in ticks])
    axes.yaxis.set_major_formatter(charts.plain)
    axes.set_xlim(0.6, -1e-4)


def price_table(comparison: Findings, decimals: int) -> Table:
    rows = [
        [name, f"{limit:.3g}", number(result.saving, decimals, sign=True)]
        for name, entry in comparison.rules.items()
        for limit, result in entry.prices
    ]
    last = rows[-1][1] if len({row[0] for row in rows}) == 1 else "the last one of each rule"
    caption = (
        f"The price of --{comparison.priced}: the saving of the safest network found within each limit. "
        f"Above {last}, the limit costs nothing. Each limit gets only a quick search, so `optimize` may save more."
    )
    return Table(["rule", "limit", "saving"], rows, caption)


def price_chart(comparison: Findings, y_label: str) -> Chart:
    curves = {
        name: ([limit for limit, _ in entry.prices], [result.saving for _, result in entry.prices])
        for name, entry in comparison.rules.items()
        if entry.prices
    }
    draw = partial(charts.lines, series=curves, x_label=f"--{comparison.priced}", y_label=y_label, markers=True)
    return Chart("price", "What a stricter safeguard costs. Each line ends where the safeguard no longer binds.", draw)
