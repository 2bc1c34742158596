import pytest

import netcompress as nc
from compression_models.risk.views import with_recovery
from netcompress.cli.console import wrapped
from support import FIXED, slow_figures, synthetic

SYSTEM = "s/obligations.csv --banks s/banks.csv"
OPTIMIZE = f"optimize {SYSTEM} --rule nonconservative --fix-external --solver local"


@pytest.fixture
def run(cli):
    cli("generate core-periphery --parties 8 --seed 1 -o s")
    return cli


def test_the_summary_and_the_json_say_who_pays_and_what_the_answer_rests_on(run):
    found, (net, risk) = run(f"{OPTIMIZE} -o out.csv --json").json, synthetic()
    (old, old_equity, _), (new, equity, _) = (slow_figures(n, risk) for n in (net, nc.read_obligations("out.csv")))
    for key, expected in zip(list(found["banks"][0])[1:], (old, new, old_equity, equity), strict=True):
        assert [float(bank[key]) for bank in found["banks"]] == pytest.approx(expected, abs=1e-7)
    assert [list(score) for score in found["sensitivity"]] == [["view", "before", "after"]] * 4
    assert found["new_debt"] > 0
    text = run(OPTIMIZE).out
    assert f"{(new > old + 1e-8).sum()} of the 8 banks become" in text
    assert f"a saving of {found['saving']:.3f}" in text
    assert "--view recovery=0.9" not in text
    run("generate core-periphery --parties 8 --seed 4 -o s")
    assert "use --robust or --view objective=paying-in-full" in " ".join(run(f"{OPTIMIZE} --json").json["cautions"])
    assert "To allow for this, use --robust or --view " in run(OPTIMIZE).out


@pytest.mark.parametrize("flags", ["", "--fix-external --robust --max-default-rise 0.001"])
def test_a_summary_of_optimize_fits_on_one_screen(run, monkeypatch, flags):
    monkeypatch.setenv("COLUMNS", "80")
    lines = run(f"optimize {SYSTEM} --rule nonconservative --solver local --time-limit 0.5 {flags}").out.splitlines()
    assert lines[0].startswith("In the best network found, external creditors receive")
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80


def test_wrapping_leaves_tables_whole_and_keeps_a_flag_beside_its_value():
    assert wrapped("  To do so, add --view a=b now.\nwide row  of a table", 22) == (
        "  To do so, add\n  --view a=b now.\nwide row  of a table"
    )


def test_views_and_all_safeguards_combine_and_verify_checks_them(run):
    limits = "--max-default-rise 0.001 --max-equity-loss 0.001 --max-exposure 0.5 --max-new-debt 0.3"
    view = "stress=bernoulli,shock-probability=0.1,draws=50,measure=mean"
    found = run(f"{OPTIMIZE} {limits} --view recovery=0.9 --view {view} --time-limit 2 -o out.csv --json").json
    assert [each["view"] for each in found["views"]] == ["main", "recovery=0.9", view]
    assert found["least_share"] == min(each["share"] for each in found["views"] if each["share"] is not None) >= 0
    verify = "verify s/obligations.csv out.csv --banks s/banks.csv --rule nonconservative --fix-external"
    assert run(f"{verify} {limits}").status == 0
    run(f"{OPTIMIZE} -o out.csv")
    breaches = run(f"{verify} --max-default-rise 0 --max-equity-loss 0 --max-exposure 0 --max-new-debt 0 --json").json
    assert len({breach["rule"] for breach in breaches["breaches"] if breach["parties"]}) == 4


def test_under_sampled_stress_the_summary_leads_with_fresh_draws(run):
    line = f"{OPTIMIZE} --stress copula --correlation 0.5 --draws 100"
    assert list(run(f"{line} --json").json["held_out"]) == ["saving", "standard_error", "draws"]
    assert run(line).out.startswith("On 100,000 fresh draws that the search never saw")


