"""A supervisor's stress test: from one workbook, with deposits on the balance sheet, to tables and a report."""

from pathlib import Path

import pytest
import xlsxwriter

import netcompress as nc
from support import rows

SHEETS = {
    "Exposures": [["", "A", "B"], ["A", 0, 10], ["B", 10, 0]],
    "Banks": [
        ["bank", "safe_assets", "risky_assets", "Deposits", "Tier 1"],
        ["A", 0, 10, 10, 4],
        ["B", 10.5, 0, 10, 40],
    ],
    "Adverse": [["A", "B"], [0.5, 1]],
}
FLAGS = "--rows creditors --banks book.xlsx --deposits-column Deposits --capital-column Tier1"


def workbook(**more):
    with xlsxwriter.Workbook("book.xlsx") as book:
        for name, table in (SHEETS | more).items():
            sheet = book.add_worksheet(name)
            for k, row in enumerate(table):
                sheet.write_row(k, 0, row)


@pytest.mark.parametrize("main", ["book.xlsx --sheet Exposures", "book.xlsx#Exposures"])
def test_the_matrix_of_exposures_is_never_taken_for_the_scenarios(cli, main):
    """Both default: A pays (5 + b / 2) and B pays (10.5 + a / 2), so external creditors get all 15.5 of the assets."""
    workbook()
    found = cli(f"risk {main} {FLAGS} --scenarios book.xlsx --strict --json").json
    assert (float(found["risk"]), len(found["read"])) == (pytest.approx(-15.5), 3)


def test_one_of_several_sheets_of_scenarios_is_chosen_after_the_file_s_name(cli):
    workbook(Calm=[["A", "B"], [1, 1]])
    line = f"risk book.xlsx#Exposures {FLAGS} --json --scenarios book.xlsx"
    assert "book.xlsx#Adverse" in cli(line).err
    assert cli(f"{line}#Calm").json["risk"] == -20
    assert "is an input" in cli(f"{line}#Calm -o book.xlsx").err


def test_two_sheets_that_are_named_after_one_file_both_count(cli):
    workbook(X=[["debtor", "creditor", "amount"], ["A", "B", 5]], Y=[["debtor", "creditor", "amount"], ["B", "A", 2]])
    assert cli("compress book.xlsx#X --also book.xlsx#Y --json").json["gross_before"] == 7


def test_the_tables_and_the_report_hold_both_networks(cli):
    workbook()
    line = f"risk book.xlsx#Exposures {FLAGS} --scenarios book.xlsx --rule conservative"
    assert cli(f"{line} -o banks.xlsx --outcomes outcomes.csv --report r.html").status == 0
    assert [(row["network"], row["bank"], row["default"]) for row in rows("outcomes.csv")] == [
        ("original", "A", "direct"), ("original", "B", "by contagion"),
        ("compressed", "A", "direct"), ("compressed", "B", ""),
    ]  # fmt: skip
    assert "Each bank in the compressed network" in Path("r.html").read_text("utf-8")


def test_deposits_are_added_to_a_proposal_only_if_it_lacks_them(cli, file):
    workbook()
    file("debtor,creditor,amount\nA,B,4\nB,A,4\n", "vendor.csv")
    flags = f"{FLAGS} --scenarios book.xlsx --json"
    assert cli(f"optimize book.xlsx#Exposures {flags} --objective solvent -o own.csv").status == 0
    assert cli("compress book.xlsx#Exposures --rows creditors -o smallest.csv").status == 0
    for proposal in ("own.csv", "vendor.csv", "smallest.csv"):
        assert float(
            cli(f"verify book.xlsx#Exposures {proposal} {flags}").json["risk"]["objective_before"]
        ) == pytest.approx(-15.5)
    assert "would count twice" in cli(f"risk own.csv {flags.replace('--rows creditors', '')}").err


def test_the_direct_impact_is_measured_against_the_stated_capital(cli):
    """Each holds half of the claims. A's claim of 10 exceeds its capital, and B's is a quarter of its own."""
    workbook()
    assert cli(f"risk book.xlsx#Exposures {FLAGS} --objective direct-impact --json").json["risk"] == (1 + 0.25) / 2


@pytest.mark.parametrize(("table", "words"), [("A,B\n7,9\n", "another scale"), ("bank,bad\nA,0.5\nB,1\n", "transpose")])
def test_scenarios_in_percent_or_on_their_side_are_pointed_out(cli, file, table, words):
    workbook()
    assert words in cli(f"risk book.xlsx#Exposures {FLAGS} --scenarios", file(table)).err


def test_python_adds_deposits_from_a_mapping_and_keeps_ids_and_limits(file):
    limits = file("kind,debtor,creditor\nlock,A,EXTERNAL\n", "limits.csv")
    ledger = nc.read_ledger(file("id,debtor,creditor,amount\n1,A,B,5\n"), deposits={"A": 2.5, "B": 9}, limits=limits)
    table = nc.compress_ledger(ledger, nc.Nonconservative()).allocation.to_pandas()
    assert table[["id", "amount"]].to_numpy().tolist() == [["1", 5], ["deposits of A", 2.5], ["deposits of B", 9]]


def test_deposits_from_the_banks_file_stay_and_listed_ones_are_said_to_move(cli, file):
    file("bank,safe_assets,risky_assets,deposits\nA,0,20,0\nB,1,0,10\n", "banks.csv")
    file("debtor,creditor,amount\nA,B,10\n"), file("debtor,creditor,amount\nA,B,10\nB,EXTERNAL,10\n", "listed.csv")
    flags = "--banks banks.csv --rule nonconservative --json"
    fixed = cli(f"risk in.csv {flags} --deposits-column deposits").json
    assert (fixed["risk"], fixed["notes"]) == (fixed["original_risk"], [])
    assert "--fix-external" in cli(f"risk listed.csv {flags}").json["notes"][0]
