"""The outcome of each scenario, where there are few enough to list."""

from __future__ import annotations

from dataclasses import dataclass

from compression_models.networks.network import Network
from compression_models.risk.simulation import aggregate_values
from compression_models.risk.stress import Scenarios
from compression_models.risk.systemic import SystemicRisk
from netcompress.phrases import some
from netcompress.presentation.content import Table, decimals_for, number

MOST_LISTED = 100


@dataclass(frozen=True)
class ScenarioOutcome:
    scenario: str
    weight: float
    aggregate: float
    defaults: list[str]


def scenario_outcomes(network: Network, risk: SystemicRisk) -> list[ScenarioOutcome]:
    """An entry for each of the user's own scenarios. There is none for a random sample, or for a long list."""
    stress = risk.stress
    if not isinstance(stress, Scenarios) or stress.sampled or len(stress.weights) > MOST_LISTED:
        return []
    values = aggregate_values(risk.clearing, risk.aggregate, risk.system(network), stress.assets)
    defaults = [
        [bank for bank, pays in zip(stress.banks.names, column, strict=True) if not pays]
        for column in risk.outcomes(network).paying_in_full.T
    ]
    names = stress.names or [str(k + 1) for k in range(len(values))]
    rows = zip(names, stress.weights.tolist(), values.tolist(), defaults, strict=True)
    return [ScenarioOutcome(*row) for row in rows]


def scenarios_table(outcomes: list[ScenarioOutcome], label: str) -> Table:
    decimals = decimals_for(*(outcome.aggregate for outcome in outcomes))
    rows = [
        [each.scenario, f"{each.weight:.2%}", number(each.aggregate, decimals), some(each.defaults) or "none"]
        for each in outcomes
    ]
    return Table(["scenario", "chance", label, "banks that default"], rows, "", (0, 3))
