"""The risk under the systematic shock in closed form, from one sweep over all market levels."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from compression_models.arrays import Floats
from compression_models.objectives.objective import Evaluator
from compression_models.risk.clearing.batch import for_kernels
from compression_models.risk.clearing.model import exact_rates
from compression_models.risk.clearing.profiles import MANY_BANKS, mean_of, profile_of
from compression_models.risk.kernels.system import Profile, Rates, SparseSystem, Tail
from compression_models.risk.measures import market_distribution
from compression_models.risk.stress import SystematicShock
from compression_models.risk.system import BankingSystem, SystemSpace


@dataclass(frozen=True, eq=False)
class ClosedFormRisk:
    """The `model` must have `exact_rates`, and the `aggregate` a `code`."""

    model: Any
    aggregate: Any
    shock: SystematicShock
    tail: Tail

    has_gradient = True

    def value(self, system: BankingSystem) -> float:
        if system.size >= MANY_BANKS:
            profile = exact_profile(self._rates, system, self.shock, self.tail, any_distribution=True)
            return 0.0 - mean_of(profile, self.tail, self.aggregate.code)
        return self._swept(for_kernels(self._rates, system))

    def evaluator(self, space: SystemSpace, original: BankingSystem) -> Evaluator:
        from compression_models.risk.kernels.integrals import expectation
        from compression_models.risk.kernels.sweep import dense, on_links

        tail, code, fixed = self.tail, self.aggregate.code, for_kernels(self._rates, original)

        def at(x: Floats) -> SparseSystem:
            amounts = space.amounts_at(x)
            return SparseSystem(
                space.debtors, space.creditors, amounts, fixed.safe, fixed.risky, fixed.collateral_rate, fixed.rates
            )

        def value_and_gradient(x: Floats) -> tuple[float, Floats]:
            system = at(x)
            mean, gradient = expectation(dense(system), tail, code, True)
            return -mean, on_links(gradient, system, -space.scale)

        return Evaluator(lambda x: self._swept(at(x)), value_and_gradient)

    def smoothed(self, strength: float, original: BankingSystem) -> ClosedFormRisk | None:
        """At a single market level, counts and default costs make jumps. A narrow distribution around it has none."""
        if self.tail.spread or not (self.aggregate.is_count or self._rates.has_default_costs):
            return None
        if not self.tail.top:
            return replace(self, tail=Tail(math.log(strength), 1.0, math.inf))
        return replace(self, tail=Tail(math.log(self.tail.top) - strength / 2, strength, math.inf))

    @cached_property
    def _rates(self) -> Rates:
        rates = exact_rates(self.model)
        assert rates is not None
        return rates

    def _swept(self, system: SparseSystem) -> float:
        from compression_models.risk.kernels.integrals import expectation
        from compression_models.risk.kernels.sweep import dense

        return 0.0 - expectation(dense(system), self.tail, self.aggregate.code, False)[0]


def exact_profile(
    rates: Rates, system: BankingSystem, shock: SystematicShock, tail: Tail | None, *, any_distribution: bool = False
) -> Profile:
    """Each bank's thresholds, its wealth over the `tail` or over all levels, and its expected equity."""
    whole = market_distribution(shock)
    return profile_of(for_kernels(rates, system), tail or whole, whole, any_distribution=any_distribution)
