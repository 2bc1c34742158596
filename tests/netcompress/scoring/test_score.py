"""Models are exported, solved as an outside program would, and the solver's own file is scored."""

import os
import re
import shutil
import subprocess
from decimal import Decimal
from pathlib import Path

import highspy
import numpy as np
import pytest

import netcompress as nc
from netcompress.benchmarking.records import fingerprint
from support import amounts, long, network, rows

RING = nc.Instance(network=network("A B 10.00, B C 7.00, C A 4.00"))  # The least gross is 6 + 3.


def solve_with_highs(model, style=0):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(model)
    highs.run()
    highs.writeSolution("model.sol", style)
    return highs.getObjectiveValue()


def solve_with_scip(model):
    scip = pytest.importorskip("pyscipopt").Model()
    scip.hideOutput()
    scip.readProblem(model)
    scip.optimize()
    scip.writeBestSol("model.sol")
    return scip.getObjVal()


def run(program, *arguments):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.check_output([program, *arguments], text=True)


@pytest.fixture
def linear(cli):
    """The least gross of an instance whose model has a unit other than 1."""
    made = nc.generate("random", parties=8, seed=1).network
    large = nc.Network.from_obligations((debtor, creditor, 10**6 * a) for debtor, creditor, a in made.obligations())
    nc.write_instance(nc.Instance(network=large), "linear")
    return nc.maximal_compression(large).objective


@pytest.mark.parametrize(("suffix", "style"), [("mps", 0), ("lp", 0), ("lp", 4)])
def test_a_linear_model_solved_by_highs_scores_to_its_objective(cli, linear, suffix, style):
    cli(f"export linear -o model.{suffix}")
    claimed = solve_with_highs(f"model.{suffix}", style)
    found = cli("score linear model.sol -o exact.csv --json").json
    assert float(found["objective"]) == linear == pytest.approx(claimed, rel=1e-12)
    assert [found[key] for key in ("feasible", "best_known", "bound", "is_record")] == [True, None, None, None]
    assert cli("verify linear exact.csv").status == 0


@pytest.mark.parametrize("name", ["limited-20-nonconservative", "cash-50-conservative", "whole-trades-8-conservative"])
@pytest.mark.parametrize(("solve", "suffix"), [(solve_with_highs, "mps"), (solve_with_scip, "lp")])
def test_a_model_with_side_constraints_scores_to_the_librarys_optimum(cli, name, solve, suffix):
    assert cli(f"export {name} -o model.{suffix}").status == 0
    claimed, scored = solve(f"model.{suffix}"), nc.score(name, "model.sol")
    assert scored.objective == scored.bound == pytest.approx(claimed, rel=1e-9)


@pytest.mark.parametrize(
    ("text", "objective"),
    [
        ("x0 1e-7\nx1 0.9999999\nx2 0\n", 7),
        ("debtor,creditor,amount\nA,C,7.000000001\nB,A,1e-9\n", 7),
        ("x0 0.5\nx1 1\nx2 0.5\n", None),
        ("debtor,creditor,amount\nA,B,1\nA,C,7\nB,A,1\n", None),
        ("debtor,creditor,amount\nA,B,1.0000000001\nA,C,7\nB,A,1\n", None),
    ],
)
def test_a_whole_trade_may_have_noise_but_may_not_be_cut(file, text, objective):
    scored = nc.score(nc.Instance(network=network("A B 4, A C 7, B A 4"), whole_trades=True), file(text))
    assert scored.objective == objective
    assert {breach.rule for breach in scored.breaches} == (set() if objective else {"whole trades"})


@pytest.mark.parametrize("suffix", ["lp", "nl"])
def test_a_linear_model_solved_by_scip_scores_to_its_objective(cli, linear, suffix):
    cli(f"export linear -o model.{suffix}")
    assert solve_with_scip(f"model.{suffix}") == pytest.approx(linear)
    assert nc.score("linear", "model.sol").objective == pytest.approx(linear, rel=1e-12)


