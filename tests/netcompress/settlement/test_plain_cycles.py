"""Cycles that need no rates, that follow a compression with cash, or that have a minimum payment."""

import os
from pathlib import Path

import pytest

from support import rows

EUROS = "debtor,creditor,amount,currency\nA,B,100.00,EUR\nB,C,95.00,EUR\n"
MIXED = EUROS + "C,A,700,JPY\n"


def lines(path):
    return Path(path).read_text("utf-8").splitlines()[1:]


@pytest.mark.parametrize(
    ("invoices", "paid_after", "more"), [(EUROS, 200, []), (MIXED, None, ["A,JPY,0,700", "C,JPY,700,0"])]
)
def test_without_conversion_no_rates_or_parties_are_needed(cli, file, invoices, paid_after, more):
    file(invoices)
    assert cli("settle in.csv --centre Hub -o out --json").json["savings"]["paid_after"] == paid_after
    assert set(lines("out/payments.csv")) == {"A,EUR,100.00,0.00", "B,EUR,0.00,5.00", "C,EUR,0.00,95.00", *more}
    assert "rates" not in cli("settle in.csv --centre Hub -o out").out


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--parties parties.csv", "'A' settles in EUR but has invoices in JPY"),
        ("--minimum-payment 5", "could be in any of EUR, JPY"),
        ("--minimum-payment 1,000", "must be a plain number"),
        ("--minimum-payment 5.000", "Write 5000 or 5.0000"),
        ("--rate-date 2027-01-04", "needs --rates"),
    ],
)
def test_a_missing_rate_is_never_taken_for_one(cli, file, flags, words):
    file(MIXED), file("party,currency\nA,EUR\nB,\nC,\n", "parties.csv")
    ran = cli(f"settle in.csv --centre Hub -o out {flags}")
    assert (ran.status, words in ran.err, os.path.exists("out")) == (2, True, False), ran.err


def test_cash_and_credit_lines_lead_to_the_same_payments_through_settle(cli, file):
    file(EUROS), file("party,amount,line\nA,60.00,20.50\nB,0,\n", "cash.csv")
    assert cli("compress in.csv --cash cash.csv --credit-column line -o result.csv --payments p.csv").status == 0
    ran = cli("settle result.csv --amount-column setoff --centre Hub -o out --strict")
    assert (ran.status, ran.err) == (0, "")
    assert lines("out/payments.csv") == lines("p.csv") == ["A,EUR,80.50,0.00", "C,EUR,0.00,80.50"]
    invoice = rows("out/statements/A.csv")[0]
    assert (invoice["original"], invoice["amount"], invoice["remaining"]) == ("100.00", "80.50", "19.50")
    assert "add --amount-column setoff" in cli("settle result.csv --centre Hub -o rest").err


@pytest.mark.parametrize(("minimum", "carried"), [("5", []), ("5.01", ["Hub,B,USD,6.25"])])
def test_a_payment_below_the_minimum_in_the_centres_currency_is_carried_forward(cli, file, minimum, carried):
    file(EUROS), file("party,currency\nA,EUR\nB,USD\nC,EUR\nHub,EUR\n", "parties.csv")
    file("currency,rate\nEUR,1\nUSD,1.25\n", "rates.csv")
    line = "settle in.csv --centre Hub --rates rates.csv --parties parties.csv -o out"
    assert cli(f"{line} --minimum-payment {minimum}").status == 0
    assert lines("out/carried-forward.csv") == carried
    assert ("B,USD,0.00,6.25" in lines("out/payments.csv")) == (not carried)
    assert rows("out/statements/B.csv")[-1]["entry"] == ("is owed, carried forward" if carried else "receives")
    assert ("from another cycle" in cli(line).err) == bool(carried)


@pytest.mark.parametrize(
    ("balances", "payments"),
    [
        ("", {"A,EUR,100.00,0.00", "B,EUR,0.00,100.00"}),
        ("Hub,B,EUR,30.25\n", {"A,EUR,100.00,0.00", "B,EUR,0.00,130.25"}),
        ("AA,Hub,EUR,2\nB,Hub,JPY,7\n", {"A,EUR,100.00,0.00", "AA,EUR,2.00,0.00", "B,EUR,0.00,100.00", "B,JPY,7,0"}),
    ],
)
def test_balances_brought_forward_are_settled_whatever_flags_read_the_ledger(cli, file, balances, payments):
    books = "No,Buyer,Seller,Open(EUR),Status\n1,A,B,-100,Open\n2,A,B,-9,Paid\n"
    file(books), file(books, "other.csv"), file(f"debtor,creditor,currency,amount\n{balances}", "old.csv")
    ran = cli(
        "settle in.csv --also other.csv --both-sides --unmatched skip --negative owed --where Status=Open --strict "
        "--id-column No --debtor-column Buyer --creditor-column Seller --amount-column Open(EUR) "
        "--brought-forward old.csv --centre Hub -o out"
    )
    assert ran.status == 0, ran.err
    assert set(lines("out/payments.csv")) == payments
    assert ("brought forward" in Path("out/statements/B.csv").read_text("utf-8")) == bool(balances)


