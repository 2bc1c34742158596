"""Test data, strategies, and slow methods that share no code with the package."""

import csv
import os
from collections import defaultdict
from decimal import Decimal
from itertools import product
from pathlib import Path

import networkx
import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.special import ndtri

import netcompress as nc

ROOT = Path(__file__).parents[1]
RULES = [nc.Bilateral(), nc.Conservative(), nc.Nonconservative(), nc.Rerouting(), nc.Hybrid()]
RULES += [nc.Nonconservative() & nc.FixedExternal(), nc.Rerouting() & nc.FixedExternal()]
AGGREGATES = [nc.ExternalPayments(), nc.PayingInFull(), nc.Solvent(), nc.Wealth()]
MEASURES = [nc.ExpectedShortfall(0.8), nc.Mean(), nc.ValueAtRisk(0.9), nc.WorstCase(), nc.ExpectedShortfall(0.99)]
TRIANGLE = "debtor,creditor,amount\nA,B,10.00\nB,C,7.50\nC,A,4.25\n"
seeds = st.integers(0, 2**32)


def data(name):
    path = Path(os.environ.get("NETCOMPRESS_DATA", ROOT.parent / "shared" / "data")) / name
    if not path.exists():
        pytest.skip(f"needs the outside data file {name}; set NETCOMPRESS_DATA")
    return path.resolve()


def network(text):
    """From 'A B 10, B C 5'. X is the external creditor."""
    rows = [part.split() for part in text.split(",") if part.strip()]
    return nc.Network.from_obligations((d, "EXTERNAL" if c == "X" else c, a) for d, c, a in rows)


def amounts(network):
    return {(debtor, creditor): amount for debtor, creditor, amount in network.obligations()}


