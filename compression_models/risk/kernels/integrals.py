"""The mean of an aggregate over a lognormal market level q, in closed form, and its gradient by the adjoint.

A `Sweep` cuts the range of q into segments, with one more bank in default in each. Within segment s, what a creditor
receives is `u[s] + v[s] * q`, so its mean needs only the segment's probability (its mass) and its first moment of q.
Each bank has two thresholds: the levels of q from which it pays in full, and from which it is solvent. A count of
banks is a sum of the probabilities that q lies above those thresholds.
"""

import math

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.jit import brief_kernel, in_place_kernel, step
from compression_models.risk.kernels.sweep import Sweep, extend_reach, reach, sweep
from compression_models.risk.kernels.system import PAYING_IN_FULL, SOLVENT, WEALTH, DenseSystem, Rates, Tail

FULL_PAYMENT, SOLVENCY = 0, 1  # the rows of a sweep's thresholds


@step
def _is_count(aggregate: int) -> bool:
    return aggregate in (PAYING_IN_FULL, SOLVENT)


@step
def _threshold_row(aggregate: int) -> int:
    return SOLVENCY if aggregate == SOLVENT else FULL_PAYMENT


@step
def _inflow_column(aggregate: int, banks: int) -> int:
    """After a column for each bank, the inflows have one for the external creditor and one for all banks together."""
    return banks + 1 if aggregate == WEALTH else banks


@step
def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@brief_kernel
def below(tail: Tail, level: float) -> tuple[float, float, float]:
    """P(q < level), E[q; q < level], and the density at the level."""
    centre, spread, top = tail
    if spread == 0:
        return (1.0, top, 0.0) if level > top else (0.0, 0.0, 0.0)
    if level <= 0:
        return 0.0, 0.0, 0.0
    total = _normal_below((math.log(top) - centre) / spread)
    z = (math.log(min(level, top)) - centre) / spread
    moment = math.exp(centre + spread * spread / 2) * _normal_below(z - spread)
    density = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * spread * level) if level < top else 0.0
    return _normal_below(z) / total, moment / total, density / total


def interval_weights(tail: Tail, edges: Floats) -> tuple[Floats, Floats]:
    """The probability and the first moment of q between each edge and the next, lower one."""
    mass, moment = np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    _weigh_intervals(tail, edges, mass, moment)
    return mass, moment


@brief_kernel
def _weigh_intervals(tail: Tail, edges: Floats, mass: Floats, moment: Floats) -> None:
    upper = below(tail, edges[0])
    for s in range(len(mass)):
        lower = below(tail, edges[s + 1])
        mass[s], moment[s], upper = upper[0] - lower[0], upper[1] - lower[1], lower


def expectation(system: DenseSystem, tail: Tail, aggregate: int, adjoint: bool) -> tuple[float, Floats]:
    """The mean of the aggregate under `tail`, and with `adjoint` its derivative by each obligation."""
    path = sweep(system, tail.top if tail.spread == 0 else 0.0, adjoint)
    mass, moment = interval_weights(tail, path.levels)
    value = _mean(path.inflow_base, path.inflow_slope, path.thresholds, mass, moment, tail, aggregate)
    if aggregate == WEALTH:
        value += float(path.base.sum() + path.slope.sum() * moment.sum() - path.debts.sum())
    if not adjoint:
        return value, np.zeros((0, 0))
    weights = np.zeros(path.thresholds.shape)
    _weigh_thresholds(
        path.debts, path.inflow_base, path.inflow_slope, path.thresholds, path.segment, path.cause,
        tail, aggregate, weights,
    )  # fmt: skip
    return value, _gradient(system, path, aggregate, mass, moment, weights)


@brief_kernel
def _mean(u: Floats, v: Floats, thresholds: Floats, mass: Floats, moment: Floats, tail: Tail, aggregate: int) -> float:
    """The mean number of banks above their thresholds, or the mean inflow of the external creditor or of all banks."""
    n, value = thresholds.shape[1], 0.0
    if _is_count(aggregate):
        for i in range(n):
            value += 1 - below(tail, thresholds[_threshold_row(aggregate), i])[0]
    else:
        column = _inflow_column(aggregate, n)
        for s in range(len(mass)):
            value += u[s, column] * mass[s] + v[s, column] * moment[s]
    return value


