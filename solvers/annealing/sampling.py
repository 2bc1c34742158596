"""Which risks the annealer can take, and each of them as a short list of scenarios.

The annealer only proposes networks, and the real objective and safeguards then judge them. So a list of scenarios
need only approximate its stress.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.objectives.least_share import LeastShare
from compression_models.objectives.objective import Objective
from compression_models.risk.banks import bank_positions, collateral_rates
from compression_models.risk.clearing.clearing_risk import ClearingRisk
from compression_models.risk.kernels.system import WEALTH
from compression_models.risk.measures import ValueAtRisk
from compression_models.risk.systemic import SystemicRisk

LEVELS = 16  # market levels that stand for a systematic shock
MOST_SCENARIOS = 64


@dataclass(frozen=True, eq=False)
class Sample:
    """`assets` and `collateral_rate` are by scenario and party. `tail` is the probability that the measure looks at."""

    risk: ClearingRisk
    assets: Floats
    collateral_rate: Floats
    probability: Floats
    tail: float
    is_quantile: bool


def clearing_risks(goal: Objective) -> list[ClearingRisk]:
    """The risk of the objective, or of each of its views. It is empty unless all use the paper's clearing."""
    views = goal.views if isinstance(goal, LeastShare) else (goal,)
    risks = [view.clearing_risk for view in views if isinstance(view, SystemicRisk) and view.clearing_risk]
    return risks if len(risks) == len(views) else []


def has_many_basins(risk: ClearingRisk) -> bool:
    """Default costs make banks fail together, and a count over single scenarios is flat between its jumps."""
    return risk.rates.has_default_costs or (risk.is_count and (risk.tail is None or not risk.tail.spread))


def sample_of(risk: ClearingRisk, network: Network) -> Sample:
    """All the scenarios if they are few. Otherwise some of those that count for the network, as a plain mean."""
    intervals = risk.intervals(LEVELS)
    assets, probability, measure = intervals.assets, intervals.mass, intervals.measure
    tail, is_quantile = max(1 - measure.level, 1e-12), isinstance(measure, ValueAtRisk)
    if len(probability) > MOST_SCENARIOS:
        outcomes = risk.clear(risk.system(network), assets)
        worst_first = np.argsort(outcomes.wealth.sum(axis=0) if risk.code == WEALTH else outcomes.paid_outside)
        quantiles = (np.arange(MOST_SCENARIOS) + 0.5) / MOST_SCENARIOS * tail
        chosen = worst_first[
            np.minimum(np.searchsorted(probability[worst_first].cumsum(), quantiles), len(probability) - 1)
        ]
        chosen, counts = np.unique(chosen, return_counts=True)
        assets, probability, tail, is_quantile = assets[:, chosen], counts / counts.sum(), 1.0, False
    banks = risk.stress.banks
    place = bank_positions(banks, network)[:-1]
    collateral = np.tile(collateral_rates(banks, risk.rates.margin)[place], (len(probability), 1))
    return Sample(risk, assets[place].T, collateral, probability, tail, is_quantile)
