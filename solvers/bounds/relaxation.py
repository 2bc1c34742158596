"""The risk with a price on each bank's shortfall. docs/bounds.md derives it."""

from __future__ import annotations

import math

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.risk.clearing.batch import clear_together, clearing_gradient
from compression_models.risk.clearing.clearing_risk import Intervals
from compression_models.risk.clearing.envelope import Envelope
from compression_models.risk.kernels.system import Rates
from compression_models.threads import blocks, run_in_threads
from solvers.bounds.loss_kernels import Losses, link_costs, loss_flows, pair_costs


def unpaid_range(envelope: Envelope, intervals: Intervals) -> tuple[Floats, Floats, Flags]:
    """Bounds on each bank's unpaid share in each interval. A concave aggregate is bounded at the interval's mean."""
    best, worst = (
        (intervals.assets, intervals.assets) if envelope.risk.is_concave else (intervals.best, intervals.worst)
    )
    low, doomed = envelope.least_unpaid(best, intervals.rising)
    return low, np.maximum(envelope.most_unpaid(worst, intervals.rising), low), doomed


def marginal_prices(envelope: Envelope, intervals: Intervals, x: Floats, wealth: bool) -> Floats:
    """What one more unit of shortfall at each bank costs in the network `x`, if defaults cost nothing."""
    rates, shape = Rates(envelope.risk.rates.margin, 1.0, 1.0), intervals.assets.shape
    outcomes = clear_together(rates, envelope.space.system_at(x), intervals.assets)
    weights = np.full(shape[1], float(not wealth)), np.full(shape, float(wealth))
    worth = clearing_gradient(rates, outcomes, *weights).received[:-1]
    return np.maximum(worth - 1, 0) if wealth else worth.copy()


class Relaxation:
    """The risk with a price on each bank's shortfall in each interval, in place of the rule that it is passed on.

    A shortfall is at least `deficit + per_debt * (debts beyond the anchor) + others * (losses on claims)`.
    The risk is `constant`, plus `rent` on debts beyond the anchor, plus the losses of those that `counts`.
    """

    def __init__(
        self,
        envelope: Envelope,
        intervals: Intervals,
        from_cap: Flags,
        low: Floats,
        high: Floats,
        doomed: Flags,
        *,
        wealth: bool,
    ) -> None:
        margin, alpha_x, alpha_l = envelope.risk.rates
        collateral_rate, polytope, assets = envelope.collateral_rate, envelope.polytope, intervals.assets
        self.envelope, self.wealth, self.anchor = envelope, wealth, np.where(from_cap, polytope.upper, polytope.lower)
        self.links = envelope.matrix(self.anchor)
        self.debts, net = self.links.sum(axis=1)[:, None], envelope.ranges.net[:, None]
        own, self.others = np.where(doomed, alpha_x, 1.0), np.where(doomed, alpha_l, 1.0)
        self.per_debt = 1 - margin - self.others + own * collateral_rate[:, None] * assets
        self.deficit = self.others * net - own * assets + self.per_debt * self.debts
        room = envelope.matrix(np.where(from_cap, 0, polytope.upper - polytope.lower)).sum(axis=1)
        spare = np.clip(
            envelope.ranges.most_debts - envelope.matrix(polytope.lower).sum(axis=1),
            0,
            np.inf if envelope.is_open else room,
        )
        self.losses = Losses(envelope.debtors, envelope.creditors, from_cap, spare, low, high, intervals.mass)
        is_bank, mean_assets = np.arange(envelope.n + 1) < envelope.n, assets @ intervals.mass
        if wealth:
            self.counts, self.rent = is_bank, collateral_rate * mean_assets
            self.constant = (net[:, 0] - mean_assets).sum() + self.rent @ self.debts[:, 0]
        else:
            self.counts, self.rent = ~is_bank, np.zeros(envelope.n)
            self.constant = -envelope.outside

    def with_no_losses(self) -> float:
        return -math.inf if self.wealth else self.constant

    def first_prices(self, x: Floats) -> Floats:
        """Outsiders bear the whole shortfall of any bank that can be short at `x`."""
        if self.wealth:
            return np.zeros(self.deficit.shape)
        debts = self.envelope.matrix(x)
        beyond = debts.sum(axis=1)[:, None] - self.debts
        return (self.deficit + self.per_debt * beyond + (debts.T @ self.losses.high)[:-1] > 0).astype(float)

    def plane(self, prices: Floats) -> tuple[float, Floats]:
        """A plane below the risk: its height at the anchor, and its slope along each variable."""
        mass = self.losses.mass
        height, costs = link_costs(self.losses, prices, *self._exposures(prices))
        by_debtor = self.rent + (prices * self.per_debt) @ mass
        height += self.constant + ((prices * self.deficit) @ mass).sum()
        return height, (costs + by_debtor[self.envelope.debtors]) * self.envelope.polytope.scale

    def on_pairs(self, prices: Floats) -> Floats:
        """The plane's slope for every pair of the network's parties, by the input's unit, in single precision."""
        losses, place = self.losses, self.envelope.place
        (worth, at_anchor), whole = self._exposures(prices), np.empty((len(place) - 1, len(place)), np.float32)
        by_debtor, by_cell = self.rent + (prices * self.per_debt) @ losses.mass, worth[place].T.copy()
        run_in_threads(
            lambda rows: pair_costs(losses, prices, by_cell, at_anchor, by_debtor, place[rows], whole[rows]),
            blocks(len(whole), 128),
        )
        return whole

    def unmet_shortfalls(self, prices: Floats, extra: Floats, pairs: tuple[Ints, Ints] | None = None) -> Floats:
        """What the plane leaves with each bank at a vertex: the slope of the bound in the prices.

        The vertex lies `extra` beyond the anchor, in the input's units, on the polytope's variables or on `pairs`.
        """
        losses = self.losses
        if pairs is not None:
            debtors, creditors = (self.envelope.place[ends] for ends in pairs)
            losses = losses._replace(debtors=debtors, creditors=creditors, from_cap=np.zeros(len(extra), dtype=bool))
        sent, taken, share = loss_flows(losses, prices, *self._exposures(prices), extra)
        own = self.deficit + self.per_debt * np.bincount(losses.debtors, extra, self.envelope.n)[:, None]
        return own + self.others * (taken + self.links.T @ share)[:-1] - sent - self.debts * share

    def _exposures(self, prices: Floats) -> tuple[Floats, Floats]:
        """What a loss costs at each creditor, and what each bank's debts at the anchor cost if all unpaid."""
        worth = np.vstack([self.others * prices, np.zeros(prices.shape[1])])
        worth[self.counts] += 1
        return worth, self.links @ worth - self.debts * prices


class Ascent:
    """Prices that climb with momentum, each at a pace that suits the size of its own slopes."""

    def __init__(self, prices: Floats) -> None:
        self.prices, self.momentum, self.size = prices, np.zeros(prices.shape), np.zeros(prices.shape)

    def step(self, slope: Floats, rate: float) -> None:
        self.momentum, self.size = 0.8 * self.momentum + 0.2 * slope, 0.9 * self.size + 0.1 * slope**2
        self.prices = np.maximum(0, self.prices + rate * self.momentum / (np.sqrt(self.size) + 1e-300))
