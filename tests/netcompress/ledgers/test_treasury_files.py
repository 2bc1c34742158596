"""Lists of payments, percentages and ageing reports, as a treasury receives them."""

from pathlib import Path

import pytest

import netcompress as nc
from support import rows

OPEN = "Invoice No,payer,payee,amount,currency\nN1,A,D,50.51,EUR\nN2,A,B,200.17,EUR\nN3,A,C,130.03,EUR\n"
LIST = "Participant,Ccy,Pay,Receive\nD,EUR,,50.51\nB,EUR,,200.17\nC,EUR,,130.03\nA,EUR,380.71,\n"
DEBTS = "payer,payee,amount,currency\nZ,D,50.51,EUR\nZ,B,200.17,EUR\nZ,C,130.03,EUR\nA,Z,380.71,EUR\n"
VERIFY = "verify in.csv list.csv --rule central --centre Z --strict"


@pytest.mark.parametrize("proposal", [LIST, LIST + "Z,EUR,0,0\nTotal,EUR,380.71,380.71\n", DEBTS])
def test_a_centres_payments_verify_without_a_question(cli, file, proposal):
    file(OPEN), file(proposal, "list.csv")
    assert cli(VERIFY).status == 0


def test_the_payments_of_a_cycle_verify(cli, file):
    file(OPEN + "N4,B,A,700,JPY\n")
    cli("settle in.csv --centre Z -o out")
    assert cli(VERIFY.replace("list", "out/payments")).status == 0
    assert "add --rule central --centre NAME" in cli("verify in.csv out/payments.csv").err


