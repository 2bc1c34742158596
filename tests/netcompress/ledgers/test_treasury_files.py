"""Lists of payments, percentages and ageing reports, as a treasury receives them."""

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
