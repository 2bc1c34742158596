"""The account of each column, and the questions that the shape of a file raises. Headers here mean nothing."""

import io
import re
import shlex
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

import netcompress as nc
from support import amounts

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
HEAD = "debtor,creditor,amount"
STATUS = f"{HEAD},zo / A,B,500.00,Peru / B,A,300.00,Auki / A,B,100.00,Auki / A,B,70.00,Makse"


@pytest.fixture
def table(file):
    return lambda text, name="in.csv": file(text.replace(" / ", "\n") + "\n", name)


@pytest.mark.parametrize(
    ("content", "evidence", "flags", "before", "after"),
    [
        (STATUS, "Auki (400.00), Peru (500.00) and Makse (70.00)", "--where zo=Auki", 400, 200),
        (f"{HEAD},zo / A,B,1000,S / A,B,400,H / B,A,900,S", "S (1,900) and H (400)", "--reverse-where zo=H", 2300, 300),
        (f"{HEAD},zo / A,B,9, / A,B,4,X / B,A,2,", "empty (11) and X (4)", "--where zo=", 11, 7),
        (f"{HEAD},zo / A,B,9,2026-01-05 / B,A,2, / A,B,4,", "a date in 1 row of 3", "--where zo=", 6, 2),
        (
            f"{HEAD},zo,yu / A,B,900,0,1 / A,C,400,0,2 / A,D,300,0,3 / B,E,200,1,4",
            "1 (200)",
            "--where zo=0",
            1600,
            1600,
        ),
        (f"{HEAD},status / A,B,9,auki / B,A,2,peru", "auki (9) and peru (2)", "--where status=auki", 9, 9),
        (f"{HEAD},zo / A,B,300,100 / B,A,250,250", "holds 100, where", "--amount-column zo", 350, 150),
        (
            f"zo,{HEAD} / 31.03.2026,A,B,100 / 31.03.2026,B,A,40 / 30.06.2026,A,B,110 / 30.06.2026,B,A,50",
            "(31.03.2026, 30.06.2026)",
            "--where zo=30.06.2026",
            160,
            60,
        ),
        (
            f"{HEAD} / A,B,100 / A,C,50 / A,Kokku,150 / B,A,80 / B,Kokku,80",
            "row 4 counts as a debt of 150",
            "--where 'creditor!=Kokku'",
            230,
            70,
        ),
        (
            f"{HEAD},zo / A,B,100,K1 / A,C,7,K3 / A,B,100,K1 / B,A,30,K2 / C,B,8,K4",
            "Rows 2 and 4",
            "--both-sides --id-column zo",
            145,
            78,
        ),
        (
            "zo,debtor,za,creditor,amount / u1,Sam,u3,Tove,50 / u3,Tove,u2,Sam,50",
            "'Sam' counts as one party, but has the ids u1, u2",
            "--debtor-column zo --creditor-column za",
            100,
            100,
        ),
        (
            "debtor,creditor,Amount (USD),currency / A,B,100,EUR / B,A,40,GBP",
            "says USD, but the column 'currency' says EUR, GBP",
            "--currency-column ''",
            140,
            60,
        ),
        (f"no,{HEAD},zo / R-1,A,B,9,Auki / R-2,B,A,2,Peru", "Auki (9) and Peru (2)", "--where zo=Auki", 9, 9),
        (
            f"{HEAD},zo / A,B,9,auki / B,A,2,maks 3.2.26 / B,A,4,maks 5.2.26 / B,A,1,peru 6.2.26 / A,B,8,maks 9.2.26",
            "auki (9), maks 3.2.26 (2)",
            "--where zo=auki",
            9,
            9,
        ),
        (f"{HEAD},zo / A,B,900,1.0 / A,B,400,-1.0 / B,A,70,1.0", "-1.0 (400)", "--where zo=1.0", 970, 830),
        (f"{HEAD},zo / A,B,900,0% / A,B,400,100% / B,A,70,0%", "100% (400)", "--where zo=0%", 970, 830),
        (
            f"{HEAD},zo / A,B,9, / A,B,4,15000731 / B,A,2, / B,A,1,15000790 / B,A,6,15000802",
            "a number in 3 rows of 5",
            "--where zo=",
            11,
            7,
        ),
        (
            f"{HEAD},zo / A,B,9,00.00.0000 / A,B,4,03.02.2026 / B,A,2,00.00.0000",
            "a date in 1 row of 3",
            "--where zo=00.00.0000",
            11,
            7,
        ),
        (
            f"{HEAD} / Avoimet,, / A,B,100 / B,A,40 / Maksetut,, / A,B,70",
            "Avoimet (140) and Maksetut (70)",
            "--where section=Avoimet",
            140,
            60,
        ),
        (
            f"{HEAD} / A,B,100.33 / A,C,50.33 / A,Kokku,150.67 / B,A,80.11 / B,C,20.11 / B,Kokku,100.23",
            "row 4 counts as a debt of 150.67",
            "--where 'creditor!=Kokku'",
            Decimal("250.88"),
            Decimal("90.66"),
        ),
        (
            f"{HEAD} / A,B,100 / C,A,51 / Kokku,jaan,151 / B,A,80 / A,C,23 / Kokku,veebr,103",
            "So does row 7",
            "--where 'debtor!=Kokku'",
            254,
            48,
        ),
        (
            f"Belopp i USD / {HEAD},currency / A,B,100,EUR / B,A,40,GBP",
            "the title 'Belopp i USD' says USD",
            "--currency-column ''",
            140,
            60,
        ),
        (
            f"{HEAD},zo / A,B,9,S-11 / B,A,7,S-12 / A,B,12,S-11 / B,C,3,S-13 / C,A,4,S-14",
            "Rows 2 and 4 of in.csv have the same parties and the same 'zo', S-11",
            "--carry zo",
            35,
            12,
        ),
        (
            f"{HEAD},zo / A,B,8.45,2026-01-04 / A,B,8.45,2026-01-04 / B,C,2,2026-01-09 / C,D,7,2026-01-11",
            "the same cells throughout",
            "--carry amount",
            Decimal("25.90"),
            Decimal("25.90"),
        ),
        (f"{HEAD} / A,B,9 / 〃,C,5", "'〃' counts as a party", "--carry debtor", 14, 14),
        (f"{HEAD} / A,Bêta S.A.,9 / Beta SA,A,5", "only in case, accents or punctuation", "--carry debtor", 14, 14),
        (f'{HEAD} / Ines,"Omar, Pia",30 / Omar,Ines,10', "'Omar, Pia' counts as one party", "--carry creditor", 40, 40),
    ],
)
def test_a_question_has_its_evidence_and_the_flag_that_settles_it(cli, table, content, evidence, flags, before, after):
    table(content)
    (question,) = cli("compress in.csv --json").json["questions"]
    assert evidence in question
    assert flags.replace("=H", "=VALUE") in question
    flags = flags.replace("--both-sides", "--both-sides --unmatched keep")
    settled = cli("compress in.csv --json --strict", *shlex.split(flags)).json
    assert (settled["gross_before"], settled["gross_after"], settled["questions"]) == (before, after, [])
    carry = shlex.split(re.findall(r"add (--carry [^.]*)\.$", question)[0])
    assert cli("compress in.csv --strict", *carry).status == 0


