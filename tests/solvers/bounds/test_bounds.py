import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netcompress as nc
from solvers.bounds.risk import risk_bound
from solvers.linear.backends import solve_highs
from solvers.search.base import best_point
from solvers.search.descent import Descent
from solvers.search.local import Local
from support import AGGREGATES, CLEARINGS, FIXED, LONG, MEASURES, RULES, long, random_system, risk_problems, seeds


@settings(max_examples=150 if LONG else 25)
@given(risk_problems(), st.sampled_from(RULES), seeds)
def test_no_feasible_network_beats_the_bound(case, rule, seed):
    problem, rng = nc.Problem(network=case[0], rule=rule, goal=case[1]), np.random.default_rng(seed)
    vertices = np.array(
        [solve_highs(problem.polytope, rng.standard_normal(problem.polytope.size))[0] for _ in range(8)]
    )
    points = [best_point(Local(), problem).x, problem.start, *vertices, *rng.dirichlet([0.4] * 8, 12) @ vertices]
    least = min(map(problem.objective, points))
    assert risk_bound(problem, points[seed % 3]) <= least + 1e-9 * (1 + abs(least))


@pytest.mark.parametrize(("margin", "gap"), [(0, 0.005), (0.2, 0.1), (0.4, 0.1)])
def test_the_gap_is_small_on_the_european_banks(eba, margin, gap):
    risk = nc.SystemicRisk(stress=nc.SystematicShock(eba[1]), clearing=nc.Clearing(margin=margin))
    result = nc.optimal_compression(eba[0], nc.Nonconservative(), risk, solver="local")
    assert 0 < result.gap < gap
    assert result.status == "feasible"


def test_maximal_compression_is_proved_optimal_where_it_ends_all_contagion():
    system = nc.generate("three-bank")
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks), aggregate=nc.PayingInFull(), measure=nc.Mean())
    result = nc.optimal_compression(system.network, nc.Conservative(), risk)
    assert (result.status, result.gap, result.network.links) == ("optimal", 0, 3)
    assert result.bound == pytest.approx(-2.459790, abs=1e-6)


@settings(max_examples=60 if LONG else 30)
@given(
    seeds, st.sampled_from(RULES), st.sampled_from(CLEARINGS), st.sampled_from(AGGREGATES), st.sampled_from(MEASURES)
)
def test_no_feasible_network_beats_the_bound_under_scenarios(seed, rule, clearing, aggregate, measure):
    (net, banks), rng = random_system(seed), np.random.default_rng(seed)
    stress = nc.Scenarios(banks, rng.uniform(0.3, 1.2, (6, 5)), weights=rng.random(6))
    problem = nc.Problem(
        network=net,
        rule=rule,
        goal=nc.SystemicRisk(stress=stress, aggregate=aggregate, measure=measure, clearing=clearing),
    )
    vertices = [solve_highs(problem.polytope, rng.standard_normal(problem.polytope.size))[0] for _ in range(8)]
    points = [Descent(problem, 0).run(problem.start, 5, problem.objective.guides[:1])[0], problem.start, *vertices]
    least = min(map(problem.objective, points))
    assert risk_bound(problem, points[seed % 3]) <= least + 1e-9 * (1 + abs(least))


@long
def test_the_bounds_are_tight_with_fixed_external_obligations_and_under_the_conservative_rule(eba):
    risk = nc.SystemicRisk(stress=nc.SystematicShock(eba[1]))
    sampled = nc.SystemicRisk(stress=nc.Scenarios.gaussian_copula(eba[1], correlation=0.5, draws=200))
    assert nc.optimal_compression(eba[0], FIXED, risk, solver="local").gap < 0.03
    assert nc.optimal_compression(eba[0], FIXED, sampled, solver="local").gap < 0.25
    assert 12.5 < nc.optimal_compression(eba[0], nc.Conservative(), risk, solver="local").possible_saving < 100
