"""The figures of a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from compression_models.errors import InputError, notify
from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import break_even_recovery, is_harmful, under_each_model
from solvers.result import Result, Status


@dataclass(frozen=True, eq=False, repr=False)
class RuleComparison:
    """The maximal and the optimal compression under one rule. Risk carries the paper's sign: lower is better.

    Attributes:
        maximal: The maximal compression, as a `Network`.
        maximal_risk: Its risk.
        derivative: The slope of the risk at that network, on the straight line from it (0) to the original (1). If the
            slope is negative, the maximal compression is not the safest.
        optimal: The `Result` of the search for the safest compression.
        frontier: The `Result`s of searches that must remove ever more, from `optimal` to the safest maximal one.
        prices: For `price_of`, each limit with the safest network found within it, the strictest first.
    """

    maximal: Network
    maximal_risk: float
    derivative: float
    optimal: Result
    frontier: tuple[Result, ...] = ()
    prices: tuple[tuple[float, Result], ...] = ()

    @property
    def harmful(self) -> bool:
        """Whether maximal compression is riskier than no compression."""
        return is_harmful(self.optimal.objective_before, self.maximal_risk)

    @cached_property
    def break_even_recovery(self) -> float | None:
        """The common recovery rate, nearest the assumed one, at which `harmful` flips.

        It is None if the verdict is the same from 0.5 to 1, or if the contagion model has no recovery rates.
        """
        risk = self.optimal.risk
        return break_even_recovery(self.optimal.original, self.maximal, risk) if risk else None

    @property
    def maximal_is_optimal(self) -> bool | None:
        """True if a bound proves it, False if a safer network was found, and otherwise None."""
        noise, bound = 20 * NOISE * abs(self.maximal_risk), self.optimal.bound
        if self.maximal_risk - self.optimal.objective > noise:
            return False
        from solvers.bounds.risk import ROUNDING, resolves_every_bank

        if self.optimal.status == Status.OPTIMAL and not self.optimal.gap:
            return True
        goal, original = self.optimal.goal, self.optimal.original
        if bound is None or not isinstance(goal, SystemicRisk) or (risk := goal.clearing_risk) is None:
            return None
        is_met = self.maximal_risk - bound <= noise + ROUNDING * risk.magnitude(original)
        return True if is_met and resolves_every_bank(risk, original) else None

    def __repr__(self) -> str:
        return f"<RuleComparison: maximal {self.maximal_risk:,.10g}, optimal {self.optimal.objective:,.10g}>"


@dataclass(frozen=True)
class ModelScore:
    """One rule's two networks, measured under one contagion model. A positive saving is better than the original.

    Attributes:
        model: The contagion model, as `--contagion` takes it. With a margin or default costs, it is "your settings".
        rule: The name of the rule.
        original_risk: The risk of the original network under this model.
        maximal_saving: By how much maximal compression lowers that risk.
        optimal_saving: The same for the safest network found, which was chosen under the comparison's own model.
        harmful: Whether maximal compression is riskier than no compression under this model.
    """

    model: str
    rule: str
    original_risk: float
    maximal_saving: float
    optimal_saving: float
    harmful: bool


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    network: Network
    risk: SystemicRisk
    original_risk: float
    rules: Mapping[str, RuleComparison]
    priced: str = ""  # the safeguard whose price was traced

    @cached_property
    def models(self) -> tuple[ModelScore, ...]:
        return tuple(
            score for name, risk in under_each_model(self.risk).items() for score in model_scores(self, name, risk)
        )


def model_scores(comparison: Findings, model: str, risk: SystemicRisk) -> list[ModelScore]:
    """A score for each rule. A model that cannot value these networks gets none, and the comparison goes on."""
    pairs = {name: (entry.maximal, entry.optimal.network) for name, entry in comparison.rules.items()}
    try:
        risks = {network: risk(network) for network in {comparison.network}.union(*pairs.values())}
    except InputError as error:
        notify(f"The model {model} is left out of the comparison. {error}")
        return []
    before = risks[comparison.network]
    return [
        ModelScore(
            model, rule, before, before - risks[maximal], before - risks[best], is_harmful(before, risks[maximal])
        )
        for rule, (maximal, best) in pairs.items()
    ]
