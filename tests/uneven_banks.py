"""Small systems whose banks differ in size by many orders of magnitude, and slow exact methods for them."""

from fractions import Fraction
from itertools import permutations

import numpy as np

import netcompress as nc
from support import AGGREGATES, CLEARINGS, FIXED

RULES = [FIXED, nc.Conservative(), nc.Nonconservative(), nc.Rerouting() & nc.FixedExternal()]
MEASURES = [nc.Mean(), nc.ExpectedShortfall(0.5), nc.ValueAtRisk(0.6), nc.WorstCase()]


def uneven_problem(seed, orders):
    """Four banks in whole amounts, of which some have an equity of 0 or 1. Their sizes span 10**orders."""
    rng, n = np.random.default_rng(seed), 4
    sizes = 10 ** rng.permutation([0, orders, *rng.choice([0, orders // 2, orders], n - 2)])
    matrix = np.minimum.outer(sizes, np.append(sizes, sizes.max())) * rng.integers(1, 10, (n, n + 1))
    matrix = (matrix + rng.integers(0, 2, matrix.shape)) * (rng.random(matrix.shape) < 0.8)
    np.fill_diagonal(matrix, 0)
    debts = matrix.sum(axis=1)
    needed = np.maximum(debts - matrix[:, :n].sum(axis=0), debts // 3 + 2)
    assets = needed + np.where(rng.random(n) < 0.4, rng.integers(0, 2, n), (needed * rng.random(n) / 2).astype(int))
    risky = (assets * rng.uniform(0.2, 1, n)).astype(int)
    network = nc.Network.from_numpy(matrix)
    banks = nc.Banks(network.parties, safe_assets=assets - risky, risky_assets=risky)
    risk = nc.SystemicRisk(
        stress=nc.Scenarios(banks, rng.choice([0, 0.25, 0.5, 1, 1, 1.5], (4, n))),
        aggregate=AGGREGATES[rng.integers(4)],
        measure=MEASURES[rng.integers(4)],
        clearing=CLEARINGS[rng.choice([0, 0, 1, 2, 3])],
    )
    return network, RULES[rng.integers(4)], risk


def neighbours(matrix):
    """Every network with the same net positions that is one step away. A step moves all, half or one unit."""
    n = len(matrix)
    steps = [([(i, j), (j, i)], []) for i, j in permutations(range(n), 2) if i < j]
    steps += [([(i, j), (j, k), (k, i)], []) for i, j, k in permutations(range(n), 3) if i < min(j, k)]
    for i, j, k in permutations(range(n + 1), 3):
        if n not in (i, j):
            steps += [([(i, j), (j, k)], [(i, k)]), ([(i, k)], [(i, j), (j, k)])]
    for i, j, k, m in permutations(range(n + 1), 4):
        if i < k < n:
            steps.append(([(i, j), (k, m)], [(i, m), (k, j)]))
    for less, more in steps:
        most = min(matrix[pair] for pair in less)
        for amount in {most, most // 2, min(most, 1)} - {0}:
            moved = matrix.copy()
            for pair in less:
                moved[pair] -= amount
            for pair in more:
                moved[pair] += amount
            yield moved


def best_by_trial(original, rule, risk, rounds=6):
    """Try every neighbour of the best network so far, for some rounds. Equally good ones may be moved to as well."""
    best, seen = original, set()
    for _ in range(rounds):
        matrices = {each.tobytes(): each for each in neighbours(best.to_numpy().astype(np.int64))}
        fresh = [nc.Network.from_numpy(each) for key, each in matrices.items() if key not in seen]
        seen |= matrices.keys()
        limit = risk(best)
        ranked = sorted(((_risk_or_worst(risk, each), each) for each in fresh), key=lambda pair: pair[0])
        best = next((each for value, each in ranked if value <= limit and not nc.verify(original, each, rule)), best)
    return best


def _risk_or_worst(risk, network):
    try:
        return risk(network)
    except nc.InputError:  # its debts have grown, and it cannot post the margin
        return np.inf


def exact_risk(network, risk):
    """The risk under scenarios, with the clearing done in fractions."""
    place = {name: i for i, name in enumerate(network.names)}
    owed = np.full((len(network.parties), len(place)), Fraction(0))
    for debtor, creditor, amount in network.obligations():
        owed[place[debtor], place[creditor]] = Fraction(amount)
    exactly = np.vectorize(lambda value: Fraction(str(value)), otypes=[object])
    safe, risky = exactly(risk.stress.banks.safe_assets), exactly(risk.stress.banks.risky_assets)
    rates = exactly([risk.clearing.margin, risk.clearing.recovery_external, risk.clearing.recovery_interbank])
    kept = 1 - rates[0] * owed.sum(axis=1) / (safe + risky)
    values = [_cleared(owed, kept * (safe + risky * row), *rates) for row in exactly(risk.stress.returns)]
    return risk.measure(np.array([float(each[risk.aggregate.name]) for each in values]), risk.stress.weights)


def _cleared(owed, endowments, margin, external, interbank):
    """The fictitious default algorithm: solve for the banks known to be short, and see which others then are."""
    n, debts = len(owed), owed.sum(axis=1)
    paid, short = np.full(n, Fraction(1)), np.zeros(n, dtype=bool)
    while True:
        receipts = paid @ owed[:, :n]
        wealth, own = endowments + receipts - debts, margin * debts + external * endowments
        now_short = short | ((wealth < 0) & (own + interbank * receipts < debts))
        if (now_short == short).all():
            counts = {"paying-in-full": (~short).sum(), "solvent": (wealth >= 0).sum()}
            return {"external-payments": paid @ owed[:, n], "wealth": wealth.sum(), **counts}
        short = now_short
        rows = np.column_stack([np.diag(debts) - interbank * owed[:, :n].T, own])
        rows[~short] = np.column_stack([np.eye(n, dtype=int), np.ones(n, dtype=int)])[~short] * Fraction(1)
        for i in range(n):
            rows[i] /= rows[i, i]
            for j in set(range(n)) - {i}:
                rows[j] -= rows[j, i] * rows[i]
        paid = rows[:, n]