def test_the_files_of_cbc_are_read_in_its_own_format_and_in_ampls(cli, linear):
    cli("export linear -o model.lp")
    run("cbc", "model.lp", "solve", "solution", "own.sol")
    assert nc.score("linear", "own.sol").objective == pytest.approx(linear, rel=1e-7)
    cli("export linear -o model.nl")
    values = nc.maximal_compression(nc.read_instance("linear").network).network
    variables = [row for row in rows("model.nl.names.csv") if row["name"].startswith("v")]
    unit = Decimal(variables[0]["meaning"].split()[-1])
    primal = [str(amounts(values).get((row["debtor"], row["creditor"]), 0) / unit) for row in variables]
    header = ["A solver: optimal", "", "Options", "3", "1", "1", "0", "2", "2", *[str(len(primal))] * 2, "0.5", "-1"]
    Path("model.sol").write_text("\n".join([*header, *primal, "objno 0 0"]))
    assert nc.score("linear", "model.sol").network == values


def test_the_answer_of_ipopt_to_an_nl_file_is_scored(cli):
    cli("generate risk-scenarios --parties 5 --scenarios 3 --seed 1 -o risk")
    cli("export risk -o model.nl")
    claimed = float(re.search(r"Objective\.+: +\S+ +(\S+)", run("ipopt", "model.nl", "-AMPL"))[1])
    scored = nc.score("risk", "model.sol")
    assert scored.feasible
    assert scored.objective == pytest.approx(claimed, rel=1e-6)
    assert scored.objective < scored.objective_before - 1  # The saving is real, and not Ipopt's rounding.


@pytest.mark.parametrize("suffix", ["lp", "mps", "nl"])
@pytest.mark.parametrize("family", ["risk-costs --parties 4 --scenarios 2", "risk-planted --items 5 --bits 5"])
def test_a_risk_model_solved_by_scip_scores_to_its_objective(cli, family, suffix):
    cli(f"generate {family} -o risk")
    cli(f"export risk -o model.{suffix}")
    claimed = solve_with_scip(f"model.{suffix}")
    scored, instance = nc.score("risk", "model.sol"), nc.read_instance("risk")
    assert scored.objective == instance.risk(scored.network) == pytest.approx(claimed, rel=1e-6)
    assert nc.verify(instance.network, scored.network, nc.Rerouting() & nc.FixedExternal()) == []
    assert (scored.best_known, scored.is_record) == (
        (instance.optimal_risk, False) if instance.answer else (None, None)
    )


@pytest.mark.parametrize(
    "text",
    [
        "# Solution for model ring\n# Objective value = 9\nx0 6.0000000001\nx1 3\nx2 -1e-11\n",
        "name,value\r\nx0,6\r\nx1,2.9999999999\r\nx2,0\r\n",
        '\ufeff"x2";0\n"x1";3\n"x0";6e0\n',
        "name,value,\nx0,6,\n,,\nx1,3,\nx2,0,\n",
        "x0 6\r\nx1 3\r\nx2 0\r\n".encode("utf-16"),
        "=obj= 9\nx0 6\nx1 3\n",
        "debtor,creditor,amount\nA,B,6.000000001\nB,C,2.9999999999999996\nB,A,1e-10\n",
        "debtor,creditor,amount\nA,B,6\nB,C,3\nC,A,-1e-12\nC,EXTERNAL,-2e-13\nA,A,0.0\n",
        "debtor,creditor,amount\nA,B,6\nB,C,3\n",
    ],
)
def test_each_format_gives_the_exact_network_under_its_noise(file, text):
    scored = nc.score(RING, file(text, "answer.txt"))
    assert (scored.objective, scored.network) == (9, network("A B 6, B C 3"))


