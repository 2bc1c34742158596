"""Users' contagion models, aggregates and measures: they are called, checked, and inherit no bound."""

from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

import netcompress as nc
from compression_models.risk.effects import bank_effects
from own_models import AllOrNothing, MeanAndWorst, Shortfalls
from support import AGGREGATES, CLEARINGS, FIXED, MEASURES, long, network, random_system, slope_along, stresses

NO_RECOVERY = nc.Clearing(recovery_external=0, recovery_interbank=0)


class Unchanged(nc.Clearing):
    """The same payments by the general path, so the closed forms are an independent check of it."""

    def clear(self, network, endowments, **options):
        return super().clear(network, endowments, **options)


def small(**parts):
    net, banks = random_system(1, n=4)
    stress = nc.Scenarios(banks, np.random.default_rng(0).uniform(0.4, 1.2, (4, 4)))
    return net, nc.SystemicRisk(**{"stress": stress, "measure": nc.Mean(), **parts})


@pytest.fixture
def stored(cli):
    net, banks = random_system(1, n=3)
    nc.write_obligations(net, "o.csv")
    nc.write_banks(banks, "b.csv")
    return net, banks


def test_a_users_model_runs_in_risk_optimize_compare_and_reports_and_has_no_bound(cli, stored):
    net, banks = stored
    model = "o.csv --banks b.csv --contagion own_models:AllOrNothing --json"
    same = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=NO_RECOVERY)
    measured = cli(f"risk {model}").json
    assert float(measured["risk"]) == pytest.approx(same(net), rel=5e-3)
    assert "integrated over" in measured["notes"][0]
    found = cli(f"optimize {model} --rule nonconservative --time-limit 0.3 -o out.csv --report one.html").json
    assert (found["bound"], found["status"]) == (None, "feasible")
    assert same(nc.read_obligations("out.csv")) < same(net)
    compared = cli(f"compare {model} --rule conservative --time-limit 0.2 --report two.html").json
    assert compared["rules"]["conservative"]["optimal"]["bound"] is None
    assert compared["rules"]["conservative"]["break_even_recovery"] is None
    for page in ("one.html", "two.html"):
        assert "AllOrNothing (your own)" in Path(page).read_text()
        assert "every recovery rate" not in Path(page).read_text()


@long
def test_bench_runs_a_users_model_in_its_own_processes_and_resumes(cli, stored):
    nc.write_instance(nc.Instance(network=stored[0], banks=stored[1], objective="external-payments"), "one")
    line = "bench one --contagion own_models:AllOrNothing --solver genetic --time-limit 0.2 --json"
    first, again = (cli(line).json["rows"] for _ in range(2))
    assert [row["status"] for row in first] == ["feasible"]
    assert [row["seconds"] for row in again] == pytest.approx([row["seconds"] for row in first], abs=Decimal("0.01"))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("risk --contagion own_models:AllOrNothing --margin 0.1", "does not define --margin"),
        ("risk --contagion own_models:Absent", "could not be loaded"),
        ("risk --contagion own_models:Shortfalls", "Expected a contagion model"),
        ("risk --contagion eisenberg", "Did you mean 'eisenberg-noe'"),
        ("risk --contagion eisenberg-noe:0.5", "Write it as eisenberg-noe"),
        ("optimize --contagion own_models:AllOrNothing --view recovery=0.9", "does not define --recovery-external"),
        ("export --contagion own_models:AllOrNothing --objective wealth -o m.lp", "no Pyomo model"),
    ],
)
def test_what_a_model_cannot_do_is_refused(cli, stored, line, message):
    ran = cli(f"{line} o.csv --banks b.csv")
    assert (ran.status, message in ran.err) == (2, True), ran.err


@pytest.mark.parametrize(
    ("part", "plain"),
    [
        ({"aggregate": Shortfalls()}, {"aggregate": lambda outcome: sum(min(each, 0) for each in outcome.wealth)}),
        ({"measure": MeanAndWorst()}, {"measure": lambda values, mass: -(values.mean() + min(values)) / 2}),
    ],
    ids=["aggregate", "measure"],
)
def test_a_users_aggregate_or_measure_is_optimised_compared_and_reported_in_its_words(part, plain, tmp_path):
    net, risk = small(**part)
    compared = nc.compare(net, risk, rules=[nc.Nonconservative()], time_limit=0.2)
    result = compared.rules["nonconservative"].optimal
    assert result.bound is None
    assert result.objective == pytest.approx(replace(risk, **plain)(result.network))
    assert result.saving >= 0
    nc.write_report(result, tmp_path / "page.html")
    assert ("sum of negative wealth" if "aggregate" in part else "halfway between") in (
        tmp_path / "page.html"
    ).read_text()


class Haircut(nc.Clearing):
    def clear(self, network, endowments):
        return super().clear(network, endowments / 2)


class Doubled(nc.ExternalPayments):
    def __call__(self, outcome):
        return 2 * super().__call__(outcome)


class DoubledAtOnce(nc.ExternalPayments):
    def many(self, outcomes):
        return 2 * outcomes.paid_outside