@pytest.mark.parametrize(
    "content",
    [
        f"no,zo,za,{HEAD},zu / 1001,2026-01-03,28.02.2026,A,B,100.00,Rent for January / "
        "1002,2026-01-03,28.02.2026,B,A,40.00,Spare parts / 1003,2026-02-03,31.03.2026,A,B,100.00,Rent for February / "
        "1004,2026-02-03,31.03.2026,B,A,45.10,",
        f"{HEAD},zo,za,rate / A,B,1200.00,Open,1200.00,3.1 / B,A,950.00,Open,950.00,2.9 / B,C,700.00,Open,700,2.9",
        f"{HEAD},description / A,B,5,Rent / B,A,3,Fuel / A,C,4,Rent",
        "zo,debtor,za,creditor,amount / u1,A,u2,B,5 / u2,B,u1,A,4 / u1,A,u3,C,3",
        f"{HEAD},zo / A,B,12.50,Pizza / B,C,30.00,Kino / C,A,8.20,Taxi",
        f"{HEAD},currency,zo / A,B,1200.00,EUR,1.0 / B,A,800.00,USD,0.92 / A,C,950.00,USD,0.91",
        f"{HEAD},zo / A,B,9,DE02-1203 / A,B,8,DE02-1203 / B,C,7,FR14-2004 / C,A,5,NL91-0417 / D,A,4,BE68-5390",
        f"{HEAD} / A,B,100 / A,C,50 / A,D,150 / D,A,7",
        f'{HEAD} / A,B,5 / B,A,5 / "Lee, Ann",Total Bank,3',
    ],
)
def test_a_clean_file_raises_no_question(table, content):
    assert nc.read_ledger(table(content)).questions == ()


