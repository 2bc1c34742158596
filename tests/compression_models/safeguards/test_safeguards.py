from dataclasses import replace
from decimal import Decimal

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import netcompress as nc
from compression_models.risk.effects import bank_effects
from support import (
    CLEARINGS,
    FIXED,
    amounts,
    network,
    networks,
    random_system,
    seeds,
    slope_along,
    slow_figures,
    stresses,
    synthetic,
)

models = st.tuples(seeds, st.sampled_from(CLEARINGS), st.sampled_from([0, 1]))


def model(seed, clearing, kind):
    net, banks = random_system(seed)
    return net, nc.SystemicRisk(stress=stresses(banks)[kind], clearing=clearing)


@given(models)
def test_each_banks_figures_match_the_slow_method(drawn):
    net, risk = model(*drawn)
    effects, (defaults, equity, _) = bank_effects(net, net, risk), slow_figures(net, risk)
    assert [bank.default_before for bank in effects] == pytest.approx(defaults, abs=1e-8)
    assert [bank.equity_before for bank in effects] == pytest.approx(equity, abs=1e-8)


@given(models, st.sampled_from([nc.MaxDefaultRise, nc.MaxEquityLoss]))
def test_a_safeguards_weighted_gradient_matches_differences(drawn, kind):
    (net, risk), rng = model(*drawn), np.random.default_rng(drawn[0])
    problem = nc.Problem(network=net, rule=nc.Nonconservative() & kind(risk, 0.01), goal=risk)
    (guard,), x = problem.safeguards, 0.97 * problem.start + 0.001
    direction, weights = rng.standard_normal(len(x)), rng.random(5) * (np.abs(guard.excess(x)) < 1)
    expected = slope_along(lambda y: weights @ guard.excess(y), x, direction)
    assert guard.gradient(x, weights) @ direction == pytest.approx(expected, rel=1e-4, abs=1e-5)


def harms(net, after, risk):
    (old_chance, old_equity, _), (chance, equity, _) = slow_figures(net, risk), slow_figures(after, risk)
    return {nc.MaxDefaultRise: (chance - old_chance).max(), nc.MaxEquityLoss: (1 - equity / old_equity).max()}


@pytest.mark.parametrize("kind", [nc.MaxDefaultRise, nc.MaxEquityLoss])
@pytest.mark.parametrize(("solver", "stress"), [("local", 0), ("local", 1), ("genetic", 0), ("memetic", 1)])
def test_a_binding_safeguard_holds_on_the_rounded_network_and_leaves_a_saving(kind, solver, stress):
    net, risk = synthetic()
    risk = replace(risk, stress=stresses(risk.stress.banks)[stress])
    free = nc.optimal_compression(net, FIXED, risk, solver="local")
    limit = harms(net, free.network, risk)[kind] / 5
    assert limit > 0
    result = nc.optimal_compression(net, FIXED & kind(risk, limit), risk, solver=solver, time_limit=0.7)
    assert harms(net, result.network, risk)[kind] <= limit + 1e-9
    assert 0 < result.saving <= min(free.possible_saving, result.possible_saving)
    assert nc.verify(net, free.network, FIXED & kind(risk, limit))[0].parties[0] in net.parties


def test_a_coarse_grid_does_not_round_across_a_safeguard():
    net, risk = synthetic()
    rule = FIXED & nc.MaxEquityLoss(risk, 1e-5) & nc.MaxDefaultRise(risk, 1e-6)
    result = nc.optimal_compression(net, rule, risk, solver="local", decimals=net.decimals, time_limit=1)
    found = harms(net, result.network, risk)
    assert found[nc.MaxEquityLoss] <= 1e-5 + 1e-10
    assert found[nc.MaxDefaultRise] <= 1e-6 + 1e-10


def test_one_seed_gives_one_guarded_answer_on_any_number_of_workers():
    net, risk = synthetic(5)
    rule = FIXED & nc.MaxEquityLoss(risk, 1e-4)
    assert len({nc.optimal_compression(net, rule, risk, solver="local", workers=k).network for k in (1, 2)}) == 1


def test_an_exposure_may_stay_above_the_limit_but_not_grow_past_it():
    net = network("A B 30, B C 30, C X 30")
    banks = nc.Banks(["A", "B", "C"], safe_assets=[40, 10, 20], risky_assets=[0, 0, 0])
    rule = FIXED & nc.MaxExposure(banks, 0.25)
    assert nc.maximal_compression(net, rule).network == network("A B 25, B C 25, A C 5, C X 30")
    (breach,) = nc.verify(net, network("A B 24.99, B C 24.99, A C 5.01, C X 30"), rule)
    assert (breach.rule, breach.parties) == ("max-exposure 0.25", ("A", "C"))
    broke = nc.Banks(["A", "B", "C"], safe_assets=[30, 10, 20], risky_assets=[0, 0, 0])
    with pytest.raises(nc.InputError, match="'A' has no capital"):
        nc.maximal_compression(net, FIXED & nc.MaxExposure(broke, 0.25))


