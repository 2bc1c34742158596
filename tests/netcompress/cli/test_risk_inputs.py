"""What the commands say about the totals, the scenarios and the banks that they were given."""

import pytest


def test_calibrate_says_when_it_assumes_that_net_interbank_positions_are_zero(cli, file):
    file("bank,total_assets,capital,interbank_assets\nA,100,8,10\nB,80,6,12\nC,90,7,14\n")
    assert "Every net interbank position is therefore zero" in cli("calibrate in.csv -o assumed").out
    assert "interbank_liabilities" in cli("calibrate in.csv -o again --json").json["notes"][0]
    header = "bank,total_assets,capital,interbank_assets,interbank_liabilities\n"
    file(f"{header}A,100,8,10,14\nB,80,6,12,12\nC,90,7,14,10\n")
    given = cli("calibrate in.csv -o given")
    assert (given.status, "Note:" in given.out) == (0, False)


@pytest.fixture
def risk(file):
    file("debtor,creditor,amount\nA,B,10\nB,EXTERNAL,10\n")
    file("bank,safe_assets,risky_assets\nA,0,12\nB,1,0\n", "banks.csv")
    file("scenario,A,B\ncalm,1,1\ncrash,0.5,1\n", "stress.csv")
    return "risk in.csv --banks banks.csv --scenarios stress.csv"


def test_the_column_that_names_the_scenarios_is_reported_as_used(cli, risk):
    assert "'scenario' as names. Not used: none." in cli(risk, "--json").json["read"][-1]


def test_probabilities_under_an_unknown_header_are_asked_about_and_name_no_scenario(cli, file, risk):
    file("odds,scenario,A,B\n0.9,calm,1,1\n0.1,crash,0.5,1\n", "stress.csv")
    found = cli(risk, "--json").json
    assert [each["scenario"] for each in found["scenarios"]] == ["calm", "crash"]
    assert found["unused_columns"] == ["odds"]
    assert "rename it to 'weight'" in found["questions"][0]


def test_a_centre_counts_as_a_bank_in_the_original_network(cli, file, risk):
    file("A,B\n1,1\n", "stress.csv")
    assert cli(risk, "--objective", "paying-in-full", "--json").json["risk"] == -2
    file("bank,safe_assets,risky_assets\nA,0,12\nB,1,0\nCCP,5,0\n", "banks.csv")
    file("A,B,CCP\n1,1,1\n", "stress.csv")
    assert cli(f"{risk} --objective paying-in-full --rule central --centre CCP --json").json["original_risk"] == -3