class Shifted(nc.Mean):
    def __call__(self, values, probabilities):
        return super().__call__(values, probabilities) - 100


class Reweighted(nc.Mean):
    def weights(self, values, probabilities):
        return 2 * probabilities


@pytest.mark.parametrize("kind", [0, 1], ids=["systematic", "scenarios"])
def test_every_override_is_called_and_inherits_no_bound_program_or_name(kind, tmp_path):
    net, banks = random_system(1, n=4)
    halved = nc.Banks(banks.names, safe_assets=banks.safe_assets / 2, risky_assets=banks.risky_assets / 2)
    base = nc.SystemicRisk(stress=stresses(banks)[kind], measure=nc.Mean())
    cases = [
        (replace(base, clearing=Haircut()), replace(base, stress=stresses(halved)[kind])(net)),
        (replace(base, aggregate=Doubled()), 2 * base(net)),
        (replace(base, aggregate=DoubledAtOnce()), 2 * base(net)),
        (replace(base, measure=Shifted()), base(net) - 100),
        (replace(base, measure=Reweighted()), 2 * base(net)),
    ]
    for risk, expected in cases:
        assert risk(net) == pytest.approx(expected, rel=1e-4)
        problem = nc.Problem(network=net, rule=FIXED, goal=risk)
        assert problem.objective(problem.start) == pytest.approx(expected, rel=1e-4)
        assert risk.clearing_risk is None
        with pytest.raises(nc.InputError):
            nc.optimal_compression(net, FIXED, risk, solver="exact")
        with pytest.raises(nc.InputError, match="cannot store"):
            nc.write_instance(nc.Instance(network=net, banks=banks, risk=risk, objective="wealth"), tmp_path)
    assert cases[1][0].name == "risk"
    assert nc.optimal_compression(net, FIXED, cases[1][0], time_limit=0.05).bound is None


def test_a_subclass_that_overrides_nothing_keeps_the_closed_form_and_the_bound():
    class Mine(nc.Clearing):
        pass

    net, banks = random_system(1, n=4)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=Mine(margin=0.1))
    assert risk(net) == replace(risk, clearing=nc.Clearing(margin=0.1))(net)
    assert risk.clearing_risk is not None


@pytest.mark.parametrize(("seed", "measure"), list(enumerate(MEASURES)), ids=repr)
def test_numerical_integration_meets_the_closed_form_within_its_stated_error(seed, measure):
    net, banks = random_system(seed, n=4)
    clearing, aggregate = CLEARINGS[seed % 4], AGGREGATES[-seed % 4]
    exact = nc.SystemicRisk(stress=stresses(banks)[0], aggregate=aggregate, measure=measure, clearing=clearing)
    general = replace(exact, clearing=Unchanged(**vars(clearing)))
    note = next(note for note in general.notes(net) if "closed form" in note)
    stated = float(note.split()[-3].replace(",", "")) if "estimated" in note else 0
    assert abs(general(net) - exact(net)) <= stated + 1e-6
    assert stated < 0.02 * abs(exact(net)) + 0.02


@pytest.mark.parametrize("kind", [0, 1], ids=["systematic", "scenarios"])
def test_bank_figures_of_a_general_model_meet_the_closed_forms_in_any_order_of_banks(kind):
    net, banks = random_system(3, n=4)
    order = [2, 0, 3, 1]
    shuffled = nc.Banks(
        [banks.names[i] for i in order], safe_assets=banks.safe_assets[order], risky_assets=banks.risky_assets[order]
    )
    exact = nc.SystemicRisk(stress=stresses(shuffled)[kind], clearing=CLEARINGS[3])
    general = replace(exact, clearing=Unchanged(**vars(CLEARINGS[3])))
    for ours, known in zip(nc.bank_risks(net, general), nc.bank_risks(net, exact), strict=True):
        assert vars(ours) == pytest.approx(vars(known) | {"wealth": ours.wealth}, abs=1e-7)
        assert ours.wealth == pytest.approx(known.wealth, abs=0.05)
    smallest = nc.maximal_compression(net, FIXED).network
    for ours, known in zip(bank_effects(net, smallest, general), bank_effects(net, smallest, exact), strict=True):
        assert ours.default_rise == pytest.approx(known.default_rise, abs=1e-8)
        assert ours.equity_after == pytest.approx(known.equity_after, abs=0.01)


@long
def test_safeguards_hold_under_a_users_model():
    net, banks = random_system(1, n=3)
    own = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=AllOrNothing())
    same = replace(own, clearing=NO_RECOVERY)
    rule = nc.Nonconservative() & nc.MaxDefaultRise(own, 0.001)
    result = nc.optimal_compression(net, rule, own, time_limit=0.3)
    assert result.saving > 0
    assert max(bank.default_rise for bank in bank_effects(net, result.network, same)) <= 0.001 + 1e-8
    assert list(nc.standard_views(own)) == ["sigma=0.1", "sigma=0.3", "objective=paying-in-full"]


