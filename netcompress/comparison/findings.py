"""The figures of a comparison."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import break_even_recovery, is_harmful
from solvers.result import Result, Status


@dataclass(frozen=True, eq=False, repr=False)
class RuleComparison:
    """The maximal and the optimal compression under one rule. Risk carries the paper's sign: lower is better.

    Attributes:
        maximal: The maximal compression.
        maximal_risk: Its risk.
        derivative: The slope of the risk from it towards the original. If negative, it is not optimal.
        optimal: The safest compression found.
        frontier: The safest networks that remove ever more, from `optimal` to the safest maximal one.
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


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    network: Network
    risk: SystemicRisk
    original_risk: float
    rules: Mapping[str, RuleComparison]
    priced: str = ""  # the safeguard whose price was traced
