"""Families whose objective is a risk. Each instance carries its own rule and risk model.

In the subset-sum construction, bank Bj has safe assets a[j], is owed a[j] and owes 2·a[j] externally. Its debtors
are BAD, which has nothing and owes the target in all, and SOUND. A bank that holds any bad debt fails, and loses
half of its assets. docs/hardness.md works an example.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from compression_models.errors import require_range
from compression_models.networks.network import EXTERNAL, MAX_DENSE_PARTIES, Network
from compression_models.risk.aggregates import ExternalPayments, PayingInFull
from compression_models.risk.banks import Banks
from compression_models.risk.clearing import Clearing
from compression_models.risk.measures import ExpectedShortfall, Mean
from compression_models.risk.stress import Scenarios
from compression_models.risk.systemic import SystemicRisk
from instances.families import knapsacks, synthetic
from instances.families.subset_search import least_sum_covering
from instances.families.subset_sum import proportional_shares, require_weights, search_certificate
from instances.instance import Instance

Rng = np.random.Generator
MAX_SCENARIOS = 10_000


def risk_subset_sum(rng: Rng, *, weights: Sequence[int], target: int) -> Instance:
    """External creditors receive 2·Σa − 1.5·target exactly if some weights add up to the target, and otherwise less."""
    return _subset_sum_instance(*knapsacks.given(rng, weights=weights, target=target))


def risk_planted(rng: Rng, *, items: int = 16, bits: int = 16) -> Instance:
    """The construction for weights with a planted subset, so that the least risk is known."""
    return _subset_sum_instance(*knapsacks.planted(rng, items=items, bits=bits))


def risk_no(rng: Rng, *, items: int = 16, bits: int = 16) -> Instance:
    """The construction for weights of which provably no subset meets the target."""
    return _subset_sum_instance(*knapsacks.provable_no(rng, items=items, bits=bits))


def _subset_sum_instance(weights: list[int], target: int, certificate: dict[str, Any] | None) -> Instance:
    require_weights(weights, target)
    require_range("sum of the weights, for a risk in floating point,", sum(weights), 1, 10**11)
    require_range("number of weights", len(weights), 1, MAX_DENSE_PARTIES - 2)
    certificate, total = certificate or search_certificate(weights, target), sum(weights)
    names = _names(weights)
    links = [(name, EXTERNAL, 2 * weight) for name, weight in zip(names, weights, strict=True)]
    for name, weight, bad in zip(names, weights, proportional_shares(weights, target), strict=True):
        links += [("BAD", name, bad), ("SOUND", name, weight - bad)]
    assets = [*weights, 0, total - target]
    banks = Banks([*names, "BAD", "SOUND"], safe_assets=assets, risky_assets=np.zeros(len(assets)))
    answer = None if certificate is None else "subset" in certificate
    failing = target if answer else least_sum_covering(weights, target)
    stress = Scenarios(banks, np.ones((1, len(assets))))
    return Instance(
        network=Network.from_obligations(links),
        banks=banks,
        parameters={"weights": weights, "target": target},
        rule="rerouting",
        fix_external=True,
        objective=ExternalPayments.name,
        risk=SystemicRisk(stress=stress, measure=Mean(), clearing=Clearing(recovery_external=0.5)),
        answer=answer,
        certificate=certificate,
        optimal_risk=None if failing is None else -(2 * total - target - failing / 2),
    )


def network_for_subset(weights: Sequence[int], subset: Collection[int]) -> Network:
    """The construction's network of least risk, in which the banks of the subset hold all the bad debt."""
    links = []
    for k, (name, weight) in enumerate(zip(_names(weights), weights, strict=True)):
        links += [("BAD" if k in subset else "SOUND", name, weight), (name, EXTERNAL, 2 * weight)]
    return Network.from_obligations(links)


def _names(weights: Sequence[int]) -> list[str]:
    return [f"B{j:0{len(str(len(weights)))}}" for j in range(1, len(weights) + 1)]


def risk_scenarios(rng: Rng, *, parties: int = 8, scenarios: int = 5) -> Instance:
    """Few scenarios and full recovery. The program has no binary variables, but is bilinear, with local optima."""
    return _random_scenario_instance(rng, parties, scenarios, "nonconservative", measure=ExpectedShortfall(0.6))


def risk_costs(rng: Rng, *, parties: int = 8, scenarios: int = 5) -> Instance:
    """Defaults cost 30%, and no debt can be cancelled: the losses must be packed into few banks."""
    clearing = Clearing(recovery_external=0.7, recovery_interbank=0.7)
    return _random_scenario_instance(rng, parties, scenarios, "rerouting", measure=Mean(), clearing=clearing)


def risk_counts(rng: Rng, *, parties: int = 8, scenarios: int = 5) -> Instance:
    """The number of banks that pay in full, which is flat almost everywhere.

    Defaults cost half. With full recovery, the losses are so small that a descent hides them all in doomed banks.
    """
    clearing = Clearing(recovery_external=0.5, recovery_interbank=0.5)
    return _random_scenario_instance(
        rng, parties, scenarios, "rerouting", measure=Mean(), aggregate=PayingInFull(), clearing=clearing
    )


def _random_scenario_instance(rng: Rng, parties: int, scenarios: int, rule: str, **model: Any) -> Instance:
    """In each scenario a third of the banks lose up to all of their risky assets, and the others up to a fifth."""
    require_range("number of parties", parties, 3, MAX_DENSE_PARTIES)
    require_range("number of scenarios", scenarios, 1, MAX_SCENARIOS)
    network, banks = synthetic.random(rng, parties=parties)
    shape = (scenarios, parties)
    returns = np.where(rng.random(shape) < 1 / 3, rng.uniform(0, 0.7, shape), rng.uniform(0.8, 1.1, shape))
    risk = SystemicRisk(stress=Scenarios(banks, returns.round(3)), **model)
    return Instance(network=network, banks=banks, rule=rule, fix_external=True, objective=risk.name, risk=risk)