@brief_kernel
def _weigh_thresholds(
    debts: Floats, u: Floats, v: Floats, thresholds: Floats, segment: Ints, causes: Ints,
    tail: Tail, aggregate: int, weights: Floats,
) -> None:  # fmt: skip
    """The derivative of the mean by each threshold: minus the density there, times the jump in the aggregate."""
    kind, column = _threshold_row(aggregate), _inflow_column(aggregate, len(debts))
    for i in range(len(debts)):
        level, s = thresholds[kind, i], segment[kind, i]
        if s < 0 or level == math.inf:
            continue
        jump = 1.0
        if not _is_count(aggregate):
            jump = (u[s, column] - u[s + 1, column]) + (v[s, column] - v[s + 1, column]) * level
            if abs(jump) <= 1e-9 * debts[i]:
                continue
        # A threshold that another bank's default set off moves with that bank's threshold, which gets the weight.
        cause = causes[kind, i]
        row, bank = (kind, i) if cause < 0 else (FULL_PAYMENT, cause)
        weights[row, bank] -= jump * below(tail, level)[2]


def _gradient(
    system: DenseSystem, path: Sweep, aggregate: int, mass: Floats, moment: Floats, weights: Floats
) -> Floats:
    """The derivative by each obligation, of the aggregate within the segments plus the thresholds times `weights`.

    For the debt of i to j it is a sum of terms `paid[term, i] * received[term, j]`. Term 0 collects everything that
    does not depend on the creditor.
    """
    n, most_terms = len(system.safe), 1 + np.count_nonzero(weights) + np.count_nonzero(mass)
    paid, received = np.zeros((most_terms, n)), np.zeros((most_terms, n + 1))
    received[0] = 1.0
    if aggregate == WEALTH:
        paid[0] = -1 - system.collateral_rate * (system.safe + system.risky * moment.sum())
    terms = _fill_terms(
        *system, path.debts, path.base, path.slope, path.order, path.inflow_base, path.inflow_slope,
        path.thresholds, path.segment, path.by_recovery, path.through, path.onward,
        aggregate, mass, moment, weights, np.empty(n), paid, received,
    )  # fmt: skip
    return paid[:terms].T @ received[:terms]


@in_place_kernel
def _fill_terms(
    obligations: Floats, safe: Floats, risky: Floats, collateral_rate: Floats, rates: Rates,
    debts: Floats, base: Floats, slope: Floats, order: Ints, u: Floats, v: Floats,
    thresholds: Floats, segment: Ints, by_recovery: Ints, through: Floats, onward: Floats,
    aggregate: int, masses: Floats, moments: Floats, weights: Floats, worth: Floats, paid: Floats, received: Floats,
) -> int:  # fmt: skip
    """A term for each segment and then for each threshold that has a weight. It returns the number of terms.

    A term belongs to a segment s, and has a mass and a moment there. `worth` is what a unit paid by each bank adds to
    the inflow that the term is about, and `reach` and `extend_reach` fill it in. `Sweep` describes the other arrays.
    """
    margin, alpha_x, alpha_l = rates
    n, term = len(safe), 1
    segments, column = 0 if _is_count(aggregate) else len(masses), _inflow_column(aggregate, n)
    for k in range(segments + 2 * n):
        if k < segments:
            s, mass, moment = k, masses[k], moments[k]
            if s == 0:
                reach(obligations, debts, order, through, onward, s, column, worth)
            else:
                extend_reach(through, s - 1, onward[s - 1, column], worth)
            if mass == 0:
                continue
            for j in range(n + 1):  # wealth counts what banks receive, and external payments what creditor n does
                received[term, j] = (j < n) == (aggregate == WEALTH)
        else:
            kind, i = divmod(k - segments, n)
            if weights[kind, i] == 0:
                continue
            # The threshold solves own * endowment + others * inflow = owed * debts; differentiate implicitly.
            recovering = kind == FULL_PAYMENT and by_recovery[i] == 1
            own, others, owed = (alpha_x, alpha_l, 1 - margin) if recovering else (1.0, 1.0, 1.0)
            level, s = thresholds[kind, i], segment[kind, i]
            factor = -weights[kind, i] / (own * slope[i] + others * v[s, i])
            paid[0, i] -= factor * (own * collateral_rate[i] * (safe[i] + risky[i] * level) + owed)
            received[term, i], mass, moment = 1.0, factor * others, factor * others * level
            reach(obligations, debts, order, through, onward, s, i, worth)

        # `paid` is the weighted fraction that each bank pays. An inflow is worth more at a short bank, which passes
        # it on. That bank's new debt also dilutes its other creditors.
        for j in range(n):
            paid[term, j] = mass
        for event in range(s):
            j = order[event]
            inflow, endowment = u[s, j] * mass + v[s, j] * moment, base[j] * mass + slope[j] * moment
            paid[term, j] = margin * mass + (alpha_x * endowment + alpha_l * inflow) / debts[j]
            received[term, j] += alpha_l * worth[j]
            collateral = margin * mass - alpha_x * collateral_rate[j] * (safe[j] * mass + risky[j] * moment)
            paid[0, j] += worth[j] * (collateral - paid[term, j])
        term += 1
    return term


