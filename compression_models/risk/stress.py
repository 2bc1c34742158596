"""What may happen to the banks' risky assets."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats, freeze
from compression_models.errors import InputError, notify, require_range, require_type
from compression_models.labels import in_order_of, in_order_of_rows, row_labels
from compression_models.risk.banks import Banks

MAX_SCENARIO_CELLS = 50_000_000
DRAWS = 1_000
MAX_SIGMA = 5
WHAT_A_CELL_MEANS = "Each cell multiplies a bank's risky assets: 1 is no change, and 0.7 is a loss of 30%."


@dataclass(frozen=True, eq=False)
class SystematicShock:
    """One lognormal market level q, with mean e^(rate · horizon), multiplies every bank's risky assets.

    Nothing is sampled. With `Clearing` and the built-in aggregates and measures, the risk has a closed form.
    Otherwise it is integrated numerically, and the notes of a result estimate the error.

    Args:
        banks: The banks and their assets.
        sigma: The volatility of the market level for one unit of time.
        rate: The risk-free rate, at which safe assets grow.
        horizon: The time until debts fall due.

    Raises:
        InputError: If a parameter is out of range.

    Example:
        >>> shock = SystematicShock(Banks(["A"], safe_assets=[8], risky_assets=[2]), sigma=0.5)
        >>> shock.log_law
        (-0.125, 0.5)
    """

    banks: Banks
    _: KW_ONLY
    sigma: float = 0.2
    rate: float = 0.0
    horizon: float = 1.0

    def __post_init__(self) -> None:
        require_type(self.banks, Banks)
        require_range("volatility sigma", self.sigma, 0, MAX_SIGMA, above=True)
        require_range("rate", self.rate, -1, 1)
        require_range("horizon", self.horizon, 0, 100, above=True)

    @property
    def growth(self) -> float:
        """The factor by which safe assets grow."""
        return math.exp(self.rate * self.horizon)

    @property
    def log_law(self) -> tuple[float, float]:
        """The mean and the standard deviation of log q."""
        return (self.rate - self.sigma**2 / 2) * self.horizon, self.sigma * math.sqrt(self.horizon)


@dataclass(frozen=True, eq=False)
class Distribution:
    """How scenarios are drawn: from a Gaussian copula of the `shock`, or with a `probability` as Bernoulli losses."""

    shock: SystematicShock
    seed: int
    draws: int | None  # None leaves a search free to draw more
    correlation: float = 0.0
    probability: float | None = None
    loss: float = 1.0

    def returns(self, rng: np.random.Generator, count: int) -> Floats:
        shape = (count, len(self.shock.banks.names))
        if self.probability is not None:
            return np.where(rng.random(shape) < self.probability, 1 - self.loss, 1.0)
        (centre, spread), common = self.shock.log_law, rng.standard_normal((count, 1))
        normal = math.sqrt(self.correlation) * common + math.sqrt(1 - self.correlation) * rng.standard_normal(shape)
        return np.exp(centre + spread * normal)

    def sample(self) -> Scenarios:
        shock, count = self.shock, DRAWS if self.draws is None else self.draws
        require_range("number of draws", count, 2, MAX_SCENARIO_CELLS // max(1, len(shock.banks.names)))
        require_range("seed", self.seed, 0)
        return DrawnScenarios(self, self.returns(np.random.default_rng(self.seed), count))


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Scenarios:
    """A list of weighted scenarios for the banks' risky assets.

    Args:
        banks: The banks and their assets.
        returns: A row for each scenario. `returns[s, i]` multiplies the risky assets of `banks.names[i]`, so 1 is
            no change. A DataFrame's columns are matched to the banks by name.
        weights: One for each scenario. They are rescaled to add up to one, and a Series is matched to the scenarios
            by its labels. By default they come from a DataFrame's column `weight`, and otherwise they are equal.
        names: A name for each scenario, if they have names. By default they come from a DataFrame's index of texts.
        rate: The risk-free rate, at which safe assets grow.
        horizon: The time until debts fall due.
        sampled: Whether the rows are independent draws. A risk figure then comes with a standard error.

    Raises:
        InputError: If the table has the wrong shape, or a return or weight is negative or not finite.

    Example:
        >>> banks = Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1])
        >>> Scenarios(banks, [[1, 1], [0.5, 0.2]], weights=[9, 1]).weights
        array([0.9, 0.1])
    """

    banks: Banks
    returns: Floats
    weights: Floats
    growth: float
    sampled: bool
    names: tuple[str, ...]

    def __init__(
        self,
        banks: Banks,
        returns: ArrayLike,
        *,
        weights: ArrayLike | None = None,
        names: Iterable[str] = (),
        rate: float = 0.0,
        horizon: float = 1.0,
        sampled: bool = False,
    ) -> None:
        table = np.array(in_order_of(banks.names, returns, "the returns"), dtype=float, order="C")
        if table.ndim != 2 or table.shape[1] != len(banks.names) or not len(table):
            raise InputError(
                f"The returns need a row for each scenario and {len(banks.names)} columns, one for each bank."
            )
        if not (np.isfinite(table) & (table >= 0)).all():
            raise InputError(f"Every return must be finite and not negative. {WHAT_A_CELL_MEANS}")
        labels = tuple(map(str, names)) or tuple(map(str, row_labels(returns)))
        if labels and len(labels) != len(table):
            raise InputError(f"There are {len(table):,} scenarios, but {len(labels):,} names.")
        if hasattr(returns, "columns"):  # A DataFrame gets the checks that a file gets.
            weights = _weights_in(returns, banks.names) if weights is None else weights
            if doubt := doubt_about_scale(table):
                notify(f"In the scenarios, {doubt}")
        shares = np.ones(len(table)) if weights is None else _in_order_of_scenarios(weights, returns, labels)
        if shares.shape != (len(table),) or not (np.isfinite(shares) & (shares >= 0)).all() or not shares.any():
            raise InputError("Each scenario needs a finite weight of at least 0, and one must be positive.")
        shares /= shares.sum()
        freeze(table, shares)
        growth = SystematicShock(banks, rate=rate, horizon=horizon).growth
        values = {"banks": banks, "returns": table, "weights": shares, "growth": growth, "sampled": sampled}
        for name, value in (values | {"names": labels}).items():
            object.__setattr__(self, name, value)

    @cached_property
    def assets(self) -> Floats:
        """External assets before collateral, with a row for each bank and a column for each scenario."""
        return np.ascontiguousarray((self.banks.safe_assets * self.growth + self.banks.risky_assets * self.returns).T)

    @cached_property
    def asset_deviations(self) -> Floats:
        """The standard deviation of each bank's assets over the scenarios, whatever their weights."""
        return self.assets.std(axis=1)

    @classmethod
    def gaussian_copula(
        cls,
        banks: Banks,
        *,
        correlation: float,
        sigma: float = 0.2,
        rate: float = 0.0,
        horizon: float = 1.0,
        draws: int | None = None,
        seed: int = 0,
    ) -> Scenarios:
        """Draw lognormal returns that are joined by a Gaussian copula.

        Args:
            banks: The banks and their assets.
            correlation: Between any two banks. At 1, this samples the systematic shock.
            sigma: The volatility of each bank's risky assets.
            rate: The risk-free rate.
            horizon: The time until debts fall due.
            draws: The number of scenarios. By default there are 1,000, and a built-in search draws more for itself.
            seed: The same seed gives the same draws.

        Returns:
            Equally likely scenarios.

        Raises:
            InputError: If a parameter is out of range.

        Example:
            >>> Scenarios.gaussian_copula(Banks(["A"], safe_assets=[8], risky_assets=[2]), correlation=0.5)
            <Scenarios: 1,000 for 1 banks>
        """
        require_range("correlation", correlation, 0, 1)
        return Distribution(
            SystematicShock(banks, sigma=sigma, rate=rate, horizon=horizon), seed, draws, correlation
        ).sample()

    @classmethod
    def bernoulli(
        cls,
        banks: Banks,
        *,
        probability: float,
        loss: float = 1.0,
        rate: float = 0.0,
        horizon: float = 1.0,
        draws: int | None = None,
        seed: int = 0,
    ) -> Scenarios:
        """Draw shocks that hit each bank independently.

        Args:
            banks: The banks and their assets.
            probability: The chance that a bank is hit.
            loss: The share of its risky assets that it then loses.
            rate: The risk-free rate.
            horizon: The time until debts fall due.
            draws: The number of scenarios. By default there are 1,000, and a built-in search draws more for itself.
            seed: The same seed gives the same draws.

        Returns:
            Equally likely scenarios.

        Raises:
            InputError: If a parameter is out of range.

        Example:
            >>> Scenarios.bernoulli(Banks(["A"], safe_assets=[8], risky_assets=[2]), probability=0.1, draws=50)
            <Scenarios: 50 for 1 banks>
        """
        require_range("shock probability", probability, 0, 1)
        require_range("shock loss", loss, 0, 1)
        shock = SystematicShock(banks, rate=rate, horizon=horizon)
        return Distribution(shock, seed, draws, probability=probability, loss=loss).sample()

    def __repr__(self) -> str:
        return f"<Scenarios: {len(self.returns):,} for {len(self.banks.names):,} banks>"


