"""What depends on the contagion model: the networks of a comparison, measured under every built-in one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion_table import parse_model
from compression_models.risk.views import has_rates
from netcompress.comparison.findings import Findings, ModelScore
from netcompress.presentation import charts
from netcompress.presentation.consequences import MUCH_BETTER, amount
from netcompress.presentation.content import Chart, Section, Table, decimals_for_saving, listed, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KINDS = ("maximal", "safest")


def by_model(scores: Sequence[ModelScore]) -> dict[str, list[ModelScore]]:
    return {model: [s for s in scores if s.model == model] for model in dict.fromkeys(s.model for s in scores)}


def models_table(comparison: Findings) -> Table:
    """A row for each network, and a column for each model."""
    savings, words = _savings(comparison), comparison.risk.words
    columns = []
    for model, scores in by_model(comparison.models).items():
        decimals = decimals_for_saving(max(map(abs, savings[model])), scores[0].original_risk)
        level = number(words.sign * scores[0].original_risk, decimals)
        columns.append([level, *(number(saving, decimals, sign=True) for saving in savings[model])])
    names = [("original", ""), *((rule, kind) for rule in comparison.rules for kind in KINDS)]
    rows = [[*name, *cells] for name, *cells in zip(names, *columns, strict=True)]
    caption = (
        f"The same networks, measured under each contagion model. The first row gives {words.subject} for the "
        f"original, and the others give each network's saving.{rates_remark(comparison)}"
    )
    return Table(["rule", "network", *savings], rows, caption, (0, 1))


def models_section(comparison: Findings, x_label: str) -> Section:
    text = (
        "A contagion model says how one bank's losses reach the others. The stress and the risk measure are the same "
        "in every column, and only that model changes. A negative saving is worse than the original."
    )
    names = [f"{rule}, {kind}" for rule in comparison.rules for kind in KINDS]
    caption = "What each network saves under each contagion model. The scale is logarithmic on both sides of zero."
    chart = Chart("models", caption, partial(_dots, names, _savings(comparison), x_label))
    return Section("What depends on the contagion model", [text], [models_table(comparison)], [chart])


def verdict_caution(comparison: Findings, rule: str) -> list[str]:
    """A sentence if another model overturns the verdict on this rule's maximal compression, and otherwise none."""
    scores = [score for score in comparison.models if score.rule == rule]
    if not (opposed := [score.model for score in scores if score.harmful != scores[0].harmful]):
        return []
    agreeing = [score.model for score in scores if score.harmful == scores[0].harmful]
    verdicts = ("is harmful", "does no harm") if scores[0].harmful else ("does no harm", "is harmful")
    remark = ""
    if has_rates(comparison.risk.clearing):
        plain = f"{Clearing.name} (with full recovery and no margin)"
        agreeing, opposed = ([plain if m == Clearing.name else m for m in each] for each in (agreeing, opposed))
        remark = " The other models do not use your margin and recovery rates."
    return [
        f"The verdict depends on the contagion model. Maximal {rule} compression {verdicts[0]} under "
        f"{listed(agreeing)}, but {verdicts[1]} under {listed(opposed)}.{remark}"
    ]


def model_cautions(comparison: Findings, rule: str) -> list[str]:
    """Whether another model overturns this rule's verdict, and where its safest network does worst."""
    found, others = verdict_caution(comparison, rule), [score for score in comparison.models if score.rule == rule][1:]
    served = {getattr(view.goal, "clearing", None) for view in comparison.rules[rule].optimal.views}
    served.add(Clearing() if has_rates(comparison.risk.clearing) else None)  # The standard views cover other rates.
    if missed := [score for score in others if _falls_short(score) and parse_model(score.model) not in served]:
        harmed = [score for score in missed if score.optimal_saving < -1e-9 * abs(score.original_risk)]
        worst = max(harmed or missed, key=lambda score: max(score.maximal_saving, 0) - score.optimal_saving)
        found.append(
            f"Under {worst.model}, the safest network {_effect(worst.optimal_saving)} and maximal compression "
            f"{_effect(worst.maximal_saving)}. To optimise for that model too, add --view contagion={worst.model}."
        )
    return found


def _falls_short(score: ModelScore) -> bool:
    """Whether the safest network is worse than the original, or much worse than maximal compression."""
    noise = 1e-9 * abs(score.original_risk)
    is_a_choice = score.optimal_saving != score.maximal_saving
    return is_a_choice and max(score.maximal_saving, 0) > MUCH_BETTER * score.optimal_saving + noise


def _effect(saving: float) -> str:
    return f"{'saves' if saving >= 0 else 'loses'} {amount(abs(saving))}" if saving else "saves nothing"


def rates_remark(comparison: Findings) -> str:
    """A warning against blaming the contagion model for what the user's margin or default costs do."""
    if not has_rates(comparison.risk.clearing):
        return ""
    return (
        " The other models do not use your margin and recovery rates. So compare them with the column "
        f"'{Clearing.name}', which has full recovery and no margin, and not with 'your settings'."
    )


def _savings(comparison: Findings) -> dict[str, list[float]]:
    return {
        model: [saving for score in scores for saving in (score.maximal_saving, score.optimal_saving)]
        for model, scores in by_model(comparison.models).items()
    }


def _dots(names: Sequence[str], savings: Mapping[str, Sequence[float]], x_label: str, axes: Axes) -> None:
    """Savings under two models can differ a thousandfold, so the scale spans five powers of ten each way."""
    largest = max(abs(saving) for each in savings.values() for saving in each) or 1.0
    linear, places = 10.0 ** (math.ceil(math.log10(largest)) - 5), np.arange(len(names))
    axes.set_xscale("symlog", linthresh=linear)
    axes.axvline(0, color=charts.GREY, linewidth=0.8)
    offsets = np.linspace(-0.2, 0.2, len(savings))
    series = {model: (each, places + offset) for (model, each), offset in zip(savings.items(), offsets, strict=True)}
    charts.lines(axes, series, x_label, "", markers=True, linestyle="none")
    low, high = axes.get_xlim()
    axes.set_xticks([tick for tick in linear * np.array([-1e5, -1e3, -10, 0, 10, 1e3, 1e5]) if low <= tick <= high])
    axes.xaxis.set_major_formatter(charts.plain)
    axes.tick_params(axis="x", labelsize=8)
    axes.set_yticks(places, [charts.short(name) for name in names], parse_math=False, fontsize=8.5)
    axes.invert_yaxis()
