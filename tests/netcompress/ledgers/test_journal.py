"""Journal entries for a compression and for a cycle, and members that net only bilaterally."""

from collections import Counter
from decimal import Decimal

import polars as pl
import pytest
from hypothesis import given
from scipy import optimize

import netcompress as nc
from support import net_positions, rows, trades


def balances(path):
    """Debits less credits, by company, account and currency."""
    totals = Counter()
    for row in rows(path):
        assert Decimal(row["amount"]) > 0
        for side, sign in ("debit", 1), ("credit", -1):
            totals[row["company"], row[side], row.get("currency")] += sign * Decimal(row["amount"])
    return {key: total for key, total in totals.items() if total}


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ("", {"APayables": 40, "AReceivables": -40, "BPayables": 40, "BReceivables": -40}),
        ("--rule nonconservative", {"APayables": 40, "AReceivables": -40, "BPayables": 70, "BReceivables": -70}),
        ("--cash cash.csv", {"APayables": 100, "AReceivables": -40, "ABank": -60}
         | {"BPayables": 70, "BReceivables": -100, "BBank": 30}),
    ],
)  # fmt: skip
def test_a_compression_is_booked_so_that_every_clearing_account_ends_at_zero(cli, file, flags, expected):
    (
        file("invoice id,debtor,creditor,amount\n=1,A,B,100\nR2,B,C,70\nR3,C,A,40\n"),
        file("party,amount\nA,60\n", "cash.csv"),
    )
    assert cli(f"compress in.csv --journal j.csv {flags}").status == 0
    found = balances("j.csv")
    assert {company + account: total for (company, account, _), total in found.items() if company != "C"} == expected
    assert not any(account == "Clearing" for _, account, _ in found)
    assert rows("j.csv")[0]["invoice id"] == "'=1"


def test_a_cycle_is_booked_in_each_company_s_own_currency(cli, file):
    """Each yen invoice is worth 0.625 euros and is booked as 0.62, but A pays 1.25 for the two."""
    file("id,debtor,creditor,amount,currency\n1,A,B,100,JPY\n2,A,B,100,JPY\n3,A,C,500.00,EUR\n")
    file("party,currency\nA,EUR\nB,JPY\nC,EUR\nHub,EUR\n", "p.csv"), file("currency,rate\nEUR,1\nJPY,160\n", "r.csv")
    line = "settle in.csv --centre Hub --parties p.csv --rates r.csv --minimum-payment 5 -o out"
    assert cli(f"{line} --journal j.csv --payments pay.xlsx").status == 0
    assert balances("j.csv") == {
        ("A", "Payables", "EUR"): Decimal("501.24"), ("A", "Rounding", "EUR"): Decimal("0.01"),
        ("A", "Bank", "EUR"): Decimal("-501.25"),
        ("C", "Receivables", "EUR"): -500, ("C", "Bank", "EUR"): 500,
        ("Hub", "Bank", "EUR"): Decimal("1.25"), ("Hub", "Payables", "EUR"): Decimal("-1.25"),
    }  # fmt: skip
    assert ",".join(rows("j.csv")[1].values()) == "A,B,Payables,Clearing,0.62,EUR,100,JPY,1"
    assert nc.read_ledger("pay.xlsx", centre="Hub").network().gross == Decimal("1001.25")


def test_a_journal_takes_the_user_s_accounts_and_keeps_a_column_that_has_one_of_its_own_names(cli, file):
    file("debtor,creditor,amount,currency,debit\nA,B,5.00,EUR,x\n")
    assert cli("settle in.csv --center Hub -o out --journal j.csv --account payables=2100").status == 0
    assert [(row["debit"], row["debit_input"]) for row in rows("j.csv")[:2]] == [("2100", "x"), ("Clearing", "")]
    assert "Use one of: payables" in cli("compress in.csv --journal k.csv --account creditors=2100").err


def least_gross_with_a_bilateral_member(records, member):
    pairs = sorted({(debtor, creditor) for debtor, creditor, _ in records})
    owed = [float(sum(amount for *pair, amount in records if tuple(pair) == each)) for each in pairs]
    parties = sorted({name for pair in pairs for name in pair})
    kept = [[(debtor == name) - (creditor == name) for debtor, creditor in pairs] for name in parties]
    kept += [[(pair == (member, name)) - (pair == (name, member)) for pair in pairs] for name in parties]
    targets = [sum(sign * amount for sign, amount in zip(row, owed, strict=True)) for row in kept]
    return optimize.linprog([1] * len(pairs), A_eq=kept, b_eq=targets, bounds=[(0, each) for each in owed]).fun


