from dataclasses import replace

import pytest

import netcompress as nc
from compression_models.risk.views import with_recovery
from support import FIXED, amounts, network, slow_figures, synthetic

RING = "A B 8, B A 8"


def size(net):
    return float(amounts(net).get(("A", "B"), 0))


def test_two_opposed_views_meet_where_their_shares_are_equal():
    """With t cancelled, one saves t of 8, and the other min(t, 4 − t / 3) of 3. Both shares are 12/17 at t = 96/17."""
    result = nc.optimal_compression(
        network(RING),
        nc.Conservative(),
        size,
        views=[lambda net: -min(8 - size(net), 4 - (8 - size(net)) / 3)],
        time_limit=2,
    )
    assert result.least_share == pytest.approx(12 / 17, abs=2e-3)
    assert [(view.view, round(view.best, 2)) for view in result.views] == [("main", 8), ("view 1", 3)]
    assert (result.objective_before, result.objective) == (8, size(result.network))


def test_a_view_in_which_nothing_can_be_saved_gets_no_worse():
    views = {"floor": lambda net: max(0, 5 - size(net))}
    result = nc.optimal_compression(network(RING), nc.Conservative(), size, views=views, time_limit=1.5)
    assert (result.views[1].share, result.views[1].after) == (None, 0)
    assert size(result.network) == pytest.approx(5, abs=0.05)


def test_the_robust_network_saves_in_every_view_and_beats_each_views_own_optimum():
    net, risk = synthetic()
    views = nc.standard_views(risk)
    result = nc.optimal_compression(net, FIXED, risk, views=views, solver="local")
    alone = nc.optimal_compression(net, FIXED, risk, solver="local")
    for view, goal in zip(result.views, [risk, *views.values()], strict=True):
        before, after = (slow_figures(each, goal)[2][goal.name] for each in (net, result.network))
        assert (before - after) / view.best == pytest.approx(view.share, abs=1e-5)
    unguarded = min(score.saving / view.best for score, view in zip(alone.sensitivity, result.views[1:], strict=True))
    assert result.least_share > max(unguarded, 0)
    assert result.bound <= alone.objective


def test_the_standard_views_change_one_thing_each_and_skip_what_means_nothing():
    risk = synthetic()[1]
    costly = replace(with_recovery(risk, 0.5, 1), aggregate=nc.PayingInFull())
    assert list(nc.standard_views(costly)) == [
        "recovery-external=0.45,recovery-interbank=0.9",
        "sigma=0.1",
        "sigma=0.3",
        "objective=external-payments",
        "recovery=1",
    ]
    bernoulli = nc.SystemicRisk(stress=nc.Scenarios.bernoulli(risk.stress.banks, probability=0.1))
    assert list(nc.standard_views(bernoulli)) == ["recovery=0.9", "objective=paying-in-full"]
    copula = [nc.Scenarios.gaussian_copula(risk.stress.banks, correlation=0.3, sigma=s, seed=4) for s in (0.2, 0.1)]
    assert (nc.standard_views(nc.SystemicRisk(stress=copula[0]))["sigma=0.1"].stress.returns == copula[1].returns).all()


def test_ctrl_c_among_the_views_keeps_a_network_that_is_worse_in_none():
    (net, risk), calls = synthetic(), []

    def interrupt(seconds, best):
        calls.append(best)
        if len(calls) == 12:
            raise KeyboardInterrupt

    result = nc.optimal_compression(net, FIXED, risk, views=nc.standard_views(risk), progress=interrupt, workers=1)
    assert result.reason == "interrupted"
    assert all(view.saving >= 0 for view in result.views)


def test_shares_of_savings_that_the_time_limit_cut_short_come_with_a_note():
    net, risk = synthetic()
    views = {"costs": with_recovery(risk, 0.9, 0.9)}
    hurried, patient = (
        nc.optimal_compression(net, FIXED, risk, views=views, solver="local", time_limit=limit)
        for limit in (1e-6, None)
    )
    assert [any("would lower that percentage" in note for note in each.notes) for each in (hurried, patient)] == [
        True,
        False,
    ]
