"""Ordinary reports, which are recognised by their shape."""

import io
from decimal import Decimal

import pytest
import xlsxwriter

import netcompress as nc
from support import amounts, network

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
HEAD = "debtor,creditor,amount"
DEBTS = network("A B 100, A C 50, B A 80, B C 20")


@pytest.fixture
def table(file):
    return lambda text: file(text.replace(" / ", "\n") + "\n")


@pytest.mark.parametrize(
    "content",
    [
        f"{HEAD} / A,B,100 / ,C,50 / B,A,80 / ,C,20",
        f"{HEAD} / A,, / ,B,100 / ,C,50 / B,, / ,A,80 / ,C,20",
        f"{HEAD} / Payer: A,, / A,B,100 / A,C,50 / Payer: B,, / B,A,80 / B,C,20",
        f"{HEAD} / A,,150 / ,B,100 / ,C,50 / B,,100 / ,A,80 / ,C,20",
        f"{HEAD} / A,B,100 / A,C,50 / A yhteensä,,150 / B,A,80 / B,C,20 / B yhteensä,,100 / Kaikki,,250",
        f"{HEAD} / A,B,100 / ,C,50 / Kokku,,150 / B,A,80 / ,C,20 / Kokku,,100",
        f"{HEAD} / A,B,100 / A,C,50 / A,Kokku A,150 / B,A,80 / B,C,20 / B,Kokku B,100",
        f"{HEAD} / A,B,100 / A,C,50 / A,All,150 / B,A,80 / B,C,20",
        f"{HEAD},zo / A,B,100,N1 / A,C,50,N2 / A,C,150, / B,A,80,N3 / B,C,20,N4 / B,C,100,",
        f"{HEAD},id / A,B,60,1 / ,,40,2 / ,B Total,100, / ,C,50,3 / ,C Total,50, / A Total,,150, / B,A,80,4 / ,C,20,5",
        f"{HEAD} / A,B,100 / A,C,50 / {HEAD} / B,A,80 / B,C,20",
        "Debtor,Creditor,Amount, / ,,Invoiced,Open / A,B,300,100 / A,C,50,50 / B,A,90,80 / B,C,20,20",
        "Parties,,Amount / Debtor,Creditor,EUR / A,B,100 / A,C,50 / B,A,80 / B,C,20",
    ],
)
def test_a_report_gives_its_debts_with_no_question(table, content):
    assert nc.read_obligations(table(content), strict=True) == DEBTS


def test_subtotals_are_checked_in_each_currency(table):
    content = f"{HEAD},ccy / A,B,5,EUR / A,C,700,JPY / A,C,2,EUR / A,,7,EUR / A,,700,JPY / B,A,1,EUR / B,,1,EUR"
    ledger = nc.read_ledger(table(content))
    assert [ledger.network(code).gross for code in ledger.currencies] == [8, 700]


