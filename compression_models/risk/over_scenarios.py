"""A risk over a list of scenarios, for any contagion model, aggregate and measure."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.objectives.function import finite
from compression_models.objectives.objective import Evaluator
from compression_models.risk.capabilities import aggregate_offers, measure_offers, model_offers
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.measures import Measure, weights_of
from compression_models.risk.simulation import aggregate_values, clear_scenarios, gradient_of, values_of
from compression_models.risk.stress import Scenarios
from compression_models.risk.system import BankingSystem, SystemSpace


@dataclass(frozen=True, eq=False)
class ScenarioRisk:
    model: ContagionModel
    aggregate: Any
    measure: Any
    scenarios: Scenarios

    @property
    def has_gradient(self) -> bool:
        return (
            model_offers(self.model, "gradient")
            and aggregate_offers(self.aggregate, "gradient")
            and measure_offers(self.measure, "weights")
        )

    def values(self, system: BankingSystem) -> Floats:
        """The aggregate in each scenario."""
        return aggregate_values(self.model, self.aggregate, system, self.scenarios.assets)

    def value(self, system: BankingSystem) -> float:
        return self._measured(self.values(system))

    def value_and_gradient(self, system: BankingSystem) -> tuple[float, FactoredGradient]:
        """The chain rule through the measure, the aggregate and the model, over the scenarios that count."""
        outcomes = clear_scenarios(self.model, system, self.scenarios.assets)
        values = values_of(self.aggregate, outcomes)
        weights = weights_of(self.measure, values, self.scenarios.weights)
        used = weights.nonzero()[0]
        counted = outcomes.select(used)
        if by_figure := self.aggregate.gradient(counted):
            on_figures = {name: -weights[used] * derivative for name, derivative in by_figure.items()}
            gradient = gradient_of(self.model, counted, **on_figures)
        else:
            gradient = FactoredGradient.zero(system.size)
        is_weighted_mean = type(self.measure).__call__ is Measure.__call__  # this spares sorting the values again
        return -float(weights @ values) if is_weighted_mean else self._measured(values), gradient

    def evaluator(self, space: SystemSpace, original: BankingSystem) -> Evaluator:
        def value_and_gradient(x: Floats) -> tuple[float, Floats]:
            value, gradient = self.value_and_gradient(space.system_at(x))
            return value, space.gradient_in_variables(gradient)

        return Evaluator(lambda x: self.value(space.system_at(x)), value_and_gradient if self.has_gradient else None)

    def smoothed(self, strength: float, original: BankingSystem) -> ScenarioRisk | None:
        """The risk with its jumps spread out, or None if it has none that can be.

        At a `strength` of 1, a jump is spread over about as much as a bank's wealth can move.
        """
        movement = 3 * self.scenarios.asset_deviations + 0.3 * original.claims + 1e-3 * original.debts + 1e-100
        model, aggregate, widths = self.model, self.aggregate, strength * movement
        model = model.smoothed(widths) if model_offers(model, "smoothed") else model
        aggregate = aggregate.smoothed(widths) if aggregate_offers(aggregate, "smoothed") else aggregate
        if model is self.model and aggregate is self.aggregate:
            return None
        smooth = replace(self, model=model, aggregate=aggregate)
        if not smooth.has_gradient:
            raise InputError("`smoothed` must return a contagion model or an aggregate that has a `gradient`.")
        return smooth

    def _measured(self, values: Floats) -> float:
        return finite(self.measure(values, self.scenarios.weights), "risk measure")
