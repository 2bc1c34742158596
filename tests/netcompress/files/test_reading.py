import gzip
import io
import unicodedata
from decimal import Decimal

import polars as pl
import pytest
import xlsxwriter

import netcompress as nc
from netcompress.files.tables import decoding
from support import TRIANGLE, amounts, network

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
HEADERS = {
    nc.read_obligations: ["debtor", "creditor", "amount"],
    nc.read_banks: ["bank", "safe_assets", "risky_assets"],
    nc.read_totals: ["bank", "total_assets", "capital", "interbank_assets"],
}
BODIES = {
    nc.read_obligations: [["Société", "NA", 1234.5], ["NA", "007", 20.25], ["007", "null", 1000000]],
    nc.read_banks: [["Société", 1234.5, 3], ["NA", 20.25, 4000], ["007", 1000000, 0]],
    nc.read_totals: [["Société", 1234.5, 3, 10], ["NA", 20.25, 4, 10], ["007", 1000000, 5000, 10]],
}


def text(rows, separator=",", number=str, cell=str):
    return "".join(separator.join(cell(c if isinstance(c, str) else number(c)) for c in row) + "\n" for row in rows)


def workbook(*sheets):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for k, row in enumerate(rows):
                sheet.write_row(k, 0, row)
    return stream.getvalue()


