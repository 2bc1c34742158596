import argparse
import os
import pty
import signal
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

from netcompress.cli import COMMANDS
from support import TRIANGLE, data, long, rows

BANKS = "bank,safe_assets,risky_assets\nA,4,4\nB,1,1\nC,0,2\n"
RISK = "in.csv --banks banks.csv"
NETCOMPRESS = [sys.executable, "-m", "netcompress"]
KEYS = {"status", "solver", "objective_before", "objective_after", "bound", "gross_before", "gross_after", "seconds"}


@pytest.fixture
def system(cli):
    cli("generate harmful --parties 6 -o .")
    return "obligations.csv --banks banks.csv"


@pytest.mark.parametrize("name", [command.run.__name__ for command in COMMANDS])
def test_each_command_has_a_short_help_with_an_example_and_a_full_one(cli, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, full = cli(f"{name} --help").out, cli(f"{name} --help-all").out
    assert f"example:\n  netcompress {name}" in short
    assert len(short.splitlines()) <= 50
    assert max(map(len, short.splitlines())) <= 80
    assert "--help-all" in short
    assert ("--traceback" in short, "--traceback" in full) == (False, True)


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.run.__name__)
def test_the_help_of_every_flag_is_in_sentences(command):
    commands = argparse.ArgumentParser().add_subparsers()
    command.attach(commands)
    texts = [action.help or "" for action in commands.choices[command.run.__name__]._actions]
    assert [text for text in texts if not (text[:1].isupper() and text.endswith("."))] == []


def test_help_and_a_small_compression_load_nothing_heavy(file):
    code = "import sys; from netcompress.cli import main; main(['compress', sys.argv[1], '-o', sys.argv[1] + '.csv']); "
    code += "print({'numba', 'pyomo', 'cvxpy', 'matplotlib', 'pygad', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, file(TRIANGLE)], text=True).endswith("set()\n")


def test_starting_a_command_leaves_scipys_sparse_matrices_unloaded():
    """They take a fifth of a second, so modules say `import scipy`, which loads `scipy.sparse` on first use."""
    code = "import sys, netcompress.cli; print('scipy.sparse' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_the_demo_shows_harm_and_gain_and_writes_valid_results(cli):
    found = cli("demo -o demo --json").json
    entry = found["rules"]["nonconservative-0"]
    assert entry["optimal"]["risk"] < found["original"]["risk"] < entry["maximal"]["risk"]
    assert entry["maximal"]["links"] > 12
    assert cli("verify demo/obligations.csv demo/safest.csv --rule nonconservative --fix-external").status == 0


def test_compress_reads_standard_input_and_writes_standard_output():
    ran = subprocess.run([*NETCOMPRESS, "compress", "-", "-o", "-"], input=TRIANGLE, capture_output=True, text=True)
    assert (
        ran.stdout
        == "debtor,creditor,amount,original,setoff\nA,B,5.75,10.00,4.25\nB,C,3.25,7.50,4.25\nC,A,0.00,4.25,4.25\n"
    )
    assert "removes 12.75 of the 21.75 owed" in ran.stderr


def test_json_has_the_fixed_keys_and_every_digit(cli, file):
    file("A,B,99999999999999.99\nB,A,0.01\n")
    found = cli("compress in.csv --json").json
    assert found.keys() >= KEYS
    assert found["gross_after"] == found["objective_after"] == found["bound"] == Decimal("99999999999999.98")


def test_what_optimize_writes_verifies_and_has_the_risk_that_it_reports(cli, system):
    flags = "--margin 0.1 --measure var:0.9 --recovery-external 0.9 --rate 0.01"
    found = cli(f"optimize {system} {flags} --rule nonconservative -o out.csv --json").json
    assert found.keys() >= KEYS
    assert cli("verify obligations.csv out.csv --rule nonconservative").status == 0
    assert cli(f"risk out.csv --banks banks.csv {flags} --json").json["risk"] == found["objective_after"]
    assert "No allowed network saves more than" in cli(f"optimize {system} --rule rerouting --solver local").out


def test_a_plugins_prints_stay_out_of_the_json(cli, system):
    assert cli(f"optimize {system} --solver plugins:Plain --json").json["solver"] == "plain"


