"""Clear many scenarios together with the compiled kernels, and differentiate the result."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.risk.banks import collateral_rates, share_after_collateral
from compression_models.risk.clearing.payments import greatest_payments
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.kernels.system import Rates, SparseSystem
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.system import BankingSystem
from compression_models.threads import blocks, run_in_threads

PASSES = 300  # of the iteration. A scenario that needs more is cleared by elimination.


@dataclass(frozen=True, eq=False)
class ClearingOutcomes(Outcomes):
    """Its `assets` are before collateral. Collateral can let an insolvent bank pay in full, which adds to its slack."""

    rates: Rates

    @property
    def endowments(self) -> Floats:
        return share_after_collateral(self.system.banks, self.system.debts, self.rates.margin)[:, None] * self.assets

    @cached_property
    def slack(self) -> Floats:
        margin, alpha_x, alpha_l = self.rates
        if not margin:
            return self.wealth
        recovered = alpha_l * self.wealth + (alpha_x - alpha_l) * self.endowments
        return np.maximum(self.wealth, recovered + (alpha_l + margin - 1) * self.system.debts[:, None])

    def slack_by_wealth(self) -> tuple[Floats | float, Floats | float]:
        margin, alpha_x, alpha_l = self.rates
        if not margin:
            return 1.0, 0.0
        by_collateral, posted = self.slack > self.wealth, _posted_per_debt(self.rates, self)
        per_debt = alpha_l + margin - 1 + (alpha_l - alpha_x) * posted
        return np.where(by_collateral, alpha_l, 1.0), np.where(by_collateral, per_debt, 0.0)


def for_kernels(rates: Rates, system: BankingSystem) -> SparseSystem:
    # numba compiles a second version of every kernel for read-only arrays, so the frozen risky assets are copied.
    safe, risky = system.safe_assets, system.banks.risky_assets.copy()
    collateral = collateral_rates(system.banks, rates.margin)
    return SparseSystem(system.debtors, system.creditors, system.amounts, safe, risky, collateral, rates)


def clear_together(
    rates: Rates, system: BankingSystem, assets: Floats, widths: Floats | None = None
) -> ClearingOutcomes:
    """With `widths`, default costs come in gradually over that range of each bank's wealth."""
    from compression_models.risk.kernels.batch import clear_all

    given = for_kernels(rates, system), assets, np.zeros(system.size) if widths is None else widths, PASSES
    unpaid, wealth, paid_outside = np.empty(assets.shape), np.empty(assets.shape), np.empty(assets.shape[1])
    unsettled = np.empty(assets.shape[1], dtype=bool)
    results = unpaid, wealth, paid_outside, unsettled
    run_in_threads(lambda part: clear_all(*given, part.start, part.stop, *results), scenario_blocks(assets))
    outcomes = ClearingOutcomes(system, assets, unpaid, wealth, paid_outside, rates)
    if widths is None and unsettled.any():
        _clear_by_elimination(outcomes, np.flatnonzero(unsettled))
    return outcomes


def clearing_gradient(
    rates: Rates, outcomes: Outcomes, paid_outside: Floats, wealth: Floats, widths: Floats | None = None
) -> FactoredGradient:
    """The gradient of the weighted sum of what is paid outside and of each bank's wealth, by the adjoint."""
    from compression_models.risk.kernels.batch import pass_back

    system, direct = outcomes.system, np.concatenate([wealth, paid_outside[None]])
    own_debts = direct[:-1].sum(axis=1)
    if rates.margin:
        own_debts += collateral_rates(system.banks, rates.margin) * np.einsum("is,is->i", direct[:-1], outcomes.assets)
    widths, received = np.zeros(system.size) if widths is None else widths, np.empty(direct.shape)
    given = for_kernels(rates, system), outcomes.assets, widths, outcomes.unpaid, outcomes.wealth, direct, 10 * PASSES
    dilutions = run_in_threads(
        lambda part: pass_back(*given, part.start, part.stop, received), scenario_blocks(outcomes.assets)
    )
    return FactoredGradient(1 - outcomes.unpaid, received, sum(dilutions) - own_debts)


def scenario_blocks(assets: Floats) -> list[slice]:
    """The scenarios, in parts that are each worth a thread."""
    return blocks(assets.shape[1], 64 * max(1, 1_000 // max(1, len(assets))))


def _posted_per_debt(rates: Rates, outcomes: Outcomes) -> Floats:
    return collateral_rates(outcomes.system.banks, rates.margin)[:, None] * outcomes.assets


def _clear_by_elimination(outcomes: ClearingOutcomes, scenarios: Ints) -> None:
    """Losses that circle among banks with hardly any other creditor settle too slowly by iteration."""
    obligations, endowments = outcomes.system.obligations, outcomes.endowments
    for s in scenarios:
        payments = greatest_payments(outcomes.rates, obligations, endowments[:, s])
        exact = Outcome((), obligations, endowments[:, s], payments)
        outcomes.unpaid[:, s] = np.where(exact.paying_in_full, 0, 1 - exact.fractions_paid)
        outcomes.wealth[:, s], outcomes.paid_outside[s] = exact.wealth, exact.external_payments.sum()
