"""The systematic shock as a finite list of market levels, for everything that has no closed form."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.kernels.system import Tail
from compression_models.risk.stress import Scenarios, SystematicShock

ATOM = 1e-9  # the probability given to the one level that a quantile looks at


def market_intervals(tail: Tail, count: int, breaks: Sequence[float] = ()) -> tuple[Floats, Floats, Floats]:
    """The rising edges of intervals of the market level, and each interval's mean level and probability."""
    from scipy.special import ndtr, ndtri

    from compression_models.risk.kernels.integrals import interval_weights

    if not tail.spread:
        return np.full(2, tail.top), np.array([tail.top]), np.ones(1)
    # Quantiles of a wider distribution put most intervals where the weight is, and still some far out.
    wide = tail.spread * (1.7 if count > 20 else 1.2)
    shares = np.linspace(0, ndtr((math.log(tail.top) - tail.centre) / wide), count + 1)
    edges = np.append(np.exp(tail.centre + wide * ndtri(shares[:-1])), min(tail.top, 1e30))
    edges = np.union1d(edges, [level for level in breaks if level < edges[-1]])
    mass, moment = (part[::-1].copy() for part in interval_weights(tail, edges[::-1].copy()))
    return edges, np.clip(moment / np.maximum(mass, 1e-300), edges[:-1], edges[1:]), mass


def scenarios_at(shock: SystematicShock, levels: Floats, weights: Floats | None = None) -> Scenarios:
    returns = np.repeat(levels[:, None], len(shock.banks.names), axis=1)
    return Scenarios(shock.banks, returns, weights=weights, rate=shock.rate, horizon=shock.horizon)


def equally_likely_levels(shock: SystematicShock, count: int) -> Scenarios:
    """For a measure of which nothing is known."""
    return scenarios_at(shock, _midpoints(shock, 0, 1, count))


def levels_everywhere(shock: SystematicShock, tail: Tail, count: int) -> Scenarios:
    """For an aggregate that may be worst at any level. A third of them go to the tail, where it most likely is."""
    breaks = market_intervals(Tail(*shock.log_law, tail.top), count // 3)[0][1:-1] if tail.top else np.zeros(0)
    around_top = [tail.top * (1 - ATOM), tail.top * (1 + ATOM)]
    _, levels, mass = market_intervals(Tail(*shock.log_law, math.inf), count - count // 3, [*breaks, *around_top])
    if not tail.top:  # the worst case, in which risky assets are worth nothing
        levels, mass = np.append(0, levels), np.append(2 * ATOM, mass)
    return scenarios_at(shock, levels[mass > 0], mass[mass > 0])


def levels_for_tail(shock: SystematicShock, tail: Tail, count: int) -> Scenarios:
    """The whole distribution, in `count` fine intervals where the tail lies and a tenth as many elsewhere.

    The coarse ones matter only if the aggregate can be worse at a higher market level.
    """
    below, coarse = float(chances_below(shock, np.array(tail.top))), max(count // 10, 4)
    parts = []
    if below > 0:
        _, levels, mass = market_intervals(Tail(*shock.log_law, tail.top), count if tail.spread else coarse)
        parts.append((levels, mass * (below if tail.spread else below * (1 - ATOM))))
    if not tail.spread:
        parts.append((np.array([tail.top]), np.array([2 * ATOM])))
    if below < 1:
        parts.append((_midpoints(shock, below, 1, coarse), np.full(coarse, (1 - below) / coarse)))
    levels, weights = map(np.concatenate, zip(*parts, strict=True))
    return scenarios_at(shock, levels[weights > 0], weights[weights > 0])


def integration_error(levels: Floats, values: Floats, weights: Floats, chances: Floats) -> float:
    """An estimate for `weights @ values`, from how far each value lies off the line through its two neighbours.

    A jump between two levels shows in full, and a straight stretch is integrated exactly and adds nothing. So that a
    tail may end inside an interval, one that gets only part of its `chances` adds the change across the missing part.
    """
    share = (levels[1:-1] - levels[:-2]) / np.maximum(levels[2:] - levels[:-2], 1e-300)
    straight = (1 - share) * values[:-2] + share * values[2:]
    density = weights / chances
    missing = (1 - density[1:-1] / density.max()) * np.abs(values[2:] - values[:-2]) / 2
    return float((np.abs(weights[1:-1]) * (np.abs(values[1:-1] - straight) + missing)).sum())


def chances_below(shock: SystematicShock, levels: Floats) -> Floats:
    """The probability that the market ends below each level."""
    from scipy.special import ndtr

    centre, spread = shock.log_law
    with np.errstate(divide="ignore"):
        return ndtr((np.log(levels) - centre) / spread)


def levels_with_chances(shock: SystematicShock, chances: Floats) -> Floats:
    """The inverse of `chances_below`."""
    from scipy.special import ndtri

    centre, spread = shock.log_law
    return np.exp(centre + spread * ndtri(np.minimum(chances, 1 - 1e-16)))


def _midpoints(shock: SystematicShock, low: float, high: float, count: int) -> Floats:
    return levels_with_chances(shock, low + (high - low) * (np.arange(count) + 0.5) / count)
