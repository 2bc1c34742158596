"""What `verify`, `score` and `compare` tell a supervisor about a network that they did not choose."""

from pathlib import Path

import pytest

import netcompress as nc
from netcompress.presentation.consequences import flip_sentence

FILES = {
    "chain.csv": "debtor,creditor,amount\nA,B,10\nB,A,10\nA,EXTERNAL,10\nB,EXTERNAL,10\n",
    "netted.csv": "debtor,creditor,amount\nA,EXTERNAL,10\nB,EXTERNAL,10\n",
    "banks.csv": "bank,safe_assets,risky_assets\nA,0,10\nB,20,0\n",
    "halved.csv": "A,B\n0.5,1\n",
}
RISK = "--banks banks.csv --scenarios halved.csv"


@pytest.fixture
def run(cli, file):
    for name, content in FILES.items():
        file(content, name)
    return cli


def test_verify_gives_the_loss_of_an_allowed_proposal_and_still_succeeds(run):
    """A pays 5 + 10 of its 20, half of it to external creditors. After netting they get its 5. B pays them 10."""
    ran = run(f"verify chain.csv netted.csv {RISK}")
    assert (ran.status, ran.err) == (0, "")
    assert "external creditors receive 15.0000" in ran.out
    assert "against 17.5000 in the original. By this measure the proposal is riskier, with a loss of 2.5000" in ran.out
    assert "Caution: If the recovery rate is 0.9, the proposal is worse than the original" in ran.out
    assert "--robust" not in ran.out
    risk = run(f"verify chain.csv netted.csv {RISK} --json").json["risk"]
    assert [float(risk[key]) for key in ("objective_before", "objective_after", "saving")] == [-17.5, -15, -2.5]
    assert "neither safer nor riskier" in run(f"verify chain.csv netted.csv {RISK} --objective paying-in-full").out


def test_verify_says_the_same_about_a_network_as_the_search_that_found_it(cli):
    cli("generate core-periphery --parties 8 --seed 4 -o s")
    flags = "--banks s/banks.csv --rule nonconservative --fix-external"
    found = cli(f"optimize s/obligations.csv {flags} --solver local -o out.csv --json").json
    vetted = cli(f"verify s/obligations.csv out.csv {flags} --json").json["risk"]
    assert "safer, with a saving" in vetted["finding"]
    assert float(vetted["saving"]) == pytest.approx(float(found["saving"]))
    assert len(found["cautions"]) > 1
    for own, searched in zip(vetted["cautions"], found["cautions"], strict=True):
        assert searched.startswith(own.replace("the proposal", "this network"))


def test_a_proposal_that_is_not_allowed_gets_no_risk(run):
    ran = run(f"verify netted.csv chain.csv {RISK} --json")
    assert (ran.status, "risk" in ran.json) == (1, False)


def test_a_risk_that_cannot_be_measured_fails_the_command_only_if_a_flag_states_it(run, file):
    file("bank,safe_assets,risky_assets\nA,0,10\n", "few.csv")
    ran = run("verify chain.csv netted.csv --banks few.csv")
    assert (ran.status, "was not measured" in ran.err) == (0, True)
    assert run("verify chain.csv netted.csv --banks few.csv --margin 0.1").status == 2
    assert "add --banks FILE" in run("verify chain.csv netted.csv --objective paying-in-full").err


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("netted.csv --objective gross", "improves the objective from 40 to 20."),
        (f"netted.csv --objective external-payments {RISK}", "worsens the objective from -17.5 to -15."),
        ("chain.csv --objective gross", "is 40, the same as the original's."),
    ],
)
def test_score_says_by_how_much_an_answer_differs_from_the_original(run, line, words):
    assert words in run(f"score chain.csv {line}").out


@pytest.mark.parametrize(("rule", "may_tie"), [("conservative", True), ("bilateral", False), ("rerouting", False)])
def test_compare_mentions_ties_only_where_it_may_have_chosen_among_them(run, rule, may_tie):
    assert ("equally small" in run(f"compare chain.csv {RISK} --rule {rule} --solver local").out) == may_tie


def test_a_safeguard_that_costs_nothing_is_said_to(run):
    line = f"compare chain.csv {RISK} --rule conservative --solver local"
    assert "--max-new-debt costs nothing under the conservative rule" in run(f"{line} --price-of max-new-debt").out
    assert "costs nothing under" not in run(line).out


@pytest.mark.parametrize(("rate", "shown"), [(0.992213, "0.9922"), (0.99196, "0.99196"), (0.985, "0.985")])
def test_a_break_even_rate_has_enough_digits_to_differ_from_the_assumed_one(rate, shown):
    assert f"a recovery rate of {shown}," in flip_sentence(rate, (0.992, 0.992))


def test_the_report_on_a_proposal_gives_its_loss_and_its_checks_and_speaks_of_no_solver(run):
    assert run(f"verify chain.csv netted.csv {RISK} --test-scenarios halved.csv --report r.html").status == 0
    page = Path("r.html").read_text("utf-8")
    for words in ("riskier, with a loss of 2.5000", "On 1 test scenario, the proposal loses 2.5", "What was checked"):
        assert words in page
    assert "solver" not in page.lower()


def test_the_report_on_a_refused_proposal_lists_its_breaches(run):
    assert run("verify netted.csv chain.csv --report r.html").status == 1
    page = Path("r.html").read_text("utf-8")
    assert "is not verified: the checks found 2 breaches" in page
    assert "passes" not in page


def test_python_assesses_only_a_proposal_that_the_rule_allows(run):
    chain, netted = nc.read_obligations("chain.csv"), nc.read_obligations("netted.csv")
    risk = nc.SystemicRisk(stress=nc.read_scenarios("halved.csv", nc.read_banks("banks.csv")))
    result = nc.assess(chain, netted, nc.Conservative(), risk)
    assert result.to_pandas().set_index("party").equity_after.to_dict() == pytest.approx({"A": 0, "B": 10})
    nc.write_report(result, "r.html")
    assert "<h1>Check of a proposal</h1>" in Path("r.html").read_text("utf-8")
    with pytest.raises(nc.InputError, match="does not allow the proposal"):
        nc.assess(netted, chain, nc.Conservative(), risk)


def test_a_view_that_allows_no_change_is_named_with_the_saving_that_it_costs(run):
    """Under the cascade, netting spares B the loss of its claim on A, and B then stays solvent."""
    Path("banks.csv").write_text("bank,safe_assets,risky_assets\nA,0,10\nB,13,0\n")
    ran = run(f"optimize chain.csv {RISK} --contagion cascade:0 --view contagion=eisenberg-noe --solver local")
    assert "No network that was found saves anything if the contagion model is eisenberg-noe." in ran.out
    assert "for the main model alone saves" in ran.out
    assert "at least 0%" not in ran.out


def test_verify_says_when_another_contagion_model_reverses_its_verdict(run):
    """Under the cascade, B loses 6 of its claim on A and can pay 17 of its 20. After netting it pays its 10 in full."""
    Path("banks.csv").write_text("bank,safe_assets,risky_assets\nA,0,10\nB,13,0\n")
    assert "The verdict depends on the contagion model." in run(f"verify chain.csv netted.csv {RISK}").out
    models = run(f"verify chain.csv netted.csv {RISK} --json").json["risk"]["models"]
    assert (models[0]["model"], float(models[0]["saving"])) == ("cascade:0.4", pytest.approx(15 - (4.5 + 8.5)))