@given(trades(parties=4))
def test_a_bilateral_member_leaves_the_least_gross_that_a_linear_program_finds(records):
    records = [each for each in records if "EXTERNAL" not in each]
    if not records:
        return
    member = records[0][0]
    table = pl.DataFrame(
        [(*pair, str(amount)) for *pair, amount in records], ["debtor", "creditor", "amount"], orient="row"
    )
    limits = pl.DataFrame({"kind": ["bilateral"], "debtor": [member], "creditor": ["*"]})
    result = nc.compress_ledger(nc.read_ledger(table, limits=limits)).results[""]
    assert float(result.network.gross) == pytest.approx(least_gross_with_a_bilateral_member(records, member))


def test_a_bilateral_member_keeps_its_locks_and_netting_sets_and_gets_no_new_debt(cli, file):
    file(
        "id,debtor,creditor,amount,due\n1,I,A,50,Jan\n2,I,A,30,Jan\n3,A,I,70,Jan\n4,A,I,9,Jun\n5,A,B,20,Jan\n6,B,I,20,Jan\n"
    )
    file("kind,id,debtor,creditor\nlock,2,,\nbilateral,,*,I\n", "limits.csv")
    flags = "--within due --limits limits.csv --rule nonconservative"
    assert cli(f"compress in.csv {flags} -o out.csv").status == 0
    assert [row["amount"] for row in rows("out.csv")] == ["0", "30", "20", "9", "20", "20"]
    assert net_positions(rows("out.csv")) == net_positions(rows("in.csv"))
    assert cli(f"verify in.csv out.csv {flags}").status == 0


@pytest.mark.parametrize("sources", ["in.csv", "ap.csv --also ar.csv --both-sides"])
def test_book_values_give_each_side_its_exchange_gain_on_invoices_and_credit_notes(cli, file, sources):
    """A owes a net 100 dollars, which it carries at 90 euros and settles for 80. B carries and receives 100 dollars."""
    file("id,debtor,creditor,amount,currency,ours,theirs\n1,A,B,125,USD,112.50,125\n2,A,B,-25,USD,-22.50,-25\n")
    file("id,debtor,creditor,amount,currency,ours\n1,A,B,125,USD,112.50\n2,A,B,-25,USD,-22.50\n", "ap.csv")
    file("id,debtor,creditor,amount,currency,theirs\n2,A,B,-25,USD,-25\n1,A,B,125,USD,125\n", "ar.csv")
    file("party,currency\nA,EUR\nB,USD\nHub,EUR\n", "p.csv"), file("currency,rate\nEUR,1\nUSD,1.25\n", "r.csv")
    line = f"settle {sources} --negative reverse --centre Hub --parties p.csv --rates r.csv -o out --journal j.csv"
    assert cli(f"{line} --debtor-value-column ours --creditor-value-column theirs --strict").status == 0
    assert {key[:2]: total for key, total in balances("j.csv").items() if key[0] != "Hub"} == {
        ("A", "Payables"): 90, ("A", "Gain"): Decimal("-12.50"), ("A", "Loss"): Decimal("2.50"), ("A", "Bank"): -80,
        ("B", "Receivables"): -100, ("B", "Bank"): 100,
    }  # fmt: skip
    assert not {"ours", "theirs"} & set(rows("out/statements/B.csv")[0])


@pytest.mark.parametrize(
    ("row", "flags", "is_credit_note"),
    [
        ("-30,Invoice", "--negative reverse", True),
        ("30,Gutschrift", "--reverse-where type=Gutschrift", True),
        ("30,Receivable", "--reverse-where type=Receivable", False),
    ],
)
def test_a_credit_note_is_cleared_from_the_account_that_holds_its_invoice(cli, file, row, flags, is_credit_note):
    file(f"debtor,creditor,currency,amount,type\nA,B,EUR,100,Invoice\nA,B,EUR,{row}\n")
    assert cli(f"compress in.csv {flags} -o out.csv --journal j.csv").status == 0
    assert cli(f"settle in.csv {flags} --centre Hub -o out --journal k.csv").status == 0
    for name in ("j.csv", "k.csv"):
        used = {(each["company"], each[side]) for each in rows(name) for side in ("debit", "credit")}
        assert (("A", "Receivables") in used, ("B", "Payables") in used) == (not is_credit_note,) * 2


def test_book_values_in_another_currency_or_of_an_unknown_side_are_not_booked_in_silence(cli, file):
    for name in ("in.csv", "other.csv"):
        file("id,debtor,creditor,amount,currency,book\n1,A,B,100,USD,16000\n", name)
    line = "settle in.csv --centre Hub -o out --journal j.csv --debtor-value-column book"
    assert "has the book value 16,000.00, but is worth 100.00 USD" in cli(line).err
    assert "not clear whose book value" in cli(f"{line} --also other.csv --both-sides").err
