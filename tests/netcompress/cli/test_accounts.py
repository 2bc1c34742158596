"""What a command says about the tables that it read, and about banks that tie."""

import pytest
import xlsxwriter

DEBTS = [("A", "B", 10), ("B", "C", 7), ("C", "D", 4), ("D", "A", 3)]
BANKS = "bank,safe_assets,risky_assets\nA,1,2\nB,1,2\nC,1,2\n"


def rows(lines, header="debtor,creditor,amount"):
    return "\n".join([header, *(",".join(map(str, line)) for line in lines)])


def test_each_table_of_a_workbook_has_its_account_and_only_unused_sheets_are_left_out(cli, tmp_path):
    with xlsxwriter.Workbook(tmp_path / "m.xlsx") as book:
        for name, text in {"exposures": rows(DEBTS[:2]), "banks": BANKS, "notes": "Draft"}.items():
            sheet = book.add_worksheet(name)
            for k, line in enumerate(text.splitlines()):
                sheet.write_row(k, 0, line.split(","))
    debts, banks = cli("risk m.xlsx --banks m.xlsx --json").json["read"]
    assert "sheet 'exposures', 2 rows, 3 parties. Left out: the other sheets ('notes')." in debts
    assert "sheet 'banks', 3 banks. Left out: the other sheets ('notes')." in banks
    assert cli("risk m.xlsx --banks m.xlsx").out.count("Read m.xlsx") == 2


@pytest.mark.parametrize(
    ("debtors", "named"), [("A", "%, at A."), ("AC", "%, at each of 2 banks (A, C)."), ("ABC", "Every bank has a")]
)
def test_banks_that_share_the_highest_chance_of_default_are_named_together(cli, file, debtors, named):
    file(rows((bank, "EXTERNAL", 3 if bank in debtors else 0.5) for bank in "ABC"))
    file(BANKS, "banks.csv")
    assert named in cli("risk in.csv --banks banks.csv").out


def test_debts_that_recur_each_quarter_raise_only_the_question_about_dates(cli, file):
    file(rows([(*debt, date) for date in ("2026Q2", "2026Q3") for debt in DEBTS], "debtor,creditor,amount,quarter"))
    (question,) = cli("compress in.csv --json").json["questions"]
    assert "--where quarter=2026Q3" in question
    assert not cli("compress in.csv --json --carry quarter").json["questions"]


@pytest.mark.parametrize(("twins", "verb"), [(DEBTS, "repeat"), ([(b, a, x) for a, b, x in DEBTS], "mirror")])
def test_only_rows_in_opposite_directions_are_called_mirrors(cli, file, twins, verb):
    file(rows(DEBTS + twins))
    (question,) = cli("compress in.csv --json").json["questions"]
    assert f"{verb} each other" in question
