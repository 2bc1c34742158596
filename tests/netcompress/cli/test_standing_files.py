"""Files that serve many runs: a workbook with a sheet for each quarter, and a list of every member's cash."""

import pandas as pd
import pytest


@pytest.mark.parametrize(("sheet", "received"), [("Q1", 10), ("Q2", 4)])
def test_the_sheet_flag_chooses_among_the_sheets_of_banks(cli, file, sheet, received):
    file("debtor,creditor,amount\nA,EXTERNAL,10\n")
    with pd.ExcelWriter("banks.xlsx") as workbook:
        for name, assets in (("Q1", 12), ("Q2", 4)):
            banks = pd.DataFrame({"bank": ["A"], "safe_assets": [assets], "risky_assets": [0]})
            banks.to_excel(workbook, sheet_name=name, index=False)
    found = cli(f"risk in.csv --banks banks.xlsx --sheet {sheet} --json").json
    assert float(found["risk"]) == pytest.approx(-received)
    assert any("even before the shock: 'A'" in note for note in found["notes"]) == (received < 10)


def test_cash_and_limits_may_name_a_member_that_sits_out_but_not_a_stranger(cli, file):
    file("debtor,creditor,amount\nA,B,100\nB,C,50\n"), file("party,amount\nA,30\nC,5\n", "cash.csv")
    file("kind,debtor,creditor\nlock,B,C\n", "limits.csv")
    line = "compress in.csv --where creditor!=C --cash cash.csv --limits limits.csv --json"
    assert float(cli(line).json["gross_after"]) == 70
    file("party,amount\nD,30\n", "cash.csv")
    assert "'D' is not a party" in cli(line).err


def test_no_cash_is_said_to_settle_a_locked_debt(cli, file):
    file("debtor,creditor,amount\nA,B,100\nB,C,50\n"), file("party,amount\nA,30\n", "cash.csv")
    file("kind,debtor,creditor\nlock,B,C\n", "limits.csv")
    assert "a further 70 in cash" in " ".join(cli("compress in.csv --cash cash.csv").out.split())
    assert "further" not in cli("compress in.csv --cash cash.csv --limits limits.csv").out