@pytest.mark.parametrize(
    ("debt", "folder", "words"), [("Bank,B", "out", "owed to or by the centre 'Hub'"), ("Hub,B", ".", "an input")]
)
def test_balances_of_another_centre_are_refused_and_none_is_overwritten(cli, file, debt, folder, words):
    file(EUROS), file(f"debtor,creditor,currency,amount\n{debt},EUR,1\n", "carried-forward.csv")
    ran = cli(f"settle in.csv --brought-forward carried-forward.csv --centre Hub --minimum-payment 1 -o {folder}")
    assert (ran.status, words in ran.err) == (2, True), ran.err


def test_the_summary_says_how_much_of_the_saving_is_only_a_credit_note(cli, file):
    file("debtor,creditor,amount,currency\nA,B,100,USD\nA,B,-90,USD\nA,EXTERNAL,5,USD\n")
    file("party,currency\nA,EUR\nB,USD\nHub,EUR\n", "parties.csv"), file("currency,rate\nEUR,1\nUSD,1.25\n", "r.csv")
    ran = cli("settle in.csv --negative reverse --centre Hub --parties parties.csv --rates r.csv -o out")
    assert "paying directly would take 1 payment, with 8.00 EUR exchanged." in " ".join(ran.out.split())


def test_a_postponed_payment_does_not_count_as_saved(cli, file):
    file("debtor,creditor,amount,currency\nA,B,100,EUR\n")
    text = " ".join(cli("settle in.csv --centre Hub --minimum-payment 200 -o out").out.split())
    assert "That takes 0 payments. Carried forward: 2 payments" in text
    assert "The cycle adds 1 payment." in text


def test_a_later_cycle_never_overwrites_balances_that_are_still_owed(cli, file):
    file(EUROS), file("debtor,creditor,amount,currency\nA,C,300.00,EUR\n", "may.csv")
    flags = "--centre Hub --minimum-payment 10 -o out"
    assert [cli(f"settle in.csv {flags}").status for _ in range(2)] == [0, 0]
    ran = cli(f"settle may.csv {flags}")
    assert (ran.status, "--brought-forward" in ran.err) == (2, True)
    assert lines("out/carried-forward.csv") == ["Hub,B,EUR,5.00"]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--centre Tresury --parties p.csv", "apart from 'Treasury'"),
        ("--centre Treasury --parties p.csv --rates r.csv --payment-date 2027-01-04", "after the payment date"),
        ("--centre Treasury --rates titled.csv", "Its title says"),
    ],
)
def test_inputs_that_do_not_belong_together_raise_a_question(cli, file, flags, words):
    parties = "".join(f"{name},EUR,1234,BANKDEFF,Bonn,DE\n" for name in ("A", "B", "C", "Treasury"))
    file(EUROS), file(f"party,currency,account,bic,town,country\n{parties}", "p.csv")
    file("Date,USD\n2027-01-04,1.2\n2027-02-01,1.3\n", "r.csv")
    file("Rates of 31 March 2027: EUR per 1 unit of currency\n\nCurrency,Rate\nEUR,1\nUSD,0.8\n", "titled.csv")
    (question,) = cli(f"settle in.csv {flags} -o out --json").json["questions"]
    assert words in question
    assert (cli(f"settle in.csv {flags} -o strict --strict").status, os.path.exists("strict")) == (2, False)


@pytest.mark.parametrize(
    ("title", "flag", "rate"), [("1 EUR =", "--rates", 160), ("EUR per unit", "--inverse-rates", 0.00625)]
)
def test_a_title_supplies_the_base_currency_of_the_rates(cli, file, title, flag, rate):
    file(MIXED), file("party,currency\nA,EUR\nB,EUR\nC,EUR\n", "p.csv")
    file(f"Month-end rates ({title})\n\nCurrency,Average,Closing\nJPY,{1.1 * rate},{rate}\n", "r.csv")
    ran = cli(f"settle in.csv --centre Hub --parties p.csv {flag} r.csv --rate-column Closing -o out --strict")
    assert (ran.status, "1 EUR = 160 JPY" in ran.out) == (0, True), ran.err


