"""Limits on what each bank may lose by a compression."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, require_type
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.programs.polytope import Polytope
from compression_models.risk.bank_figures import all_outcomes, default_chances, expected_equities
from compression_models.risk.capabilities import copy_with, model_offers
from compression_models.risk.clearing import exact_rates
from compression_models.risk.effects import BankEffect, bank_effects
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.system import BankingSystem, SystemSpace
from compression_models.risk.systemic import SystemicRisk
from compression_models.safeguards import excess
from compression_models.safeguards.excess import ROUNDING
from compression_models.safeguards.guard import Guard, Linearised, Safeguard
from compression_models.safeguards.shares import require_share


@dataclass(frozen=True)
class _ForEachBank(Safeguard):
    risk: SystemicRisk
    limit: float

    def __post_init__(self) -> None:
        require_type(self.risk, SystemicRisk)
        require_share(self.flag, self.limit, most=1)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.flag} {self.limit:g}"

    @property
    def has_gradient(self) -> bool:  # type: ignore[override]
        return model_offers(self.risk.clearing, "gradient")

    @property
    def is_factored(self) -> bool:  # type: ignore[override]
        return self.has_gradient

    def notes(self) -> Iterator[str]:
        if isinstance(stress := self.risk.stress, Scenarios) and stress.sampled:
            yield f"The safeguards hold on the {len(stress.returns):,} scenarios used here, but may fail on others."

    def breaches(self, change: Change) -> Iterator[Breach]:
        self.risk(change.original)  # a fault in the original or the banks is the user's to mend
        try:
            effects = bank_effects(change.original, change.proposal, self.risk)
        except InputError as error:
            yield Breach(self.name, (), f"The proposal cannot be cleared. {error}")
            return
        for effect in effects:
            if self._harm(effect) > self.limit + ROUNDING:
                yield Breach(self.name, (effect.bank,), self._sentence(effect))

    def needed(self, before: Network, after: Network) -> float:
        """The least limit that allows a compression.

        Args:
            before: The original network.
            after: The compressed one.
        """
        return max([0.0, *map(self._harm, bank_effects(before, after, self.risk))])

    def bind(self, polytope: Polytope) -> Guard:
        original, space = self.risk.system(polytope.network), SystemSpace(self.risk.stress, polytope)
        sizes = original.safe_assets + original.banks.risky_assets + original.claims + 1e-100
        return Guard(self.name, sizes / sizes.sum(), self._linearised(space, original), self.has_gradient)

    def _harm(self, effect: BankEffect) -> float:
        raise NotImplementedError

    def _sentence(self, effect: BankEffect) -> str:
        raise NotImplementedError

    def _linearised(self, space: SystemSpace, original: BankingSystem) -> Callable[[Floats], Linearised]:
        raise NotImplementedError


@dataclass(frozen=True)
class MaxDefaultRise(_ForEachBank):
    """No bank's chance of not paying in full rises by more than a limit.

    Args:
        risk: Its stress and its contagion model decide the chances.
        limit: The largest rise, as a probability: 0.001 is a tenth of a percentage point.

    Raises:
        InputError: If the limit is not between 0 and 1.

    Example:
        >>> import netcompress as nc
        >>> system = nc.generate("harmful", parties=5)
        >>> risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
        >>> result = nc.optimal_compression(system.network, nc.Rerouting() & MaxDefaultRise(risk, 0.001), risk)
        >>> max(bank.default_rise for bank in result.banks) <= 0.001
        True
    """

    flag = "max-default-rise"

    def _harm(self, effect: BankEffect) -> float:
        return effect.default_rise

    def _sentence(self, effect: BankEffect) -> str:
        moved = f"from {effect.default_before:.6g} to {effect.default_after:.6g}"
        return f"The chance that {effect.bank!r} defaults rises by {effect.default_rise:.9g}, {moved}."

    def _linearised(self, space: SystemSpace, original: BankingSystem) -> Callable[[Floats], Linearised]:
        stress, model, allowed = self.risk.stress, self.risk.clearing, self._allowed(original)
        if isinstance(stress, Scenarios):
            return partial(excess.shortfall_in_scenarios, model, stress, space, allowed)
        if rates := exact_rates(model):
            return partial(excess.threshold_excess, rates, stress, space, allowed)
        return excess.shortfall_at_levels(model, stress, space, allowed, None)

    def _allowed(self, original: BankingSystem) -> Floats:
        """The highest chance of default that each bank may have."""
        return default_chances(self.risk, original) + self.limit + ROUNDING / 4

    def for_search(self, network: Network, levels: int) -> Safeguard:
        if not isinstance(shock := self.risk.stress, SystematicShock):
            return self
        return _DefaultRiseAtLevels(self.risk, self.limit, shock, self._allowed(self.risk.system(network)), levels)


@dataclass(frozen=True, eq=False)
class _DefaultRiseAtLevels(MaxDefaultRise):
    """A surrogate for a large system, which clears only a few market levels."""

    shock: SystematicShock
    allowed: Floats
    levels: int

    def __post_init__(self) -> None:
        """The safeguard that it stands for has checked the limit."""

    def _linearised(self, space: SystemSpace, original: BankingSystem) -> Callable[[Floats], Linearised]:
        return excess.shortfall_at_levels(self.risk.clearing, self.shock, space, self.allowed, self.levels)


@dataclass(frozen=True)
class MaxEquityLoss(_ForEachBank):
    """No bank's expected equity falls by more than a limit.

    Args:
        risk: Its stress and its contagion model decide the expected equities.
        limit: The largest fall, as a share of the bank's expected equity before compression.

    Raises:
        InputError: If the limit is not between 0 and 1.

    Example:
        >>> import netcompress as nc
        >>> shock = nc.SystematicShock(nc.Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1]))
        >>> print(nc.Conservative() & MaxEquityLoss(nc.SystemicRisk(stress=shock), 0.01))
        conservative & max-equity-loss 0.01
    """

    flag = "max-equity-loss"

    def _harm(self, effect: BankEffect) -> float:
        return effect.equity_loss

    def _sentence(self, effect: BankEffect) -> str:
        moved = f"from {effect.equity_before:,.10g} to {effect.equity_after:,.10g}"
        return f"The expected equity of {effect.bank!r} falls by {100 * effect.equity_loss:.7g}%, {moved}."

    def _linearised(self, space: SystemSpace, original: BankingSystem) -> Callable[[Floats], Linearised]:
        """The difference over the mean of the two, which stays in bounds however small an equity is."""
        stress, model = self.risk.stress, self.risk.clearing
        least = expected_equities(self.risk, original) * (1 - self.limit)
        if isinstance(stress, SystematicShock) and (rates := exact_rates(model)):
            equities = partial(excess.equity_in_closed_form, rates, stress, space)
        else:
            equities = partial(excess.equity_in_scenarios, model, all_outcomes(self.risk), space)

        def linearised(x: Floats) -> Linearised:
            equity, gradient = equities(x)
            both = np.where(least > 0, least + equity, 1.0)
            slope, lack = -4 * (least / both) / both, np.where(least > 0, 2 * (least - equity) / both, -1)
            return lack, lambda weights: gradient(weights * slope)

        return linearised

    def for_search(self, network: Network, levels: int) -> Safeguard:
        return copy_with(self, risk=replace(self.risk, stress=all_outcomes(self.risk, levels)))
