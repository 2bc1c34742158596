"""`compress`, `verify` and `export` with --tolerances, on books whose answers are worked out by hand."""

import os
import signal
from decimal import Decimal
from pathlib import Path

import highspy
import polars as pl
import pytest

import netcompress as nc
from support import long, rows

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
HEADER = "party,counterparty,column,limit\n"
# Net notionals stay, so the same x goes from both trades. DV01 moves by 0.09x − 0.05x, so a limit of 3 gives x = 75.
PAIR = "id,debtor,creditor,amount,dv01\nT1,A,B,100.00,9\nT2,B,A,100.00,5\n"
DV01 = "*,,dv01,3\n"


@pytest.fixture
def run(cli, file):
    def run(command, tolerances=DV01, trades=PAIR, header=HEADER):
        file(trades, "swaps.csv"), file(header + tolerances, "tolerances.csv")
        name, _, rest = command.partition(" ")
        return cli(f"{name} swaps.csv {rest} --tolerances tolerances.csv")

    return run


def test_the_result_scales_the_figures_and_verifies(run):
    answer = run("compress -o out.csv --json --strict").json
    assert (answer["status"], answer["gross_after"], answer["bound"], answer["unused_columns"]) == (
        "optimal",
        50,
        50,
        [],
    )
    assert [(row["amount"], row["dv01"]) for row in rows("out.csv")] == [("25.00", "2.25"), ("25.00", "1.25")]
    assert run("verify out.csv").status == 0


def test_the_gain_of_a_binding_limit_is_what_loosening_it_gives(run):
    (binding,) = run("compress --json", "A,,dv01,3\nB,,dv01,3.9\n").json["binding"]
    assert (binding["party"], binding["column"], binding["gain"]) == ("A", "dv01", pytest.approx(50))
    assert run("compress --json", "A,,dv01,3.5\nB,,dv01,3.9\n").json["terminated"] == 150 + 25


@pytest.mark.parametrize(
    ("proposal", "breach"),
    [
        ("T1,A,B,24.99,2.25\nT2,B,A,24.99,1.25", "changes by 3.0004, which is 0.0004 past its limit of 3"),
        ("T1,A,B,25.00,2.25\nT2,B,A,25.01,1.25", "net amount of 'A' changes by 0.01, but no tolerance"),
        ("T1,A,B,25.00,2.24\nT2,B,A,25.00,1.25", "has the dv01 2.24, but what remains of it has 2.25"),
        ("T1,A,B,25.05,2.25\nT2,B,A,25.05,1.26", "changes by 3.01, which is 0.01 past"),  # only as it is rounded
        ("T1,A,B,100.01,9\nT2,B,A,100.01,5", "may not grow"),
        ("T1,A,B,100.00,9\nT9,B,A,100.00,5", "is new, and no trade may be made"),
    ],
)
def test_verify_rejects_a_proposal_that_is_one_cent_wrong(run, file, proposal, breach):
    file(f"id,debtor,creditor,amount,dv01\n{proposal}\n", "out.csv")
    ran = run("verify out.csv")
    assert (ran.status, breach in ran.out) == (1, True), ran.out


@pytest.mark.parametrize(("limit", "status"), [("4", 0), ("3.99", 1)])
def test_trades_with_no_row_are_terminated(run, file, limit, status):
    file("id,debtor,creditor,amount\n", "out.csv")
    assert run("verify out.csv --whole-trades", f"*,,dv01,{limit}\n").status == status


def test_without_ids_rows_are_matched_by_their_order_or_not_at_all(run, file):
    file("debtor,creditor,amount\nA,B,25\nB,A,25\n", "out.csv")
    assert run("verify out.csv").status == 0
    assert run("verify out.csv --whole-trades").status == 1
    file("debtor,creditor,amount\nB,A,25\nA,B,25\n", "out.csv")
    assert "cannot be matched" in run("verify out.csv").err


@pytest.mark.parametrize(
    ("tolerances", "trades", "flags", "message"),
    [
        ("Bee,,dv01,3\n", PAIR, "", "tolerances.csv, row 2: 'Bee' is no party of swaps.csv. Did you mean 'B'?"),
        ("A,Z,dv01,3\n", PAIR, "", "'Z' is no party"),
        ("A,A,dv01,3\n", PAIR, "", "'A' is its own counterparty"),
        ("*,,dv1,3\n", PAIR, "", "row 2: swaps.csv has no column 'dv1'. Did you mean 'dv01'?"),
        ("*,,debtor,3\n", PAIR, "", "'A' is not a finite number"),
        ("*,,id,3\n", PAIR.replace("T", ""), "", "the column 'id' has another role"),
        ("*,,dv01,\n", PAIR, "", "row 2: the limit is blank"),
        ("*,,dv01,-3\n", PAIR, "", "row 2: the limit -3 is negative"),
        ("*,,dv01,3\n*,,DV01,4\n", PAIR, "", "row 3: this tolerance is already given in tolerances.csv, row 2"),
        (DV01, PAIR.replace(",5", ","), "", "swaps.csv, row 3: the column 'dv01' is blank"),
        (DV01, PAIR, "--rule bilateral", "add the row *,*,amount,0"),
        (DV01, PAIR, "--certificate proof.json", "--certificate does not go with --tolerances"),
        (DV01, PAIR, "--solver flow", "The solver 'flow' cannot take tolerances"),
        (DV01, PAIR, "-o tolerances.csv", "is an input"),
    ],
)
def test_bad_input_is_named(run, tolerances, trades, flags, message):
    ran = run(f"compress {flags}", tolerances, trades)
    assert (ran.status, message in ran.err) == (2, True), ran.err


