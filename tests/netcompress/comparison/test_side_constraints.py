"""What a comparison says about the problem that it solved."""

from pathlib import Path

import pytest

import netcompress as nc
from compression_models.risk.views import with_recovery

QUICK = "--solver local --time-limit 1"


@pytest.mark.parametrize(("inputs", "rule"), [("q", "nonconservative"), ("q q", "nonconservative")])
def test_the_text_and_the_report_name_side_constraints_from_a_folder_and_from_flags(cli, inputs, rule):
    cli("generate risk-scenarios --parties 4 --scenarios 2 -o q")
    ran = cli(f"compare {inputs} --rule {rule} --max-new-debt 0.5 {QUICK} --report r.html")
    said = f"Under the {rule} rule, these side constraints apply: fixed external obligations; "
    for text in (ran.out, Path("r.html").read_text(encoding="utf-8")):
        assert said in text
        assert nc.MaxNewDebt(0.5).name in text


def test_a_side_constraint_and_a_missing_derivative_are_named_only_for_their_own_rule():
    system = nc.generate("harmful", parties=6)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    smallest = nc.maximal_compression(system.network).network
    cap = nc.LinearRule({(d, c): 1 for d, c, _ in system.network.obligations()}, upper=smallest.gross, name="cap")
    rules = {"conservative": nc.Conservative(), "capped": nc.Conservative() & cap}
    text = str(nc.compare(system.network, risk, rules=rules, solver="local"))
    assert "Under the capped rule, this side constraint applies: cap." in text
    assert "The capped rule has no derivative, because the original network breaks its constraints." in text
    assert text.count("side constraint") == text.count("no derivative") == 1


def test_the_caution_says_on_which_side_of_the_break_even_rate_compression_is_harmful():
    system = nc.generate("harmful", parties=6)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    compared = nc.compare(system.network, risk, rules=nc.Conservative(), solver="local")
    assert "Just below that rate, maximal compression does no harm" in str(compared)
    rate = compared.rules["conservative"].break_even_recovery - 0.01
    costly = with_recovery(risk, rate, rate)
    text = str(nc.compare(system.network, costly, rules=nc.Conservative(), solver="local"))
    assert "Just above that rate, maximal compression is harmful" in text


def test_the_caution_claims_nothing_beyond_the_nearest_change_of_verdict():
    debts = [("A", "B", 80), ("B", "C", 60), ("C", "A", 30)]
    network = nc.Network.from_obligations([*debts, *zip("ABC", ["EXTERNAL"] * 3, (60, 40, 90), strict=True)])
    banks = nc.Banks(["A", "B", "C"], safe_assets=[0, 0, 0], risky_assets=[113, 31, 71])
    risk = nc.SystemicRisk(stress=nc.Scenarios(banks, [[0.8, 1, 1]]))
    compared = [
        nc.compare(network, with_recovery(risk, rate, rate), rules=nc.Conservative(), solver="local")
        for rate in (1, 0.95, 0.9)
    ]
    assert [each.rules["conservative"].harmful for each in compared] == [True, False, True]
    assert "changes at a recovery rate of 0.968" in str(compared[0])


def test_the_bounds_of_a_frontier_never_loosen_and_the_findings_make_a_table():
    system = nc.generate("harmful", parties=5)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    compared = nc.compare_samples([system.network], risk, rules=nc.Nonconservative(), frontier=True, solver="local")
    entry = compared.samples[0].rules["nonconservative"]
    bounds = [point.bound for point in entry.frontier]
    assert bounds == sorted(bounds)
    first = compared.to_pandas().iloc[0]
    assert (first.network, first.model, first.optimal_saving) == (1, "eisenberg-noe", entry.optimal.saving)
