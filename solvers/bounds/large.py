"""The bound on losses for a large system: the same relaxation, with each linear program solved by pricing."""

from __future__ import annotations

import time
from functools import partial

from compression_models.arrays import Floats
from compression_models.risk.clearing.clearing_risk import Intervals
from compression_models.risk.clearing.envelope import Envelope
from solvers.bounds.relaxation import Ascent, Relaxation, marginal_prices, unpaid_range
from solvers.flow.pricing import Pricing
from solvers.problem import Problem

STEPS = 40
RATE = 0.01


def large_loss_bound(
    envelope: Envelope, intervals: Intervals, problem: Problem, x: Floats, before: float, found: float, *, wealth: bool
) -> float:
    """Rows beyond the parties' totals are left out, which can only lower it."""
    polytope = envelope.polytope
    from_cap = (x > (polytope.lower + polytope.upper) / 2) & (polytope.floor < polytope.cap) & (not envelope.is_open)
    relaxed = Relaxation(envelope, intervals, from_cap, *unpaid_range(envelope, intervals), wealth=wealth)
    market, grid = Pricing(problem.network, problem.rule, polytope), 10.0**polytope.network.decimals
    ascent = Ascent(marginal_prices(envelope, intervals, x, wealth))
    bound, step_seconds = relaxed.with_no_losses(), 0.0
    for step in range(STEPS):
        began, (height, costs) = time.monotonic(), relaxed.plane(ascent.prices)
        others = relaxed.on_pairs(ascent.prices) if envelope.is_open else None
        base = height - float(costs @ (relaxed.anchor - polytope.lower))
        is_enough = partial(_is_near, (found - base) * grid)
        vertex, least = market.least(costs / polytope.scale, others, problem.seconds_left, is_enough)
        bound = max(bound, min(found, base + least / grid))
        if found - bound <= 1e-3 * abs(before - found) or problem.seconds_left() <= step_seconds:
            break
        extra = vertex.units / grid
        if envelope.is_open:
            slope = relaxed.unmet_shortfalls(ascent.prices, extra, (vertex.debtors, vertex.creditors))
        else:
            slope = relaxed.unmet_shortfalls(ascent.prices, extra - (relaxed.anchor - polytope.lower) * polytope.scale)
        ascent.step(slope, RATE * (1 - step / STEPS) ** 2)
        step_seconds = time.monotonic() - began if step else 0.0
    return float(bound)


def _is_near(to_meet: float, cost: float, promised: float) -> bool:
    """Whether more pairs could change the gap by little."""
    return promised <= 0.1 * (to_meet - cost)