@pytest.mark.filterwarnings("ignore:The amounts have more digits")
def test_noise_everywhere_is_rounded_away_and_one_real_breach_is_named_alone():
    instance = nc.generate("random", parties=12, rule="nonconservative")
    original, rng = amounts(instance.network), np.random.default_rng(0)
    noisy = {pair: float(amount) + 1e-9 * rng.normal() for pair, amount in original.items()}
    answer = nc.Network.from_obligations((*pair, amount) for pair, amount in noisy.items())
    assert len(nc.verify(instance.network, answer, nc.Nonconservative())) > 10
    assert nc.score(instance, answer).network == instance.network
    noisy["B01", "EXTERNAL"] -= 0.5
    (breach,) = nc.score(instance, nc.Network.from_obligations((*p, a) for p, a in noisy.items())).breaches
    assert (breach.rule, breach.parties) == ("net position", ("B01",))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x0 5.5\nx1 2.5\nx2 -0.5\n", "'C' owes 'A' -0.5, but no amount may be negative"),
        ("debtor,creditor,amount\nA,B,5.5\nB,C,2.5\nC,A,-0.5\n", "no amount may be negative"),
        ("x0 11\nx1 8\nx2 5\n", "'A' owes 'B' 11.00 (before: 10.00)"),
        ("debtor,creditor,amount\nA,B,3.000000001\nA,C,3\n", "'A' owes 'C' 3"),
        ("debtor,creditor,amount\nA,B,6\nB,Z,3.0000000001\n", "'Z'"),
        ("debtor,creditor,amount\n", "The net debt of 'A' went from 6.00 to 0.00"),
    ],
)
def test_a_real_breach_is_named_and_gets_no_score(cli, file, text, cause):
    nc.write_instance(RING, "ring")
    ran = cli(f"score ring {file(text)} -o exact.csv")
    assert (ran.status, cause in ran.out, os.path.exists("exact.csv")) == (1, True, False), ran
    assert cli("score ring in.csv --json").json["objective"] is None


def test_a_cent_is_a_breach_however_large_the_amounts_if_the_answer_has_no_noise():
    instance = nc.Instance(network=network("A B 10000000000.00, B A 4.00"))
    assert not nc.score(instance, network("A B 9999999995.99")).feasible


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,value\nx0,6\nx1,3\nx2,\n", "line 4: expected a variable's name and its value"),
        ("x0 6\nx1 3\n", "no value for the variable 'x2'"),
        ("x0 6\nx1 3\nx2 0\nx3 1\nflow 2\n", "for another model: this one has no variable 'x3', nor 1 more"),
        ("objective value: 9\nx7 6 (obj:1)\n", "no variable 'x7'"),
        ("x0 6\nx1 nan\nx2 0\n", "line 2: the value of 'x1' is 'nan'"),
        ("x0 6\nx0 6\nx1 3\nx2 0\n", "line 2: 'x0' has a value already"),
        ("solution status: infeasible\nno solution available\n", "found no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "found no solution"),
        ("Model status\nOptimal\n\n# Primal solution values\nFeasible\n", "cut short"),
        ("Columns\n Index Status Lower Upper Primal Dual Name\n", "in its default style"),
    ],
)
def test_a_file_that_cannot_be_scored_is_refused_with_the_cause(file, text, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.score(RING, file(text, "model.sol"))


def test_a_record_is_announced(monkeypatch):
    instance = nc.generate("risk-scenarios", parties=4, scenarios=2)
    value = instance.risk(instance.network)
    for best, is_record, words in (
        (value + 1, True, "new record"),
        (value, False, "reaches"),
        (value - 2, False, "2 worse than"),
    ):
        table = {fingerprint(instance): {"best": best, "bound": value - 5}}
        monkeypatch.setattr("netcompress.benchmarking.records._table", table.copy)
        scored = nc.score(instance, instance.network)
        assert (scored.is_record, scored.bound, words in str(scored)) == (is_record, value - 5, True)


@pytest.mark.parametrize(("name", "count", "solved"), [("risk", 3, 0), ("hard", 4, 4), ("graded", 13, 13)])
def test_a_suite_is_written_whole_and_its_solutions_score_to_the_best_known(cli, name, count, solved):
    folders = cli(f"generate --suite {name} -o suite --json").json["folders"]
    assert len(folders) == count
    solutions = list(Path("suite").glob("*/solution.csv"))
    assert len(solutions) == solved
    for path in solutions:
        by_folder, by_name = nc.score(path.parent, path), nc.score(path.parent.name, path)
        assert by_folder.objective == by_name.objective == pytest.approx(by_folder.best_known, rel=1e-12, abs=1e-15)


@pytest.mark.parametrize(("name", "suffix"), [("hard", ".nl"), pytest.param("library", ".mps", marks=long)])
def test_a_suite_is_exported_with_a_model_for_each_instance(cli, name, suffix):
    assert cli(f"export --suite {name} --format mps -o models").status == 0
    models = {f"{own}{'.nl' if each.objective == 'entropy' else suffix}" for own, each in nc.suite(name).items()}
    assert set(os.listdir("models")) == models | {f"{model}.names.csv" for model in models}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("generate --suite hard --seed 1 -o out", "--seed does not go with --suite"),
        ("generate ring --suite hard -o out", "FAMILY does not go with --suite"),
        ("export --suite hard --rule rerouting -o out", "--rule does not go with --suite"),
        ("generate -o out", "Name a FAMILY"),
        ("export -o out.lp", "Name the OBLIGATIONS"),
        ("score risk-cost-8-rerouting out.csv", "Did you mean 'risk-costs-8-rerouting'"),
    ],
)
def test_a_wrong_use_is_refused(cli, line, cause):
    ran = cli(line)
    assert (ran.status, cause in ran.err, os.listdir()) == (2, True, [])