def test_optimize_respects_limits_and_groups(cli, system, file):
    link = rows("obligations.csv")[0]
    (
        file(f"kind,debtor,creditor\nlock,{link['debtor']},{link['creditor']}\n", "limits.csv"),
        file("party\nB1\nB2\nB3\nB4\n", "groups.csv"),
    )
    cli(f"optimize {system} --rule nonconservative --limits limits.csv --groups groups.csv -o out.csv")
    changed = [row for row in rows("out.csv") if Decimal(row["setoff"])]
    assert changed
    assert not Decimal(rows("out.csv")[0]["setoff"])
    assert not {"B5", "B6"} & {row[end] for row in changed for end in ("debtor", "creditor")}


@pytest.mark.parametrize("stress", ["--stress copula --correlation 0.5", "--stress bernoulli --shock-probability 0.2"])
def test_a_sampled_risk_carries_its_standard_error(cli, system, stress):
    assert cli(f"risk {system} {stress} --draws 100 --json").json["standard_error"] > 0
    assert "standard error" in cli(f"risk {system} {stress} --draws 100").out


def test_risk_reads_scenarios_and_speaks_plainly(cli, file):
    file("A,EXTERNAL,9\n"), file("A,8,2\n", "banks.csv"), file("A,weight\n0,1\n1,3\n", "s.csv")
    assert cli(f"risk {RISK} --scenarios s.csv --measure mean --json").json["risk"] == Decimal("-8.75")
    assert cli(f"risk {RISK} --measure worst").out.startswith("External creditors receive 8.0000 in the worst case.")
    assert "Hardly any bank" in cli(f"risk {RISK} --objective solvent --margin 0.5").out


def test_compare_gives_both_tests_and_a_frontier_that_only_costs(cli, system):
    found = cli(f"compare {system} --rule conservative --rule nonconservative --frontier --json").json
    for entry in found["rules"].values():
        assert (entry["harmful"], entry["maximal_is_optimal"], entry["derivative"] < 0) == (True, False, True)
        risks, gross = ([point[key] for point in entry["frontier"]] for key in ("risk", "gross"))
        assert risks == sorted(risks)
        assert gross[-1] == entry["maximal"]["gross"] < gross[0]
    assert "Who gains and who loses" in cli(f"compare {system} --rule bilateral").out


@long
def test_compare_on_the_european_banks(cli):
    files = (data("eba2011/obligations.csv"), "--banks", data("eba2011/banks.csv"))
    for margin in (0, 0.2, 0.4):
        text = cli(f"compare --rule conservative --solver local --margin {margin}", *files).out
        assert "harmful here under the conservative rule: it lowers external payments" in text
    found = cli("compare --rule conservative --objective paying-in-full --json", *files).json["rules"]["conservative"]
    assert (found["maximal_is_optimal"], found["derivative"] > 0) == (True, True)


def test_the_bis_matrix_compresses_to_its_reference(cli):
    found = cli("compress --rows creditors --rule nonconservative --json", data("bis/claims_2022Q4.csv")).json
    assert (found["links_before"], found["gross_after"]) == (239, Decimal("4397488.391"))


def test_flags_for_the_original_do_not_misread_the_result(cli, file):
    file("Von;An;Betrag\nA;B;1,234\nB;A;1,000\nB;C;2,500\n")
    flags = "--debtor-column Von --creditor-column An --amount-column Betrag --decimal-mark ,"
    assert cli(f"compress in.csv -o out.csv {flags}").status == cli(f"verify in.csv out.csv {flags}").status == 0


