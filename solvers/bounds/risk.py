"""Lower bounds on the exact risk of every network under a rule. docs/bounds.md derives them."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.cells import cells_of
from compression_models.risk.cleared import Cleared
from compression_models.risk.envelope import Envelope
from compression_models.risk.kernels.system import SOLVENT, WEALTH
from compression_models.risk.systemic import wiring
from solvers.bounds.counts import count_bound
from solvers.bounds.large import large_loss_bound
from solvers.bounds.losses import loss_bound
from solvers.problem import Problem

MOST_WORK = 2e9  # scenarios times variables


def risk_bound(problem: Problem, x: Floats, found: float | None = None) -> float | None:
    """No network under the rule has a lower risk. A good feasible `x`, whose risk is `found`, tightens it."""
    risk, n, is_large = problem.goal.risk, len(problem.goal.risk.stress.banks.names), problem.pairs is not None
    web, code = wiring(risk, problem.polytope)(x), risk.aggregate.code
    cells = cells_of(risk, web, int(np.clip(2e7 / max(1, n) ** 2, 64, 160)))
    is_open = is_large and not problem.rule.only_shrinks
    if len(cells.mass) * (n**2 / 20 if is_open else problem.polytope.size) > MOST_WORK:
        return None
    view, measure = Envelope(risk, problem.polytope, is_open=is_open), cells.measure
    if risk.tail is not None and risk.aggregate.is_count:
        return count_bound(view, cells, risk.tail, solvency=code == SOLVENT)
    if risk.aggregate.is_count or (measure.is_quantile and measure.level < 1):
        best = view.best_aggregates(code, cells.assets, *view.least_unpaid(cells.assets, cells.rising))
        return measure(best, cells.mass)
    # A mean over a tail is the worst of all means whose weights fit in it, so the incumbent's give a bound.
    tail = cells.weighted(measure.weights(Cleared(web, cells.assets).aggregate(code), cells.mass))
    values = risk(problem.network), problem.objective(x) if found is None else found
    return (large_loss_bound if is_large else loss_bound)(view, tail, problem, x, *values, wealth=code == WEALTH)