PUZZLE = "generate risk-subset-sum --weights 15,22,14 --target 36 -o puzzle"  # Its least risk is -48.


def test_a_search_that_reaches_a_certified_optimum_says_so(cli):
    cli(PUZZLE)
    found = cli("optimize puzzle --solver local --json").json
    assert [found[key] for key in ("objective_after", "best_known", "bound", "status")] == [-48, -48, -48, "optimal"]
    assert "reaches the known optimum of -48" in found["notes"][-1]


@pytest.mark.parametrize("flags", ["--recovery-external 0.9", "--rule nonconservative", "--objective solvent"])
def test_a_known_optimum_is_not_shown_for_another_problem(cli, flags):
    cli(PUZZLE)
    assert "best_known" not in cli(f"optimize puzzle --solver local {flags} --json").json


def test_an_edited_optimum_proves_nothing(cli):
    cli("generate subset-sum --weights 15,22,14 --target 35 --rule rerouting -o puzzle")
    honest = cli("optimize puzzle --solver local --json").json
    assert float(honest["bound"]) == pytest.approx(0.185, abs=1e-3)
    path = Path("puzzle/obligations.csv")
    path.write_text(path.read_text().replace("P1,C1,10", "P1,C1,9"))
    edited = cli("optimize puzzle --solver local --json").json
    assert (edited["status"], edited["bound"]) == ("feasible", 0)
    assert "only stated in instance.json" in edited["notes"][-1]


@pytest.mark.parametrize(("share", "is_fractional"), [(0, False), (0.5, True)])
def test_a_breach_comes_first_and_only_a_fractional_value_suggests_a_relaxation(file, share, is_fractional):
    instance = nc.Instance(network=network("A B 4, B A 6"), whole_trades=True)
    scored = nc.score(instance, file(f"x0 {share}\nx1 0\n", "model.sol"))
    assert str(scored).splitlines()[1] == str(scored.breaches[0])
    assert ("relaxation" in scored.notes[0]) == is_fractional


@pytest.mark.parametrize(("cash", "shown"), [(1530, "1,530"), ("1530.25", "1,530.25")])
def test_a_cash_breach_writes_both_amounts_with_separators(cash, shown):
    scored = nc.score(network("A B 6000"), network("A B 53"), rule=nc.Cash({"A": cash}))
    assert f"'A' would pay in 5,947, but has only {shown}." in str(scored)
