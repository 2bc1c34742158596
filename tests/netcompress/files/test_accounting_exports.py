"""Ledgers as accounting systems export them: with signs, in several sheets, and booked by both sides."""

from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

import netcompress as nc

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")

PAYABLES = "debtor,creditor,amount,type\nA,B,-100,KR\nA,B,-50,KR\nB,A,-30,KR\nA,B,20,KG\n"
# The sides agree on N1 and N2, and differ by 5 on N3. N4 is only among the receivables, and N5 among the payables.
AR = [("Entity", "Customer", "Invoice No", "Open amount"), ("B", "A", "N1", 100), ("A", "B", "N2", 30),
      ("C", "A", "N3", 40), ("C", "B", "N4", 7)]  # fmt: skip
AP = [("Entity", "Supplier", "Invoice No", "Open amount"), ("A", "B", "N1", 100), ("B", "A", "N2", 30),
      ("A", "C", "N3", 45), ("C", "A", "N5", 2)]  # fmt: skip
AGREED = {"both_sides": True, "skip_disputed": True, "unmatched": "skip"}


def debts(*rows):
    return nc.Network.from_obligations(rows)


def frame(rows):
    return pl.DataFrame(rows[1:], rows[0], orient="row")


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        with xlsxwriter.Workbook(tmp_path / "in.xlsx") as book:
            for name, rows in sheets.items():
                sheet = book.add_worksheet(name)
                for k, row in enumerate(rows):
                    sheet.write_row(k, 0, row)
        return tmp_path / "in.xlsx"

    return write


def test_debts_may_be_written_with_a_minus_sign(cli, file):
    path = file(PAYABLES)
    assert "So are 2 of the 3 other amounts. If the file writes debts with a minus" in cli("compress in.csv").err
    ledger = nc.read_ledger(path, negative="owed")
    assert ledger.network() == debts(("A", "B", 150), ("B", "A", 50))
    assert ["KG are already read" in each and "--reverse-where" not in each for each in ledger.questions] == [True]
    assert cli("compress in.csv --negative owed --carry type --strict -o out.csv --json").json["gross_after"] == 100
    assert cli("verify in.csv out.csv --negative owed --carry type --strict").status == 0


def test_reversing_most_debts_raises_a_question(file):
    with pytest.raises(nc.InputError, match=r"negative \(3 of 4\).* a debt of 'B' to 'A'.*--negative owed"):
        nc.read_ledger(file(PAYABLES), negative="reverse", carry="type", strict=True)


def test_receivables_and_payables_are_matched_and_the_differences_listed(cli, workbook):
    workbook(AR=AR, AP=AP)
    sheets = "in.xlsx --sheet AR --sheet AP --both-sides"
    assert cli(f"compress {sheets} --disputes d.csv").status == 2
    assert pl.read_csv("d.csv").select("id", "debtor", "side", "difference", "included").rows() == [
        ("N3", "A", "AR", -5, "no"),
        ("N4", "B", "AR", None, "yes"),
        ("N5", "C", "AP", None, "yes"),
    ]
    assert "only one side booked 'N4', 'N5'" in cli(f"compress {sheets} --skip-disputed --strict").err
    for choice, gross in (("keep", 139), ("skip", 130)):
        flags = f"--skip-disputed --unmatched {choice} --strict"
        assert cli(f"compress {sheets} {flags} -o out.csv --json").json["gross_before"] == gross
        assert "keeps its id" in cli(f"verify {sheets} out.csv {flags}").out


def test_headers_and_signs_may_be_given_for_each_file(cli, file):
    file("Firma,Kunde,id,amount\nB,A,N1,100\nB,A,N2,-10\n", "ar.csv")
    file("Firma;Lieferant;id;amount\nA;B;N1;100,00-\nA;B;N2;10,00\n", "ap.csv")
    flags = "--debtor-column Kunde --debtor-column Firma --creditor-column Firma --creditor-column Lieferant"
    ran = cli(f"compress ar.csv --also ap.csv {flags} --negative reverse --negative owed --both-sides --strict --json")
    assert (ran.json["gross_before"], ran.json["gross_after"]) == (110, 90)
    assert "named twice" in cli("compress ar.csv --also ./ar.csv").err
    assert "is an input" in cli("compress ar.csv --cash ap.csv --both-sides --disputes ap.csv").err


