"""The one kind of risk for which programs and bounds have been derived."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.clearing.batch import clear_together
from compression_models.risk.kernels.system import PAYING_IN_FULL, SOLVENT, WEALTH, Rates, Tail
from compression_models.risk.measures import ExpectedShortfall, Mean, ValueAtRisk
from compression_models.risk.outcome import Outcomes
from compression_models.risk.quadrature import market_intervals
from compression_models.risk.stress import Scenarios, Stress, SystematicShock
from compression_models.risk.system import BankingSystem, banking_system


@dataclass(frozen=True, eq=False)
class Intervals:
    """A stress as a finite list: its own scenarios, or intervals of the market level.

    `assets`, `best` and `worst` are by bank and then by interval. They are the mean, the most and the least that a bank
    holds in it, before collateral. The risk is `measure` of the intervals' aggregates, under the probabilities `mass`.
    """

    assets: Floats
    best: Floats
    worst: Floats
    mass: Floats
    measure: ValueAtRisk | ExpectedShortfall
    rising: bool = False  # each interval has more assets than the one before

    def weighted(self, weights: Floats) -> Intervals:
        """The mean under other weights, over the intervals that have any."""
        used = np.flatnonzero(weights)
        assets, best, worst = (side.take(used, axis=1) for side in (self.assets, self.best, self.worst))
        return Intervals(assets, best, worst, weights[used], Mean(), self.rising)


@dataclass(frozen=True, eq=False)
class ClearingRisk:
    """Value at risk or expected shortfall of one of the paper's aggregates, under the paper's clearing.

    It holds numbers only, and no method that a user could have overridden. `SystemicRisk.clearing_risk` gives one
    where it means the same, so no other model can inherit a program or a bound that is false for it.
    """

    stress: Stress
    rates: Rates
    code: int
    measure: ValueAtRisk | ExpectedShortfall

    @property
    def tail(self) -> Tail | None:
        """The market levels that count, or None under scenarios."""
        return self.measure.tail(*self.stress.log_law) if isinstance(self.stress, SystematicShock) else None

    @property
    def is_count(self) -> bool:
        return self.code in (PAYING_IN_FULL, SOLVENT)

    @property
    def is_concave(self) -> bool:
        """Whether the aggregate is concave in the assets, so that an interval's mean can only flatter it."""
        return not self.is_count and not self.rates.has_default_costs

    def system(self, network: Network) -> BankingSystem:
        return banking_system(self.stress, network, self.rates.margin)

    def magnitude(self, network: Network) -> float:
        """The size of the terms that the risk adds up, to which its rounding error is proportional."""
        banks = self.stress.banks
        if self.is_count:
            return len(banks.names)
        if self.code != WEALTH:
            return float(network.gross)
        if isinstance(self.stress, Scenarios):
            return float(network.gross) + float(self.stress.assets.sum(axis=0).max())
        return float(network.gross) + self.stress.growth * float((banks.safe_assets + banks.risky_assets).sum())

    def smallest_bank(self, network: Network) -> float:
        """The least that any bank with links owes or holds in all, zero aside. A tolerance must lie far below it."""
        system = self.system(network)
        assets = (system.banks.safe_assets + system.banks.risky_assets)[system.debts + system.claims > 0]
        sizes = np.append(system.debts, assets)
        return float(sizes[sizes > 0].min(initial=np.inf))

    def clear(self, system: BankingSystem, assets: Floats) -> Outcomes:
        return clear_together(self.rates, system, assets)

    def intervals(self, count: int, breaks: Sequence[float] = ()) -> Intervals:
        """Each scenario is an interval. The market levels that count are cut into `count`, and at the `breaks`."""
        stress = self.stress
        if isinstance(stress, Scenarios):
            every = Intervals(stress.assets, stress.assets, stress.assets, stress.weights, Mean())
            return replace(every.weighted(stress.weights), measure=self.measure)
        edges, means, mass = market_intervals(self.measure.tail(*stress.log_law), count, breaks)
        safe, risky = stress.banks.safe_assets * stress.growth, stress.banks.risky_assets
        assets, best, worst = (safe[:, None] + np.outer(risky, q) for q in (means, edges[1:], edges[:-1]))
        return Intervals(assets, best, worst, mass, Mean(), rising=True)
