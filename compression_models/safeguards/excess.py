"""Each bank's distance from default and its expected equity, as functions of a polytope's `x` with gradients.

Every function here returns the figures, and a function from a weight for each to the gradient of their weighted sum.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.clearing.batch import clear_together, clearing_gradient, for_kernels
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.kernels.system import Rates
from compression_models.risk.measures import market_distribution
from compression_models.risk.quadrature import levels_with_chances
from compression_models.risk.simulation import clear_scenarios, gradient_of
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.system import SystemSpace
from compression_models.safeguards.guard import Linearised

ROUNDING = 1e-12  # of a chance, and of a share of equity


def threshold_excess(
    rates: Rates, shock: SystematicShock, space: SystemSpace, allowed: Floats, x: Floats
) -> Linearised:
    """In closed form: how far each bank's threshold lies above the level that has the `allowed` chance below it."""
    from compression_models.risk.kernels.integrals import threshold_gradient
    from compression_models.risk.kernels.sweep import dense, sweep

    system = dense(for_kernels(rates, space.system_at(x)))
    path = sweep(system, 0.0, True)
    excess = np.where(allowed < 1, np.minimum(path.thresholds[0] - levels_with_chances(shock, allowed), 10), -1)
    return (
        excess,
        lambda weights: threshold_gradient(system, path, weights)[space.debtors, space.creditors] * space.scale,
    )


def shortfall_at_levels(
    model: ContagionModel, shock: SystematicShock, space: SystemSpace, allowed: Floats, most_levels: int | None
) -> Callable[[Floats], Linearised]:
    """What each bank lacks, as a share of its risky assets, at the level that has the `allowed` chance below it.

    With more banks than `most_levels`, that is interpolated between the two nearest levels that are cleared.
    """
    is_free = allowed >= 1
    critical = np.where(is_free, 0, levels_with_chances(shock, allowed))
    levels = np.append(critical, critical.max(initial=0) + 1)
    levels = np.unique(levels if most_levels is None else np.quantile(levels, np.linspace(0, 1, most_levels)))
    below = np.minimum(np.searchsorted(levels, critical, side="right"), len(levels) - 1) - 1
    share, banks = (critical - levels[below]) / np.diff(levels)[below], np.arange(len(allowed))
    safe, risky = shock.banks.safe_assets * shock.growth, shock.banks.risky_assets
    assets, size = safe[:, None] + np.outer(risky, levels), risky + 1e-3 * safe + 1e-100

    def linearised(x: Floats) -> Linearised:
        outcomes = clear_scenarios(model, space.system_at(x), assets)
        slack = (1 - share) * outcomes.slack[banks, below] + share * outcomes.slack[banks, below + 1]

        def gradient(weights: Floats) -> Floats:
            on_slack = np.zeros(assets.shape)
            on_slack[banks, below] = -weights * (1 - share) / size
            on_slack[banks, below + 1] = -weights * share / size
            return space.gradient_in_variables(gradient_of(model, outcomes, slack=on_slack))

        return np.where(is_free, -1, -slack / size), gradient

    return linearised


def shortfall_in_scenarios(
    model: ContagionModel, scenarios: Scenarios, space: SystemSpace, allowed: Floats, x: Floats
) -> Linearised:
    """What each bank lacks, as a share of its assets, in the worst scenario that it must get through."""
    system = space.system_at(x)
    outcomes = clear_scenarios(model, system, scenarios.assets)
    slack, banks = outcomes.slack, np.arange(system.size)
    order = np.argsort(slack, axis=1)
    spared = (np.cumsum(scenarios.weights[order], axis=1) <= allowed[:, None] + ROUNDING / 2).sum(axis=1)
    critical = order[banks, np.minimum(spared, slack.shape[1] - 1)]
    assets = system.safe_assets + system.banks.risky_assets
    size = np.where(assets > 0, assets, assets.mean() or 1.0)

    def gradient(weights: Floats) -> Floats:
        used, place = np.unique(critical, return_inverse=True)
        on_slack = np.zeros((len(banks), len(used)))
        on_slack[banks, place] = -weights / size
        return space.gradient_in_variables(gradient_of(model, outcomes.select(used), slack=on_slack))

    return np.where(spared < slack.shape[1], -slack[banks, critical] / size, -1), gradient


def equity_in_closed_form(rates: Rates, shock: SystematicShock, space: SystemSpace, x: Floats) -> Linearised:
    from compression_models.risk.kernels import integrals
    from compression_models.risk.kernels.sweep import dense, sweep

    system, market = space.system_at(x), market_distribution(shock)
    matrix = dense(for_kernels(rates, system))
    path = sweep(matrix, 0.0, True)

    def gradient(weights: Floats) -> Floats:
        """Between two thresholds all is affine, so one level stands for the piece. Default costs add jumps."""
        edges = np.unique(np.append(path.thresholds, [0, math.inf]))[::-1].copy()
        mass, moment = integrals.interval_weights(market, edges)
        mass, levels = mass[mass > 1e-14], moment[mass > 1e-14] / mass[mass > 1e-14]
        outcomes = clear_together(rates, system, system.assets_at(levels))
        on_wealth = np.outer(weights, mass) * (outcomes.wealth > 0)
        found = clearing_gradient(rates, outcomes, np.zeros(len(mass)), on_wealth).on(space.debtors, space.creditors)
        if rates.has_default_costs:
            jumps = integrals.equity_jumps(path, market, weights)
            found += integrals.threshold_gradient(matrix, path, jumps)[space.debtors, space.creditors]
        return found * space.scale

    return integrals.expected_equity(path, market), gradient


def equity_in_scenarios(model: ContagionModel, scenarios: Scenarios, space: SystemSpace, x: Floats) -> Linearised:
    outcomes = clear_scenarios(model, space.system_at(x), scenarios.assets)

    def gradient(weights: Floats) -> Floats:
        on_wealth = np.outer(weights, scenarios.weights) * (outcomes.wealth > 0)
        return space.gradient_in_variables(gradient_of(model, outcomes, wealth=on_wealth))

    return np.maximum(outcomes.wealth, 0) @ scenarios.weights, gradient
