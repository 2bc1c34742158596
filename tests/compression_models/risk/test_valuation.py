"""The cascade, DebtRank, distress and fire sales, and a user's own valuation function."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from slow_valuations import iterate_valuations

import netcompress as nc
from compression_models.risk.effects import bank_effects
from support import AGGREGATES, FIXED, data, long, network, random_system, seeds, slope_along, stresses

MODELS = [nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.7), nc.FireSales(0.2, 0.1)]
every_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: model.name)


@dataclass(frozen=True)
class Merton(nc.ValuationModel):
    """A claim loses 1 − recovery times the chance that lognormal external assets fall by more than the equity."""

    sigma: float
    recovery: float

    def value(self, debtors):
        kept = np.maximum(1 - debtors.equity / np.maximum(debtors.external_assets, 1e-100), 1e-300)
        return 1 - (1 - self.recovery) * ndtr(np.log(kept) / self.sigma + self.sigma / 2)


@pytest.mark.parametrize(
    ("name", "kind"), [("furfine", nc.Cascade), ("linear_dr", nc.DebtRank), ("exante_furfine_merton_gbm", Merton)]
)
def test_equities_match_those_that_neva_computes(name, kind):
    for case in json.loads(data(f"contagion/neva_{name}.json").read_text())["cases"]:
        given = {key: np.array(value, dtype=float) for key, value in case["input"].items()}
        net = nc.Network.from_numpy(np.column_stack([given["L"], given["external_liabilities"]]))
        banks = nc.Banks(net.parties, safe_assets=0 * given["shock"], risky_assets=given["external_assets"])
        outcome = kind(**case["params"]).clear(net, given["external_assets"] - given["shock"], banks=banks)
        assert outcome.wealth == pytest.approx(case["equity"], abs=1e-9), case["name"]


@pytest.mark.parametrize(
    ("model", "paid", "saved"),
    [
        (nc.Cascade(0.4), 21_666_094, 1_365_638),
        (nc.DebtRank(), 20_674_860.2, 2_356_871.7),
        (nc.Distress(0.9), 22_803_499.3, 228_232.7),
        (nc.FireSales(0.1), 22_744_265.1, -4_142.3),
    ],
    ids=repr,
)
def test_the_european_banks_have_the_reference_risks(eba, model, paid, saved):
    risk = nc.SystemicRisk(stress=nc.SystematicShock(eba[1]), clearing=model)
    assert -risk(eba[0]) == pytest.approx(paid, abs=1)
    assert -risk(nc.maximal_compression(eba[0], FIXED).network) == pytest.approx(paid + saved, abs=1)


@every_model
@settings(max_examples=8)
@given(seeds, st.sampled_from([0, 1]), st.sampled_from([1e-3, 1, 1e9]))
def test_all_scenarios_at_once_match_the_iterated_definition(model, seed, kind, unit):
    net, banks = random_system(seed)
    net = nc.Network.from_numpy(net.to_numpy() * unit)
    banks = nc.Banks(banks.names, safe_assets=banks.safe_assets * unit, risky_assets=banks.risky_assets * unit)
    risk = nc.SystemicRisk(stress=stresses(banks)[kind], clearing=model)
    outcomes, scenarios = risk.outcomes(net), risk.scenarios
    equity, paid = iterate_valuations(
        net.to_numpy(), banks.safe_assets * scenarios.growth, banks.risky_assets, scenarios.returns[::7], model
    )
    assert outcomes.wealth.T[::7] == pytest.approx(equity, abs=1e-8 * unit)
    assert outcomes.paid_outside[::7] == pytest.approx(paid, abs=1e-8 * unit)
    first = next(iter(outcomes))
    for aggregate in AGGREGATES:
        assert aggregate(first) == pytest.approx(aggregate.many(outcomes)[0], abs=1e-8 * min(unit, 1), rel=1e-9)


@every_model
@pytest.mark.parametrize("bend", [0, 0.2])
def test_no_scenario_between_two_solved_ones_is_interpolated_wrongly(model, bend):
    net, banks = random_system(2, n=9)
    levels = np.linspace(0.3, 1.6, 1_201)[:, None] ** (1 + bend * np.arange(9))  # with a bend, they lie on no line
    outcomes = nc.SystemicRisk(stress=nc.Scenarios(banks, levels), clearing=model).outcomes(net)
    equity, _ = iterate_valuations(net.to_numpy(), banks.safe_assets, banks.risky_assets, levels, model)
    assert np.abs(outcomes.wealth.T - equity).max() < 1e-9
    calm = nc.Scenarios(banks, np.ones((1_201, 9)) * 50)  # nothing is left to solve between the knots
    assert np.ptp(nc.SystemicRisk(stress=calm, clearing=model).outcomes(net).wealth, axis=1).max() == 0


def test_fire_sales_with_no_impact_are_eisenberg_noe_clearing():
    net, banks = random_system(4)
    exact = nc.SystemicRisk(stress=nc.SystematicShock(banks))
    assert replace(exact, clearing=nc.FireSales(0))(net) == pytest.approx(exact(net), rel=1e-8)


def test_with_no_shock_debtrank_loses_nothing_however_unstable_the_network():
    net = network("A B 100.1, B A 100.2, A X 9.3, B X 9.4")
    stress = nc.Scenarios(nc.Banks("AB", safe_assets=[0.7, 0.1], risky_assets=[9.1, 9.9]), [[1, 1], [0.999999, 1]])
    outcomes = nc.SystemicRisk(stress=stress, clearing=nc.DebtRank()).outcomes(net)
    assert outcomes.valuations.tolist() == [[1, 0], [1, 0]]


@pytest.mark.parametrize("model", [*MODELS, Merton(0.2, 0.5)], ids=repr)
@settings(max_examples=6)
@given(seeds, st.sampled_from(AGGREGATES))
def test_the_gradients_of_a_risk_and_its_surrogates_match_differences(model, seed, aggregate):
    net, banks = random_system(seed)
    stress = nc.Scenarios(banks, np.random.default_rng(seed).uniform(0.7, 1.15, (20, 5)), rate=0.01)
    risk = nc.SystemicRisk(stress=stress, aggregate=aggregate, measure=nc.ExpectedShortfall(0.1), clearing=model)
    problem = nc.Problem(network=net, rule=nc.Nonconservative(), goal=risk)
    x, direction = 0.98 * problem.start + 0.002, np.random.default_rng(seed).standard_normal(problem.polytope.size)
    assert bool(problem.objective.guides) == (aggregate.is_count or model == MODELS[0])
    for stage in (problem.objective, *problem.objective.guides[:2]):
        expected = slope_along(stage, x, direction)
        assert stage.value_and_gradient(x)[1] @ direction == pytest.approx(expected, rel=1e-3, abs=1e-3)


@every_model
def test_a_search_saves_within_its_safeguards_and_reports_no_bound(model):
    net, banks = random_system(1, n=4)
    risk = nc.SystemicRisk(stress=nc.Scenarios.gaussian_copula(banks, correlation=0.5, draws=30), clearing=model)
    rule = nc.Nonconservative() & nc.MaxDefaultRise(risk, 0.05)
    result = nc.optimal_compression(net, rule, risk, solver="local", time_limit=2 if model == MODELS[0] else None)
    assert (result.saving > 0, result.bound, result.status) == (True, None, "feasible")
    assert max(bank.default_rise for bank in bank_effects(net, result.network, risk)) <= 0.05


@every_model
@pytest.mark.parametrize("kind", [nc.MaxDefaultRise, nc.MaxEquityLoss])
def test_under_the_systematic_shock_a_guard_agrees_with_its_safeguard_and_has_a_true_gradient(model, kind):
    net, banks = random_system(1, n=4)
    risk, rng = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=model), np.random.default_rng(0)
    smallest = nc.maximal_compression(net, FIXED).network
    needed = kind(risk, 0).needed(smallest, net)  # undoing a compression harms some bank
    polytope = nc.Problem(network=net, rule=FIXED, goal=risk).polytope
    x, reverse = polytope.point(net), replace(polytope, network=smallest)
    tight, loose = (kind(risk, share * needed).bind(reverse) for share in (0.99, 1.01 if needed < 0.99 else 1))
    assert loose.excess(x).max() <= 1e-9 < tight.excess(x).max()
    if model != MODELS[0]:  # the cascade's gradient leaves out its jumps
        x, weights, direction = x + 1e-3, rng.random(4), rng.standard_normal(len(x))
        expected = slope_along(lambda point: weights @ tight.excess(point), x, direction)
        assert tight.gradient(x, weights) @ direction == pytest.approx(expected, rel=2e-3, abs=1e-4)


def test_a_subclass_that_overrides_the_valuation_or_the_clearing_is_called():
    class Harsher(nc.Cascade):
        def value(self, debtors):
            return super().value(debtors) ** 2

    class Ruined(nc.DebtRank):
        def clear(self, network, endowments, *, banks):
            return super().clear(network, banks.safe_assets, banks=banks)

    net, banks = random_system(1)
    risk = nc.SystemicRisk(stress=stresses(banks)[1], clearing=Harsher(0.5))
    assert risk(net) == pytest.approx(replace(risk, clearing=nc.Cascade(0.25))(net))
    ruin = nc.SystemicRisk(stress=nc.Scenarios(banks, np.zeros((1, 5))), clearing=nc.DebtRank())
    assert replace(ruin, stress=nc.Scenarios(banks, np.ones((1, 5))), clearing=Ruined())(net) == pytest.approx(
        ruin(net)
    )


def test_an_instance_stores_a_built_in_model_and_never_imports_one(cli):
    net, banks = random_system(1, n=4)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=nc.FireSales(0.1, 0.05))
    nc.write_instance(nc.Instance(network=net, banks=banks, risk=risk), "sales")
    nc.write_instance(
        nc.Instance(network=net, banks=banks, risk=replace(risk, clearing=nc.Clearing(margin=0.1))), "plain"
    )
    assert nc.read_instance("sales").risk.clearing == risk.clearing
    for line in ("risk sales", "risk plain --contagion fire-sales:0.1:0.05"):
        assert float(cli(f"{line} --json").json["risk"]) == pytest.approx(risk(net))
    described = Path("sales/instance.json")
    assert json.loads(described.read_text())["format_version"] == 3
    described.write_text(described.read_text().replace("fire-sales:0.1:0.05", "own_models:AllOrNothing"))
    assert "There is no contagion model 'own_models'" in cli("risk sales").err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("cascade", "Write it as cascade:RECOVERY"),
        ("cascade:high", "Write it as cascade:RECOVERY"),
        ("distress:1.5", "at most 1"),
        ("distress:nan", "at most 1"),
        ("fire-sales:0.1:0", "above 0"),
        ("fire-sales:0.1:0.2:0.3", "fire-sales:IMPACT[:RATIO]"),
        ("debtrank --margin 0.1", "does not define --margin"),
    ],
)
def test_a_parameter_that_a_model_cannot_take_is_refused(cli, flags, message):
    cli("generate three-bank -o system")
    ran = cli(f"risk system --contagion {flags}")
    assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (lambda debtors: 1 - debtors.cushion / 2, "not monotone"),
        (lambda debtors: 2 * debtors.cover, "from 0 to 1"),
        (lambda debtors: np.nan * debtors.cover, "from 0 to 1"),
        (lambda debtors: np.ones(7), "shaped like"),
        (lambda debtors: (1 + debtors.equity * 0.9999 / 10).clip(0, 1), "has not converged"),
    ],
)
def test_a_faulty_valuation_function_is_refused(value, message, monkeypatch):
    monkeypatch.setattr("compression_models.risk.valuation.engine.MOST_ROUNDS", 500)
    model = type("Own", (nc.ValuationModel,), {"value": staticmethod(value)})()
    stress = nc.Scenarios(nc.Banks("AB", safe_assets=[0, 0], risky_assets=[2, 2]), [[0.9, 0.9], [0.4999, 0.4999]])
    with pytest.raises(nc.InputError, match=message):
        nc.SystemicRisk(stress=stress, clearing=model)(network("A B 10, B A 10, A X 1, B X 1"))


def test_a_bank_with_no_book_equity_is_named_and_a_model_that_needs_the_banks_says_so():
    net, banks = network("A B 10, B X 8"), nc.Banks("AB", safe_assets=[9, 1], risky_assets=[1, 0])
    risk = nc.SystemicRisk(stress=nc.Scenarios(banks, [[2, 1]]), clearing=nc.DebtRank())
    assert risk(net) == -1
    assert list(risk.notes(net)) == [
        "These banks have no positive book equity, so claims on them are worth nothing: 'A'."
    ]
    for model in MODELS[1:]:
        with pytest.raises(nc.InputError, match="Pass `banks`"):
            model.clear(net, [10, 1])


@long
def test_on_the_european_banks_one_network_keeps_half_of_the_best_saving_under_four_models(eba):
    risk = nc.SystemicRisk(stress=nc.SystematicShock(eba[1]))
    views = [replace(risk, clearing=model) for model in (nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.9))]
    assert nc.optimal_compression(eba[0], FIXED, risk, views=views, time_limit=60).least_share >= 0.5
    rerouted = nc.optimal_compression(eba[0], nc.Rerouting() & nc.FixedExternal(), views[2], time_limit=60)
    assert rerouted.saving >= 7_090
