"""Risk measures ρ. Each is minus a weighted mean of the outcomes, so lower is better."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, require_range
from compression_models.risk.capabilities import inherits, measure_offers
from compression_models.risk.kernels.system import Tail
from compression_models.risk.stress import SystematicShock


class Measure:
    """Turns the aggregate's value in each scenario into one risk, where lower is better. Pass one to `SystemicRisk`.

    A measure defines `__call__`, and a plain function of (values, probabilities) will do too. The other methods are
    optional. They are used only if they are defined in the class that defines `__call__`, or in a subclass of it.
    A `__str__` such as "on average" completes the sentences that state a result.

    Example:
        >>> class MeanAndWorst(Measure):
        ...     def __call__(self, values, probabilities):
        ...         return -(values @ probabilities + values.min()) / 2
        >>> float(MeanAndWorst()(np.array([1.0, 3.0]), np.array([0.5, 0.5])))
        -1.5
    """

    level: float

    def __call__(self, values: Floats, probabilities: Floats) -> float:
        """The risk. A measure that is minus a weighted mean may define `weights` in its place.

        Args:
            values: The aggregate in each scenario, where more is better.
            probabilities: The probability of each scenario.

        Returns:
            A finite number.
        """
        return -float(self.weights(np.asarray(values), np.asarray(probabilities)) @ values)

    def weights(self, values: Floats, probabilities: Floats) -> Floats:
        """Optional: how much each scenario counts. With it, the gradient-based solvers can be used.

        Args:
            values: The aggregate in each scenario.
            probabilities: The probability of each scenario.

        Returns:
            Minus the derivative of the risk by each value.
        """
        raise NotImplementedError

    def tail(self, centre: float, spread: float) -> Tail:
        """Optional: how much each market level counts under the systematic shock. It allows closed forms.

        Args:
            centre: The mean of the logarithm of the market level.
            spread: Its standard deviation.

        Returns:
            A triple (centre, spread, top), such that the risk is minus the mean of the aggregate under that lognormal
            distribution, cut off above the level `top`. With a spread of 0, only the level `top` counts.
        """
        raise NotImplementedError


@dataclass(frozen=True)
class ValueAtRisk(Measure):
    """Minus the outcome that is undercut with probability at most 1 − `level`.

    Args:
        level: The confidence level, above 0 and at most 1.

    Raises:
        InputError: If the level is out of range.

    Example:
        >>> ValueAtRisk(0.5)([1, 2, 3, 4], [0.25] * 4)
        -3.0
    """

    level: float

    def __post_init__(self) -> None:
        require_range("level of value at risk", self.level, 0, 1, above=True)

    def weights(self, values: Floats, probabilities: Floats) -> Floats:
        order = np.argsort(values, kind="stable")
        past = np.searchsorted(np.cumsum(probabilities[order]), (1 - self.level) * (1 + 1e-12), side="right")
        return (np.arange(len(values)) == order[min(int(past), len(order) - 1)]).astype(float)

    def tail(self, centre: float, spread: float) -> Tail:
        return Tail(0.0, 0.0, _market_quantile(self.level, centre, spread))

    def __str__(self) -> str:
        return "in the worst case" if self.level == 1 else f"at the {100 * (1 - self.level):.10g}% quantile"


@dataclass(frozen=True)
class ExpectedShortfall(Measure):
    """Minus the mean over the worst 1 − `level` of probability, splitting an atom where needed.

    Args:
        level: The confidence level. 0 gives the mean, and 1 the worst case.

    Raises:
        InputError: If the level is out of range.

    Example:
        >>> ExpectedShortfall(0.5)([1, 2, 3, 4], [0.25] * 4)
        -1.5
    """

    level: float = 0.8

    def __post_init__(self) -> None:
        require_range("level of expected shortfall", self.level, 0, 1)

    def weights(self, values: Floats, probabilities: Floats) -> Floats:
        if self.level == 1:
            return WorstCase().weights(values, probabilities)
        order, weights = np.argsort(values, kind="stable"), np.empty(len(values))
        reached = np.minimum(probabilities[order].cumsum(), 1 - self.level)
        weights[order] = reached
        weights[order[1:]] -= reached[:-1]
        return weights / weights.sum()

    def tail(self, centre: float, spread: float) -> Tail:
        return Tail(centre, spread if self.level < 1 else 0.0, _market_quantile(self.level, centre, spread))

    def __str__(self) -> str:
        ends = {0.0: "on average", 1.0: "in the worst case"}
        return ends.get(self.level, f"on average over the worst {100 * (1 - self.level):.10g}% of outcomes")


@dataclass(frozen=True)
class Mean(ExpectedShortfall):
    """Minus the expectation: expected shortfall at level 0.

    Example:
        >>> Mean()([1, 2, 3, 4], [0.25] * 4)
        -2.5
    """

    level: float = field(default=0.0, init=False, repr=False)


@dataclass(frozen=True)
class WorstCase(ValueAtRisk):
    """Minus the worst outcome: value at risk at level 1.

    Example:
        >>> WorstCase()([1, 2, 3, 4], [0.25] * 4)
        -1.0
    """

    level: float = field(default=1.0, init=False, repr=False)


def _market_quantile(level: float, centre: float, spread: float) -> float:
    """The market level that is undercut with probability 1 − `level`."""
    if level in (0, 1):
        return 0.0 if level else math.inf
    return math.exp(centre - spread * NormalDist().inv_cdf(level))


def weights_of(measure: Any, values: Floats, probabilities: Floats) -> Floats:
    """The checked answer of `weights`, for a measure that offers it."""
    weights = np.asarray(measure.weights(values, probabilities), dtype=float)
    if weights.shape != values.shape or not np.isfinite(weights).all():
        raise InputError(f"{type(measure).__name__}.weights must return one finite number for each scenario.")
    return weights


def tail_of(measure: Any, shock: SystematicShock) -> Tail | None:
    """The market levels that count for the measure, if it says."""
    return Tail(*map(float, measure.tail(*shock.log_law))) if measure_offers(measure, "tail") else None


def market_distribution(shock: SystematicShock) -> Tail:
    """All market levels."""
    return Tail(*shock.log_law, math.inf)


def standard_measure(measure: object) -> ValueAtRisk | ExpectedShortfall | None:
    """The measure, if it is value at risk or expected shortfall with no method overridden. Bounds hold only then."""
    if not isinstance(measure, ValueAtRisk | ExpectedShortfall):
        return None
    kind = ValueAtRisk if isinstance(measure, ValueAtRisk) else ExpectedShortfall
    return measure if inherits(measure, kind, "__call__", "weights", "tail") else None


_LEVELLED = {"es": ExpectedShortfall, "var": ValueAtRisk}
_PLAIN_MEASURES = {"mean": Mean(), "worst": WorstCase(), "es": ExpectedShortfall()}


def parse_measure(text: str) -> Measure:
    kind, _, level = text.lower().partition(":")
    if text.lower() in _PLAIN_MEASURES:
        return _PLAIN_MEASURES[kind]
    try:
        make, value = _LEVELLED[kind], float(level)
    except (KeyError, ValueError):
        raise InputError(f"There is no measure {text!r}. Use es:LEVEL, var:LEVEL, mean or worst.") from None
    return make(value)


def measure_name(measure: Measure) -> str:
    """What `parse_measure` reads back."""
    plain = (name for name in ("mean", "worst") if _PLAIN_MEASURES[name] == measure)
    return next(plain, f"{'var' if isinstance(measure, ValueAtRisk) else 'es'}:{measure.level!r}")