def test_one_odd_value_among_many_rows_is_found():
    rows = pl.int_range(20_000)
    trades = pl.select(debtor=rows % 97, creditor=rows % 89 + 100, amount=rows * 7 + 13)
    odd = trades.with_columns(
        zo=pl.when(rows == 12_345).then(pl.lit("Peru")).otherwise(pl.lit("Auki")),
        za=pl.when(rows == 7_777).then(1).otherwise("amount"),
    )
    kinds, second_amount = nc.read_ledger(odd).questions
    assert f"Peru ({12_345 * 7 + 13:,})" in kinds
    assert "in row 7778 it holds 1," in second_amount


def test_books_of_both_sides_without_a_reference_are_noticed(table):
    content = f"{HEAD} / A,B,100 / B,C,7 / C,A,9 / B,C,2 / B,A,-100"
    (question,) = nc.read_ledger(table(content), negative="reverse").questions
    assert "Rows 2 and 6" in question


def formatted(*cells):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, HEAD.split(","))
        for k, (debtor, creditor, amount, code) in enumerate(cells, start=1):
            sheet.write_row(k, 0, [debtor, creditor])
            sheet.write(k, 2, amount, book.add_format({"num_format": code}))
    return stream.getvalue()


def test_a_sign_in_the_number_format_is_a_column(file):
    path = file(formatted(("A", "B", 1000, '0.00" Dr"'), ("A", "B", 400, '0.00" Cr"'), ("B", "A", 900, '0.00" Dr"')))
    assert "Dr (1,900) and Cr (400)" in nc.read_ledger(path).questions[0]
    assert nc.read_obligations(path, reverse_where="amount suffix=Cr", strict=True).net_positions()["A"] == -300


def test_a_sign_that_currencies_share_is_not_guessed(cli, file):
    with pytest.raises(nc.InputError, match="in NOK and others are in SEK"):
        nc.read_ledger(file(formatted(("A", "B", 100, "0 [$kr-41D]"), ("B", "A", 60, "[$kr-414] 0"))))
    file(f"{HEAD}\nA,B,$100\nB,A,$40\n")
    assert "2 parties, in $." in cli("compress in.csv").out


def test_questions_come_first_and_strict_makes_them_errors(cli, table, tmp_path):
    table(STATUS.replace("Peru", "<b>"))
    assert cli("compress in.csv --report out.html").out.startswith("Question: The column 'zo' of in.csv is not used.")
    page = (tmp_path / "out.html").read_text()
    assert page.index("&lt;b&gt; (500.00)") < page.index('<p class="finding">')
    ran = cli("compress in.csv --strict -o out.csv")
    assert (ran.status, ran.out, "--where zo=Auki" in ran.err, (tmp_path / "out.csv").exists()) == (2, "", True, False)
    with pytest.warns(nc.Notice, match="'zo' of .* is not used"):
        nc.read_obligations("in.csv")
    with pytest.raises(nc.InputError, match="raises 1 question"):
        nc.read_ledger("in.csv", strict=True)
    with pytest.raises(nc.InputError, match=r"no column 'zoo'.*Did you mean 'zo'"):
        nc.read_ledger("in.csv", carry="zoo")