def least_gross_within(net, share):
    """A plain linear program over the dense matrix and its increases."""
    old = net.to_numpy()
    n, size, eye = len(old), old.size, np.eye(old.size)
    debts = np.kron(np.eye(n), np.ones(n + 1))
    balance = debts - np.kron(np.ones(n), np.eye(n, n + 1))
    upper = np.block([[debts, 0 * debts], [eye, -eye], [np.zeros(size), np.ones(size)]])
    sides = [*old.sum(axis=1), *old.ravel(), share * old[:, :n].sum()]
    cost = np.repeat([1, 0], size)
    return optimize.linprog(cost, upper, sides, np.hstack([balance, 0 * balance]), balance @ old.ravel()).fun


@given(networks(), st.sampled_from([0, 0.05, 0.3]))
def test_a_budget_of_new_debt_gives_the_optimum_of_a_plain_linear_program(net, share):
    result = nc.maximal_compression(net, nc.Nonconservative() & nc.MaxNewDebt(share))
    assert result.objective == pytest.approx(least_gross_within(net, share), abs=0.05)
    old = amounts(net)
    assert result.new_debt == sum(max(amount - old.get(pair, 0), 0) for pair, amount in amounts(result.network).items())


def test_models_weights_and_the_entropy_take_a_budget_of_new_debt(file):
    net, rule = network("A B 10, B C 10, A C 5"), nc.Nonconservative() & nc.MaxNewDebt(0.2)
    expected = network("A B 5, B C 5, A C 10")
    pyo.SolverFactory("highs").solve(pyomo := nc.to_pyomo(net, rule))
    (cvxpy := nc.to_cvxpy(net, rule)).problem.solve(solver="HIGHS")
    assert nc.from_pyomo(pyomo, net, rule) == nc.from_cvxpy(cvxpy, net, rule) == expected
    ledger = nc.read_ledger(file("debtor,creditor,amount,w\nA,B,10,1\nB,C,10,3\nA,C,5,2\n"), columns={"weight": "w"})
    weighted = nc.optimal_compression(net, rule, ledger.objective())
    assert (weighted.network, weighted.objective) == (expected, 5 + 15 + 10 + 15)
    for share, possible in ((0.39, False), (0.4, True)):
        exact = nc.optimal_compression(net, nc.Nonconservative() & nc.MaxNewDebt(share), nc.Entropy(), solver="exact")
        assert exact.zero_entropy is possible
    assert nc.verify(net, network("A B 4.99, B C 4.99, A C 10.01"), rule)[0].parties == ("A", "C")
    assert nc.maximal_compression(net, rule).new_debt == Decimal(5)


def test_a_plug_in_sees_the_safeguards_and_one_that_ignores_them_gets_an_error():
    net, risk = synthetic()
    free, seen = nc.optimal_compression(net, FIXED, risk, solver="local").network, []

    class Heedless:
        name, supports = "heedless", "any"

        def solve(self, problem):
            x = problem.polytope.point(free)
            seen.extend((guard.name, guard.excess(x).max() > 0) for guard in problem.safeguards)
            return nc.Solution(x)

    rule = FIXED & nc.MaxEquityLoss(risk, 0)
    with pytest.raises(nc.SolverError, match="max-equity-loss 0: The expected equity of"):
        nc.optimal_compression(net, rule, risk, solver=Heedless())
    assert seen == [("max-equity-loss 0", True)]
    with pytest.raises(nc.InputError, match="takes only linear rules"):
        nc.maximal_compression(net, rule, solver="highs")
    with pytest.raises(nc.InputError, match="not linear"):
        nc.to_pyomo(net, rule)


def test_safeguards_combine_with_limits_that_rule_the_original_out():
    net, risk = synthetic()
    debtor, creditor, amount = next(net.obligations())
    rule = FIXED & nc.Limits([nc.Limit(debtor, creditor, cap=amount / 2)]) & nc.MaxEquityLoss(risk, 1e-3)
    result = nc.optimal_compression(net, rule, risk, solver="local", remove_at_least=0.2, time_limit=1)
    assert amounts(result.network).get((debtor, creditor), 0) <= amount / 2
    assert harms(net, result.network, risk)[nc.MaxEquityLoss] <= 1e-3 + 1e-10
    assert result.network.gross < net.gross


def test_the_least_gross_within_a_safeguard_inherits_the_bound_without_it():
    net, risk = synthetic()
    result = nc.maximal_compression(net, FIXED & nc.MaxEquityLoss(risk, 0), time_limit=0.5)
    assert result.bound == pytest.approx(nc.maximal_compression(net, FIXED).objective)
    assert result.bound <= result.objective < result.objective_before


def test_a_safeguard_that_nothing_allowed_can_meet_is_reported():
    net = network("A B 10, B C 10, C X 10")
    banks = nc.Banks(["A", "B", "C"], safe_assets=[0, 20, 1], risky_assets=[10, 0, 0])
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks))
    rule = FIXED & nc.Limits([nc.Limit("A", "B", cap=0)]) & nc.MaxDefaultRise(risk, 0.01)
    with pytest.raises(nc.InfeasibleError, match="No network was found"):
        nc.optimal_compression(net, rule, risk, time_limit=0.3)