def test_a_failed_check_prints_nothing_that_reads_as_a_pass(cli, file, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    file(OPEN), file(LIST.replace("50.51", "55.51"), "list.csv")
    ran = cli(VERIFY)
    assert (ran.status, "exactly what it was" in ran.out) == (1, False)
    assert "The net debt of 'D' went from -50.51 to -55.51." in ran.out


def test_weights_and_conditions_take_percentages(cli, file):
    file("id;debtor;creditor;amount;rate\n1;A;B;10;4,25%\n2;A;B;10;10 %\n3;B;A;10;0\n")
    cli("compress in.csv --weight-column rate -o out.csv")
    assert [float(row["amount"]) for row in rows("out.csv")] == [10, 0, 0]
    assert nc.read_ledger("in.csv", where="rate>4,25%").trades["id"].to_list() == ["2"]
    file("debtor,creditor,amount,rate\nA,B,10,4%\nB,A,10,0.05\n")
    assert "'0.05' has no per cent sign" in cli("compress in.csv --weight-column rate").err


@pytest.mark.filterwarnings("ignore:.*left out")
@pytest.mark.parametrize("shares", ["0.25,0.5,0.25,1", "25%,50%,25%,100.00%"])
def test_an_ageing_report_raises_no_question(file, shares):
    report = "Entity,Customer,Current,1-30,31-60,Total\nA,B,100.50,0,0,100.50\nB,C,0,201,100.50,301.50\n"
    ledger = nc.read_ledger(file(f"{report}Total,,100.50,201,100.50,402\nPercentage of total,,{shares}\n"), strict=True)
    assert ledger.network().gross == 402


def test_a_row_that_another_condition_excludes_needs_no_date(file):
    invoices = file("debtor,creditor,amount,status,due\nA,B,5,Open,2027-01-05\nB,A,3,Paid,\n")
    assert nc.read_ledger(invoices, where=["status=Open", "due<2027-02-01"], strict=True).network().gross == 5


def test_each_file_has_its_own_order_of_day_and_month(file):
    british = file("debtor,creditor,amount,due\nUK,US,100,15/01/2027\n", "a.csv")
    american = file("debtor,creditor,amount,due\nUS,UK,70,01/05/2027\nUS,UK,20,02/01/2027\n", "b.csv")
    with pytest.raises(nc.InputError, match=r"b\.csv.*'01/05/2027' is ambiguous"):
        nc.read_ledger([british, american], where="due<=2027-01-31")
    for condition in ("due<=2027-01-31", "due=2027-01"):
        ledger = nc.read_ledger([british, american], where=condition, dialect=nc.Dialect(date_order="mdy"))
        assert ledger.network().net_positions() == {"UK": 30, "US": -30}


def test_accepting_reused_ids_does_not_accept_a_copied_invoice(file):
    path = file("id,debtor,creditor,amount\n1,A,B,10\n1,B,C,25\n7,C,A,40\n7,C,A,40\n")
    with pytest.raises(nc.InputError, match="'7' was used before, with the same parties and amount"):
        nc.read_ledger(path, carry="id", strict=True)
    assert nc.read_ledger(path, carry=["id", "amount"], strict=True).network().gross == 115


def test_a_mistyped_value_in_a_condition_stops_a_strict_run_and_an_absent_one_does_not(file):
    path = file("id,debtor,creditor,amount,status\nI-7,A,B,10,Open\nI-60,B,C,25,Open\nI-8,C,A,4,Open\n")
    with pytest.raises(nc.InputError, match="Did you mean 'I-60'"):
        nc.read_ledger(path, where="id!=I-7,I-600", strict=True)
    with pytest.warns(nc.Notice, match="has 'Cancelled'"):
        assert nc.read_ledger(path, where="status!=Cancelled", strict=True).network().gross == 39


def test_balances_add_up_the_rows_of_each_pair_and_currency(cli, file):
    file("debtor,creditor,amount,currency\nA,B,10.50,EUR\nA,B,7,EUR\nB,A,2,EUR\nB,A,300,JPY\n")
    assert cli("compress in.csv --balances left.csv").status == 0
    assert [[*row.values()] for row in rows("left.csv")] == [["A", "B", "15.50", "EUR"], ["B", "A", "300", "JPY"]]


@pytest.mark.parametrize("kind", ["debtors", "creditors"])
@pytest.mark.parametrize("name", ["left.csv", "left.xlsx"])
def test_a_matrix_comes_back_as_a_matrix_in_its_own_order(cli, file, kind, name):
    file(",Zed,Ash,Elm\nZed,,100,0\nAsh,0,,70\nElm,40,0,\n")
    assert cli(f"compress in.csv --rows {kind} -o result.csv --balances {name}").status == 0
    assert nc.read_obligations(name, rows=kind) == nc.read_obligations("result.csv")
    if name == "left.csv":
        cells = [[*row.values()] for row in rows(name)]
        assert cells == [["Zed", "0", "60", "0"], ["Ash", "0", "0", "30"], ["Elm", "0", "0", "0"]]


def test_a_star_in_a_limit_stands_for_every_other_party(cli, file):
    file("debtor,creditor,amount\nA,B,10\nB,C,10\nA,D,1\nD,C,1\n")
    file("kind,debtor,creditor,amount\ncap,*,*,6\n", "caps.csv")
    file("kind,debtor,creditor\nforbid,A,*\n", "bans.csv")
    cli("compress in.csv --rule nonconservative --limits caps.csv --balances left.csv")
    amounts = [int(row["amount"]) for row in rows("left.csv")]
    assert (max(amounts), sum(amounts)) == (6, 16)
    assert cli("compress in.csv --rule nonconservative --limits bans.csv --json").json["gross_after"] == 22


def test_a_second_file_among_the_arguments_points_to_also(cli, file):
    file("debtor,creditor,amount\nA,B,1\n"), file("debtor,creditor,amount\nB,A,1\n", "more.csv")
    assert "put --also before" in cli("compress in.csv more.csv").err


def test_one_remark_among_empty_cells_is_no_series_of_dates(file):
    path = file("debtor,creditor,amount,note\nA,B,10,paid late\nA,B,7,\nB,C,3,paid late\nB,C,4,\n")
    assert nc.read_ledger(path).questions == ()


def test_party_totals_give_each_partys_debts_and_claims(cli, file):
    file("debtor,creditor,amount,currency\nA,B,10.50,EUR\nB,A,2,eur\nB,EXTERNAL,1,EUR\n")
    assert cli("compress in.csv --party-totals totals.csv").status == 0
    assert [",".join(row.values()) for row in rows("totals.csv")] == [
        "A,EUR,10.50,8.50,2.00,0.00",
        "B,EUR,3.00,1.00,10.50,8.50",
    ]


def test_verify_follows_invoices_by_their_numbers_without_a_flag(cli, file):
    file("Invoice No,Payer,Payee,Amount\nA1,A,B,100\nA2,A,B,50\nA3,B,A,50\n")
    file("Invoice No,Payer,Payee,Amount\nA1,A,B,20\nA2,A,B,80\nA3,B,A,0\n", "proposal.csv")
    assert cli("verify in.csv proposal.csv").status == 1


@pytest.mark.parametrize(("header", "questions"), [("Open amount", 0), ("Amount", 2)])
def test_an_invoice_amount_and_a_payment_that_explain_the_open_amount_raise_no_question(file, header, questions):
    lines = "A,B,1200.50,200.25,1000.25\nB,C,850.75,0.00,850.75\nC,A,410.10,110.00,300.10\n"
    assert len(nc.read_ledger(file(f"Payer,Payee,Billed,Paid to date,{header}\n{lines}")).questions) == questions


def test_a_cycle_that_adds_payments_says_so(cli, file):
    file("payer,payee,amount,currency\nA,B,100.00,EUR\n")
    assert "The cycle adds 1 payment." in " ".join(cli("settle in.csv --centre T -o cycle").out.split())


@pytest.mark.parametrize(("order", "left"), [("smallest", ["5", "0", "15"]), ("pro-rata", ["5", "5", "10"])])
def test_the_oldest_invoices_are_cleared_first(cli, file, order, left):
    file("debtor,creditor,amount,day\nA,B,5,02/02/2027\nA,B,10,30/01/2027\nA,B,20,30/01/2027\nB,A,15,01/03/2027\n")
    assert cli(f"compress in.csv --oldest-first day --allocate {order} -o result.csv --strict").status == 0
    assert [row["amount"] for row in rows("result.csv")] == [*left, "0"]


def test_balances_keep_netting_sets_apart(cli, file):
    file("debtor,creditor,amount,kind\nA,B,100,Trade\nB,A,70,Loan\nA,B,500,Loan\n")
    cli("compress in.csv --within kind --balances left.csv")
    assert [",".join(row.values()) for row in rows("left.csv")] == ["A,B,100,Trade", "A,B,430,Loan"]


@pytest.mark.parametrize(
    ("one", "other", "questions"),
    [("Acme Ltd.", "Acme Limited", 1), ("Acme, Inc.", "ACME Incorporated", 1), ("Acme Ltd", "Acme Logistics", 0)],
)
def test_a_name_that_shortens_another_raises_a_question(file, one, other, questions):
    assert len(nc.read_ledger(file(f'debtor,creditor,amount\n"{one}",B,10\nB,{other},4\n')).questions) == questions


def both_books(file, receivables, payables):
    claims = file(f"Entity,Customer,Invoice No,Open amount,Block\n{receivables}", "ar.csv")
    debts = file(f"Entity,Supplier,Invoice No,Open amount\n{payables}", "ap.csv")
    return nc.read_ledger([claims, debts], both_sides=True)


@pytest.mark.parametrize("third", ["B", "C"])
def test_companies_that_number_their_own_invoices_are_matched_without_a_question(file, third):
    ledger = both_books(file, f"A,B,1001,500,\n{third},A,1001,100,\n", f"B,A,1001,500\nA,{third},1001,100\n")
    assert (ledger.network().gross, ledger.questions) == (600, ())


def test_one_invoice_under_two_spellings_of_its_id_is_pointed_out(file):
    ledger = both_books(file, "A,B,0045,3000,\nA,B,7,100,\n", "B,A,45,3000\nB,A,7,100\n")
    assert "may be one invoice under two ids: '0045' and '45'" in ledger.questions[0]


@pytest.mark.parametrize("command", ["compress in.csv", "verify in.csv central.csv"])
@pytest.mark.parametrize(("row", "status"), [("", 2), ("A,Bank,0\n", 1)])
def test_a_cap_on_everyone_never_skips_a_new_centre(cli, file, command, row, status):
    file(f"debtor,creditor,amount\nA,B,100\nB,C,70\n{row}")
    file("debtor,creditor,amount\nA,Bank,100\nBank,B,30\nBank,C,70\n", "central.csv")
    file("kind,debtor,creditor,amount\ncap,*,*,50\n", "caps.csv")
    assert cli(f"{command} --rule central --centre Bank --limits caps.csv").status == status


def test_a_result_and_the_next_months_invoices_are_read_together_without_a_question(cli, file, tmp_path):
    file("id,debtor,creditor,amount\nJ-1,A,B,100\nJ-2,B,C,70\nJ-3,C,A,40\nJ-4,D,B,50\n")
    cli("compress in.csv -o january.csv")
    february = file("id,debtor,creditor,amount\nF-1,C,A,180\nF-2,B,A,50\n", "february.csv")
    ledger = nc.read_ledger([tmp_path / "january.csv", february], where="amount>0")
    assert (ledger.network().gross, ledger.questions) == (60 + 30 + 50 + 180 + 50, ())


@pytest.mark.parametrize(
    ("cash", "rest"), [(25, "40 that remains could be settled too, with a further 35 in cash"), (60, None)]
)
def test_the_summary_says_how_much_more_cash_would_settle_everything(cli, file, cash, rest):
    file("debtor,creditor,amount\nA,B,100\nB,C,70\nC,A,40\n")
    file(f"party,amount\nA,{cash}\n", "cash.csv")
    printed = " ".join(cli("compress in.csv --cash cash.csv").out.split())
    assert rest in printed if rest else "To settle" not in printed


def test_the_next_cycle_keeps_credit_notes_whatever_each_file_s_decimal_mark_and_header(cli, file):
    file("debtor,creditor,amount,original,setoff\nA,B,1000.00,1200.00,200.00\nB,A,0.00,200.00,200.00\n", "result.csv")
    file("Debiteur;Crediteur;Openstaand\nB;A;1.500,25\nA;B;-300,00\nA;B;0\n")
    line = "compress result.csv --also in.csv --negative reverse --json --where"
    found = cli(f"{line} Openstaand!=0 --strict").json
    assert (str(found["gross_before"]), str(found["gross_after"])) == ("2800.25", "800.25")
    assert "2 rows that do not meet" in found["read"][0]
    assert "leaves out every negative amount" in cli(f"{line} amount>0").json["questions"][0]


def test_a_matrix_of_balances_keeps_the_place_of_a_party_whose_row_is_blank(cli, file):
    file("Row Labels,Z,M,A\nZ,,5,\nM,,,\nA,3,,\n")
    assert cli("compress in.csv --rows debtors --balances out.csv").status == 0
    assert Path("out.csv").read_text().split() == ["debtor,Z,M,A", "Z,0,5,0", "M,0,0,0", "A,3,0,0"]


def test_a_star_gives_cash_to_every_party_that_has_no_row(cli, file):
    file("debtor,creditor,amount\nA,C,100\nB,C,100\n"), file("party,amount\n*,1000\nA,30\n", "cash.csv")
    assert cli("compress in.csv --cash cash.csv --json").json["payments"] == {"A": 30, "B": 100, "C": -130}