def test_calibrate_writes_samples_that_the_other_commands_take(cli, file):
    file("Institut,total_assets,capital,interbank_assets\nA,100,5,10\nB,90,3,12\nC,80,6,9\nD,70,2,8\n")
    assert cli("calibrate in.csv --bank-column Institut --samples 2 --risky-share 0.5 -o out").status == 0
    assert rows("out/banks.csv")[0] == {"bank": "A", "safe_assets": "45", "risky_assets": "45"}
    assert rows("out/obligations.csv") != rows("out/obligations-2.csv")
    assert cli("verify out/obligations.csv out/obligations-2.csv --rule rerouting --fix-external").status == 0


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("compress inn.csv", "Did you mean 'in.csv'"),
        ("compress in.csv -o in.csv", "is an input"),
        ("compress in.csv --statements . --limits A.csv", "A.csv"),
        ("compress in.csv -o out.pdf", ".xlsx or .parquet"),
        ("compress in.csv --report in.csv/report.html", "is no folder"),
        ("compress in.csv --certificate out.csv", "two outputs"),
        ("compress in.csv --report out.pdf", "written as .html"),
        ("compress in.csv --ouput x", "Did you mean '--output'"),
        ("compress in.csv -o - --json", "both need standard output"),
        ("compress in.csv --rule bilateral --certificate proof.json", "conservative rule"),
        ("compress in.csv --solver exact", "takes only entropy"),
        ("compress in.csv --time-limit -1", "time limit must be above 0"),
        ("optimize in.csv", "--banks"),
        ("optimize in.csv --objective entropy --margin 0.1", "--margin has no effect"),
        ("optimize in.csv --banks short.csv", "'C' has obligations but is absent from short.csv. Did you mean 'c'"),
        (f"optimize {RISK} --margin 0.9", "largest margin that works is 0.2666"),
        (f"optimize {RISK} --sigma nan", "sigma must be"),
        (f"optimize {RISK} --measure es:80", "at most 1"),
        (f"optimize {RISK} --measure cvar", "es:LEVEL"),
        (f"optimize {RISK} --solver highs", "Use the solver 'memetic'"),
        (f"optimize {RISK} --rule rerouting --remove-at-least 0.5", "Rerouting cannot remove"),
        (f"optimize {RISK} --remove-at-least 2", "at most 1"),
        (f"optimize {RISK} --decimals 0", "Use at least 2"),
        (f"optimize {RISK} --correlation 0.5", "use --stress copula"),
        (f"optimize {RISK} --stress copula", "needs --correlation"),
        (f"optimize {RISK} --searches 3", "needs --scheduler"),
    ],
)
def test_bad_usage_gets_status_two_and_a_sentence_and_leaves_no_output(cli, file, line, cause):
    file(TRIANGLE), file(BANKS, "banks.csv"), file(BANKS.replace("C", "c"), "short.csv")
    ran = cli(line if " -o " in line else f"{line} -o out.csv")
    assert (ran.status, ran.out) == (2, "")
    assert cause in ran.err
    assert sorted(os.listdir()) == ["banks.csv", "in.csv", "short.csv"]


def test_a_terminal_shows_progress_and_ctrl_c_keeps_the_best_network(cli):
    cli("generate harmful --parties 40 -o .")
    line = "optimize obligations.csv --banks banks.csv --rule rerouting --solver genetic -o out.csv --json"
    screen, terminal = pty.openpty()
    environment = os.environ | {"TQDM_NCOLS": "80", "TQDM_NROWS": "24"}
    search = subprocess.Popen([*NETCOMPRESS, *line.split()], stdout=subprocess.PIPE, stderr=terminal, env=environment)
    os.close(terminal)
    shown = b""
    while b"best" not in shown:
        shown += os.read(screen, 1_000)
    search.send_signal(signal.SIGINT)
    assert b'"reason": "interrupted"' in search.communicate(timeout=100)[0]
    assert Path("out.csv").exists()
    assert cli("verify obligations.csv out.csv --rule rerouting").status == 0


def test_solver_options_reach_the_solver(cli, system):
    line = f"optimize {system} --rule nonconservative --solver genetic --solver-option population=8 --solver-option"
    found = cli(f"{line} generations=2 --json").json
    assert (found["reason"], len(found["generations"]) <= 3) == ("generation limit", True)
    assert cli("compress obligations.csv --solver highs --solver-option presolve=off").status == 0


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("presolve", "needs a key and a value"),
        ("presolve=on --solver-option presolve=off", "given twice"),
        ("presolv=off", "presolv"),
        ("presolve=perhaps", "perhaps"),
    ],
)
def test_a_wrong_solver_option_is_refused(cli, file, options, cause):
    ran = cli(f"compress {file(TRIANGLE)} --solver highs --solver-option {options}")
    assert (ran.status, cause in ran.err) == (2, True)
