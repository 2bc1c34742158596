"""One cycle of a netting centre: the payments, the check, the statements, the input files and the bank's files."""

import os
import zipfile
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from importlib.resources import files
from pathlib import Path
from xml.etree import ElementTree

import polars as pl
import pytest
import xmlschema
from hypothesis import given
from hypothesis import strategies as st

import netcompress as nc
from netcompress.settlement.cycle import Cycle, Payment
from support import data, rows

pytestmark = pytest.mark.filterwarnings("ignore:.*(mirror|repeat) each other")  # as random invoices often do
INVOICES = (
    "id,debtor,creditor,amount,currency\n1,A,B,1000.00,USD\n2,B,C,50001,JPY\n3,C,D,700.10,EUR\n4,D,A,120.555,KWD\n"
)
RATES = "currency,rate\nEUR,1\nUSD,1.25\nJPY,160\nKWD,0.3333\n"
PARTIES = """party,currency,iban,account,bic,town,country
A,EUR,DE89 3704 0044 0532 0130 00,,COBADEFFXXX,Köln,DE
B,USD,,000123456789,BANKUS33,Boston,US
C,JPY,,0012345,BANKJPJT,Osaka,JP
D,KWD,KW81CBKU0000000000001234560101,,CBKUKWKW,Kuwait,KW
Hub,EUR,NL91ABNA0417164300,,ABNANL2A,Utrecht,NL
"""
HISTORY = "Date,USD,JPY,CYP,KWD,\n2027-01-11,1.5,170.125,N/A,0.35,\n2027-01-08,1.25,160,N/A,0.3333,\n"
PAYMENTS = ["A,EUR,438.30,0.00", "B,USD,0.00,609.37", "C,JPY,62015,0", "D,KWD,0.000,112.788"]
DIGITS = {"EUR": 2, "USD": 2, "JPY": 0, "KWD": 3}
DATED = "--payment-date 2027-01-29"


@pytest.fixture
def settle(cli, file):
    def run(flags="", invoices=INVOICES, rates=RATES, parties=PARTIES):
        file(invoices), file(rates, "rates.csv"), file(parties, "parties.csv")
        return cli(f"settle in.csv --centre Hub --rates rates.csv --parties parties.csv -o out {flags}")

    return run


def lines(path):
    return Path(path).read_text("utf-8").splitlines()[1:]


def ledger_of(invoices):
    cells = [(debtor, creditor, f"{Decimal(amount):f}", code) for debtor, creditor, amount, code in invoices]
    frame = pl.DataFrame(cells, ["debtor", "creditor", "amount", "currency"], orient="row")
    return nc.read_ledger(frame, dialect=nc.Dialect(decimal_mark="."))


def test_a_cycle_in_currencies_with_0_2_and_3_decimals(settle):
    found = settle("--json").json
    assert lines("out/payments.csv") == PAYMENTS
    assert lines("out/positions.csv") == ["EUR,438.30", "JPY,62015", "KWD,-112.788", "USD,-609.37"]
    assert found["payments"][2] == {"party": "C", "currency": "JPY", "pays_in": 62015, "receives": 0}
    # In euros the invoices are 800, 312.50625, 700.10 and 361.70117, and only the third is foreign to both its parties.
    assert (found["savings"]["exchange_before"], found["savings"]["exchange_after"]) == (
        Decimal("2874.41"),
        Decimal("825.89"),
    )
    assert (found["questions"], os.path.exists("out/payment-files")) == ([], False)


def test_the_summary_says_what_is_saved(settle):
    ran = settle(invoices=INVOICES + "5,A,B,25,USD\n6,B,A,20,EUR\n7,A,EXTERNAL,9,EUR\n")
    assert lines("out/payments.csv") == PAYMENTS
    assert "6 invoices between 4 parties" in ran.out
    assert (
        "would take 5 payments, one for each debtor, creditor and currency. The cycle saves 1 payment (20.0%)."
        in ran.out
    )
    assert "would exchange 2,914.41 EUR" in ran.out
    assert "The centre exchanges 825.89 EUR, which is 71.7% less." in ran.out
    assert "9.00 EUR that is owed to the external creditor 'EXTERNAL' is not settled" in ran.err


codes = st.sampled_from(sorted(DIGITS))
amounts = st.builds(lambda m, e: Decimal(m).scaleb(e), st.integers(1, 99_999), st.integers(-3, 8))
invoices = st.builds(lambda pair, *rest: (*pair[:2], *rest), st.permutations("ABCD"), amounts, codes)
rate_tables = st.fixed_dictionaries(dict.fromkeys(DIGITS, st.decimals("0.0001", "20000", places=4)))