def test_counterparties_under_another_header_are_not_taken_for_the_whole_book(run):
    assert (
        "If 'cpty' holds the counterparties" in run("compress", "A,B,dv01,3\n", header="party,cpty,column,limit\n").err
    )


@pytest.mark.parametrize(
    ("limits", "terminated"), [("lock,T1,,,", 0), ("lock,,A,B,", 0), ("floor,,A,B,60", 80), ("forbid,,A,B,", 150)]
)
def test_locks_and_floors_hold(run, file, limits, terminated):
    file(f"kind,id,debtor,creditor,amount\n{limits}\n", "limits.csv")
    assert run("compress --limits limits.csv --json -o out.csv").json["terminated"] == terminated
    assert run("verify out.csv --limits limits.csv").status == 0
    run("compress -o out.csv")
    assert run("verify out.csv --limits limits.csv").status == (terminated < 150)


def test_a_cap_that_would_force_a_change_is_refused(run, file):
    file("kind,debtor,creditor,amount\ncap,A,B,50\n", "limits.csv")
    assert "cannot force a change" in run("compress --limits limits.csv").err


def test_each_currency_has_its_own_limits_and_statement_section(run):
    trades = "debtor,creditor,amount,dv01,currency\nA,B,100,9,EUR\nA,B,100.0,9,USD\nB,A,100,5,EUR\nB,A,100,5,USD\n"
    files = "*,,dv01,3,\n*,,dv01,1,usd\n", trades, "party,counterparty,column,limit,currency\n"
    ran = run("compress --json -o out.csv --statements out --statement-format html", *files)
    assert {code: each["terminated"] for code, each in ran.json["currencies"].items()} == {"EUR": 150, "USD": 50}
    assert "names no currency" in ran.err
    assert [row["amount"] for row in rows("out.csv")] == ["25", "75.0", "25", "75.0"]
    assert run("verify out.csv", *files).status == 0
    assert "<h2>USD</h2>" in Path("out/A.html").read_text()


def test_a_reversed_row_leaves_each_party_its_own_figure(run):
    trades = "debtor,creditor,amount,dv01\nA,B,100,9\nA,B,-100,-5\n"
    assert run("compress --negative reverse --json", trades=trades).json["terminated"] == 150


def test_a_limit_of_zero_adds_decimals_where_whole_amounts_cannot_meet_it(run):
    trades = (
        "debtor,creditor,amount,mtm\nA,B,100,700\nB,A,100,300.07\n"  # All of the second offsets 42.867... of the first.
    )
    files = "*,,amount,none\n*,,mtm,0\n", trades
    answer = run("compress --json -o out.csv", *files).json
    assert answer["terminated"] == pytest.approx(Decimal("142.867"), abs=Decimal("0.1"))
    first, second = (Decimal(row["mtm"]) for row in rows("out.csv"))
    assert first - second == Decimal("399.93")
    assert run("verify out.csv", *files).status == 0


def test_a_statement_shows_the_partys_own_trades_and_limits_alone(run):
    trades = PAIR.replace("A", "<i>A</i>") + "T3,B,=Secret,70.00,1\n"
    for kind in ("csv", "html", "xlsx"):
        assert run(f"compress --statements {kind} --statement-format {kind}", DV01 + "B,,dv01,77\n", trades).status == 0
    (page,), (table,) = Path("html").glob("_i_*"), Path("csv").glob("_i_*")
    assert "&lt;i&gt;A" in page.read_text()
    assert not any(word in path.read_text() for word in ("Secret", "77", "T3") for path in (page, table))
    limits = [[row[key] for key in ("column", "before", "change", "after", "limit")] for row in rows(table)[2:]]
    assert limits == [["amount", "0.00", "0.00", "0.00", "0"], ["dv01", "-4.00", "3.00", "-1.00", "3"]]
    assert "'=Secret" in Path("csv/B.csv").read_text()


