import random
from dataclasses import replace
from decimal import Decimal
from functools import cache

import numpy as np
import pytest

import netcompress as nc
from support import FIXED, amounts, long, network, random_system, whole_networks

SEARCHES = ["genetic", "local", "memetic"]


@cache
def harmful(parties=6):
    system = nc.generate("harmful", parties=parties)
    return system.network, nc.SystemicRisk(stress=nc.SystematicShock(system.banks))


@pytest.mark.parametrize("solver", SEARCHES)
def test_a_search_beats_the_original_where_maximal_compression_does_harm(solver):
    net, risk = harmful()
    result = nc.optimal_compression(net, FIXED, risk, solver=solver, time_limit=2)
    assert result.bound <= result.objective < risk(net) < risk(nc.maximal_compression(net, FIXED).network)
    assert result.objective == risk(result.network)
    assert result.network.net_positions() == net.net_positions()
    assert [value for _, value in result.history] == sorted((value for _, value in result.history), reverse=True)


@pytest.mark.parametrize("solver", ["genetic", "memetic"])
def test_one_seed_gives_one_answer_on_any_number_of_workers_and_leaves_global_state_alone(solver):
    (net, risk), states = harmful(4), (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002
    one, three = (nc.optimal_compression(net, FIXED, risk, solver=solver, seed=5, workers=k) for k in (1, 3))
    assert one.network == three.network
    assert one.reason in ("stalled", "converged")
    assert states == (random.getstate(), np.random.get_state()[1].tolist())  # noqa: NPY002


@pytest.mark.parametrize("rule", [nc.Conservative(), nc.Nonconservative(), nc.Rerouting()], ids=str)
@pytest.mark.parametrize(
    "links",
    [
        "A B 2, B C 2, C A 1, B A 1, A X 2, B X 1, C X 3",
        pytest.param("A B 1, B C 1, C D 1, D A 1, C A 1, A X 1, B X 2, D X 2", marks=long),
    ],
)
def test_the_default_is_as_good_as_an_exhaustive_grid(rule, links):
    net = network(links)
    grid, owed = list(whole_networks(net, rule)), [max(0.3, float(value)) for value in net.net_positions().values()]
    assets = np.array(owed) * [1.02, 1.5, 1.1, 1.25][: len(owed)]
    shock = nc.SystematicShock(nc.Banks(net.parties, safe_assets=0.2 * assets, risky_assets=0.8 * assets))
    for aggregate, measure, clearing in [
        (nc.ExternalPayments(), nc.ExpectedShortfall(), nc.Clearing()),
        (nc.PayingInFull(), nc.Mean(), nc.Clearing(recovery_external=0.6, recovery_interbank=0.6)),
        (nc.PayingInFull(), nc.ValueAtRisk(0.7), nc.Clearing(margin=0.1)),
        (nc.Wealth(), nc.ValueAtRisk(0.9), nc.Clearing(recovery_interbank=0.5)),
    ]:
        risk = nc.SystemicRisk(stress=shock, aggregate=aggregate, measure=measure, clearing=clearing)
        result, best = nc.optimal_compression(net, rule, risk), min(map(risk, grid))
        assert result.bound - 1e-9 <= result.objective <= best + 1e-4 * abs(result.saving) + 1e-9


@pytest.mark.parametrize(
    ("aggregate", "margin", "rule", "best"),
    [
        (nc.ExternalPayments(), 0, nc.Nonconservative(), -23055160.60),
        (nc.ExternalPayments(), 0.4, FIXED, -23331696.94),
        (nc.PayingInFull(), 0.2, nc.Conservative(), -59.7240),
    ],
)
def test_the_local_search_reaches_the_best_known_european_savings_with_few_links(eba, aggregate, margin, rule, best):
    risk = nc.SystemicRisk(stress=nc.SystematicShock(eba[1]), aggregate=aggregate, clearing=nc.Clearing(margin=margin))
    result = nc.optimal_compression(eba[0], rule, risk, solver="local")
    assert result.saving >= 0.999 * (result.objective_before - best)
    assert result.network.links < eba[0].links


def test_a_tie_goes_to_the_original():
    net, _ = harmful()
    assert nc.optimal_compression(net, nc.Nonconservative(), lambda network: 1.0, time_limit=0.2).network == net


def test_any_function_is_an_objective_and_decimals_are_added_to_hold_the_answer():
    net = network("A B 3, B A 3")

    def distance(candidate):
        return abs(float(amounts(candidate).get(("A", "B"), 0)) - 1.25)

    result = nc.optimal_compression(net, nc.Conservative(), distance)
    assert (result.solver, result.status, result.bound) == ("genetic", "feasible", None)
    assert amounts(result.network)["A", "B"] == pytest.approx(Decimal("1.25"), abs=Decimal("1e-4"))
    assert nc.optimal_compression(net, nc.Conservative(), distance, decimals=0).network == network("A B 1, B A 1")


@pytest.mark.parametrize("solver", [*SEARCHES, "highs", "pyomo", "cvxpy"])
def test_a_linear_rule_binds_every_solver(solver):
    net = network("A B 10, B C 10, C A 10")
    rule = nc.Conservative() & nc.LinearRule({("A", "B"): 1e16, ("B", "C"): 2e16}, lower=12e16)
    assert nc.maximal_compression(net, rule, solver=solver, time_limit=20).network == network("A B 4, B C 4, C A 4")


def test_removing_more_costs_more_and_removing_all_is_a_maximal_compression():
    (net, risk), rule = harmful(), nc.Conservative()
    maximal = nc.maximal_compression(net, rule).network
    results = [nc.optimal_compression(net, rule, risk, remove_at_least=share) for share in (0, 0.7, 1)]
    assert net.gross - results[1].network.gross >= Decimal("0.7") * (net.gross - maximal.gross)
    assert results[2].network.gross == maximal.gross
    assert results[0].objective < results[1].objective < results[2].objective <= risk(maximal)


def test_ctrl_c_keeps_the_best_network_so_far():
    (net, risk), seen = harmful(), []

    def interrupt(seconds, best):
        seen.append(best)
        if len(set(seen)) == 6:
            raise KeyboardInterrupt

    result = nc.optimal_compression(net, FIXED, risk, solver="genetic", progress=interrupt)
    assert result.reason == "interrupted"
    assert result.objective <= min(seen) + 1e-3
    assert result.saving > 0


def test_a_users_aggregate_goes_to_the_genetic_search_and_local_is_refused_with_advice():
    net, banks = random_system(4, n=3)
    stress = nc.Scenarios.bernoulli(banks, probability=0.3, draws=20)
    risk = nc.SystemicRisk(stress=stress, aggregate=lambda outcome: outcome.solvent.sum())
    assert nc.optimal_compression(net, FIXED, risk, time_limit=0.2).solver == "genetic"
    for aggregate in (nc.Wealth(), nc.Solvent()):
        assert (
            nc.optimal_compression(net, FIXED, replace(risk, aggregate=aggregate), time_limit=0.2).solver == "memetic"
        )
    with pytest.raises(nc.InputError, match="Use the solver 'genetic'"):
        nc.optimal_compression(net, FIXED, risk, solver="local")


def test_the_user_is_told_when_external_obligations_move():
    net, risk = harmful()
    assert "--fix-external" in nc.optimal_compression(net, nc.Nonconservative(), risk, solver="local").notes[0]
    assert not nc.optimal_compression(net, FIXED, risk, solver="local").notes


def test_ctrl_c_while_bounding_keeps_the_network_but_ends_a_comparison(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        nc.compare(*harmful(), progress=interrupt)
    monkeypatch.setattr("solvers.bounds.risk.risk_bound", interrupt)
    result = nc.optimal_compression(harmful()[0], FIXED, harmful()[1], solver="local")
    assert (result.saving > 0, result.bound, result.status) == (True, None, "feasible")


def test_default_costs_do_not_trap_the_search_near_its_start():
    system = nc.generate("core-periphery", parties=32, seed=4)
    costs = nc.Clearing(recovery_external=0.7, recovery_interbank=0.7)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks), clearing=costs)
    assert nc.optimal_compression(system.network, nc.Rerouting(), risk, solver="local").gap < 0.15
