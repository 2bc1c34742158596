"""The direct impact, the single-hit DebtRank, and the solvers that minimise the first."""

import json
from itertools import product

import highspy
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, milp

import netcompress as nc
from compression_models.risk.direct_impact import single_hit
from support import FIXED, data, long, network, random_system, seeds, slope_along

REROUTED = nc.Rerouting() & nc.FixedExternal()


def with_equity(matrix, equity):
    """The interbank debts, with the external assets and debts that give each bank this book equity."""
    matrix = np.array(matrix)
    net = nc.Network.from_numpy(np.column_stack([matrix, matrix.sum(axis=0) + np.maximum(-np.array(equity), 0)]))
    assets = matrix.sum(axis=1) + np.maximum(equity, 0)
    return net, nc.DirectImpact(nc.Banks(net.parties, safe_assets=assets, risky_assets=0 * assets), net)


def by_definition(debts, claims, equity):
    terms = (
        claims[j] * (min(debt / equity[j], 1) if equity[j] > 0 else 1) for (_, j), debt in np.ndenumerate(debts) if debt
    )
    return sum(terms) / claims.sum()


def test_the_debtrank_is_that_of_networkriskmeasures():
    for case in json.loads(data("contagion/nrm_single_hit_capped.json").read_text())["cases"]:
        net, impact = with_equity(case["L"], case["equity"])
        defaults = [each["additional_stress"] for each in case["scenarios"] if each["name"].startswith("default")]
        assert impact.by_bank(net)[1] == pytest.approx(defaults, abs=1e-9), case["name"]
        for each in case["scenarios"]:
            assert single_hit(impact._impacts(net).T, np.array(each["h0"])) == pytest.approx(each["h"], abs=1e-9)


def test_a_bank_passes_on_its_distress_only_once():
    # A's default takes half of B's equity and a quarter of C's. In the next round B takes another quarter of C's,
    # while C passes on only its first quarter, which takes an eighth of D's.
    net, impact = with_equity([[0, 2, 1, 0], [0, 0, 2, 0], [0, 0, 0, 3], [0, 0, 0, 0]], [1, 4, 4, 6])
    assert impact.by_bank(net)[1][0] == pytest.approx((2 * 0.5 + 3 * 0.5 + 3 * 0.125) / 8)


def test_the_european_banks_have_the_reference_values(eba):
    impact = nc.DirectImpact(eba[1], eba[0])
    assert (impact(eba[0]), impact.debtrank(eba[0])) == pytest.approx((5.216678, 34.8508), rel=2e-6)


@settings(max_examples=6)
@given(seeds, st.sampled_from([0.125, 1, 1e9]))
def test_both_solvers_find_the_least_of_all_reroutings(seed, unit):
    rng = np.random.default_rng(seed)
    matrix, equity = rng.integers(1, 3, (4, 4)) * ~np.eye(4, dtype=bool), rng.choice([-1, 0, 0.5, 1.5, 2.5, 9], 4)
    rows = [
        [row for row in product(range(7), repeat=4) if sum(row) == debt and not row[i]]
        for i, debt in enumerate(matrix.sum(axis=1))
    ]
    claims, first_rows = matrix.sum(axis=0), np.array(list(product(*rows[:3])))
    whole = np.concatenate([first_rows, claims - first_rows.sum(axis=1, keepdims=True)], axis=1)
    allowed = whole[(whole[:, 3] >= 0).all(axis=1) & (whole[:, 3, 3] == 0)]  # these include every vertex
    least = min(by_definition(each, claims, equity) for each in allowed)
    net, impact = with_equity(matrix * unit, equity * unit)
    for solver in ("pivot", "exact"):
        result = nc.optimal_compression(net, REROUTED, impact, solver=solver)
        assert by_definition(result.network.to_numpy()[:, :4] / unit, claims, equity) == pytest.approx(least)
        assert result.bound - 1e-12 <= least == pytest.approx(result.objective)
    assert result.status == "optimal"


@settings(max_examples=6)
@given(seeds, st.sampled_from([nc.Conservative(), nc.Bilateral(), nc.Rerouting(), REROUTED & nc.MaxNewDebt(0.05)]))
def test_no_bound_exceeds_the_best_choice_of_links_that_wipe_their_creditor_out(seed, rule):
    rng = np.random.default_rng(seed)
    matrix, equity = (
        np.rint(10 ** rng.uniform(0, 4, (3, 3))) * ~np.eye(3, dtype=bool),
        np.rint(10 ** rng.uniform(0, 4, 3)),
    )
    net, impact = with_equity(matrix, equity)
    polytope, weights = nc.Problem(network=net, rule=rule, goal=impact).polytope, matrix.sum(axis=0) / matrix.sum()
    sides = (polytope.lower, polytope.upper, polytope.row_lower, polytope.row_upper)
    lower, upper, *row_sides = (side * polytope.scale for side in sides)
    least = np.inf
    for chosen in product([0, 1], repeat=6):
        wiped = np.zeros((3, 3))
        wiped[~np.eye(3, dtype=bool)] = chosen
        slopes = np.pad((1 - wiped) * weights / equity, ((0, 0), (0, 1)))[polytope.debtors, polytope.creditors]
        found = milp(
            1e6 * slopes, constraints=LinearConstraint(polytope.matrix, *row_sides), bounds=Bounds(lower, upper)
        )
        least = min(least, found.fun / 1e6 + (wiped * weights).sum())
    searched, exact = (nc.optimal_compression(net, rule, impact, solver=solver) for solver in ("auto", "exact"))
    assert max(searched.bound, exact.bound) <= least + 1e-9
    assert (searched.solver, exact.status, exact.objective) == ("pivot", "optimal", pytest.approx(least, abs=2e-6))