def test_merged_cells_name_the_party_of_each_of_their_rows(file):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for cells, text in {"A1:A2": "Debtor", "B1:B2": "Creditor", "C1:D1": "Amount", "A3:A4": "A"}.items():
            sheet.merge_range(cells, text)
        sheet.write_row("C2", ["Invoiced", "Open"])
        sheet.write_column("A5", ["B", "B"])
        for k, cells in enumerate([["B", 300, 100], ["C", 50, 50], ["A", 90, 80], ["C", 20, 20]], start=2):
            sheet.write_row(k, 1, cells)
    assert nc.read_obligations(file(stream.getvalue()), strict=True) == DEBTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEAD} / A,B,10 / ,C,5 / C,A,4", "row 3: the debtor is missing. If it is a debt, fill it in"),
        (f"{HEAD} / A,B,5 / A,,5 / C,A,1", "row 3: the creditor is missing"),
        (f"{HEAD} / A,B,5 / B,C,5 / C,,10", "row 4: the creditor is missing"),
        (f"{HEAD} / A,B,100 / A,C,50 / Kokku,,151 / B,A,80 / B,D,20 / Kokku,,101", "row 4: .* must be the sum"),
        (f"{HEAD} / A,B,100 / A,C,50 / A kokku,,15 / B,A,80 / B,D,20 / B kokku,,10", "row 4: .* must be the sum"),
        (f"{HEAD} / A,B,100 / A,C,50 / Kokku,,150 / B,A,80 / B,C,20 / Kokku,,101", "row 7: "),
        (f"{HEAD} / A,B,n/a / B,A,3", "row 2: the amount 'n/a'"),
        ("Debtor,Creditor,Amount, / ,,Brutto,Netto / A,B,3,1 / B,A,2,2", "could each be the amount.*--amount-column"),
        (f"{HEAD} / A,B,100 / B,A,-20 / ,,80", "row 3: the amount -20 is negative"),
    ],
)
def test_what_only_resembles_a_report_is_refused(table, content, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.read_ledger(table(content))


def test_a_credit_that_the_total_deducts_is_read_with_a_question(table):
    path = table(f"{HEAD} / A,B,1200 / A,B,200- / B,A,700 / *,,1700")
    ledger = nc.read_ledger(path)
    assert (ledger.network(), "--negative reverse" in ledger.questions[0]) == (network("A B 1200, B A 900"), True)
    assert nc.read_ledger(path, negative="reverse").questions == ()
    with pytest.raises(nc.InputError, match="is negative"):
        nc.read_ledger(path, negative="refuse")


def test_books_in_which_each_party_names_itself_first(table):
    content = "debtor,creditor,id,zo,amount / A,B,1,AP,100 / B,A,1,AR,100 / A,B,2,AR,30 / B,A,2,AP,30 / C,A,3,AR,5"
    debts = network("A B 100, B A 30, A C 5")
    assert nc.read_obligations(table(content), both_sides=True) == debts
    path = table(content.replace("AP", "velka").replace("AR", "saatava"))
    with pytest.raises(nc.InputError, match="--reverse-where zo=velka or --reverse-where zo=saatava"):
        nc.read_ledger(path, both_sides=True)
    assert nc.read_obligations(path, both_sides=True, reverse_where="zo=saatava") == debts


def test_a_dispute_is_shown_as_two_debts_in_their_true_direction(table):
    with pytest.raises(nc.InputError, match=r"row 2: A owes B 100; row 3: A owes B 90\)"):
        nc.read_ledger(table(f"{HEAD},id / A,B,100,K / B,A,-90,K"), both_sides=True, negative="reverse")


@pytest.mark.parametrize(
    "content",
    [
        "za,zo,zu,zy,I,O,P / 1.3.2026,a,90,SEK,60,-30,-30 / 2.3.2026,b,60,SEK,-20,40,-20 / ,Saldo,,SEK,40,10,-50",
        "za,zo,zu,zy,I,O,P / a,90.00,,Even,30,-30,-30 / b,60.00,,Even,-20,20,-20",
        "za,zo,zu,I,O,P,zy / a,90,I,30,30,30,x y / b,60,O,20,20,20,",
        "za,zo,zu,I,O,P / a,90,I,60,-30,-30 / b,90,O,-30,60,-30 / c,0,I,10,-20,10",
    ],
)
def test_an_expense_export_gives_the_balances_in_any_layout(table, content):
    assert nc.read_obligations(table(content), strict=True).net_positions() == {"I": -40, "O": -10, "P": 50}


def test_an_expense_that_is_off_by_a_cent_raises_a_question_and_by_more_is_refused(table):
    ledger = nc.read_ledger(table("za,zo,I,O,P / x,100,66.67,-33.33,-33.33"))
    assert amounts(ledger.network()) == dict.fromkeys([("O", "I"), ("P", "I")], Decimal("33.33"))
    assert "row 2: the balances miss zero by 0.01" in ledger.questions[0]
    with pytest.raises(nc.InputError, match="row 3: the people's balances do not add up"):
        nc.read_ledger(table("za,zo,I,O,P / x,90,60,-30,-30 / y,100,76.00,-33.33,-33.33"))
