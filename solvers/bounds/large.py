"""The bound of losses.py for thousands of banks, where each linear program is a flow solved by column generation.

Both use the relaxation in relaxation.py, which docs/bounds.md derives.
"""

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
FIRST_STEP_SIZE = 0.01


def large_loss_bound(
    envelope: Envelope, intervals: Intervals, problem: Problem, x: Floats, before: float, found: float, *, wealth: bool
) -> float:
    """A lower bound on the risk of every allowed network. The risk is `before` for the original, and `found` at `x`.

    Any prices on the banks' shortfalls give a plane below the risk, and the cheapest flow under that plane is a bound.
    The flow keeps only the parties' totals and the limits on links. Leaving out other constraints weakens the bound,
    but keeps it true.
    """
    polytope, units_per_amount = envelope.polytope, 10.0**envelope.polytope.network.decimals
    has_unlisted_pairs = envelope.is_open  # the rule allows links for which the polytope has no variable
    is_nearer_cap = (x > (polytope.lower + polytope.upper) / 2) & (polytope.floor < polytope.cap)
    anchored_at_cap = is_nearer_cap & (not has_unlisted_pairs)
    relaxed = Relaxation(envelope, intervals, anchored_at_cap, *unpaid_range(envelope, intervals), wealth=wealth)
    flow_solver = Pricing(problem.network, problem.rule, polytope)
    ascent = Ascent(marginal_prices(envelope, intervals, x, wealth))
    bound, step_seconds = relaxed.with_no_losses(), 0.0
    for step in range(STEPS):
        began, (height, costs) = time.monotonic(), relaxed.plane(ascent.prices)
        pair_costs = relaxed.on_pairs(ascent.prices) if has_unlisted_pairs else None
        height_at_floor = height - float(costs @ (relaxed.anchor - polytope.lower))
        is_enough = partial(_gain_is_small, (found - height_at_floor) * units_per_amount)
        vertex, least_cost = flow_solver.least(costs / polytope.scale, pair_costs, problem.seconds_left, is_enough)
        bound = max(bound, min(found, height_at_floor + least_cost / units_per_amount))
        if found - bound <= 1e-3 * abs(before - found) or problem.seconds_left() <= step_seconds:
            break
        above_floor = vertex.units / units_per_amount
        if has_unlisted_pairs:
            slope = relaxed.unmet_shortfalls(ascent.prices, above_floor, (vertex.debtors, vertex.creditors))
        else:
            beyond_anchor = above_floor - (relaxed.anchor - polytope.lower) * polytope.scale
            slope = relaxed.unmet_shortfalls(ascent.prices, beyond_anchor)
        ascent.step(slope, FIRST_STEP_SIZE * (1 - step / STEPS) ** 2)
        step_seconds = time.monotonic() - began if step else 0.0  # the first flow starts cold, and is far slower
    return float(bound)


def _gain_is_small(target_cost: float, cost: float, most_gain: float) -> bool:
    """Whether the pairs that the flow has not yet tried could change the gap by only a little."""
    return most_gain <= 0.1 * (target_cost - cost)