def threshold_gradient(system: DenseSystem, path: Sweep, weights: Floats) -> Floats:
    """The derivative of a weighted sum of the levels from which the banks pay in full. It needs an adjoint sweep."""
    n, nothing = len(weights), np.zeros(0)
    roots = np.where(path.cause[FULL_PAYMENT] < 0, np.arange(n), path.cause[FULL_PAYMENT])
    is_met = (path.segment[FULL_PAYMENT] >= 0) & (path.thresholds[FULL_PAYMENT] < math.inf)
    by_root = np.bincount(roots, np.where(is_met, weights, 0.0), 2 * n).astype(float).reshape(2, n)
    return _gradient(system, path, PAYING_IN_FULL, nothing, nothing, by_root)


def expected_equity(path: Sweep, distribution: Tail) -> Floats:
    """The mean of each bank's wealth over the levels at which it is solvent."""
    equity = np.zeros(len(path.debts))
    _add_up_equity(
        path.debts, path.base, path.slope, path.levels, path.inflow_base, path.inflow_slope,
        path.thresholds[SOLVENCY], distribution, *interval_weights(distribution, path.levels), equity,
    )  # fmt: skip
    return np.maximum(equity, 0.0)


@in_place_kernel
def _add_up_equity(
    debts: Floats, base: Floats, slope: Floats, levels: Floats, u: Floats, v: Floats, solvent_from: Floats,
    distribution: Tail, masses: Floats, moments: Floats, equity: Floats,
) -> None:  # fmt: skip
    for i in range(len(equity)):
        for s in range(len(masses)):
            if levels[s] <= solvent_from[i]:
                break
            mass, moment = masses[s], moments[s]
            if levels[s + 1] < solvent_from[i]:
                upper, lower = below(distribution, levels[s]), below(distribution, solvent_from[i])
                mass, moment = upper[0] - lower[0], upper[1] - lower[1]
            equity[i] += (base[i] + u[s, i] - debts[i]) * mass + (slope[i] + v[s, i]) * moment


def equity_jumps(path: Sweep, distribution: Tail, weights: Floats) -> Floats:
    """The derivative of the weighted expected equities by each threshold, through the costs of that default."""
    by_threshold = np.zeros(len(weights))
    _add_up_jumps(
        path.debts, path.base, path.slope, path.levels, path.order, path.inflow_base, path.inflow_slope,
        distribution, weights, by_threshold,
    )  # fmt: skip
    return by_threshold


@in_place_kernel
def _add_up_jumps(
    debts: Floats, base: Floats, slope: Floats, levels: Floats, order: Ints, u: Floats, v: Floats,
    distribution: Tail, weights: Floats, by_threshold: Floats,
) -> None:  # fmt: skip
    for s in range(len(order)):
        level, jump = levels[s + 1], 0.0
        if level == math.inf:
            continue
        for i in range(len(weights)):
            above = base[i] + u[s, i] - debts[i] + (slope[i] + v[s, i]) * level
            under = base[i] + u[s + 1, i] - debts[i] + (slope[i] + v[s + 1, i]) * level
            jump += weights[i] * (max(above, 0.0) - max(under, 0.0))
        by_threshold[order[s]] = -jump * below(distribution, level)[2]