def test_sheets_that_name_the_company_first_get_their_direction_from_their_names(workbook):
    head = [("Entity", "Partner", "id", "amount")]
    path, sheets = workbook(AR=head + AR[1:], AP=head + AP[1:]), ["AR", "AP"]
    columns = {"debtor": "Entity", "creditor": "Partner"}
    assert nc.read_obligations(path, sheets=sheets, columns=columns, **AGREED) == debts(("A", "B", 100), ("B", "A", 30))
    assert "--reverse-where sheet=AR" in nc.read_ledger(path, sheets=sheets, columns=columns).questions[0]
    with pytest.raises(nc.InputError, match="--reverse-where sheet=AP"):
        nc.read_ledger(path, sheets=sheets, columns={"debtor": "Partner", "creditor": "Entity"}, **AGREED)


def test_each_company_may_send_a_workbook_with_both_sheets(workbook, tmp_path):
    head = [("Entity", "Partner", "id", "amount")]
    paths = [
        workbook(AR=[*head, owed], AP=[*head, owing]).rename(tmp_path / f"{owed[0]}.xlsx")
        for owed, owing in ((AR[1], AP[2]), (AR[2], AP[1]))
    ]
    columns = {"debtor": "Entity", "creditor": "Partner"}
    ledger = nc.read_ledger(paths, sheets=["AR", "AP"], columns=columns, both_sides=True, strict=True)
    assert ledger.network() == debts(("A", "B", 100), ("B", "A", 30))


def test_matching_nothing_raises_a_question():
    assert "matched nothing" in nc.read_ledger(frame(AP), both_sides=True).questions[0]


def test_a_copy_in_one_side_s_books_confirms_nothing():
    ledger = nc.read_ledger([frame([*AR, AR[-1]]), frame(AP)], **AGREED)
    assert ledger.disputes["problem"].to_list()[:2] == ["amounts differ", "booked twice by one side"]
    assert ledger.network().gross == 130


def test_a_condition_applies_to_the_parts_that_have_its_column():
    parts = [frame(AR), frame(AP).with_columns(status=pl.Series(["open", "blocked", "open", "open"]))]
    ledger = nc.read_ledger(parts, where="status=open", **AGREED)
    assert ledger.network() == debts(("A", "B", 100))
    assert "was not applied to 'table 1'" in ledger.questions[0]
    assert "does not meet" in ledger.disputes["problem"][0]
    assert "--where status=" in nc.read_ledger(parts, **AGREED).questions[0]


def test_parts_in_different_currencies_are_not_added():
    euros, dollars, bare = (
        frame([("from", "to", name), ("A", "B", 5)]) for name in ("value (EUR)", "value (USD)", "value")
    )
    assert nc.read_ledger([euros, dollars]).currencies == ("EUR", "USD")
    with pytest.raises(nc.InputError, match="table 3 states no currency"):
        nc.read_ledger([euros, dollars, bare])


def test_matrices_add_up(file):
    paths = [file(",A,B\nA,0,5\nB,3,0\n"), file(",B,A\nB,0,1\nA,2,0\n", "more.csv")]
    assert nc.read_obligations(paths, rows="debtors", strict=True) == debts(("A", "B", 7), ("B", "A", 4))


def test_standard_headers_win_over_business_terms(workbook):
    standard = [("debtor", "creditor", "amount", "Customer", "Invoice No"), ("A", "B", 1, "C", "N1")]
    ledger = nc.read_ledger(workbook(AR=AR, debts=standard))
    assert (ledger.network(), ledger.unused_columns) == (debts(("A", "B", 1)), ("Customer", "Invoice No"))


def test_a_value_that_a_repeated_flag_drops_is_reported(cli, file):
    file("debtor,creditor,x,y\nA,B,1,2\n")
    ran = cli("compress in.csv --amount-column x --amount-column y --carry x --json")
    assert (ran.json["gross_before"], "Only the last is used" in ran.err) == (Decimal(2), True)
    assert cli("compress in.csv --amount-column x --amount-column y --carry x --strict").status == 2


def test_the_flags_of_an_input_also_read_its_result(cli, file):
    file("Ref,Wer,Wem,amount\nN1,A,B,5\nN2,B,A,3\n")
    assert "with --debtor-column and --creditor-column" in cli("compress in.csv").err
    flags = "--debtor-column Wer --creditor-column Wem"
    cli(f"compress in.csv {flags} --id-column Ref -o out.csv")
    assert cli(f"compress out.csv {flags} --id-column Ref --strict --json").json["gross_before"] == 2
    cli(f"compress in.csv {flags} -o plain.csv")
    assert "--id-column" in cli(f"verify in.csv plain.csv {flags}").out
    assert "keeps its id" in cli(f"verify in.csv plain.csv {flags} --id-column Ref").out