def test_errors_point_to_an_unrecognised_currency_column_and_to_the_flag_for_one_table(cli, file):
    file(EUROS), file(EUROS.replace("currency", "Währg"), "sap.csv")
    assert "if 'Währg' holds the currency" in cli("settle sap.csv --centre Hub -o out").err
    assert "add --payments out.xlsx" in cli("settle in.csv --centre Hub -o out.xlsx").err


@pytest.mark.parametrize(
    "rates",
    [
        "Ticker,Last Price\nEURJPY Curncy,160\n",
        "Symbol,Name,Close\nEURJPY=X,Euro in yen,160\n",
        "W,K\nEUR,1\nJPY,160\n",
    ],
)
def test_rates_under_unknown_headers_are_found_by_their_content(cli, file, rates):
    file(MIXED), file("party,currency\nA,EUR\nB,EUR\nC,EUR\n", "p.csv"), file(rates, "r.csv")
    assert "1 EUR = 160 JPY" in cli("settle in.csv --centre Hub --parties p.csv --rates r.csv -o out").out


def test_rates_with_no_column_of_currencies_are_refused_with_a_remedy(cli, file):
    file(MIXED), file("Name,Rate\nYen to the euro,160\n", "r.csv")
    ran = cli("settle in.csv --centre Hub --rates r.csv -o out")
    assert (ran.status, "rename it" in ran.err) == (2, True)


def test_a_day_may_be_written_as_in_a_condition(cli, file):
    file(MIXED), file("Date,JPY\n2027-01-04,150\n2027-01-20,160\n2027-01-21,170\n", "r.csv")
    assert (
        cli("settle in.csv --centre Hub --rates r.csv --rate-date 1/20/2027 -o out --json").json["rate_date"]
        == "2027-01-20"
    )


REPORT = """Subsidiary,Vendor,Currency,Amount (Foreign),Amount (Functional)
A,B,USD,100.50,100.50
A,C,EUR,20.00,22.00
Total - A,,,,122.50
B,C,USD,101.50,101.50
Total - B,,,,101.50
"""


def test_totals_that_stand_only_in_another_column_are_left_out_and_converted_amounts_are_questioned(cli, file):
    file(REPORT)
    assert cli("settle in.csv --centre Hub --amount-column Foreign -o out --strict").status == 0
    assert lines("out/payments.csv")[:2] == ["A,EUR,20.00,0.00", "A,USD,100.50,0.00"]
    (question,) = cli("settle in.csv --centre Hub --amount-column Functional -o wrong --json").json["questions"]
    assert "converted already" in question


@pytest.mark.parametrize(("label", "flags"), [("Total", ""), ("Yht", "--where no!=Yht --where debtor!=Z")])
def test_a_last_row_with_a_label_but_no_parties_or_amount_is_left_out(cli, file, label, flags):
    file(f"no,debtor,creditor,currency,amount,GBP\n1,A,B,EUR,116.42,100\n2,B,C,USD,254.30,200\n{label},,,,,300\n")
    assert len(cli(f"settle in.csv --centre Hub -o out --json {flags}").json["payments"]) == 4


def test_what_the_centre_must_exchange_allows_for_its_own_invoices(cli, file):
    """A pays the centre 125 dollars for an invoice of 100 euros, and the centre wants euros."""
    file("debtor,creditor,amount,currency\nA,Hub,100.00,EUR\n"), file("party,currency\nA,USD\nHub,EUR\n", "p.csv")
    file("Rates (€1 =)\n\ncurrency,rate\nUSD,1.25\n", "r.csv")
    text = cli("settle in.csv --centre Hub --parties p.csv --rates r.csv -o out").out
    for words in ("exchanges 100.00 EUR", "is owed a net 100.00 EUR", "must buy: 100.00 EUR", "can sell: 125.00 USD"):
        assert words in text


def test_the_names_of_countries_matter_only_for_payment_files(cli, file):
    file(EUROS), file("Naam,Valuta,Land\nA,EUR,Nederland\nB,EUR,België\nC,EUR,Nederland\n", "p.csv")
    assert cli("settle in.csv --centre Hub --parties p.csv -o out --strict").status == 0
