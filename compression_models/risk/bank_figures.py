"""Each bank's thresholds, chance of default and expected equity, over all outcomes.

A default is not paying in full. Expected equity is the mean of the positive part of a bank's wealth.
"""

from __future__ import annotations

import math
from typing import Literal

import numpy as np

from compression_models.arrays import Flags, Floats
from compression_models.risk.capabilities import model_offers
from compression_models.risk.clearing import exact_rates
from compression_models.risk.clearing.closed_form import exact_profile
from compression_models.risk.kernels.system import Profile
from compression_models.risk.measures import market_distribution, tail_of
from compression_models.risk.quadrature import chances_below, levels_for_tail
from compression_models.risk.simulation import clear_scenarios
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.system import BankingSystem
from compression_models.risk.systemic import SystemicRisk, levels_for

Test = Literal["paying_in_full", "solvent"]
HALVINGS = 26  # of a bracket around a threshold, which leaves its chance uncertain by under 2e-9


def default_chances(risk: SystemicRisk, system: BankingSystem) -> Floats:
    levels = thresholds(risk, system, "paying_in_full")
    if levels is not None and isinstance(risk.stress, SystematicShock):
        return chances_below(risk.stress, levels)
    scenarios = all_outcomes(risk)
    return ~clear_scenarios(risk.clearing, system, scenarios.assets).paying_in_full @ scenarios.weights


def expected_equities(risk: SystemicRisk, system: BankingSystem) -> Floats:
    if profile := _closed_form(risk, system):
        return profile.equity
    scenarios = all_outcomes(risk)
    return np.maximum(clear_scenarios(risk.clearing, system, scenarios.assets).wealth, 0) @ scenarios.weights


def all_outcomes(risk: SystemicRisk, levels: int | None = None) -> Scenarios:
    """The whole stress as a finite list, whatever part of it the measure looks at."""
    if isinstance(risk.stress, Scenarios):
        return risk.stress
    count = levels or levels_for(model_offers(risk.clearing, "clear_many"), len(risk.stress.banks.names))
    return levels_for_tail(risk.stress, market_distribution(risk.stress), count)


def thresholds(risk: SystemicRisk, system: BankingSystem, test: Test) -> Floats | None:
    """The least market level at which each bank passes the test, which is infinite if it never does.

    There are none under scenarios, or if some bank passes at one level and fails at a higher one.
    """
    if not isinstance(risk.stress, SystematicShock):
        return None
    if profile := _closed_form(risk, system):
        return profile.thresholds[int(test == "solvent")]

    def passes(levels: Floats) -> Flags:
        return getattr(clear_scenarios(risk.clearing, system, system.assets_at(levels)), test)

    centre, spread = risk.stress.log_law
    scanned = np.exp(centre + spread * np.linspace(-8, 8, 65))
    grid = np.concatenate([[0], scanned, scanned[-1] * np.array([10, 1e3])])
    passed = passes(grid)
    if (passed[:, :-1] & ~passed[:, 1:]).any():
        return None
    failures = (~passed).sum(axis=1)
    found = np.where(failures == 0, 0, math.inf)
    banks = np.flatnonzero((failures > 0) & (failures < len(grid)))
    low, high = grid[failures[banks] - 1], grid[failures[banks]]
    for _ in range(HALVINGS if len(banks) else 0):
        middle = (low + high) / 2
        levels, column = np.unique(middle, return_inverse=True)
        is_enough = passes(levels)[banks, column]
        low, high = np.where(is_enough, low, middle), np.where(is_enough, middle, high)
    found[banks] = high
    return found


def _closed_form(risk: SystemicRisk, system: BankingSystem) -> Profile | None:
    if isinstance(risk.stress, SystematicShock) and (rates := exact_rates(risk.clearing)):
        return exact_profile(rates, system, risk.stress, tail_of(risk.measure, risk.stress))
    return None