def test_every_file_of_a_command_is_accounted_for(cli, table):
    table(f"{HEAD},memo,due,rate / A,B,5,two words,2026-01,3 / B,A,3,,2026-01,4")
    table("party,amount,zu / A,1,2.50 / B,1,4.00", "cash.csv")
    table("party,group,town / A,x,Oslo / B,x,Bern", "groups.csv")
    line = "compress in.csv --within due --weight-column rate --cash cash.csv --groups groups.csv --json"
    account = cli(line).json
    assert sorted(account["unused_columns"]) == ["memo", "town", "zu"]
    assert "'due' as netting set; 'rate' as weight. Not used: 'memo'." in account["read"][0]
    assert ["'zu' of cash.csv" in question for question in account["questions"]] == [True]
    assert (cli(line, "--strict").status, cli(line, "--strict", "--carry", "zu").status) == (2, 0)


def test_an_unused_figure_or_a_subtotal_among_banks_raises_a_question(table):
    strict = nc.Dialect(strict=True)
    path = table(
        "bank,assets,capital,interbank_assets,zo,land / N,900,50,60,20,DE / S,900,40,30,50,DE / E,900,9,20,40,FR"
    )
    with pytest.raises(nc.InputError, match=r"(?s)1 question.*'zo'.*--interbank-liabilities-column"):
        nc.read_totals(path, dialect=strict)
    assert nc.read_totals(path, columns={"interbank_liabilities": "zo"}, dialect=strict).interbank_liabilities[1] == 20
    with pytest.raises(nc.InputError, match="row 4: 'Kokku' counts as a bank"):
        nc.read_banks(table("bank,safe_assets,risky_assets / A,1,2 / B,3,5 / Kokku,4,7 / C,1,1"), dialect=strict)


def test_the_diagonal_of_a_matrix_is_left_out_with_a_question(table):
    ledger = nc.read_ledger(table(",I,O,P / I,30,30,30 / O,20,20,20 / P,0,0,0"), rows="creditors")
    assert amounts(ledger.network()) == {("O", "I"): 30, ("P", "I"): 30, ("I", "O"): 20, ("P", "O"): 20}
    assert "the diagonal holds 30" in ledger.questions[0]


def test_python_gets_the_checks_of_the_commands(table):
    path = table("debtor,creditor,amount (EUR) / A,B,5 / B,A,3")
    with pytest.raises(nc.InputError, match="cannot hold limits"):
        nc.read_obligations(path, limits=table("kind,debtor,creditor / lock,A,B", "limits.csv"))
    banks = nc.read_banks(table("bank,safe_assets,risky_assets,ccy / A,9,2,JPY / B,9,2,JPY", "banks.csv"))
    with pytest.raises(nc.InputError, match=r"is in EUR, but .*banks\.csv is in JPY"):
        nc.SystemicRisk(stress=nc.SystematicShock(banks))(nc.read_obligations(path))
    assert nc.read_obligations(path).gross == Decimal(8)


def test_a_value_that_is_spelled_almost_like_another_is_pointed_out(table):
    path = table(f"{HEAD},zo / A,B,9,Auki. / B,A,2,Ａｕｋｉ / B,C,4,Peru")
    with pytest.warns(nc.Notice, match="'Auki.' is spelled almost like"):
        assert nc.read_obligations(path, where="zo=auki").gross == 2
    with pytest.raises(nc.InputError, match="count as different groups"):
        nc.read_groups(table("party,group / A,North / B,North."), dialect=nc.Dialect(strict=True))
