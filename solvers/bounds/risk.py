"""Lower bounds on the exact risk of every network under a rule. docs/bounds.md derives them."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.clearing.clearing_risk import ClearingRisk
from compression_models.risk.clearing.envelope import Envelope
from compression_models.risk.kernels.system import FLOAT_ERROR, SOLVENT, WEALTH
from compression_models.risk.measures import ValueAtRisk
from solvers.bounds.counts import count_bound
from solvers.bounds.large import large_loss_bound
from solvers.bounds.losses import loss_bound
from solvers.problem import Problem, Proved, systemic_risk

MOST_WORK = 2e9  # scenarios times variables
MET = 1e-11  # a network meets the bound if it is within this share of its own risk
ROUNDING = 2e-12  # of the risk's magnitude. Clearing forgives 1e-12 of each bank's debts, and sums add their own error.


def prove_risk(problem: Problem, network: Network) -> Proved:
    """Our bound, less its rounding error. A network that meets it is optimal, unless a bank is too small to tell."""
    goal = systemic_risk(problem)
    risk, value = goal.clearing_risk, goal(network)
    assert risk is not None
    if (bound := risk_bound(problem, problem.polytope.point(network), value)) is None:
        return Proved(network)
    magnitude = risk.magnitude(problem.network)
    certain, is_met = min(bound, value) - ROUNDING * magnitude, value - bound <= MET * abs(value)
    if is_met and not resolves_every_bank(risk, problem.network):
        note = (
            "This network meets the bound to within rounding error. It is not called optimal, because the smallest "
            "bank is so small beside the system that the error could matter to it."
        )
        return Proved(network, bound=certain, note=note)
    return Proved(
        network, optimal=is_met, bound=value if is_met and value - bound <= FLOAT_ERROR * magnitude else certain
    )


def resolves_every_bank(risk: ClearingRisk, network: Network) -> bool:
    """Whether a gap of `MET` is at most a thousandth of the smallest bank."""
    amounts = float(network.gross) if risk.is_count else risk.magnitude(network)
    return MET * amounts <= 1e-3 * risk.smallest_bank(network)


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