def parquet(rows):
    typed = [[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows[1:]]
    pl.DataFrame(typed, schema=rows[0], orient="row").write_parquet(stream := io.BytesIO())
    return stream.getvalue()


def european(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "tabs": lambda rows: text(rows, "\t"),
    "spaces": lambda rows: text(rows, " "),
    "aligned": lambda rows: text(rows, " ", cell=lambda cell: f"{cell:>18}"),
    "gzip": lambda rows: gzip.compress(text(rows).encode()),
    "excel": lambda rows: workbook([["Notes"]], [["A title"], [], *rows]),
    "parquet": parquet,
    "no header": lambda rows: text(rows[1:]),
    "no header, decimal commas": lambda rows: text(rows[1:], ";", european),
    "byte-order mark": lambda rows: text(rows).encode("utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": lambda rows: text(rows).encode("utf-16-be"),
    "windows-1252": lambda rows: text(rows, ";", lambda value: f"{european(value)} €").encode("cp1252"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", text(rows)),
    "old mac": lambda rows: text(rows).replace("\n", "\r"),
    "title": lambda rows: 'The "final" figures, 2024\n\n' + text(rows),
    "excel's separator line": lambda rows: "sep=;\n" + text(rows, ";"),
    "empty rows": lambda rows: "\n" + text(rows).replace("\n", "\n,,\n\n"),
    "stray spaces": lambda rows: text(rows, cell=lambda cell: f" {cell}\u00a0"),
    "spaces round quotes": lambda rows: text(rows, cell=lambda cell: f' "{cell}" '),
    "trailing separators": lambda rows: text(rows).replace("\n", ",,\n"),
    "trailing separators below the header": lambda rows: text(rows[:1]) + text(rows[1:]).replace("\n", ",\n"),
    "no last line end": lambda rows: text(rows).rstrip(),
    "thousands and signs": lambda rows: text(rows, number=lambda value: f'"${value:,.2f}"'),
    "swiss": lambda rows: text(rows, ";", lambda value: f"CHF {value:,.2f}".replace(",", "'")),
    "french": lambda rows: text(rows, ";", lambda value: european(value).replace(".", "\u202f")),
    "scientific": lambda rows: text(rows, number=lambda value: f"{value:.6E}"),
    "headers": lambda rows: text([[name.replace("_", " ").upper() for name in rows[0]], *rows[1:]]),
    "columns reversed": lambda rows: text(row[::-1] for row in rows),
    "an index column": lambda rows: text([str(k or ""), *row] for k, row in enumerate(rows)),
}


def content(value):
    if isinstance(value, nc.Banks):
        return value.names, value.safe_assets.tolist(), value.risky_assets.tolist()
    return value


@pytest.mark.parametrize("way", SAVED)
@pytest.mark.parametrize("read", HEADERS, ids=lambda read: read.__name__)
def test_a_file_as_people_save_it_reads_like_the_clean_one(file, read, way):
    rows = [HEADERS[read], *BODIES[read]]
    assert content(read(file(SAVED[way](rows), "saved"))) == content(read(file(text(rows))))


def test_names_and_amounts_stay_as_typed(file):
    read = nc.read_obligations(file(text([HEADERS[nc.read_obligations], *BODIES[nc.read_obligations]])))
    assert amounts(read) == {("Société", "NA"): 1234.5, ("NA", "007"): 20.25, ("007", "null"): 1000000}


@pytest.mark.parametrize("header", ["from,to,value", "Payer,Payee,Amount (EUR)", "borrower,lender,exposure"])
def test_the_usual_synonyms_are_known(file, header):
    assert nc.read_obligations(file(f"{header}\nA,B,5\n")) == network("A B 5")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "in.csv is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + b"pixels" * 30, "is not text"),
        (b"PK\x03\x04 torn", "workbook"),
        (b"PAR1 torn", "Parquet"),
        ("Zoë,André,1\n".encode() + b"B\xe9,C,1\n", "line 2: a byte is not UTF-8"),
        ("debtor,creditor\nA,B\n", "no column 'amount' among 'debtor', 'creditor'"),
        (gzip.compress(TRIANGLE.encode())[:30], "cannot be read"),
        ("debtor,creditor,amount\n", "no rows"),
        ("debtor,creditor,amnt\nA,B,1\n", "row 1: there is no column 'amount'.*Did you mean 'amnt'.*--amount-column"),
        ("from,payer,to,amount\nA,A,B,1\n", "'from' and 'payer' could each be the debtor.*--debtor-column"),
        (TRIANGLE + "\nA,C,-3\n", "row 6: the amount -3 is negative.*--negative reverse"),
        (TRIANGLE + "A,C,(3.00)\n", "row 5: .* is negative"),
        (TRIANGLE + "A,C,\n", "row 5: the amount is missing"),
        (TRIANGLE + "Total,,21.70\n", "row 5: the creditor is missing"),
        (TRIANGLE + "A,C,NaN\n", "row 5: the amount 'NaN' is not a finite number"),
        (TRIANGLE + "A,C,1e999\n", "row 5: .* not a finite number"),
        (TRIANGLE + "A,C,5%\n", "row 5: .* not a finite number"),
        (TRIANGLE + "A,C,1e19\n", "in.csv: .*past the limit"),
        (TRIANGLE + "A,A,1\n", "row 5: 'A' cannot owe itself"),
        (TRIANGLE + "EXTERNAL,A,1\n", "row 5: .*--external"),
        (TRIANGLE + "A,C,1,234\n", "row 5: there are more cells"),
        (TRIANGLE + 'A,C,"1,5"\n', "row 5: '1,5' has another decimal mark than '10.00' in row 2"),
        (TRIANGLE + "A,C,$1\nA,C,€1\n", "row 6: .* in EUR and others are in USD"),
        ('debtor,creditor,amount,note\nA,B,1,"open\nB,C,2,x\n', "row 2: a quotation mark"),
        ('debtor,creditor,amount\nA,B,"1,234"\n', "row 2: '1,234' could .*--decimal-mark"),
        ("debtor;creditor;amount\nA;B;1.234\n", "row 2: '1.234' could .*--decimal-mark"),
        ("debtor,creditor,amount,currency\nA,B,1,EUR\nB,A,1,USD\n", "never added.*--currency"),
        (",A,B\nA,,1\nB,2,\n", "matrix.*--rows debtors"),
        (workbook(*[[["from", "to", "amount"], ["A", "B", 1]]] * 2), "--sheet"),
    ],
)
def test_bad_or_ambiguous_input_is_refused_with_its_row_and_remedy(file, content, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.read_obligations(file(content))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("A;B;1,234\n", {"dialect": nc.Dialect(decimal_mark=",")}, "A B 1.234"),
        ("A;B;1,234\n", {"dialect": nc.Dialect(decimal_mark=".")}, "A B 1234"),
        ("A;B;1,234\nB;A;0,5\n", {}, "A B 1.234, B A 0.5"),
        ("A;B;1,234\nB;A;12,34,567.00\n", {}, "A B 1234, B A 1234567"),
        ("1,2,3\n2,3,4\n3,1,5\n", {}, "1 2 3, 2 3 4, 3 1 5"),
        ("Łódź,B,1\n".encode("cp1250"), {"dialect": nc.Dialect(encoding="cp1250")}, "Łódź B 1"),
        ("A,B,-3\nA,B,1\n", {"negative": "reverse"}, "B A 3, A B 1"),
        ("x,to,amount,y\nA,B,1,2\n", {"columns": {"debtor": "X", "amount": "y"}}, "A B 2"),
        (",A,B,EXTERNAL\nA,,1,5\nB,2,-,0\n", {"rows": "debtors"}, "A B 1, B A 2, A X 5"),
        ("who,B,A\nA,1,\nB,0,2\n", {"rows": "creditors"}, "B A 1, A B 2"),
        ("A B C\nA 0 1 0\nB 0 0 2\nC 3 0 0\n", {"rows": "debtors"}, "A B 1, B C 2, C A 3"),
        (
            workbook([["A", "B", 0.1 + 0.2], [7, "B", 1.234]]),
            {"dialect": nc.Dialect(decimal_mark=",")},
            "A B 0.3, 7 B 1.234",
        ),
    ],
)
def test_evidence_or_an_option_settles_what_is_ambiguous(file, content, options, expected):
    assert nc.read_obligations(file(content), **options) == network(expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (",A,B,C\nA,,1,\nB,2,,0\nC,0,0,\n", "row 2, column 'C': the cell is empty"),
        (",A,B,Sum\nA,,1,1\nB,2,,3\n", "'Sum' labels a column only"),
    ],
)
def test_a_matrix_with_a_hole_or_a_stray_label_is_refused(file, content, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.read_obligations(file(content), rows="debtors")


def test_names_that_differ_only_in_case_get_a_warning(file):
    with pytest.warns(nc.Notice, match="'ACME' and 'Acme'"):
        assert len(nc.read_obligations(file("Acme,B,1\nB,ACME,1\n")).parties) == 3


@pytest.mark.parametrize(("limit", "value"), [("MAX_ROWS", 50), ("MAX_BYTES", 1_000)])
@pytest.mark.parametrize("pack", [str.encode, lambda text: gzip.compress(text.encode())])
def test_size_limits_hold_for_packed_files_too(file, monkeypatch, limit, value, pack):
    monkeypatch.setattr(decoding, limit, value)
    with pytest.raises(nc.InputError, match="the limit of"):
        nc.read_obligations(file(pack("A,B,1\n" * 300)))


def test_a_far_off_cell_in_a_workbook_costs_nothing_and_is_not_passed_over(file):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        (sheet := book.add_worksheet()).write_row("A1", ["debtor", "creditor", "amount"])
        sheet.write_row("A2", ["A", "B", 1])
        sheet.write("XFD1048576", "x")
    with pytest.raises(nc.InputError, match="row 1048576: there are more cells"):
        nc.read_obligations(file(stream.getvalue()))


def test_scenarios_go_by_the_banks_names(file):
    banks = nc.Banks(["A", "B"], safe_assets=[1, 1], risky_assets=[1, 1])
    read = nc.read_scenarios(file("scenario;B;Probability;A\ncalm;1;0,75;1,1\ncrash;0,5;0,25;0,2\n"), banks)
    assert (read.returns.tolist(), read.weights.tolist()) == ([[1.1, 1], [0.2, 0.5]], [0.75, 0.25])
    with pytest.raises(nc.InputError, match="column for the bank 'B'"):
        nc.read_scenarios(file("A,C\n1,1\n"), banks)


def test_each_currency_keeps_its_own_decimals(file):
    ledger = nc.read_ledger(file("from,to,amount,ccy\nA,B,1.005,KWD\nA,B,300,jpy\nA,B,400,ＪＰＹ.\n"))
    assert [ledger.network(code).gross.as_tuple() for code in ledger.currencies] == [
        Decimal(amount).as_tuple() for amount in ("700", "1.005")
    ]


@pytest.mark.parametrize(
    ("content", "doubt"), [("A,odds\n1,9\n0.5,1\n", "equally likely"), ("A\n100\n70\n", "on another scale")]
)
def test_scenarios_that_may_be_misread_get_a_warning(file, content, doubt):
    with pytest.warns(nc.Notice, match=doubt):
        nc.read_scenarios(file(content), nc.Banks(["A"], safe_assets=[1], risky_assets=[1]))


def test_a_row_of_sums_is_not_taken_for_a_bank(file):
    with pytest.warns(nc.Notice, match="left out the totals in row 3"):
        assert nc.read_banks(file("A,1,2\nB,3,4\nTotal,4,6\n")).names == ("A", "B")
    assert len(nc.read_banks(file("A,1,2\nB,3,4\nTotal Bank,9,9\n")).names) == 3


def test_names_whose_short_hashes_collide_stay_apart():
    pairs = [(f"A party with a long name {k}", f"P{k % 700}", k + 1) for k in range(3_000)]
    trades = pl.DataFrame(pairs, ["debtor", "creditor", "amount"], orient="row")
    assert sorted(nc.read_obligations(trades).obligations()) == sorted(pairs)
