from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netcompress as nc
from compression_models.networks.network import is_external
from compression_models.risk.clearing.batch import for_kernels
from compression_models.risk.clearing.profiles import _dense_profile, mean_of
from compression_models.risk.kernels.sparse_sweep import sparse_profile
from solvers.flow.pricing import Pricing
from solvers.linear.backends import solve_highs
from solvers.problem import on_links_of
from support import CLEARINGS, FIXED, RULES, amounts, integrate_risk, long, random_system, seeds, synthetic


@given(seeds, st.sampled_from(CLEARINGS))
def test_the_sparse_sweep_gives_what_the_dense_one_gives(seed, clearing):
    net, banks = random_system(seed, n=7)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks, sigma=0.4), clearing=clearing)
    system, market = for_kernels(risk.clearing_risk.rates, risk.system(net)), nc.Mean().tail(*risk.stress.log_law)
    (sparse, is_complete), dense = sparse_profile(system, risk.tail, market), _dense_profile(system, risk.tail, market)
    assert is_complete or is_external(net).sum() < 7
    for name in ("thresholds", "wealth", "equity") if is_complete else ():
        assert getattr(sparse, name) == pytest.approx(getattr(dense, name), rel=1e-9, abs=1e-9)
    for code in range(4 if is_complete else 0):
        assert mean_of(sparse, risk.tail, code) == pytest.approx(mean_of(dense, risk.tail, code), rel=1e-10, abs=1e-10)


def test_a_large_systems_risk_matches_the_slow_method():
    net, risk = synthetic(420)
    risk = replace(risk, clearing=nc.Clearing(margin=0.1, recovery_interbank=0.8))
    assert risk(net) == pytest.approx(integrate_risk(net, risk, points=300), rel=2e-5)


@settings(max_examples=25)
@given(seeds, st.sampled_from(RULES[2:]), st.booleans())
def test_pricing_finds_the_optimum_of_the_linear_program_over_every_pair(seed, rule, limited):
    (net, risk), rng = synthetic(12, seed % 50), np.random.default_rng(seed)
    rule = (
        rule & nc.MaxExposure(risk.stress.banks, 0.5) & nc.Groups({p: str(k % 2) for k, p in enumerate(net.parties)})
        if limited
        else rule
    )
    dense = nc.Problem(network=net, rule=rule, goal=risk)
    few, costs = on_links_of(dense).polytope, rng.standard_normal((12, 13)).astype(np.float32)
    own = costs[dense.polytope.debtors, dense.polytope.creditors].astype(float)
    best = own @ (solve_highs(dense.polytope, own)[0] - dense.polytope.lower) * dense.polytope.step
    vertex, bound = Pricing(net, rule, few).least(
        costs[few.debtors, few.creditors].astype(float), costs, lambda: 1, lambda *_: False
    )
    assert bound <= best + 1e-6
    assert costs[vertex.debtors, vertex.creditors].astype(float) @ vertex.units == pytest.approx(best, rel=1e-5, abs=1)


def cases():
    net, risk = synthetic(30)
    costly = replace(risk, clearing=CLEARINGS[2])
    sampled = replace(risk, stress=nc.Scenarios.gaussian_copula(risk.stress.banks, correlation=0.5, draws=100))
    return net, {
        "plain": (FIXED, replace(risk, clearing=CLEARINGS[1]), {}),
        "conservative": (nc.Conservative(), costly, {}),
        "count": (nc.Nonconservative(), replace(risk, aggregate=nc.PayingInFull(), clearing=CLEARINGS[1]), {}),
        "wealth": (nc.Rerouting(), replace(risk, aggregate=nc.Wealth()), {}),
        "scenarios": (nc.Hybrid(), sampled, {}),
        "linear safeguards": (
            FIXED & nc.MaxNewDebt(0.1) & nc.MaxExposure(risk.stress.banks, 0.5),
            risk,
            {"remove_at_least": 0.2},
        ),
        "safeguards": (FIXED & nc.MaxDefaultRise(risk, 0.002) & nc.MaxEquityLoss(risk, 0.002), risk, {}),
        "views": (FIXED, risk, {"views": [costly]}),
    }


@pytest.mark.parametrize("case", cases()[1])
def test_the_sparse_search_comes_near_the_dense_one_and_its_bound_holds(case):
    net, (rule, risk, options) = cases()[0], cases()[1][case]
    sparse = nc.optimal_compression(net, rule, risk, solver="sparse", **options)
    dense = nc.optimal_compression(net, rule, risk, solver="local", time_limit=1, **options)
    bests = [max(one.best, other.best) for one, other in zip(sparse.views, dense.views, strict=True)]
    ours, theirs = (
        min((view.saving / best for view, best in zip(result.views, bests, strict=True)), default=result.saving)
        for result in (sparse, dense)
    )
    # Steps towards a vertex suit a kinked merit poorly, which is why `auto` keeps small systems dense.
    assert ours >= {"safeguards": 0.85, "views": 0.9}.get(case, 0.97) * theirs
    assert sparse.bound <= min(sparse.objective, dense.objective) + 1e-6


@long
def test_auto_goes_sparse_past_the_dense_limit_and_the_workers_change_nothing():
    net, risk = synthetic(260)
    one, two = (nc.optimal_compression(net, FIXED, risk, workers=k) for k in (1, 2))
    assert (one.solver, one.network, one.bound) == ("sparse", two.network, two.bound)
    net, risk = synthetic(2_100)
    assert nc.optimal_compression(net, FIXED, risk, time_limit=3).objective <= risk(net)
    with pytest.raises(nc.InputError, match="limited to 2,000 parties"):
        nc.optimal_compression(net, FIXED, risk, solver="genetic")
    with pytest.raises(nc.InputError, match="limited to 10,000 parties"):
        nc.SystemicRisk(
            stress=nc.SystematicShock(nc.Banks(range(10_001), safe_assets=[1] * 10_001, risky_assets=[1] * 10_001))
        )


def test_limits_work_on_a_ledger_past_the_dense_limit():
    net = nc.generate("random", parties=2_500).network
    free = nc.maximal_compression(net, FIXED)
    pair = min(amounts(free.network).keys() - amounts(net).keys())
    limited = nc.maximal_compression(net, FIXED & nc.Limits([nc.Limit(*pair, cap=0)]))
    assert (limited.network.gross, limited.status) == (free.network.gross, "optimal")
    assert pair not in amounts(limited.network)
