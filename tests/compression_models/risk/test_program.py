from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netcompress as nc
from compression_models.risk.program import RiskProgram
from solvers.finishing.rounding import round_to_grid
from solvers.linear.backends import solve_highs
from support import AGGREGATES, CLEARINGS, FIXED, RULES, amounts, random_system, seeds, slow_figures, synthetic

SCENARIO_MEASURES = [nc.Mean(), nc.ExpectedShortfall(0.6), nc.ValueAtRisk(0.55), nc.WorstCase()]


def some_network(net, rule, seed):
    problem, rng = nc.Problem(network=net, rule=rule, goal=nc.Gross()), np.random.default_rng(seed)
    vertex = solve_highs(problem.polytope, rng.standard_normal(problem.polytope.size))[0]
    return round_to_grid(problem.polytope, (vertex + problem.start) / 2, max(4, net.decimals))


def optimum_at(net, rule, risk, chosen, **options):
    """With the amounts fixed the program is linear, so HiGHS solves it."""
    model = nc.to_pyomo(net, rule, objective=risk, **options)
    for pair, variable in model.x.items():
        variable.fix(float(amounts(chosen).get(pair, 0)) / model.unit.value, skip_validation=True)
    for bank, variable in model.debts.items():
        variable.fix(sum(x.value for pair, x in model.x.items() if pair[0] == bank), skip_validation=True)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0, "mip_abs_gap": 0})
    return pyo.value(model.objective)


@pytest.mark.parametrize("measure", SCENARIO_MEASURES, ids=repr)
@pytest.mark.parametrize("aggregate", AGGREGATES, ids=repr)
@pytest.mark.parametrize("clearing", CLEARINGS)
@settings(max_examples=2)
@given(seeds, st.sampled_from([*RULES, nc.Nonconservative() & nc.MaxNewDebt(0.2)]))
def test_fixing_a_network_in_the_program_gives_the_risk_of_its_clearing(clearing, aggregate, measure, seed, rule):
    (net, banks), rng = random_system(seed, n=4), np.random.default_rng(seed)
    stress = nc.Scenarios(banks, rng.uniform(0.3, 1.2, (4, 4)), weights=rng.random(4), rate=0.02)
    risk = nc.SystemicRisk(stress=stress, aggregate=aggregate, measure=measure, clearing=clearing)
    chosen = some_network(net, rule, seed)
    expected = slow_figures(chosen, risk)[2][aggregate.name]
    assert optimum_at(net, rule, risk, chosen) == pytest.approx(expected, abs=1e-5)
    written = RiskProgram(net, rule, risk)
    start = written.values_at(chosen)
    assert written.risk_at(written.program.objective.at(start)[0]) == pytest.approx(expected, abs=1e-7)
    for rows in written.program.constraints:
        activity = rows.matrix @ start[: rows.matrix.shape[1]]
        assert ((rows.lower - 1e-7 <= activity) & (activity <= rows.upper + 1e-7)).all(), rows.name


@settings(max_examples=10)
@given(seeds, st.sampled_from([nc.ExternalPayments(), nc.Wealth()]), st.sampled_from(CLEARINGS[:2]))
def test_cells_bound_the_systematic_risk_from_below_and_close_in_on_it(seed, aggregate, clearing):
    net, banks = random_system(seed, n=4)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), aggregate=aggregate, clearing=clearing)
    few, many = (optimum_at(net, FIXED, risk, net, cells=cells) for cells in (2, 40))
    assert max(few, many) <= risk(net) + 1e-6
    assert many == pytest.approx(risk(net), abs=2e-3)
    at_a_point = replace(risk, measure=nc.ValueAtRisk(0.9))
    assert optimum_at(net, FIXED, at_a_point, net) == pytest.approx(at_a_point(net), abs=1e-6)


def test_what_has_no_program_or_too_large_a_one_is_refused(tmp_path):
    net, risk = synthetic()
    for objective in (replace(risk, aggregate=lambda outcome: 0.0), lambda network: 0.0):
        with pytest.raises(nc.InputError, match="no Pyomo model"):
            nc.export_model(net, FIXED, tmp_path / "m.nl", objective=objective)
    sampled = replace(risk, stress=nc.Scenarios.gaussian_copula(risk.stress.banks, correlation=0, draws=20_000))
    with pytest.raises(nc.InputError, match="past the limit of 1,000,000"):
        nc.to_pyomo(net, FIXED, objective=sampled)
    with pytest.raises(nc.InputError, match=r"only an \.nl file"):
        nc.export_model(net, FIXED, tmp_path / "m.lp", objective=nc.Entropy())
    assert not list(tmp_path.iterdir())
