"""A risk as a function of a polytope's variables, with the easier functions that help a search to minimise it."""

from __future__ import annotations

from dataclasses import replace

from compression_models.objectives.objective import Evaluator
from compression_models.risk.aggregates import Aggregate, PayingInFull, Wealth
from compression_models.risk.clearing import Clearing, exact_rates
from compression_models.risk.clearing.closed_form import ClosedFormRisk
from compression_models.risk.over_scenarios import ScenarioRisk
from compression_models.risk.system import BankingSystem, SystemSpace

Method = ClosedFormRisk | ScenarioRisk
SMOOTHINGS = (0.3, 0.1, 0.03, 0.01, 0.003)  # from the smoothest surrogate to the one nearest the risk


def evaluator_with_surrogates(method: Method, space: SystemSpace, original: BankingSystem) -> Evaluator:
    exact = method.evaluator(space, original)
    if not method.has_gradient:
        return exact
    smoothed = [each for strength in SMOOTHINGS if (each := method.smoothed(strength, original))]

    def stage(easier: Method) -> Evaluator:
        return (easier.smoothed(SMOOTHINGS[1], original) or easier).evaluator(space, original)

    return replace(
        exact,
        guides=tuple(each.evaluator(space, original) for each in smoothed),
        detours=tuple(tuple(map(stage, stages)) for stages in _continuations(method)),
    )


def _continuations(method: Method) -> list[list[Method]]:
    """Default costs make banks fail together, which hides what would save one. These let the costs in slowly."""
    rates = exact_rates(method.model)
    if rates is None or not rates.has_default_costs:
        return []

    def milder(costs: float, aggregate: Aggregate | None = None) -> Method:
        external, interbank = 1 - costs * (1 - rates.recovery_external), 1 - costs * (1 - rates.recovery_interbank)
        model = Clearing(margin=rates.margin, recovery_external=external, recovery_interbank=interbank)
        return replace(method, model=model, aggregate=aggregate or method.aggregate)

    return [
        [milder(0, PayingInFull())],
        [milder(0.03), milder(0.1), milder(0.3)],
        [milder(0, PayingInFull()), milder(0.1), milder(0.3), milder(0.6)],
        [milder(0, Wealth()), milder(0.3, Wealth()), milder(1, Wealth())],
    ]