@given(
    st.lists(invoices, min_size=1, max_size=12),
    rate_tables,
    st.fixed_dictionaries(dict.fromkeys("ABCD", codes | st.just(""))),
    st.sampled_from(["Hub", "A"]),
)
@pytest.mark.filterwarnings("ignore:The rates may be upside down")
def test_payments_and_statements_agree_with_plain_fractions(tmp_path_factory, invoices, rates, parties, centre):
    claims, values = Counter(), {}
    for debtor, creditor, amount, code in invoices:
        for party, sign in ((debtor, -1), (creditor, 1)):
            own = parties[party] or code
            value = sign * Fraction(amount) / Fraction(rates[code]) * Fraction(rates[own])
            claims[party, own] += value
            values.setdefault(party, []).append((own, value))
    due = {key: round(claim, DIGITS[key[1]]) for key, claim in claims.items() if key[0] != centre}
    done = nc.settle(ledger_of(invoices), centre=centre, rates=rates, parties=parties)
    paid = {(each.party, each.currency): Fraction(each.receives) - Fraction(each.pays_in) for each in done.payments}
    assert paid == {key: amount for key, amount in due.items() if amount}
    assert all(-each.pays_in.as_tuple().exponent == DIGITS[each.currency] for each in done.payments)
    assert done.positions == {code: -sum(paid[key] for key in paid if key[1] == code) for _, code in paid}
    done.write(folder := tmp_path_factory.mktemp("cycle"))
    for party, expected in values.items():
        traced = [row for row in rows(folder / "statements" / f"{party}.csv") if row["counterparty"]]
        shown = sorted((row["payment_currency"], Fraction(row["value"])) for row in traced)
        for (code, value), (own, exact) in zip(shown, sorted(expected), strict=True):
            assert (code, abs(value - exact) <= Fraction(1, 2 * 10**6)) == (own, True)


@pytest.mark.parametrize(("dollars", "euros"), [("0.01", []), ("0.03", ["0.02"]), ("0.05", ["0.02"])])
def test_a_tie_is_rounded_to_the_even_cent(dollars, euros):
    ledger, parties = ledger_of([("A", "B", dollars, "USD")]), {"A": "EUR", "B": "USD"}
    done = nc.settle(ledger, centre="B", rates={"EUR": 1, "USD": 2}, parties=parties)
    assert [str(each.pays_in) for each in done.payments] == euros


def test_a_centre_that_is_a_party_exchanges_only_what_is_not_its_own():
    ledger = ledger_of([("A", "Hub", 100, "EUR"), ("B", "Hub", 50, "USD")])
    done = nc.settle(ledger, centre="Hub", rates={"EUR": 1, "USD": 2}, parties={"A": "EUR", "B": "USD", "Hub": "EUR"})
    assert (done.positions, done.savings.exchange_before, done.savings.exchange_after) == (
        {"EUR": 100, "USD": 50},
        25,
        25,
    )


@pytest.mark.parametrize(
    "spoil",
    [
        lambda first, *rest: (replace(first, pays_in=first.pays_in + Decimal("0.01")), *rest),
        lambda first, *rest: (replace(first, pays_in=first.pays_in - Decimal("0.001")), *rest),
        lambda first, *rest: (Payment("A", "USD", first.pays_in * Decimal("1.25"), Decimal(0)), *rest),
        lambda first, *rest: (first, first, *rest),
        lambda first, *rest: rest,
    ],
)
def test_the_independent_check_stops_a_wrong_payment_before_anything_is_written(settle, monkeypatch, spoil):
    calculate = Cycle.payments.func
    monkeypatch.setattr(Cycle, "payments", property(lambda cycle: spoil(*calculate(cycle))))
    ran = settle()
    assert (ran.status, "failed its independent check" in ran.err, os.path.exists("out")) == (1, True, False)


@pytest.mark.parametrize("lines_at_once", [3, 100])
def test_a_statement_traces_each_invoice_to_the_payment(settle, monkeypatch, lines_at_once):
    monkeypatch.setattr("netcompress.settlement.statements._LINES_AT_ONCE", lines_at_once)
    settle()
    assert Path("out/statements/B.csv").read_text().splitlines() == [
        "entry,id,counterparty,amount,currency,rate,value,payment_currency",
        "owes,2,C,50001,JPY,0.0078125,-390.632812,USD",
        "is owed,1,A,1000.00,USD,1,1000.000000,USD",
        "net (is owed less owes),,,,,,609.367188,USD",
        "receives,,,,,,609.37,USD",
    ]
    assert [settle(f"--statement-format {kind}").status for kind in ("html", "xlsx")] == [0, 0]
    page = Path("out/statements/C.html").read_text()
    assert all(words in page for words in ("You pay 62,015 JPY to Hub.", "700.10", ">160<", "-112,016.0000"))
    assert ("KWD" in page, zipfile.is_zipfile("out/statements/C.xlsx")) == (False, True)


