"""The weighted mean of an aggregate over the market level, in closed form, and its gradient by the adjoint."""

import math

import numpy as np

from compression_models.arrays import Floats
from compression_models.jit import kernel
from compression_models.risk.kernels.sweep import Sweep, extend_reach, reach, sweep
from compression_models.risk.kernels.system import EXTERNAL_PAYMENTS, PAYING_IN_FULL, SOLVENT, WEALTH, DenseSystem, Tail


@kernel
def _normal_below(z: float) -> float:
    return 0.5 * math.erfc(-z / math.sqrt(2.0))


@kernel
def below(tail: Tail, level: float) -> tuple[float, float, float]:
    """P(q < level), E[q; q < level], and the density at the level."""
    centre, spread, top = tail
    if spread == 0:
        return (1.0, top, 0.0) if level > top else (0.0, 0.0, 0.0)
    if level <= 0:
        return 0.0, 0.0, 0.0
    total = _normal_below((math.log(top) - centre) / spread)
    z = (math.log(min(level, top)) - centre) / spread
    moment = math.exp(centre + spread**2 / 2) * _normal_below(z - spread)
    density = math.exp(-z * z / 2) / (math.sqrt(2 * math.pi) * spread * level) if level < top else 0.0
    return _normal_below(z) / total, moment / total, density / total


@kernel
def interval_weights(tail: Tail, edges: Floats) -> tuple[Floats, Floats]:
    """The probability and the first moment of q between each edge and the next, lower one."""
    mass, moment = np.empty(len(edges) - 1), np.empty(len(edges) - 1)
    upper = below(tail, edges[0])
    for s in range(len(mass)):
        lower = below(tail, edges[s + 1])
        mass[s], moment[s], upper = upper[0] - lower[0], upper[1] - lower[1], lower
    return mass, moment


@kernel
def expectation(system: DenseSystem, tail: Tail, aggregate: int, adjoint: bool) -> tuple[float, Floats]:
    """The mean of the aggregate under `tail`, and with `adjoint` its derivative by each obligation."""
    path = sweep(system, tail.top if tail.spread == 0 else 0.0, adjoint)
    n = len(path.debts)
    mass, moment = interval_weights(tail, path.levels)
    value = 0.0
    if aggregate >= PAYING_IN_FULL:
        for level in path.thresholds[aggregate - PAYING_IN_FULL]:
            value += 1 - below(tail, level)[0]
    else:
        column = n if aggregate == EXTERNAL_PAYMENTS else n + 1
        for s in range(len(mass)):
            value += path.inflow_base[s, column] * mass[s] + path.inflow_slope[s, column] * moment[s]
    if aggregate == WEALTH:
        value += path.base.sum() + path.slope.sum() * moment.sum() - path.debts.sum()
    if not adjoint:
        return value, np.zeros((0, 0))
    return value, _gradient(system, path, aggregate, mass, moment, _threshold_weights(path, tail, aggregate))


@kernel
def _threshold_weights(path: Sweep, tail: Tail, aggregate: int) -> Floats:
    """The derivative of the mean by each threshold: minus the density there, times the jump in the aggregate."""
    n = len(path.debts)
    weights = np.zeros((2, n))
    kind, column = int(aggregate == SOLVENT), n + (aggregate == WEALTH)
    for i in range(n):
        level, s = path.thresholds[kind, i], path.segment[kind, i]
        if s < 0 or level == math.inf:
            continue
        jump = 1.0
        if aggregate < PAYING_IN_FULL:
            jump = path.inflow_base[s, column] - path.inflow_base[s + 1, column]
            jump += (path.inflow_slope[s, column] - path.inflow_slope[s + 1, column]) * level
            if abs(jump) <= 1e-9 * path.debts[i]:
                continue
        cause = path.cause[kind, i]
        weights[kind if cause < 0 else 0, i if cause < 0 else cause] -= jump * below(tail, level)[2]
    return weights


@kernel
def _add_term(
    system: DenseSystem, path: Sweep, s: int, mass: float, moment: float, worth: Floats,
    paid: Floats, received: Floats, by_debtor: Floats,
) -> None:  # fmt: skip
    """One term of the gradient, paid[i] * received[j] + by_debtor[i], for weights on segment s.

    `paid` is the weighted fraction that each bank pays. `received` arrives holding the direct worth of an
    inflow, and gains what a short bank passes on. A short bank's new debt also dilutes its other creditors.
    """
    safe, risky, collateral_rate = system.safe, system.risky, system.collateral_rate
    margin, alpha_x, alpha_l = system.rates
    paid[:] = mass
    for i in path.order[:s]:
        inflow = path.inflow_base[s, i] * mass + path.inflow_slope[s, i] * moment
        endowment = path.base[i] * mass + path.slope[i] * moment
        paid[i] = margin * mass + (alpha_x * endowment + alpha_l * inflow) / path.debts[i]
        received[i] += alpha_l * worth[i]
        collateral = margin * mass - alpha_x * collateral_rate[i] * (safe[i] * mass + risky[i] * moment)
        by_debtor[i] += worth[i] * (collateral - paid[i])


