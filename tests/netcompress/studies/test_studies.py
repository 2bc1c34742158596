import os

import pytest

import netcompress as nc
from netcompress.studies import eba, three_bank
from netcompress.studies.study import column
from support import FIXED, LONG, data, long, rows


def test_the_three_bank_study_finds_the_reference_shares(monkeypatch, tmp_path):
    monkeypatch.setattr(three_bank, "EXTERNAL_DEBTS", (1.0,))
    if not LONG:
        monkeypatch.setattr(three_bank, "OBJECTIVES", ("external-payments",))
        monkeypatch.setattr(three_bank, "REROUTING_DEBTS", [0.5, 1.0, 2.0])
        monkeypatch.setattr(three_bank, "THRESHOLD_DEBTS", [0.5, 1.0, 2.0])
        monkeypatch.setattr(three_bank, "DRAWS", 500)
    (study := nc.study_three_bank()).write(tmp_path)
    best = study.tables["best_lambda"]
    assert [column(best, "lambda", y=y, objective="external-payments")[0] for y in (0.5, 1, 2)] == [0.22, 0.075, 0]
    assert all(record["Genetic"] <= record["Interior point"] + 1e-6 for record in study.tables["optima"])
    (rerouted,) = column(study.tables["optima"], "Genetic", problem="rerouting", objective="external-payments")
    assert -2.708964 - 1e-4 < rerouted <= -2.708964  # the best on the grid
    assert {"report.html", "copula.csv", "best-lambda.png"} <= set(os.listdir(tmp_path))


@long
def test_the_european_study_runs_on_synthetic_totals_and_gives_ranges(cli, monkeypatch):
    monkeypatch.setattr(eba, "MARGINS", (0.0, 0.99))
    ran = cli("study eba --samples 2 --time-limit 0.1 -o out")
    assert "synthetic banks" in ran.out
    assert "Ranges are over 2 sampled networks" in ran.out
    assert "The margin 0.99 is left out" in ran.err
    records = rows("out/eba.csv")
    assert len(records) == 2 * 2 * 4
    assert all(
        float(r["bound"]) <= float(r["optimal"]) <= min(float(r["original"]), float(r["maximal"])) for r in records
    )
    assert "paper_optimal" not in records[0]
    assert len(rows("out/contagion.csv")) == 2 * 5 * 4
    sale, system = rows("out/fire-sales.csv")[2], nc.calibrate(eba._synthetic_totals(0))
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks), clearing=nc.FireSales(0.1, 0.03))
    saving = risk(system.network) - risk(nc.maximal_compression(system.network, FIXED).network)
    assert float(sale["maximal_saving"]) == pytest.approx(saving)
    totals = eba._synthetic_totals(0)
    below = sum(capital < 0.03 * assets for capital, assets in zip(totals.capital, totals.total_assets, strict=True))
    assert int(sale["below_ratio_after"]) < int(sale["below_ratio_before"]) == below


@long
def test_the_papers_sample_free_defaults_are_reproduced(monkeypatch):
    monkeypatch.setattr(eba, "PAPER_RULES", {"conservative": nc.Conservative()})
    records = nc.study_eba(nc.read_totals(data("eba2011/totals.csv")), time_limit=0.01).tables["eba"]
    for key in ("no_links", "paper_maximal"):
        defaults = [87 + value for value in column(records, key, objective="paying-in-full")]
        assert defaults == pytest.approx([44.625, 29.003, 13.221], abs=0.002)
