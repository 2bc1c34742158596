"""Systemic risk ρ(Λ(X, L)): a measure of an aggregate of the cleared system under stress."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, notify, require_type
from compression_models.networks.network import MAX_BANKS, Network, require_dense
from compression_models.objectives.function import finite
from compression_models.objectives.objective import Evaluator, Objective
from compression_models.objectives.words import Words
from compression_models.programs.polytope import Polytope
from compression_models.risk.aggregates import Aggregate, ExternalPayments
from compression_models.risk.banks import some_names
from compression_models.risk.capabilities import aggregate_offers, is_built_in, measure_offers, model_offers
from compression_models.risk.clearing import Clearing, exact_rates, margin_of
from compression_models.risk.clearing.clearing_risk import ClearingRisk
from compression_models.risk.clearing.closed_form import ClosedFormRisk
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.kernels.system import Tail
from compression_models.risk.measures import ExpectedShortfall, Mean, Measure, standard_measure, tail_of, weights_of
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.over_scenarios import ScenarioRisk
from compression_models.risk.quadrature import (
    equally_likely_levels,
    integration_error,
    levels_everywhere,
    levels_for_tail,
    market_intervals,
    scenarios_at,
)
from compression_models.risk.sampling import HELD_OUT_DRAWS, HeldOut, held_out, held_out_on, larger_sample
from compression_models.risk.simulation import aggregate_values, clear_scenarios
from compression_models.risk.stress import DrawnScenarios, Scenarios, SystematicShock
from compression_models.risk.surrogates import Method, evaluator_with_surrogates
from compression_models.risk.system import BankingSystem, SystemSpace, banking_system
from compression_models.rules.rule import Rule

RESAMPLES = 400
# Market levels in the measure's tail where there is no closed form: for the stated figure, and for a search.
LEVELS_AT_ONCE, SEARCH_LEVELS_AT_ONCE = 4_000, 256
LEVELS_ONE_BY_ONE, SEARCH_LEVELS_ONE_BY_ONE = 300, 16
LEVELS_EVERYWHERE = 1_000  # the most where it is not known which levels count


@dataclass(frozen=True, eq=False, kw_only=True)
class SystemicRisk(Objective):
    """A measure of an aggregate of the system, once it has been cleared under stress. Call it on a network.

    The risk carries the paper's sign, so lower is better. The system consists of all the banks of the stress, whether
    or not they have obligations.

    Args:
        stress: What may happen to the banks' risky assets.
        aggregate: An `Aggregate`, or any function of an `Outcome`.
        measure: A `Measure`, or any function of (values, probabilities).
        clearing: The contagion model: `Clearing`, or any other `ContagionModel`.
        test_scenarios: Other scenarios of the same banks, which no search sees. A result is measured again on them,
            as its `held_out`, which shows how much of the saving comes from fitting the stress.

    Raises:
        InputError: If a part is not of its kind, or there are too many banks for it.

    Example:
        >>> from netcompress import Banks, WorstCase
        >>> network = Network.from_obligations([("A", "EXTERNAL", 9)])
        >>> shock = SystematicShock(Banks(["A"], safe_assets=[8], risky_assets=[2]))
        >>> SystemicRisk(stress=shock, measure=WorstCase())(network)
        -8.0
    """

    stress: SystematicShock | Scenarios
    aggregate: Aggregate | Callable[[Outcome], float] = field(default_factory=ExternalPayments)
    measure: Measure | Callable[[Floats, Floats], float] = field(default_factory=ExpectedShortfall)
    clearing: ContagionModel = field(default_factory=Clearing)
    test_scenarios: Scenarios | None = None

    def __post_init__(self) -> None:
        require_type(self.stress, (SystematicShock, Scenarios))
        _require_method(self.clearing, ContagionModel, ["clear"], "a contagion model, such as Clearing()")
        _require_method(self.aggregate, Aggregate, ["__call__"], "a function, or an object such as PayingInFull()")
        _require_method(
            self.measure, Measure, ["__call__", "weights"], "a function, or an object such as ExpectedShortfall(0.9)"
        )
        if self.test_scenarios is not None:
            require_type(self.test_scenarios, Scenarios)
            if self.test_scenarios.banks.names != self.stress.banks.names:
                raise InputError("The test scenarios must be for the same banks as the stress, in the same order.")
        size = len(self.stress.banks.names)
        require_dense(size, "Risk evaluation", MAX_BANKS)
        if not aggregate_offers(self.aggregate, "many"):
            require_dense(size, "An aggregate of your own, which sees a dense matrix,")

    def __call__(self, network: Network) -> float:
        """The risk of a network.

        Args:
            network: The obligations.

        Raises:
            InputError: If a party is not among the banks or cannot post the margin, or a user's code answers wrongly.
        """
        value = self.method.value(self.system(network))
        if not value and isinstance(self.aggregate, ExternalPayments):  # It is zero in any network, if nobody is owed.
            for note in self.aggregate.notes(network, 0.0, lambda: value):
                notify(note)
        return value

    def system(self, network: Network) -> BankingSystem:
        """The network joined to the banks' assets, in the form that the optional methods of a model take.

        Args:
            network: The obligations.
        """
        return banking_system(self.stress, network, margin_of(self.clearing))

    def outcomes(self, network: Network) -> Outcomes:
        """The cleared system in each of the `scenarios`.

        Args:
            network: The obligations.
        """
        return clear_scenarios(self.clearing, self.system(network), self.scenarios.assets)

    def standard_error(self, network: Network) -> float | None:
        """The bootstrap standard error of a sampled figure, or None if nothing was sampled.

        Args:
            network: The obligations.
        """
        if not (isinstance(self.stress, Scenarios) and self.stress.sampled):
            return None
        values, rng = self._values_of(network)(self.stress), np.random.default_rng(0)
        equal = np.full(len(values), 1 / len(values))
        draws = (rng.choice(values, len(values), p=self.stress.weights) for _ in range(RESAMPLES))
        return float(np.std([self.measure(draw, equal) for draw in draws], ddof=1))

    def held_out(self, before: Network, after: Network) -> HeldOut | None:
        """The saving on the `test_scenarios`, or else on fresh draws of `gaussian_copula` or `bernoulli`, or None.

        Args:
            before: The original network.
            after: The compressed one.
        """
        if self.test_scenarios is not None:
            return held_out_on(self.test_scenarios, self.measure, self._values_of(before), self._values_of(after))
        if not isinstance(self.stress, DrawnScenarios):
            return None
        most = HELD_OUT_DRAWS if self._is_vectorised else HELD_OUT_DRAWS // 20
        return held_out(self.stress.distribution, self.measure, self._values_of(before), self._values_of(after), most)

    @cached_property
    def tail(self) -> Tail | None:
        """The market levels that count, if the risk has a closed form. Otherwise None."""
        if exact_rates(self.clearing) and aggregate_offers(self.aggregate, "code"):
            return tail_of(self.measure, self.stress) if isinstance(self.stress, SystematicShock) else None
        return None

    @cached_property
    def scenarios(self) -> Scenarios:
        """The stress as a finite list. A systematic shock becomes the market levels of a numerical integration."""
        return self._at_levels(levels_for(self._is_vectorised, len(self.stress.banks.names)))

    @cached_property
    def method(self) -> Method:
        """How the risk is computed: in closed form where there is one, and otherwise scenario by scenario."""
        if self.tail is not None and isinstance(self.stress, SystematicShock):
            return ClosedFormRisk(self.clearing, self.aggregate, self.stress, self.tail)
        return ScenarioRisk(self.clearing, self.aggregate, self.measure, self.scenarios)

    @cached_property
    def clearing_risk(self) -> ClearingRisk | None:
        """The same risk in the form that programs and bounds take, or None if they do not hold for it."""
        rates, measure = exact_rates(self.clearing), standard_measure(self.measure)
        code = getattr(self.aggregate, "code", None) if aggregate_offers(self.aggregate, "code") else None
        return ClearingRisk(self.stress, rates, code, measure) if rates and measure and code is not None else None

    def bind(self, polytope: Polytope) -> Evaluator:
        return evaluator_with_surrogates(self.method, SystemSpace(self.stress, polytope), self.system(polytope.network))

    def lower_bound(self, network: Network, rule: Rule) -> float | None:
        bound = self.clearing.lower_bound(self, network, rule) if model_offers(self.clearing, "lower_bound") else None
        return None if bound is None else finite(bound, "contagion model's lower_bound")

    def for_search(self, network: Network, levels: int | None = None) -> SystemicRisk:
        stress, measure = self.stress, standard_measure(self.measure)
        if isinstance(stress, SystematicShock) and self.tail is None:
            few = levels or (SEARCH_LEVELS_AT_ONCE if self._is_vectorised else SEARCH_LEVELS_ONE_BY_ONE)
            return replace(self, stress=self._at_levels(few))
        if isinstance(stress, SystematicShock) and self.tail is not None and levels:
            _, means, mass = market_intervals(self.tail, levels)
            return replace(self, stress=scenarios_at(stress, means, mass), measure=Mean())
        # More draws help only if the user left their number open. The worst of more draws would be another question.
        may_draw = self._is_vectorised and measure is not None and measure.level < 1
        if may_draw and measure and isinstance(stress, DrawnScenarios) and stress.distribution.draws is None:
            more = larger_sample(stress, stress.distribution, measure.level, self._values_of(network))
            return replace(self, stress=more)
        return self

    def notes(self, network: Network) -> Iterator[str]:
        if isinstance(self.aggregate, Aggregate):
            yield from self.aggregate.notes(network, margin_of(self.clearing), lambda: -self(network))
        if isinstance(self.clearing, ContagionModel):
            yield from self.clearing.notes(self.system(network))
        if isinstance(self.stress, SystematicShock) and self.tail is None:
            yield self._integration_note(network, self.stress)
        if idle := sorted(set(self.stress.banks.names) - set(network.parties)):
            yield f"Banks with no obligations count as part of the system: {some_names(idle)}."

    @property
    def words(self) -> Words:
        aggregate: Any = self.aggregate
        is_described = isinstance(aggregate, Aggregate) and aggregate_offers(aggregate, "label") and aggregate.label
        if not (is_described and isinstance(self.measure, Measure) and measure_offers(self.measure, "__str__")):
            return Words.plain("risk", "its own units")
        unit = "banks" if aggregate.is_count else None
        is_single = isinstance(self.stress, Scenarios) and len(self.stress.weights) == 1
        when = "in this scenario" if is_single else str(self.measure)
        return Words(aggregate.label, aggregate.subject, aggregate.template, when, -1, unit)

    @property
    def name(self) -> str:  # type: ignore[override]
        """The aggregate's name, or "risk" if it has none of its own."""
        is_named = isinstance(self.aggregate, Aggregate) and aggregate_offers(self.aggregate, "name")
        return getattr(self.aggregate, "name") if is_named else "risk"  # noqa: B009

    @property
    def is_thread_safe(self) -> bool:  # type: ignore[override]
        """Whether all its parts are built in. A user's code is called from one thread only."""
        return all(map(is_built_in, (self.clearing, self.aggregate, self.measure)))

    @property
    def has_gradient(self) -> bool:
        """Whether the model, the aggregate and the measure each have their part of the gradient."""
        return self.method.has_gradient

    @property
    def has_program(self) -> bool:
        return self.clearing_risk is not None

    @property
    def is_factored(self) -> bool:  # type: ignore[override]
        return self.has_gradient

    @property
    def _is_vectorised(self) -> bool:
        return model_offers(self.clearing, "clear_many") and aggregate_offers(self.aggregate, "many")

    def _values_of(self, network: Network) -> Callable[[Scenarios], Floats]:
        system = self.system(network)
        return lambda scenarios: aggregate_values(self.clearing, self.aggregate, system, scenarios.assets)

    @property
    def _focus(self) -> Tail | None:
        """The market levels that deserve a fine grid. A plain function has none, as it may be worst anywhere."""
        if isinstance(self.stress, SystematicShock) and isinstance(self.aggregate, Aggregate):
            return tail_of(self.measure, self.stress)
        return None

    def _at_levels(self, count: int) -> Scenarios:
        if isinstance(self.stress, Scenarios):
            return self.stress
        if self._focus:
            return levels_for_tail(self.stress, self._focus, count)
        count, tail = min(8 * count, LEVELS_EVERYWHERE), tail_of(self.measure, self.stress)
        return levels_everywhere(self.stress, tail, count) if tail else equally_likely_levels(self.stress, count)

    def _integration_note(self, network: Network, shock: SystematicShock) -> str:
        scenarios = self.scenarios
        note = f"This risk has no closed form, so it is integrated over {len(scenarios.weights):,} market levels."
        tail = tail_of(self.measure, shock)
        if not (tail and tail.spread and measure_offers(self.measure, "weights") and scenarios.returns.size):
            return note
        values = self._values_of(network)(scenarios)
        weights = weights_of(self.measure, values, scenarios.weights)
        error = integration_error(scenarios.returns[:, 0], values, weights, scenarios.weights)
        return f"{note} The integration error is estimated at {float(f'{error:.2g}'):,g} or less."


def levels_for(is_vectorised: bool, banks: int) -> int:
    """How many market levels a stated figure is integrated over."""
    return min(LEVELS_AT_ONCE, 2_000_000 // max(banks, 1)) if is_vectorised else LEVELS_ONE_BY_ONE


def _require_method(part: object, protocol: type, methods: list[str], expected: str) -> None:
    """Refuse a part that has none of these methods, other than the protocol's placeholders."""
    own = (getattr(type(part), name, None) is not getattr(protocol, name) for name in methods)
    if isinstance(part, type) or not callable(getattr(part, methods[0], None)):
        raise InputError(f"Expected {expected}, not {part!r}.")
    if isinstance(part, protocol) and not any(own):
        raise InputError(f"{type(part).__name__} must define `{methods[0]}`.")