@kernel
def _gradient(
    system: DenseSystem, path: Sweep, aggregate: int, mass: Floats, moment: Floats, weights: Floats
) -> Floats:
    """That of the aggregate between the thresholds, plus that of the thresholds with these `weights`."""
    safe, risky, collateral_rate = system.safe, system.risky, system.collateral_rate
    margin, alpha_x, alpha_l = system.rates
    n = len(safe)
    most = np.count_nonzero(weights) + np.count_nonzero(mass)
    paid, received, by_debtor = np.zeros((most, n)), np.zeros((most, n + 1)), np.zeros(n)
    terms = 0
    if aggregate < PAYING_IN_FULL:
        column, counted = (n + 1, slice(0, n)) if aggregate == WEALTH else (n, slice(n, n + 1))
        worth = reach(system, path, 0, column)
        for s in range(len(mass)):
            if s > 0:
                extend_reach(path, s - 1, column, worth)
            if mass[s] != 0:
                received[terms, counted] = 1.0
                _add_term(system, path, s, mass[s], moment[s], worth, paid[terms], received[terms], by_debtor)
                terms += 1
    for kind in range(2):
        for i in range(n):
            if weights[kind, i] == 0:
                continue
            # The threshold solves own * endowment + others * inflow = owed * debts; differentiate implicitly.
            recovering = kind == 0 and path.by_recovery[i]
            own, others, owed = (alpha_x, alpha_l, 1 - margin) if recovering else (1.0, 1.0, 1.0)
            level, s = path.thresholds[kind, i], path.segment[kind, i]
            factor = -weights[kind, i] / (own * path.slope[i] + others * path.inflow_slope[s, i])
            by_debtor[i] -= factor * (own * collateral_rate[i] * (safe[i] + risky[i] * level) + owed)
            received[terms, i], weight = 1.0, factor * others
            worth = reach(system, path, s, i)
            _add_term(system, path, s, weight, weight * level, worth, paid[terms], received[terms], by_debtor)
            terms += 1
    gradient = paid[: max(terms, 1)].T @ received[: max(terms, 1)]
    mean_level = moment.sum()
    for i in range(n):
        if aggregate == WEALTH:
            by_debtor[i] -= 1 + collateral_rate[i] * (safe[i] + risky[i] * mean_level)
        for j in range(n + 1):
            gradient[i, j] += by_debtor[i]
    return gradient


@kernel
def threshold_gradient(system: DenseSystem, path: Sweep, weights: Floats) -> Floats:
    """The derivative of a weighted sum of the levels from which the banks pay in full. It needs an adjoint sweep."""
    by_root, nothing = np.zeros((2, len(weights))), np.zeros(0)
    for i in range(len(weights)):
        if path.segment[0, i] >= 0 and path.thresholds[0, i] < math.inf:
            by_root[0, i if path.cause[0, i] < 0 else path.cause[0, i]] += weights[i]
    return _gradient(system, path, PAYING_IN_FULL, nothing, nothing, by_root)


@kernel
def _wealth(path: Sweep, s: int, i: int) -> tuple[float, float]:
    """Bank i's wealth on segment s: its value at q = 0, and its slope."""
    return path.base[i] + path.inflow_base[s, i] - path.debts[i], path.slope[i] + path.inflow_slope[s, i]


@kernel
def expected_equity(path: Sweep, distribution: Tail) -> Floats:
    """The mean of each bank's wealth over the levels at which it is solvent."""
    mass, moment = interval_weights(distribution, path.levels)
    equity = np.zeros(len(path.debts))
    for i in range(len(equity)):
        solvent_from = path.thresholds[1, i]
        for s in range(len(mass)):
            if path.levels[s] <= solvent_from:
                break
            (base, slope), weights = _wealth(path, s, i), (mass[s], moment[s])
            if path.levels[s + 1] < solvent_from:
                upper, lower = below(distribution, path.levels[s]), below(distribution, solvent_from)
                weights = (upper[0] - lower[0], upper[1] - lower[1])
            equity[i] += base * weights[0] + slope * weights[1]
    return np.maximum(equity, 0.0)


@kernel
def equity_jumps(path: Sweep, distribution: Tail, weights: Floats) -> Floats:
    """The derivative of the weighted expected equities by each threshold, through the costs of that default."""
    by_threshold = np.zeros(len(weights))
    for s, bank in enumerate(path.order):
        level = path.levels[s + 1]
        if level == math.inf:
            continue
        for i in range(len(weights)):
            above, under = _wealth(path, s, i), _wealth(path, s + 1, i)
            jump = max(above[0] + above[1] * level, 0.0) - max(under[0] + under[1] * level, 0.0)
            by_threshold[bank] -= weights[i] * jump
        by_threshold[bank] *= below(distribution, level)[2]
    return by_threshold
