"""The cash that settles terminated market values, on books whose answers are worked out by hand."""

from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import netcompress as nc
from support import rows

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
# All values are the treasury's. The trades with North cancel in DV01, and go whole.
EXPORT = """Entity,Counterparty,Pay/Rec,Notional,Ccy,MTM,DV01
Treasury,North,Receive,100,EUR,30.10,-8
Treasury,South,Pay,100,EUR,-12.00,8
Treasury,North,Pay,100,EUR,10.03,8
"""
# The limits of 2 let a quarter of the trade with South go.
TOLERANCES = "party,counterparty,column,limit\n*,,Notional,none\nTreasury,,DV01,2\nSouth,,DV01,2\n"
SIDES = "--creditor-column Entity --debtor-column Counterparty --reverse-where Pay/Rec=Pay"


@pytest.fixture
def run(cli, file):
    def run(flags, trades=EXPORT, command="compress swaps.csv"):
        file(trades, "swaps.csv"), file(TOLERANCES, "tolerances.csv")
        return cli(f"{command} --tolerances tolerances.csv {SIDES} {flags}")

    return run


def lines(path):
    return Path(path).read_text().splitlines()


def test_a_bank_pays_the_treasury_what_the_treasurys_export_shows_as_a_gain(run):
    answer = run("--payments cash.csv -o out.csv --statements st --json").json
    assert lines("cash.csv") == ["payer,payee,amount,currency", "North,Treasury,40.13,EUR", "Treasury,South,3.00,EUR"]
    assert answer["cash_payments"][1] == {"payer": "Treasury", "payee": "South", "amount": 3, "currency": "EUR"}
    cash = [(row["entry"], row["counterparty"], row["cash"]) for row in rows("st/Treasury.csv") if row["cash"]]
    assert cash == [("receives", "North", "40.13"), ("pays", "South", "3.00")]
    assert run("", command="verify swaps.csv out.csv").status == 0


def test_a_page_shows_the_partys_own_cash_and_side(run):
    for kind in ("xlsx", "html"):
        assert "as the party in the column 'Entity' sees it" in run(f"--statements st --statement-format {kind}").out
    assert "you receive 37.13 EUR in all" in Path("st/Treasury.html").read_text()
    page = Path("st/North.html").read_text()
    assert "you pay 40.13 EUR in all" in page
    assert page.index("<td>Payer<") < page.index(">-30.10<") < page.index("<td>Receiver<") < page.index(">-10.03<")
    assert not any(word in page for word in ("South", "Pay/Rec"))


@pytest.mark.parametrize(
    ("header", "currency", "payment"),
    [("NPV", "JPY", "North,Treasury,40,JPY"), ("NPV_USD", "JPY", "North,Treasury,40.13,USD")],
)
def test_cash_is_in_the_minor_units_of_the_values_currency(run, header, currency, payment):
    run(f"--payments cash.csv --value-column {header}", EXPORT.replace("MTM", header).replace("EUR", currency))
    assert lines("cash.csv")[1] == payment


@pytest.mark.parametrize(
    ("header", "flags", "message"),
    [
        ("NPV", "--payments cash.csv", "Name that column with --value-column"),
        ("NPV", "--value-column NVP", "has no column 'NVP'"),
        ("MTM", "--value-column Notional", "has no column 'Notional' that can hold"),
        ("MTM (EUR m)", "", "states a scale"),
        ("MTM", "--payments swaps.csv", "is an input"),
    ],
)
def test_values_that_cannot_give_the_cash_are_refused(run, header, flags, message):
    ran = run(flags, EXPORT.replace("MTM", header))
    assert (ran.status, message in ran.err) == (2, True), ran.err


def test_each_partys_cash_is_the_value_that_it_gives_up():
    trades, tolerances = nc.generate_swaps(parties=4, trades=60)
    swaps = nc.read_swaps(trades, tolerances)
    proposal = nc.compress_swaps(swaps)
    due = {}
    before = swaps.ledger.trades.select("debtor", "creditor", pl.col("mtm").cast(pl.String))
    for (debtor, creditor, old), new in zip(before.iter_rows(), proposal.allocation.to_pandas()["mtm"], strict=True):
        for party, sign in ((creditor, 1), (debtor, -1)):
            due[party] = due.get(party, 0) + sign * (Decimal(old) - new)
    assert any(due.values())
    for payer, payee, amount, _ in proposal.payments:
        due[payer] += amount
        due[payee] -= amount
    assert not any(due.values())
