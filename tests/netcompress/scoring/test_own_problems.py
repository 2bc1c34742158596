"""Whatever `export` writes from a user's own files, `score` takes with the same flags."""

from pathlib import Path

import highspy
import pytest

import netcompress as nc
from netcompress.phrases import figure
from support import network, rows

LEDGER = "debtor,creditor,amount,rate\nA,B,6,1\nA,B,4,3\nB,C,7,1\nC,A,4,2\n"
SWAPS = "id,debtor,creditor,amount,dv01\n1,A,B,100,9\n2,B,A,100,2\n"


def solve(model):
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(model)
    highs.run()
    highs.writeSolution("model.sol", 0)


@pytest.mark.parametrize(
    ("flags", "least"),
    [
        ("--carry rate", 6 + 3),
        ("--carry rate --rule nonconservative", 6),
        ("--carry rate --rule central --centre Hub", 6 + 6),
        ("--weight-column rate", 6 * 1 + 3 * 1),
        ("--where rate=1", 6 + 7),
    ],
)
def test_a_users_file_is_scored_under_the_flags_of_its_export(cli, file, flags, least):
    file(LEDGER)
    assert cli(f"export in.csv {flags} -o model.lp").status == 0
    solve("model.lp")
    assert cli(f"score in.csv model.sol {flags} --json").json["objective"] == least


def test_a_flag_changes_an_instances_problem_and_drops_its_record(cli):
    cli("export chvatal-10-rerouting --objective gross -o model.lp")
    solve("model.lp")
    found = cli("score chvatal-10-rerouting model.sol --objective gross --json").json
    assert (found["objective"], found["best_known"]) == (found["objective_before"], None)


@pytest.mark.parametrize(("flags", "least"), [("", 2 * 100 * (1 - 3 / 7)), ("--whole-trades", 200)])
def test_swaps_are_scored_from_a_solution_file_or_from_a_table(cli, file, flags, least):
    file(SWAPS), file("party,column,limit\n*,dv01,3\n", "limits.csv")
    flags += " --tolerances limits.csv"
    cli(f"export in.csv {flags} -o model.mps")
    solve("model.mps")
    found = cli(f"score in.csv model.sol {flags} -o exact.csv --json").json["objective"]
    assert least <= found < least + 2
    assert found == sum(float(row["amount"]) for row in rows("exact.csv"))
    assert cli(f"score in.csv exact.csv {flags} --json").json["objective"] == found
    Path("model.sol").write_text("x0 0\nx1 0\n")
    assert "changes by 7" in cli(f"score in.csv model.sol {flags}").out


def test_a_solvers_objective_in_millions_agrees_with_the_score(cli):
    cli("generate swaps --parties 4 --trades 40 -o book")
    assert "Multiply" in cli("export book/swaps.csv --tolerances book/tolerances.csv -o model.mps").out
    solve("model.mps")
    scored = cli("score book/swaps.csv model.sol --tolerances book/tolerances.csv")
    assert (scored.status, "states an objective" in scored.out) == (0, False)


def test_a_network_is_scored_under_a_rule_and_an_instance_keeps_its_own():
    chain, direct = network("A B 5, B C 5"), network("A C 5")
    assert not nc.score(chain, direct).feasible
    assert nc.score(chain, direct, rule=nc.Nonconservative()).objective == 5
    with pytest.raises(nc.InputError, match="its own rule"):
        nc.score(nc.Instance(network=chain), direct, rule=nc.Nonconservative())


def test_a_large_objective_keeps_every_digit():
    assert [figure(x) for x in (-21807797947.5, 2.0**55, 1 / 3)] == [
        "-21,807,797,947.5",
        "36,028,797,018,963,968",
        "0.3333333333",
    ]