def test_a_model_that_asks_for_the_banks_gets_book_equity_and_risky_assets_in_the_networks_order():
    seen = []

    class Curious(AllOrNothing):
        def clear(self, network, endowments, *, banks):
            seen.append((banks.book_equity(network).tolist(), (endowments - banks.safe_assets).tolist()))
            return super().clear(network, endowments)

    stress = nc.Scenarios(nc.Banks(["B", "A"], safe_assets=[4, 8], risky_assets=[1, 2]), [[0.5, 0.25]])
    nc.SystemicRisk(stress=stress, clearing=Curious())(network("A B 3, B X 7"))
    assert seen == [([7, 1], [0.5, 0.5])]


def test_a_model_in_which_a_higher_market_can_fail_a_bank_gets_chances_but_no_thresholds():
    class Contrarian(AllOrNothing):
        def clear(self, network, endowments):
            return super().clear(network, np.maximum(2 - endowments, 0))

    shock = nc.SystematicShock(nc.Banks(["A"], safe_assets=[0], risky_assets=[1]), rate=0.02)
    risk = nc.SystemicRisk(stress=shock, clearing=Contrarian(), measure=nc.Mean())
    (bank,) = nc.bank_risks(network("A X 1"), risk)
    assert (bank.payment_threshold, bank.shortfall_probability) == (None, pytest.approx(0.5, abs=0.01))
    assert replace(risk, measure=nc.ExpectedShortfall(0.8))(network("A X 1")) == 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda outcome: outcome.payments, "must return an Outcome"),
        (lambda outcome: replace(outcome, payments=outcome.debts * 2), "but it owes"),
        (lambda outcome: replace(outcome, payments=-outcome.debts), "but it owes"),
        (lambda outcome: replace(outcome, payments=outcome.payments * np.nan), "payments that are finite"),
        (lambda outcome: replace(outcome, obligations=outcome.obligations[:, :-1]), "obligations that are finite"),
        (lambda outcome: replace(outcome, obligations=outcome.obligations * 3), "obligations as they are"),
        (lambda outcome: replace(outcome, banks=outcome.banks[::-1]), "order of"),
        (lambda outcome: replace(outcome, valuations=np.full(4, 2.0)), "between 0 and 1"),
    ],
)
def test_a_wrong_answer_of_a_model_is_refused(spoil, message):
    class Faulty(AllOrNothing):
        def clear(self, network, endowments):
            return spoil(super().clear(network, endowments))

    net, risk = small(clearing=Faulty())
    with pytest.raises(nc.InputError, match=message):
        risk(net)


@pytest.mark.parametrize(
    "part", [{"clearing": nc.ContagionModel()}, {"aggregate": nc.Aggregate()}, {"measure": nc.Measure()}]
)
def test_a_part_without_its_required_method_is_refused_at_once(part):
    with pytest.raises(nc.InputError, match="must define"):
        small(**part)


@dataclass(frozen=True)
class FixedLoss(nc.ContagionModel):
    """Every bank pays 70% of its debts, whatever happens."""

    def clear(self, network, endowments):
        obligations = network.to_numpy()
        return nc.Outcome(network.parties, obligations, endowments, 0.7 * obligations.sum(axis=1))

    def gradient(self, outcomes, paid_outside, wealth):
        by_bank = wealth.sum(axis=1)
        return 0.7 * np.append(by_bank, paid_outside.sum()) - by_bank[:, None]

    def lower_bound(self, risk, network, rule):
        return -1e6


class SquaredWealth(nc.Aggregate):
    def __call__(self, outcome):
        return -(outcome.wealth**2).sum()

    def gradient(self, outcomes):
        return {"wealth": -2 * outcomes.wealth}


class Entropic(nc.Measure):
    def __call__(self, values, probabilities):
        return 100 * np.log(probabilities @ np.exp(-values / 100))

    def weights(self, values, probabilities):
        tilted = probabilities * np.exp(-values / 100)
        return tilted / tilted.sum()


@pytest.mark.parametrize("model", [FixedLoss(), CLEARINGS[1]], ids=repr)
def test_users_gradients_chain_together_and_a_models_own_bound_is_reported(model):
    net, risk = small(clearing=model, aggregate=SquaredWealth(), measure=Entropic())
    problem = nc.Problem(network=net, rule=nc.Nonconservative(), goal=risk)
    x, direction = 0.9 * problem.start + 0.002, np.random.default_rng(0).standard_normal(problem.polytope.size)
    value, gradient = problem.objective.value_and_gradient(x)
    assert value == pytest.approx(problem.objective(x))
    assert gradient @ direction == pytest.approx(slope_along(problem.objective, x, direction, 1e-6), rel=1e-4)
    result = nc.optimal_compression(net, nc.Nonconservative(), risk, solver="local", time_limit=0.3)
    assert (result.saving > 0, result.bound) == (True, -1e6 if model == FixedLoss() else None)


def test_a_limit_that_looks_like_a_percentage_gets_a_notice_in_python_too():
    with pytest.warns(nc.Notice, match="For 10%, write 0.1"):
        nc.MaxNewDebt(10)
