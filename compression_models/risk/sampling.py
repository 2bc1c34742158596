"""More draws than a sampled stress states: some for a search to work on, and others to judge it by."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.risk.stress import Distribution, Scenarios

SEARCH_DRAWS = 8_000  # the most that a search clears at each step
HELD_OUT_DRAWS = 100_000
SECTIONS = 50  # the held-out draws are judged in this many parts, whose spread gives the standard error
PAIRED_RESAMPLES = 200
Values = Callable[[Scenarios], Floats]  # the aggregate of one network in each scenario


@dataclass(frozen=True)
class HeldOut:
    """The saving of a compression on fresh draws or on test scenarios, which the search never saw.

    Attributes:
        saving: The risk of the original less that of the result, on the same draws.
        standard_error: That of this paired difference.
        draws: The number of draws or test scenarios.
    """

    saving: float
    standard_error: float
    draws: int


def larger_sample(stated: Scenarios, distribution: Distribution, level: float, values: Values) -> Scenarios:
    """The stated draws and many more, of which only those that may come into the measure's tail are kept.

    Those are twice as many as are in the original's tail. The best draw stands in for all the others.
    """
    kept = int(np.clip(700_000 / len(stated.banks.names), 2_000, SEARCH_DRAWS))
    parts, rng = int(np.clip(1 / (2 * (1 - level)) + 0.5, 1, 25)), _stream(distribution, 1)
    returns, found = stated.returns, values(stated)
    for part in range(parts):
        more = _drawn(distribution, rng, kept - len(stated.returns) if part == 0 else kept)
        returns, found = np.vstack([returns, more.returns]), np.append(found, values(more))
        order = np.argsort(found, kind="stable")
        order = np.append(order[:kept], order[-1])
        returns, found = (returns[order], found[order]) if part else (returns, found)
    weights = np.append(np.ones(kept), (parts - 1) * kept) if parts > 1 else None
    return Scenarios(
        stated.banks, returns, weights=weights, rate=distribution.shock.rate, horizon=distribution.shock.horizon
    )


def held_out(
    distribution: Distribution, measure: Callable[[Floats, Floats], float], before: Values, after: Values, most: int
) -> HeldOut:
    """Both networks meet the same draws, so most of the noise cancels."""
    rng, each = (
        _stream(distribution, 2),
        int(np.clip(1e7 / len(distribution.shock.banks.names), 5_000, most)) // SECTIONS,
    )
    sections = (_drawn(distribution, rng, each) for _ in range(SECTIONS))
    values = np.array([(before(section), after(section)) for section in sections])

    def saving(old: Floats, new: Floats) -> float:
        equal = np.full(len(old), 1 / len(old))
        return float(measure(old, equal) - measure(new, equal))

    spread = np.std([saving(*section) for section in values], ddof=1)
    whole = saving(values[:, 0].ravel(), values[:, 1].ravel())
    # The worst of many draws is no average, and is known no better than the worst of one section.
    is_extreme = getattr(measure, "level", 0) == 1
    return HeldOut(whole, float(spread if is_extreme else spread / math.sqrt(SECTIONS)), each * SECTIONS)


def held_out_on(test: Scenarios, measure: Callable[[Floats, Floats], float], before: Values, after: Values) -> HeldOut:
    """The saving on the user's own test scenarios. Its standard error comes from resampling their rows."""
    old, new, count, rng = before(test), after(test), len(test.weights), np.random.default_rng(0)
    possible = np.flatnonzero(test.weights)

    def saving(rows: Ints) -> float:
        weights = test.weights[rows] / test.weights[rows].sum()
        return float(measure(old[rows], weights) - measure(new[rows], weights))

    resampled = [saving(rng.choice(possible, len(possible))) for _ in range(PAIRED_RESAMPLES)]
    return HeldOut(saving(possible), float(np.std(resampled, ddof=1)), count)


def _stream(distribution: Distribution, purpose: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(distribution.seed, spawn_key=(2**31, purpose)))


def _drawn(distribution: Distribution, rng: np.random.Generator, count: int) -> Scenarios:
    return Scenarios(
        distribution.shock.banks,
        distribution.returns(rng, count),
        rate=distribution.shock.rate,
        horizon=distribution.shock.horizon,
    )
