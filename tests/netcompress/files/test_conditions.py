"""Choosing and reversing rows, and DataFrames in place of files."""

from datetime import date
from decimal import Decimal

import pandas as pd
import polars as pl
import pytest

import netcompress as nc
from support import amounts, network, rows

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
# Each amount is a power of two, so a gross tells which rows were chosen.
INVOICES = """id,Payer,payee,amount,status,due,paid,a>b
T1,"Ash, Inc.",B,1.00,Open,15/01/2026,0.00,x
T2,B,C,2.00,OPEN,03/04/2026,1.50,y
T3,C,B,4.00,Paid,31/03/2026,4.00,x
T4,B,C,8.00,,01/02/2026,0.00,y
T5,C,B,16.00,Overdue,,10.00,y
"""


@pytest.mark.parametrize(
    ("where", "gross"),
    [
        ("status=open", 3),
        (" Status = Open, overdue ", 19),
        ("status!=Paid,Open", 24),
        ("status=", 8),
        ("status!=", 23),
        ("payer=ash, inc.", 1),
        ('debtor="Ash, Inc.",C', 21),
        ("amount>=4", 28),
        ("amount<4", 3),
        ("paid=0", 9),
        ("paid>1,25", 22),
        ("due<=2026-03-31", 13),
        ("due<31.03.2026", 9),
        ("due>31 Mar 2026", 2),
        ("due<=2026-02", 9),
        ("due=2026-Q2", 2),
        ("due=2026-02-01", 8),
        ("a>b=x", 5),
        (["status=Open", "due<=2026-03-31"], 1),
    ],
)
def test_only_the_rows_that_meet_the_conditions_count(file, where, gross):
    assert nc.read_obligations(file(INVOICES), where=where).gross == gross


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "stats=Open"}, "no column 'stats'.*Did you mean 'status'"),
        ({"where": "status=Opne"}, "No row .* meets the condition 'status=Opne'.*holds 'Open', 'OPEN', 'Paid'"),
        ({"reverse_where": "status=Credit"}, "No row .* meets the condition 'status=Credit'"),
        ({"where": ["status=Open", "amount>3"]}, "meets all of the conditions"),
        ({"where": "due<=03/04/2026"}, "'03/04/2026' is ambiguous"),
        ({"where": "due<=2026-02-30"}, "not a day of the calendar"),
        ({"where": "amount>1,000"}, "neither a number nor a date"),
        ({"where": "status>2026-01-01"}, "row 2: the status 'Open' cannot be read as a date"),
        ({"where": "status"}, "is not a condition"),
        ({"where": {"status": "Open"}}, "a list of texts"),
    ],
)
def test_a_condition_that_cannot_be_meant_is_refused(file, options, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.read_ledger(file(INVOICES), **options)


def test_dates_that_can_be_read_both_ways_need_their_order(cli, file):
    file("debtor,creditor,amount,due\nA,B,1,03/04/2026\nB,C,2,04/03/2026\n")
    line = "compress in.csv --json --where due<=2026-03-31"
    assert "row 2: the due '03/04/2026' is ambiguous" in cli(line).err
    assert [cli(line, "--date-order", order).json["gross_before"] for order in ("mdy", "dmy")] == [1, 2]


def test_a_row_that_is_not_chosen_need_not_be_readable(file):
    content = "debtor,creditor,amount,status\nA,B,5,Open\nA,A,3,Void\nB,C,n/a,Void\nB,,-2,Void\n"
    assert nc.read_obligations(file(content), where="status=Open") == network("A B 5")


def test_conditions_apply_after_a_report_has_been_filled_in(file):
    content = "debtor,creditor,amount,s\nA,B,100,x\n,C,50,y\nA total,,150,\nB,A,80,x\n,C,20,y\nB total,,100,\n"
    assert nc.read_obligations(file(content), where="s=y") == network("A C 50, B C 20")


def test_a_result_has_only_the_chosen_rows_and_verifies_with_the_same_flags(cli, file):
    file("id,debtor,creditor,amount,s,type\n1,A,B,10,o,inv\n2,A,B,4,o,cr\n3,B,C,9,o,inv\n4,C,A,7,x,inv\n")
    flags = "--where s=o --reverse-where type=cr --rule nonconservative --strict"
    assert "Left out: 1 row that does not meet s=o." in cli(f"compress in.csv -o out.csv {flags}").out
    assert [(row["id"], row["debtor"]) for row in rows("out.csv")][:3] == [("1", "A"), ("2", "B"), ("3", "B")]
    assert "4" not in [row["id"] for row in rows("out.csv")]
    assert [cli(f"verify in.csv {after} {flags}").status for after in ("out.csv", "in.csv")] == [0, 0]
    assert cli("verify in.csv out.csv --rule nonconservative").status == 1


def test_a_minus_and_a_condition_that_both_reverse_a_row_raise_a_question(file):
    path = file("debtor,creditor,amount,type\nA,B,10,inv\nA,B,-4,cr\n")
    assert "reversed twice" in nc.read_ledger(path, negative="reverse", reverse_where="type=cr").questions[0]


COLUMNS = {
    "from": ["A", "B", "A"],
    "to": ["B", "A", "C"],
    "amount": [Decimal("10.10"), Decimal("4.255"), Decimal(1)],
    "due": [date(2026, 1, 5), date(2026, 2, 5), date(2026, 6, 5)],
    "note": ["two words", None, "three more words"],
}


@pytest.mark.parametrize(
    "frame",
    [
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pd.DataFrame(COLUMNS),
        pd.DataFrame(COLUMNS, index=[7, 3, 9]).astype({"amount": float, "from": "category", "due": "datetime64[ns]"}),
        pd.DataFrame(COLUMNS).set_index(["from", "to"]),
    ],
    ids=["polars", "lazy", "pandas", "typed", "indexed"],
)
def test_a_data_frame_reads_like_a_file(frame):
    ledger = nc.read_ledger(frame, where="due<2026-03-01", strict=True)
    assert amounts(ledger.network()) == {("A", "B"): Decimal("10.1"), ("B", "A"): Decimal("4.255")}
    assert ledger.unused_columns == ("note",)


def test_a_data_frame_gets_the_checks_of_a_file():
    with pytest.raises(nc.InputError, match="the table, row 2: the amount is missing"):
        nc.read_ledger(pd.DataFrame({**COLUMNS, "amount": [1, float("nan"), 2], "odd": [[1], ["x"], 3]}))
    matrix = pd.DataFrame([[0, 1.5], [2, 0]], index=list("AB"), columns=list("AB"))
    assert nc.read_obligations(matrix, rows="debtors") == network("A B 1.5, B A 2")
