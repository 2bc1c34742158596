"""A user's own scenarios: a single stress test, and a sample that a search may overfit."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import netcompress as nc

SYSTEM = "system/obligations.csv --banks system/banks.csv"


def test_a_single_scenario_tells_direct_defaults_from_contagion(cli, file):
    file("debtor,creditor,amount\nA,B,10\nB,EXTERNAL,10\nC,EXTERNAL,1\n")
    file("bank,safe_assets,risky_assets\nA,0,12\nB,1,0\nC,2,0\n", "banks.csv")
    file("A,B,C\n0.5,1,1\n", "stress.csv")
    line = "risk in.csv --banks banks.csv --scenarios stress.csv"
    banks = cli(line, "--json").json["banks"]
    assert [bank["default"] for bank in banks] == ["direct", "by contagion", None]
    assert [float(bank["share_paid"]) for bank in banks] == pytest.approx([0.6, 0.7, 1])
    assert "in this scenario. Of the 3 banks, 1 defaults directly and 1 by contagion." in cli(line).out
    file("name,A,B,C\ncalm,1,1,1\ncrash,0.5,1,1\n", "stress.csv")
    listed = [(each["scenario"], each["aggregate"], each["defaults"]) for each in cli(line, "--json").json["scenarios"]]
    assert listed == [("calm", 11, []), ("crash", 8, ["A", "B"])]


def test_a_result_is_measured_again_on_test_scenarios_or_says_that_it_was_fitted(cli):
    cli("generate core-periphery --parties 5 -o system")
    system, rng = nc.read_instance("system"), np.random.default_rng(0)
    for name in ("fit.csv", "test.csv"):
        pd.DataFrame(rng.lognormal(0, 0.3, (120, 5)), columns=system.banks.names).to_csv(name, index=False)
    line = f"optimize {SYSTEM} --scenarios fit.csv --rule rerouting --solver local --json -o best.csv"
    assert "fitted to your 120 scenarios" in cli(line).json["cautions"][0]
    tested = cli(line, "--test-scenarios", "test.csv").json
    risk = nc.SystemicRisk(stress=nc.read_scenarios("test.csv", system.banks))
    saving = risk(system.network) - risk(nc.read_obligations("best.csv"))
    assert (float(tested["held_out"]["saving"]), tested["held_out"]["draws"]) == (pytest.approx(saving), 120)
    assert not any("fitted" in caution for caution in tested["cautions"])
    assert cli(f"{line} --test-scenarios test.csv -o test.csv").status == 2
    assert "has no effect" in cli("optimize system/obligations.csv --objective entropy --test-scenarios test.csv").err


def test_the_standard_error_on_test_scenarios_is_that_of_the_paired_difference():
    banks = nc.Banks(["A", "B"], safe_assets=[0, 20], risky_assets=[10, 0])
    before, after = (nc.Network.from_obligations([(debtor, "EXTERNAL", 10)]) for debtor in "AB")
    returns = np.random.default_rng(0).random((400, 2))
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), measure=nc.Mean())
    tested = replace(risk, test_scenarios=nc.Scenarios(banks, returns)).held_out(before, after)
    gains = 10 - 10 * returns[:, 0]
    assert (tested.saving, tested.standard_error) == (pytest.approx(gains.mean()), pytest.approx(gains.std() / 20, 0.2))


def test_a_comparison_gives_both_networks_savings_on_the_test_scenarios(cli):
    cli("generate core-periphery --parties 5 -o system")
    system, rng = nc.read_instance("system"), np.random.default_rng(0)
    for name in ("fit.csv", "test.csv"):
        pd.DataFrame(rng.lognormal(0, 0.3, (20, 5)), columns=system.banks.names).to_csv(name, index=False)
    risk = nc.SystemicRisk(stress=nc.read_scenarios("test.csv", system.banks))
    saving = risk(system.network) - risk(nc.maximal_compression(system.network, nc.Rerouting()).network)
    ran = cli(f"compare {SYSTEM} --scenarios fit.csv --test-scenarios test.csv --rule rerouting --solver local")
    verb, shown = re.search(
        r"maximal rerouting compression (saves|loses) ([\d,.]+),", " ".join(ran.out.split())
    ).groups()
    assert float(shown.replace(",", "")) * (1 if verb == "saves" else -1) == pytest.approx(saving, rel=0.01)
