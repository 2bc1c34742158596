"""What the annealer minimises: the worst of one or more risks, plus a penalty for banks past a safeguard."""

from __future__ import annotations

from typing import NamedTuple

from compression_models.arrays import Flags, Floats, Ints
from compression_models.jit import step
from solvers.annealing.clearing import Losses, Scenarios, equity_of
from solvers.annealing.exchanges import Flows


class Risks(NamedTuple):
    """Risk r is a measure over the scenarios `first[r]` to `first[r + 1]`, and counts as `offset + scale · risk`."""

    first: Ints
    tail: Floats  # the probability of the worst outcomes that it averages
    is_quantile: Flags  # it takes only the best outcome of that tail
    offset: Floats
    scale: Floats
    probability: Floats  # by scenario
    order: Ints  # of the scenarios, from each risk's worst to its best. It is kept nearly sorted between moves.


class BankLimits(NamedTuple):
    """Safeguard g caps each bank's mean harm over the scenarios `first[g]` to `last[g]`, at `most[g, bank]`.

    The harm is 1 for a default. For a limit on equity it is minus the positive part of equity, over `unit[bank]`.
    """

    first: Ints
    last: Ints
    is_equity: Flags
    most: Floats
    unit: Floats


class Figures(NamedTuple):
    """What the last evaluation found: each risk's measure of the aggregate, and each bank's harm by safeguard."""

    measured: Floats
    harm: Floats


@step
def worst_risk(risks: Risks, losses: Losses, figures: Figures) -> float:
    worst = -1e300
    for r in range(len(risks.tail)):
        figures.measured[r] = _measured(risks, losses.aggregate, r)
        worst = max(worst, risks.offset[r] - risks.scale[r] * figures.measured[r])
    return worst


@step
def _measured(risks: Risks, values: Floats, r: int) -> float:
    order, left, total = risks.order, risks.tail[r], 0.0
    for unsorted in range(risks.first[r] + 1, risks.first[r + 1] if left < 1 else 0):  # an insertion sort
        k = unsorted
        while k > risks.first[r] and values[order[k - 1]] > values[order[k]]:
            order[k - 1], order[k] = order[k], order[k - 1]
            k -= 1
    for k in range(risks.first[r], risks.first[r + 1]):
        weight = min(left, risks.probability[order[k]])
        if risks.is_quantile[r] and (risks.probability[order[k]] > left + 1e-12 or k + 1 == risks.first[r + 1]):
            return values[order[k]]
        total, left = total + weight * values[order[k]], left - weight
    return total / risks.tail[r]


@step
def _mean_harm(
    limits: BankLimits, risks: Risks, scenarios: Scenarios, flows: Flows, losses: Losses, g: int, bank: int
) -> float:
    harm = 0.0
    for s in range(limits.first[g], limits.last[g]):
        if limits.is_equity[g]:
            harm -= risks.probability[s] * max(0.0, equity_of(scenarios, flows, losses, s, bank)) / limits.unit[bank]
        elif losses.unpaid[s, bank] > 0:
            harm += risks.probability[s]
    return harm


@step
def excess_harm(
    limits: BankLimits, risks: Risks, scenarios: Scenarios, flows: Flows, losses: Losses, figures: Figures
) -> float:
    excess = 0.0
    for g in range(len(limits.first)):
        for bank in range(len(limits.unit)):
            figures.harm[g, bank] = _mean_harm(limits, risks, scenarios, flows, losses, g, bank)
            excess += max(0.0, figures.harm[g, bank] - limits.most[g, bank])
    return excess