def test_the_reading_flags_choose_the_invoices(settle):
    head, *body = INVOICES.splitlines()
    invoices = "\n".join([f"{head},status", *(f"{row},Open" for row in body), "5,A,B,77,CHF,Paid"])
    assert settle("--where status=open", invoices).status == 0
    assert lines("out/payments.csv") == PAYMENTS


@pytest.mark.parametrize(
    ("rates", "flags"),
    [
        ("Date, USD, JPY, PLN, KWD, \n8 January 2027, 1.25, 160, 4.250, 0.3333, \n", ""),
        (HISTORY, "--rate-date 2027-01-08"),
        ("usd;Date;JPY;KWD\n1,25;08.01.2027;160;0,3333\n2;07.01.2027;2;2\n", ""),
        ("currency,rate\nEUR,0.8\nusd,1\nJPY,128\nKWD,0.26664\nUSD,1.00\n", ""),
    ],
)
def test_rates_are_read_as_published_and_in_any_base(settle, rates, flags):
    ran = settle(flags, rates=rates)
    assert (ran.err, lines("out/payments.csv")) == ("", PAYMENTS)


def test_the_ecbs_two_files_agree_on_the_latest_day():
    daily, history = (nc.read_rates(data(f"ecb/{name}.csv")) for name in ("eurofxref", "eurofxref-hist"))
    assert (daily.date, dict(daily), daily["EUR"], len(daily) > 20) == (history.date, dict(history), 1, True)


