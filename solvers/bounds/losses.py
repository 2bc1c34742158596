"""A bound on external payments or wealth, from the flow of losses. docs/bounds.md derives it."""

from __future__ import annotations

import math
from itertools import product

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.clearing.clearing_risk import Intervals
from compression_models.risk.clearing.envelope import Envelope
from solvers.bounds.relaxation import Ascent, Relaxation, marginal_prices, unpaid_range
from solvers.linear.oracle import VertexOracle
from solvers.problem import Problem

STEPS = 150
QUICK_STEPS = 50  # with no time limit, if steps are dear. They close about nine tenths of what all the steps would.
ALWAYS = 500_000  # steps times variables that are cheap enough to take even when time is up
TIGHTEN_EVERY = 25
RATE = 0.02  # the first step in prices, which lie near [0, 1]


def loss_bound(
    envelope: Envelope, intervals: Intervals, problem: Problem, x: Floats, before: float, found: float, *, wealth: bool
) -> float:
    """Any prices give a bound through one linear program. Improve them by supergradient ascent.

    The risk is `before` for the original, and `found` at `x`.
    """
    polytope, risk = envelope.polytope, envelope.risk
    oracle = VertexOracle(polytope, lambda: math.inf)

    def priced(relaxed: Relaxation, prices: Floats) -> tuple[float, Floats]:
        height, costs = relaxed.plane(prices)
        least, vertex = oracle.least(costs, x)
        return min(height + least - float(costs @ relaxed.anchor), found), vertex

    shares = unpaid_range(envelope, intervals)
    near_cap = (x > (polytope.lower + polytope.upper) / 2) & (polytope.floor < polytope.cap)
    relaxations = [
        Relaxation(envelope, intervals, caps, *shares, wealth=wealth) for caps in (np.zeros_like(near_cap), near_cap)
    ]
    firsts = marginal_prices(envelope, intervals, x, wealth), relaxations[0].first_prices(x)
    relaxed, prices = max(product(relaxations, firsts), key=lambda pair: priced(*pair)[0])
    bound, ascent = relaxed.with_no_losses(), Ascent(prices)

    steps = STEPS if problem.deadline is not None else int(np.clip(ALWAYS / 2 / polytope.size, QUICK_STEPS, STEPS))
    for step in range(steps):
        value, vertex = priced(relaxed, ascent.prices)
        bound, slope = (
            max(bound, value),
            relaxed.unmet_shortfalls(ascent.prices, (vertex - relaxed.anchor) * polytope.scale),
        )
        is_close = found - bound <= 1e-3 * abs(before - found)
        if is_close or (step * polytope.size > ALWAYS and not problem.seconds_left()):
            break
        if step % TIGHTEN_EVERY == TIGHTEN_EVERY - 1:  # only networks that might beat `x` matter
            better = Envelope(risk, oracle.within(relaxed.plane(ascent.prices)[1], found - value))
            low, high, doomed = unpaid_range(better, intervals)
            shares = np.maximum(low, shares[0]), np.minimum(high, shares[1]), doomed | shares[2]
            relaxed = Relaxation(envelope, intervals, relaxed.losses.from_cap, *shares, wealth=wealth)
        ascent.step(slope, RATE * (STEPS / steps) ** 0.4 * (1 - step / steps) ** 2)
    return float(bound)