def hard_case():
    rng = np.random.default_rng(3)
    return with_equity(rng.integers(1, 30, (5, 5)) * ~np.eye(5, dtype=bool), rng.integers(5, 30, 5))


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_the_exported_model_and_pyomo_reach_what_exact_proves(suffix, tmp_path):
    (net, impact), rule = hard_case(), REROUTED & nc.MaxNewDebt(0.3)
    net = net.with_decimals(1)  # the budget is then a whole number of units
    proved = nc.optimal_compression(net, rule, impact, solver="exact")
    assert (proved.status, proved.reason) == ("optimal", "proved by HiGHS")
    nc.export_model(net, rule, path := tmp_path / f"model.{suffix}", objective=impact)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(proved.objective, rel=2e-4)
    if suffix == "lp":
        through_pyomo = nc.optimal_compression(net, rule, impact, solver="pyomo:highs")
        assert through_pyomo.objective == pytest.approx(proved.objective, rel=2e-4)


def test_a_proof_is_withheld_where_the_tolerances_do_not_support_it():
    net, impact = hard_case()
    loose = nc.optimal_compression(
        net, REROUTED, impact, solver="exact", solver_options={"mip_feasibility_tolerance": 0.01}
    )
    net, impact = with_equity(net.to_numpy()[:, :5] * 1e6, [1, 2e7, 1e7, 1e7, 2e7])
    uneven = nc.optimal_compression(net, REROUTED, impact, solver="exact")
    for result in (loose, uneven):
        assert (result.status, "bound was not used" in result.notes[0]) == ("feasible", True)


def test_the_search_starts_from_the_maximal_compression_where_the_original_is_ruled_out():
    net, impact = hard_case()
    result = nc.optimal_compression(net, nc.Nonconservative(), impact, remove_at_least=0.5)
    assert (result.solver, result.status, result.network.gross < net.gross) == ("pivot", "optimal", True)


def test_one_seed_gives_one_answer_on_any_number_of_threads():
    net, impact = hard_case()
    one, two = (nc.optimal_compression(net, nc.Rerouting(), impact, workers=workers).network for workers in (1, 2))
    assert one == two != net


def test_the_gradient_matches_differences_and_serves_under_a_safeguard():
    net, banks = random_system(1, n=4)
    impact, risk = nc.DirectImpact(banks, net), nc.SystemicRisk(stress=nc.SystematicShock(banks))
    problem = nc.Problem(network=net, rule=FIXED, goal=impact)
    x, direction = 0.3 * problem.start + 0.002, np.random.default_rng(0).standard_normal(problem.polytope.size)
    assert problem.objective.value_and_gradient(x)[1] @ direction == pytest.approx(
        slope_along(problem.objective, x, direction), rel=1e-5
    )
    result = nc.optimal_compression(net, FIXED & nc.MaxDefaultRise(risk, 0.01), impact, solver="local", time_limit=0.3)
    assert result.bound <= result.objective < result.objective_before


def test_a_bank_with_no_equity_is_named_and_a_subclass_inherits_no_program_or_bound():
    class Squared(nc.DirectImpact):
        def __call__(self, network):
            return super().__call__(network) ** 2

    net, banks = network("A B 1, B A 2, B X 8"), nc.Banks("AB", safe_assets=[3, 1], risky_assets=[0, 0])
    assert nc.DirectImpact(banks, net)(net) == pytest.approx(2 / 3 * 2 / 4 + 1 / 3)
    assert "has an impact of 1: 'B'" in next(nc.DirectImpact(banks, net).notes(net))
    result = nc.optimal_compression(net, nc.Conservative(), Squared(banks, net), time_limit=0.1)
    assert (result.solver, result.bound) == ("genetic", None)
    with pytest.raises(nc.InputError, match="no Pyomo model"):
        nc.to_pyomo(net, nc.Conservative(), objective=Squared(banks, net))


def test_the_commands_report_the_debtrank_and_an_instance_can_name_the_objective(cli):
    net, impact = hard_case()
    nc.write_instance(nc.Instance(network=net, banks=impact.banks, rule="rerouting", objective=impact.name), "s")
    measured, found = cli("risk s --json").json, cli("optimize s --json -o out.csv --report out.html").json
    after = nc.read_obligations("out.csv")
    assert float(measured["risk"]) == float(found["objective_before"]) == impact(net)
    assert float(measured["debtrank"]) == float(found["debtrank_before"]) == impact.debtrank(net)
    assert float(found["debtrank_after"]) == impact.debtrank(after)
    assert float(cli("score s out.csv --json").json["objective"]) == impact(after)
    assert "--sigma has no effect on the direct-impact" in cli("optimize s --sigma 0.3").err
    assert "needs the banks' assets" in cli("risk s/obligations.csv --objective direct-impact").err
    viewed = cli("optimize s --objective wealth --view objective=direct-impact --solver local --time-limit 0.3 --json")
    assert float(viewed.json["views"][1]["before"]) == impact(net)


@long
def test_on_the_european_banks_the_search_does_as_well_as_a_minute_of_highs(eba):
    assert nc.optimal_compression(eba[0], REROUTED, nc.DirectImpact(eba[1], eba[0]), time_limit=60).objective <= 1.115