@pytest.mark.parametrize(
    ("flags", "change", "words"),
    [
        ("", {"rates": RATES.replace("JPY,160\n", "")}, "no rate for JPY in rates.csv, but in.csv has invoices in it"),
        ("", {"rates": RATES.replace("EUR,1\n", "")}, "which is 1 if it is the base currency"),
        ("", {"rates": RATES.replace("160", "")}, "rates.csv, row 4: the rate is missing"),
        ("", {"rates": RATES.replace("160", "0")}, "row 4: the rate of JPY is 0"),
        ("", {"rates": RATES.replace("160", "-160")}, "must be above zero"),
        ("", {"rates": RATES + "USD,1.26\n"}, "row 6: the rate of USD is given as both 1.25 and 1.26"),
        ("", {"rates": HISTORY + "2027-01-11,1.6,170.125,N/A,0.35,\n"}, "both 1.5 and 1.6"),
        ("", {"rates": HISTORY.replace("0.35", "N/A")}, "no rate for KWD in rates.csv on 2027-01-11"),
        ("--rate-date 2027-01-09", {"rates": HISTORY}, "no rates for 2027-01-09. The last day before it is 2027-01-08"),
        ("--rate-date 2027-01-09", {}, "has no dates to choose"),
        ("", {"rates": RATES + "=A1,2\n"}, "row 6: the currency '=A1' needs a code"),
        ("--rate-date Monday", {}, "'Monday' is not a date"),
        ("", {"parties": PARTIES.replace("\nC,", "\nc,")}, "no row for 'C', which in.csv names. Did you mean 'c'"),
        ("", {"parties": PARTIES + "A,USD\n"}, "'A' is listed twice"),
        ("", {"parties": PARTIES.replace("B,USD", "B,CHF")}, "no rate for CHF in rates.csv, but 'B' settles in it"),
        ("", {"parties": PARTIES.replace("B,USD", "B,XAU")}, "row 3, party 'B': Nobody can be paid in 'XAU'"),
        ("", {"parties": PARTIES.replace("0130 00", "0130 01")}, "its check digits do not match"),
        ("", {"parties": PARTIES.replace("000123456789", "NL91ABNA0417164301")}, "The IBAN 'NL91ABNA0417164301'"),
        ("", {"parties": PARTIES.replace("BANKUS33", "BANKUS3")}, "row 3, party 'B': The BIC 'BANKUS3' is not valid"),
        ("", {"parties": PARTIES.replace("Boston,US", "London,EN")}, "The country 'EN' is not valid"),
        (DATED, {"parties": PARTIES.replace("Osaka", "")}, "more details of 'C'. Fill in these columns: town"),
        (DATED, {"parties": PARTIES.replace("Osaka", "x" * 36)}, "town of 'C' is over 35 characters"),
        (DATED, {"parties": PARTIES.replace("Osaka", "Osa\x07ka")}, "control character"),
        (DATED, {"parties": PARTIES.replace("Hub,", "Other,")}, "Add a row for 'Hub'"),
        ("--centre hub", {}, "No party is called 'hub', but one is called 'Hub'"),
        ("--payment-date 2027-02-30", {}, "is not a date"),
        ("", {"invoices": "debtor,creditor,amount\nA,B,5\n"}, "in.csv states no currency"),
        ("", {"invoices": "debtor,creditor,amount\nA,B,$5\n"}, "no rate for $"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(settle, flags, change, words):
    ran = settle(flags, **change)
    assert (ran.status, words in ran.err, os.path.exists("out")) == (2, True, False), ran.err


def test_python_cannot_settle_a_locked_invoice_or_pass_a_zero_rate(file):
    options = {"centre": "Hub", "parties": dict.fromkeys("ABCD", "EUR"), "rates": dict.fromkeys(DIGITS, 1)}
    with pytest.raises(nc.InputError, match="no limits"):
        nc.settle(nc.read_ledger(file(INVOICES), limits=file("kind,id\nlock,1\n", "locks.csv")), **options)
    with pytest.raises(nc.InputError, match="above zero"):
        nc.settle(nc.read_ledger(file(INVOICES)), **options | {"rates": dict.fromkeys(DIGITS, 0.0)})


def messages():
    return {path.stem: ElementTree.parse(path).getroot() for path in sorted(Path("out/payment-files").iterdir())}


def texts(message, path):
    return [element.text for element in message.iterfind(".//{*}" + path.replace("/", "/{*}"))]


def test_payment_files_follow_the_schema_and_each_currencys_minor_unit(settle):
    name = "=A & <Söhne>]]>"
    settle(DATED, INVOICES.replace(",A,", f",{name},"), parties=PARTIES.replace("\nA,", f"\n{name},"))
    schema = xmlschema.XMLSchema(str(files("sepaxml") / "schemas" / "pain.001.001.09.xsd"))
    by_payer = {texts(message, "InitgPty/Nm")[0]: message for message in messages().values()}
    for message in by_payer.values():
        schema.validate(message)
    sent = {
        payer: [(each.get("Ccy"), each.text) for each in xml.iterfind(".//{*}InstdAmt")]
        for payer, xml in by_payer.items()
    }
    assert sent == {name: [("EUR", "438.30")], "C": [("JPY", "62015")], "Hub": [("KWD", "112.788"), ("USD", "609.37")]}
    hub = by_payer["Hub"]
    assert texts(hub, "GrpHdr/NbOfTxs") + texts(hub, "CtrlSum") == ["2", "722.158", "112.788", "609.37"]
    assert texts(hub, "Cdtr/Nm") + texts(hub, "CdtrAcct/Id/Othr/Id") == ["D", "B", "000123456789"]
    assert texts(by_payer[name], "IBAN") == ["DE89370400440532013000", "NL91ABNA0417164300"]
    assert f",'{name}," in Path("out/statements/B.csv").read_text("utf-8")


def test_message_ids_repeat_exactly_when_the_payments_do(settle):
    def ids(*arguments):
        assert settle(*arguments).status == 0
        return {payer: texts(message, "MsgId")[0] for payer, message in messages().items()}

    head, *body = INVOICES.splitlines()
    first = ids(DATED)
    assert (len(set(first.values())), ids(DATED, "\n".join([head, *reversed(body)]))) == (3, first)
    assert not set(ids("--payment-date 2027-02-26").values()) & set(first.values())
    changed = ids(DATED, INVOICES.replace("1000.00", "1001.00"))
    assert [payer for payer in first if changed[payer] == first[payer]] == ["C"]


def test_a_payment_file_from_another_cycle_is_never_left_beside_new_ones(settle):
    settle(DATED)
    ran = settle(DATED, INVOICES.replace("1000.00", "10.00"))
    assert (ran.status, "holds A.xml from another cycle" in ran.err, lines("out/payments.csv")) == (2, True, PAYMENTS)


def test_a_sort_code_goes_into_the_payment_files_with_its_clearing_system(cli, file):
    file("debtor,creditor,amount,currency\nA,Hub,5.00,GBP\n")
    header = "party,currency,account,Sort code,bic,town,country"
    file(f"{header}\nA,GBP,31926819,60-16-13,NWBKGB2L,Leeds,UK\nHub,GBP,1234,0099,BANKSGSG,Singapore,SG\n", "p.csv")
    assert cli("settle in.csv --centre Hub --parties p.csv --payment-date 2027-01-29 -o out --strict").status == 0
    schema = xmlschema.XMLSchema(str(files("sepaxml") / "schemas" / "pain.001.001.09.xsd"))
    (batch,) = schema.to_dict("out/payment-files/A.xml")["CstmrCdtTrfInitn"]["PmtInf"]
    assert batch["DbtrAgt"]["FinInstnId"]["ClrSysMmbId"] == {"ClrSysId": {"Cd": "GBDSC"}, "MmbId": "601613"}
    assert batch["CdtTrfTxInf"][0]["CdtrAgt"]["FinInstnId"]["ClrSysMmbId"] == {"MmbId": "0099"}