@pytest.mark.parametrize("solver", ["highs", "pyomo", "cvxpy", "cvxpy:clarabel"])
def test_each_solver_reaches_the_proved_value_of_a_synthetic_book(solver):
    swaps = nc.read_swaps(*nc.generate_swaps(parties=8, trades=500, seed=1))
    result = nc.compress_swaps(swaps, solver=solver).results[""]
    assert result.terminated <= result.most_terminated <= 12_860_694_174 < result.terminated + 1_000


@pytest.mark.parametrize(
    ("name", "flags", "gross"), [("m.mps", "", 120), ("m.lp", "", 120), ("m.mps", "--whole-trades", 270)]
)
def test_an_exported_model_has_the_least_gross_as_its_optimum(run, name, flags, gross):
    assert run(f"export -o {name} {flags}", trades=PAIR + "T3,B,EXTERNAL,70,1\n").status == 0
    highs = highspy.Highs()
    highs.readModel(name), highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(gross)
    assert [row["id"] for row in rows(f"{name}.names.csv")[:3]] == ["T1", "T2", "T3"]


def test_a_model_of_large_notionals_has_small_costs_and_says_their_unit(tmp_path):
    swaps = nc.read_swaps(*nc.generate_swaps(parties=8, trades=500, seed=1))
    model = nc.export_swaps(swaps, tmp_path / "m.mps")
    highs = highspy.Highs()
    highs.readModel(model.file), highs.run()
    assert max(highs.getLp().col_cost_) <= 1e6
    remaining = highs.getInfo().objective_function_value * model.objective_unit
    assert remaining == pytest.approx(17_192_000_000 - 12_860_694_174, rel=1e-9)
    assert f"Multiply its objective by {model.objective_unit:,} " in repr(model)


def test_an_nl_model_names_its_variables_and_rows(run):
    assert run("export -o m.nl", "A,,dv01,3\n").status == 0
    names = {row["name"]: row["id"] or row["column"] for row in rows("m.nl.names.csv")}
    assert names == {"v0": "T1", "v1": "T2", "c0": "amount", "c1": "amount", "c2": "dv01"}


def test_the_generated_files_need_no_flags(cli):
    cli("generate swaps --parties 3 --trades 30 -o book")
    ran = cli("compress book/swaps.csv --tolerances book/tolerances.csv --strict --report report.html")
    assert (ran.status, ran.err) == (0, "")
    assert "Limits that stop further" in Path("report.html").read_text()


def test_with_no_time_nothing_is_terminated_and_the_summary_says_why():
    proposal = nc.compress_swaps(nc.read_swaps(*nc.generate_swaps(trades=300)), time_limit=1e-9)
    result = proposal.results[""]
    assert (result.status, result.terminated, result.most_terminated) == ("feasible", 0, result.gross_before)
    assert "stopped before it had a proposal" in str(proposal)


@pytest.mark.parametrize("keeps_net_notional", [False, True])
def test_an_interrupt_keeps_the_best_whole_trades_so_far(tmp_path, keeps_net_notional):
    trades, tolerances = nc.generate_swaps(parties=3, trades=130, seed=3)
    swaps, sent = nc.read_swaps(trades, tolerances.tail(-1) if keeps_net_notional else tolerances), []

    def interrupt_once_something_is_found(seconds, gross):
        if gross < trades["amount"].sum() and not sent:
            sent.append(gross)
            os.kill(os.getpid(), signal.SIGINT)

    proposal = nc.compress_swaps(swaps, whole_trades=True, progress=interrupt_once_something_is_found)
    result = proposal.results[""]
    assert (result.reason, result.gross_after <= sent[0]) == ("interrupted", True)
    proposal.allocation.write(tmp_path / "out.csv")
    assert nc.audit_swaps(swaps, tmp_path / "out.csv", whole_trades=True).verified


@long
def test_whole_trades_reach_the_best_known_value_of_a_synthetic_book():
    swaps = nc.read_swaps(*nc.generate_swaps(parties=8, trades=500, seed=1))
    assert nc.compress_swaps(swaps, whole_trades=True).results[""].terminated >= 12_089_000_000


@long
def test_whole_trades_come_near_the_bound_when_net_notionals_must_stay():
    trades, tolerances = nc.generate_swaps(parties=8, trades=500, seed=2)
    result = nc.compress_swaps(nc.read_swaps(trades, tolerances.tail(-1)), whole_trades=True).results[""]
    assert result.terminated > result.most_terminated * Decimal("0.85")
    assert not any(use.change for use in result.usage if use.column == "amount")


def test_a_weight_column_is_refused():
    trades = pl.DataFrame({"debtor": ["A"], "creditor": ["B"], "amount": [1], "cost": [2]})
    tolerances = pl.DataFrame({"party": ["*"], "column": ["amount"], "limit": [0]})
    with pytest.raises(nc.InputError, match="no weight column"):
        nc.read_swaps(trades, tolerances, columns={"weight": "cost"})