def doubt_about_scale(returns: Floats) -> str | None:
    """A typical factor is near 1, or at least it is in a typical bank's best scenario."""
    if (typical := float(np.median(returns))) < 2 and np.median(returns.max(axis=0)) > 0.2:
        return None
    return f"a typical cell is {typical:g}, so the cells may be on another scale. {WHAT_A_CELL_MEANS}"


def _weights_in(frame: Any, banks: Sequence[str]) -> ArrayLike | None:
    """The column `weight`. If there is none, any other column that is not a bank's may have been meant for it."""
    others = {str(column): column for column in frame.columns if str(column) not in banks}
    if "weight" in others:
        return frame["weight"]
    if others and len(frame.columns) > len(banks):
        notify(
            f"The column {next(iter(others))!r} of the scenarios names no bank, and is not used. The scenarios count "
            "as equally likely. If a column holds their probabilities, pass it as `weights`."
        )
    return None


def _in_order_of_scenarios(weights: ArrayLike, returns: ArrayLike, names: Sequence[str]) -> Floats:
    weights = in_order_of_rows(returns, weights)
    return np.array(in_order_of(names, weights, "the weights") if len(set(names)) == len(names) > 0 else weights, float)


class DrawnScenarios(Scenarios):
    """Scenarios that remember their distribution, so that more can be drawn from it."""

    def __init__(self, distribution: Distribution, returns: Floats) -> None:
        shock = distribution.shock
        super().__init__(shock.banks, returns, rate=shock.rate, horizon=shock.horizon, sampled=True)
        self.distribution = distribution


Stress = SystematicShock | Scenarios
