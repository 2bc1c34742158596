"""Lower bounds on the exact risk of every network under a rule. docs/bounds.md derives them."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.clearing.envelope import Envelope
from compression_models.risk.kernels.system import SOLVENT, WEALTH
from compression_models.risk.measures import ValueAtRisk
from solvers.bounds.counts import count_bound
from solvers.bounds.large import large_loss_bound
from solvers.bounds.losses import loss_bound
from solvers.problem import Problem, systemic_risk

MOST_WORK = 2e9  # scenarios times variables


def risk_bound(problem: Problem, x: Floats, found: float | None = None) -> float | None:
    """No network under the rule has a lower risk. A good feasible `x`, whose risk is `found`, tightens it."""
    risk = systemic_risk(problem).clearing_risk
    assert risk is not None
    n, is_large = len(risk.stress.banks.names), problem.pairs is not None
    intervals = risk.intervals(int(np.clip(2e7 / max(1, n) ** 2, 64, 160)))
    is_open = is_large and not problem.rule.only_shrinks
    if len(intervals.mass) * (n**2 / 20 if is_open else problem.polytope.size) > MOST_WORK:
        return None
    envelope, measure = Envelope(risk, problem.polytope, is_open=is_open), intervals.measure
    if risk.tail is not None and risk.is_count:
        return count_bound(envelope, intervals, risk.tail, solvency=risk.code == SOLVENT)
    if risk.is_count or (isinstance(measure, ValueAtRisk) and measure.level < 1):
        best = envelope.best_aggregates(intervals.assets, *envelope.least_unpaid(intervals.assets, intervals.rising))
        return measure(best, intervals.mass)
    # A mean over a tail is the worst of all means whose weights fit in it, so the incumbent's give a bound.
    outcomes, is_wealth = risk.clear(envelope.space.system_at(x), intervals.assets), risk.code == WEALTH
    aggregates = outcomes.wealth.sum(axis=0) if is_wealth else outcomes.paid_outside
    tail = intervals.weighted(measure.weights(aggregates, intervals.mass))
    values = problem.goal(problem.network), problem.objective(x) if found is None else found
    return (large_loss_bound if is_large else loss_bound)(envelope, tail, problem, x, *values, wealth=is_wealth)