def rows(path):
    with open(path, newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def net_positions(records, column="amount"):
    net = defaultdict(Decimal)
    for row in records:
        net[row["debtor"], row.get("currency")] += Decimal(row[column])
        net[row["creditor"], row.get("currency")] -= Decimal(row[column])
    return {key: value for key, value in net.items() if value}


@st.composite
def trades(draw, parties=6, exponents=(0, 0), decimals=2, most=14):
    """Rows whose amounts have up to three digits, times a power of ten drawn for each row."""
    names = list("ABCDEFGHIJKL"[:parties])
    pairs = [(d, c) for d in names for c in [*names, "EXTERNAL"] if d != c]
    amount = st.builds(lambda m, e: Decimal(m).scaleb(e - decimals), st.integers(1, 999), st.integers(*exponents))
    drawn = draw(st.lists(st.tuples(st.sampled_from(pairs), amount), min_size=most // 2, max_size=most))
    return [(*pair, value) for pair, value in drawn]


def networks(**options):
    return trades(**options).map(nc.Network.from_obligations)


def random_system(seed, n=5):
    """Banks near the edge of solvency. Some have no external creditor, and some no risky assets."""
    rng = np.random.default_rng(seed)
    matrix = np.round(rng.uniform(1, 9, (n, n + 1)) * (rng.random((n, n + 1)) < 0.65), 2)
    matrix[np.arange(n), np.arange(n)] = 0
    matrix[:, n] *= 3
    debts = matrix.sum(axis=1)
    assets = np.maximum(debts - matrix[:, :n].sum(axis=0), 0.45 * debts + 0.1) * rng.uniform(0.95, 1.3, n)
    risky = assets * rng.uniform(0.2, 1, n) * (rng.random(n) < 0.9)
    system = nc.Network.from_numpy(matrix)
    return system, nc.Banks(system.parties, safe_assets=assets - risky, risky_assets=risky)


@st.composite
def risk_problems(draw, n=5, measures=MEASURES):
    system, banks = random_system(draw(seeds), n)
    alpha = draw(st.sampled_from([(1, 1), (1, 1), (0.5, 0.5), (0.9, 0.3), (1, 0.7)]))
    margin = draw(st.sampled_from([0, 0.15, 0.4]))
    return system, nc.SystemicRisk(
        stress=nc.SystematicShock(banks, sigma=draw(st.sampled_from([0.2, 0.4])), rate=0.03, horizon=1.5),
        aggregate=draw(st.sampled_from(AGGREGATES)),
        measure=draw(st.sampled_from(measures)),
        clearing=nc.Clearing(margin=margin, recovery_external=alpha[0], recovery_interbank=alpha[1]),
    )


def iterate_clearing(matrix, endowments, clearing, least=False):
    """The definition, iterated from the top or from the bottom, for a row of endowments in each scenario."""
    debts = matrix.sum(axis=1)
    shares = matrix / np.where(debts > 0, debts, 1)[:, None]
    paid = np.zeros_like(endowments) + (0 if least else debts)
    for _ in range(20_000):
        inflow = paid @ shares[:, :-1]
        solvent = endowments + inflow >= debts * (1 - 1e-11)
        recovered = clearing.recovery_external * endowments + clearing.recovery_interbank * inflow
        paid, before = np.where(solvent, debts, np.minimum(debts, clearing.margin * debts + recovered)), paid
        if np.abs(paid - before).max() < 1e-14:
            break
    return paid, {
        "external-payments": paid @ shares[:, -1],
        "paying-in-full": (paid >= debts * (1 - 1e-11)).sum(axis=-1),
        "solvent": solvent.sum(axis=-1),
        "wealth": (endowments + inflow - debts).sum(axis=-1),
    }


def integrate_risk(network, risk, points=4_000):
    """The risk by the midpoint rule over the worst market levels."""
    shock, matrix, level = risk.stress, network.to_numpy(), risk.measure.level
    at_a_point = isinstance(risk.measure, nc.ValueAtRisk)
    probabilities = (1 - level) * (np.ones(1) if at_a_point else (np.arange(points) + 0.5) / points)
    drift, spread = (shock.rate - shock.sigma**2 / 2) * shock.horizon, shock.sigma * shock.horizon**0.5
    safe, risky = shock.banks.safe_assets, shock.banks.risky_assets
    kept = 1 - risk.clearing.margin * matrix.sum(axis=1) / (safe + risky)
    levels = np.exp(drift + spread * ndtri(probabilities))
    endowments = kept * (safe * np.exp(shock.rate * shock.horizon) + np.outer(levels, risky))
    return -iterate_clearing(matrix, endowments, risk.clearing)[1][risk.aggregate.name].mean()


def least_conservative_cost(records, cost=lambda row: 1):
    """NetworkX's network simplex in Python integers, on rows with amounts in hundredths."""
    graph = networkx.MultiDiGraph()
    for row in records:
        graph.add_edge(row[0], row[1], capacity=int(row[2] * 100), weight=cost(row))
    for node in graph:
        owed, owes = (side(node, weight="capacity") for side in (graph.in_degree, graph.out_degree))
        graph.nodes[node]["demand"] = owed - owes
    return Decimal(networkx.network_simplex(graph)[0]).scaleb(-2)


def whole_networks(original, rule):
    """Every network of whole amounts that the verifier allows, by trying them all."""
    matrix, n = original.to_numpy(), len(original.parties)
    debts, net = matrix.sum(axis=1), matrix.sum(axis=1) - matrix[:, :n].sum(axis=0)
    pairs = [(i, j) for i in range(n) for j in range(n) if i != j]
    for values in product(*(range(int(min(debts[i], matrix[:, j].sum())) + 1) for i, j in pairs)):
        trial = np.zeros((n, n + 1))
        trial[tuple(zip(*pairs, strict=True))] = values
        trial[:, n] = net + trial[:, :n].sum(axis=0) - trial.sum(axis=1)
        if (trial >= 0).all() and (trial.sum(axis=1) <= debts).all():
            candidate = nc.Network.from_numpy(trial, parties=original.parties)
            if not nc.verify(original, candidate, rule):
                yield candidate