def test_compare_gives_the_recovery_at_which_a_verdict_flips_and_the_price_of_a_safeguard(cli, tmp_path):
    cli("generate harmful --parties 6 -o s")
    line = f"compare {SYSTEM} --rule nonconservative --fix-external --solver local --price-of max-new-debt"
    entry = cli(f"{line} --json --report r.html").json["rules"]["nonconservative"]
    system = nc.read_instance("s")
    maximal, rate = nc.maximal_compression(system.network, FIXED).network, float(entry["break_even_recovery"])
    for step, harmful in ((1e-4, True), (-1e-4, False)):
        risk = with_recovery(nc.SystemicRisk(stress=nc.SystematicShock(system.banks)), rate + step, rate + step)
        before, after = (slow_figures(each, risk)[2][risk.name] for each in (system.network, maximal))
        assert (after > before) == harmful
    savings = [point["saving"] for point in entry["prices"]]
    assert savings[:-1] == sorted(savings[:-1])
    assert savings[0] < savings[-1] == pytest.approx(entry["optimal"]["saving"])
    page = (tmp_path / "r.html").read_text()
    assert f"a recovery rate of {rate:.3f}" in page[: page.index("<section>")]


def test_a_report_names_the_currency_that_it_knows(cli, file, tmp_path):
    file("debtor,creditor,amount,currency\nA,B,10,EUR\nB,C,7,EUR\nC,A,4,EUR\n")
    assert cli("compress in.csv --rule nonconservative --max-new-debt 0.1 --report r.html --json").json["new_debt"] <= 2
    assert "input units" not in (tmp_path / "r.html").read_text()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{OPTIMIZE} --view recovry=0.9", "no key 'recovry'. Did you mean 'recovery'"),
        (f"{OPTIMIZE} --view volatility=0.3", "is 'sigma'"),
        (f"{OPTIMIZE} --view recovery", "needs a value"),
        (f"{OPTIMIZE} --view sigma=high", "'high' is not a value for 'sigma'"),
        (f"{OPTIMIZE} --view recovery=2", "--view recovery=2: The external recovery rate must be"),
        (f"{OPTIMIZE} --view correlation=0.3", "no effect on systematic stress"),
        (f"{OPTIMIZE} --objective entropy --robust", "--robust varies a risk model"),
        (f"{OPTIMIZE} --max-equity-loss -0.1", "--max-equity-loss must be at least 0"),
        (f"{OPTIMIZE} --max-default-rise nan", "--max-default-rise must be"),
        ("compress s/obligations.csv --max-new-debt -1", "--max-new-debt must be at least 0"),
        ("optimize s/obligations.csv --objective gross --max-exposure 0.2", "--max-exposure needs the banks"),
        ("verify s/obligations.csv s/obligations.csv --max-default-rise 0", "--max-default-rise needs the banks"),
        ("verify s/obligations.csv s/obligations.csv --margin 0.2", "--margin has no effect"),
    ],
)
def test_bad_views_and_safeguards_get_a_sentence(run, line, words):
    ran = run(line)
    assert ran.status == 2
    assert words in ran.err


def test_a_limit_that_looks_like_a_percentage_gets_a_warning(run):
    line = "verify s/obligations.csv s/obligations.csv --banks s/banks.csv --max-exposure"
    assert "25 means 2,500%. For 25%, write 0.25." in run(f"{line} 25").err
    assert not run(f"{line} 1").err
    assert "For 1%, write 0.01." in run(f"{line} 1 --max-default-rise 1").err


def test_python_gives_the_cautions_that_the_command_prints():
    system = nc.generate("core-periphery", parties=8, seed=4)
    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    result = nc.optimal_compression(system.network, nc.Nonconservative() & nc.FixedExternal(), risk, solver="local")
    assert "To allow for this, use --robust or --view " in nc.summary(result)
    assert "the proposal" in nc.summary(nc.assess(system.network, result.network, result.rule, risk))
    with pytest.raises(nc.InputError, match="needs a Result, not dict"):
        nc.summary({})
