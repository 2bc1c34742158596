"""What a comparison says about the contagion model, and about the sampled network."""

from dataclasses import replace
from pathlib import Path

import pytest

import netcompress as nc
from netcompress.presentation.content import listed
from support import network, random_system

QUICK = {"rules": nc.Conservative(), "solver": "local"}
TOTALS = "bank,total_assets,capital,interbank_assets\nA,90,2,19\nB,80,6,18\nC,70,1,17\nD,60,5,12\n"


def harmful_system():
    system = nc.generate("harmful", parties=6)
    return system.network, nc.SystemicRisk(stress=nc.SystematicShock(system.banks))


def test_each_network_is_measured_under_every_model_and_an_opposite_verdict_is_named():
    net, risk = harmful_system()
    compared = nc.compare(net, risk, **QUICK)
    entry = compared.rules["conservative"]
    models = [nc.Clearing(), nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.9), nc.FireSales(0.1)]
    for score, model in zip(compared.models, models, strict=True):
        before, *after = map(replace(risk, clearing=model), (net, entry.maximal, entry.optimal.network))
        assert [score.maximal_saving, score.optimal_saving] == [before - each for each in after]
        assert score.harmful == (after[0] > before)
    harmful, harmless = ([s.model for s in compared.models if s.harmful == verdict] for verdict in (True, False))
    assert harmless[:2] == ["cascade:0.4", "debtrank"]
    assert f"is harmful under {listed(harmful)}, but does no harm under {listed(harmless)}" in str(compared)
    assert "add --view contagion=debtrank" in str(compared)
    scores = [replace(s, optimal_saving=-1.0) if s.model == "cascade:0.4" else s for s in compared.models]
    vars(compared)["models"] = scores  # A loss is named before a larger saving that was missed.
    assert "Under cascade:0.4, the safest network loses 1" in str(compared)


def test_the_assumed_model_comes_first_with_its_own_parameters_and_one_that_fails_is_left_out(monkeypatch):
    net, banks = random_system(1, n=4)
    risk = nc.SystemicRisk(stress=nc.Scenarios(banks, [[0.8] * 4, [0.95] * 4]), clearing=nc.Distress(0.5))
    compared = nc.compare(net, risk, **QUICK)
    monkeypatch.setattr(nc.DebtRank, "value", lambda self, debtors: 2 + debtors.cover)
    with pytest.warns(nc.Notice, match="debtrank is left out"):
        names = [score.model for score in compared.models]
    assert names == ["distress:0.5", "eisenberg-noe", "cascade:0.4", "fire-sales:0.1:0.03"]


def test_several_networks_are_counted_and_their_range_is_given():
    net, risk = harmful_system()
    smallest = nc.maximal_compression(net).network  # compressing it again changes nothing
    sampled = nc.compare_samples(iter([net, smallest]), risk, rules=iter([nc.Conservative()]), solver="local")
    loss = risk(smallest) - risk(net)
    assert (sampled.harmful_in, [each.network for each in sampled.samples]) == ({"conservative": 1}, [net, smallest])
    assert "harmful in 1 of 2 networks" in str(sampled)
    assert "depends on which network is the true one" in str(sampled)
    low, high = sampled.page.sections[0].tables[0].rows[0][2].split(" to ")
    assert [float(low.replace(",", "")), float(high)] == pytest.approx([-loss, 0], rel=1e-3)


def test_networks_that_are_not_samples_of_one_system_are_refused_or_pointed_out():
    banks = nc.Banks("ABC", safe_assets=[9, 9, 9], risky_assets=[1, 1, 1])
    risk, first = nc.SystemicRisk(stress=nc.Scenarios(banks, [[0.5] * 3])), network("A B 5, B X 9")
    for networks, message in (
        ([], "at least one"),
        (first, "a list of networks"),
        ([first, network("A C 5, B X 9")], "'C' is in network 2 and not in network 1"),
    ):
        with pytest.raises(nc.InputError, match=message):
            nc.compare_samples(networks, risk, **QUICK)
    for other, message in ((first, "counted again"), (network("A B 6, B X 9"), "different totals")):
        with pytest.warns(nc.Notice, match=message):
            nc.compare_samples([first, other], risk, **QUICK)


def test_the_command_takes_every_sample_and_a_folder_says_that_only_its_first_was_read(cli, file):
    cli("calibrate --samples 2 -o system", file(TOTALS))
    flags = "--rule bilateral --solver local --json"
    alone = cli(f"compare system {flags}")
    assert "holds 2 sampled networks, and only the first" in alone.err
    both = cli(f"compare system system/obligations-2.csv {flags}")
    assert both.err == ""
    samples = both.json["samples"]
    assert samples[0]["models"] == alone.json["models"] != samples[1]["models"]
    assert both.json["harmful_in"] == {"bilateral": sum(each["rules"]["bilateral"]["harmful"] for each in samples)}
    with pytest.warns(nc.Notice, match="only the first"):
        nc.read_instance("system")
    Path("system/obligations-2.csv").rename("second.html")
    assert cli(f"compare system second.html {flags} --report second.html").status == 2  # never over an input


def test_default_costs_are_not_mistaken_for_the_effect_of_another_model():
    net, risk = harmful_system()
    costly = replace(risk, clearing=nc.Clearing(recovery_external=0.5, recovery_interbank=0.5))
    compared = nc.compare(net, costly, **QUICK)
    own, plain = compared.models[:2]
    assert (own.model, own.harmful, plain.model, plain.harmful) == ("your settings", False, "eisenberg-noe", True)
    assert "does no harm under your settings, " in str(compared)
    assert "but is harmful under eisenberg-noe (with full recovery" in str(compared)
    assert "The other models do not use your margin and recovery rates. So compare" in str(compared)
