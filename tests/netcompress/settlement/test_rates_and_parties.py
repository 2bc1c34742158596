"""Rates in either direction and from several files, and the headers of the table of parties."""

from pathlib import Path

import pytest

import netcompress as nc

ECB = "Date,USD\n2027-01-08,1.25\n"


@pytest.fixture
def settle(cli, file):
    """A owes 100 USD, and pays in euros. B is paid in yen."""
    file("debtor,creditor,amount,currency\nA,B,100,USD\n")

    def run(flags, *rates, parties="party,currency\nA,EUR\nB,JPY\nHub,EUR\n"):
        file(parties, "parties.csv")
        for name, text in zip("ab", rates, strict=False):
            file(text, f"{name}.csv")
        return cli(f"settle in.csv --centre Hub --parties parties.csv -o out --strict {flags}")

    return run


@pytest.mark.parametrize(
    ("flags", "rates"),
    [
        ("--inverse-rates a.csv", ["currency,rate\nEUR,1\nUSD,0.8\nJPY,0.00625\n"]),
        ("--rates a.csv", ["Currency,Rate (EUR per unit)\nUSD,0.8\nJPY,0.00625\n"]),
        ("--rates a.csv", ["Ccy,Units per EUR\nUSD,1.25\nJPY,160\n"]),
        ("--rates a.csv", ["From Currency,To Currency,Rate\nEUR,EUR,1\nUSD,EUR,0.8\nJPY,EUR,0.00625\n"]),
        ("--rates a.csv", ["To,From,Exchange Rate\nUSD,EUR,1.25\nJPY,EUR,160.0\nEUR,JPY,0.00625\nUSD,JPY,0.0078\n"]),
        ("--rates a.csv", ["Pair,Rate\nEUR/USD,1.25\nUSDJPY,128\n"]),
        ("--rates a.csv --rate-column End --carry Mean", ["currency,Mean,End\nEUR,1,1\nUSD,2,1.25\nJPY,9,160\n"]),
        ("--rates a.csv --rates b.csv --rate-date 2027-01-08", [ECB, "currency,rate\nUSD,1\nJPY,128\n"]),
        ("--rates a.csv --inverse-rates b.csv", [ECB, "currency,rate\nEUR,1\nJPY,0.00625\n"]),
    ],
)
def test_every_way_to_quote_gives_the_same_payments(settle, flags, rates):
    ran = settle(flags, *rates)
    assert (ran.err, "1 EUR = 160 JPY (1 JPY = 0.00625 EUR)" in ran.out) == ("", True)
    assert Path("out/payments.csv").read_text().splitlines()[1:] == ["A,EUR,80.00,0.00", "B,JPY,0,12800"]


@pytest.mark.parametrize(
    ("flags", "rates", "words"),
    [
        ("--rates a.csv", ["currency,rate\nEUR,1\nUSD,0.8\nJPY,0.00625\n"], "1 JPY = 160 EUR"),
        ("--inverse-rates a.csv", ["currency,rate\nEUR,1\nUSD,1.25\nJPY,160\n"], "give the file with --rates"),
        ("--rates a.csv", ["currency,Rate to EUR\nEUR,1\nUSD,0.8\n"], "read as 1 EUR = 0.8 USD"),
        ("--rates a.csv", ["Base Currency,Source Currency,Exchange Rate\nEUR,USD,0.8\n"], "read as 1 EUR = 0.8 USD"),
        ("--inverse-rates a.csv", ["from,to,rate\nUSD,EUR,0.8\n"], "says itself which way round"),
        ("--rates a.csv --rates b.csv", [ECB, "currency,rate\nEUR,1\nUSD,1.26\n"], "both 1.25 and 1.26"),
        ("--rates a.csv --rates b.csv", [ECB, "from,to,rate\nUSD,EUR,0.81\n"], "Keep one of them"),
        ("--rates a.csv --rates b.csv", [ECB, "currency,rate\nJPY,160\n"], "nothing links this rate"),
        ("--rates a.csv --rates b.csv", [ECB, "Date,JPY\n2027-01-07,160\n"], "others are of 2027-01-08"),
    ],
)
def test_doubtful_or_contradictory_rates_write_nothing(settle, flags, rates, words):
    ran = settle(flags, *rates)
    assert (ran.status, words in ran.err, Path("out").exists()) == (2, True, False), ran.err


def test_a_dictionary_of_rates_that_looks_upside_down_gives_a_notice(file):
    ledger = nc.read_ledger(file("debtor,creditor,amount,currency\nA,B,100,EUR\n"))
    with pytest.warns(nc.Notice, match="1 JPY = 160 EUR"):
        nc.settle(ledger, centre="Hub", rates={"EUR": 1, "JPY": "0.00625"})


def test_the_parties_columns_are_recognised_or_named(settle):
    rows = "".join(
        f"{name},Bank {name},USD,00{k},BANKUS33,Town {name},US\n" for k, name in enumerate(["A", "B", "Hub"])
    )
    parties, flags = (
        f"Subsidiary,Bank,Functional Currency,Account No,SWIFT,Seat,Country\n{rows}",
        "--payment-date 2027-01-29",
    )
    assert "does not have: 'town'. These columns were not used: 'Bank', 'Seat'" in settle(flags, parties=parties).err
    assert settle(f"{flags} --parties-column town=Seat", parties=parties).err == ""
    assert "<TwnNm>Town A<" in Path("out/payment-files/A.xml").read_text()
