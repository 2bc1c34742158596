"""Files that once gave a wrong figure, a needless refusal or a traceback, and others of their kinds."""

import gzip
import io
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xlsxwriter

import netcompress as nc
from saved_ledgers import ALLOWED, outcome
from support import LONG, ROOT, amounts, network

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")
FAULTS = ROOT / "tests" / "faults"
HEAD = "debtor,creditor,amount\n"


@pytest.mark.parametrize(
    ("line", "before", "after"),
    [
        ("mixed-cells.xlsx", "3.625", None),
        ("bare-matrix-3.csv --rows debtors", "21", None),
        ("matrix-totals.csv --rows debtors", "21", "9"),
        ("no-cents-dash.csv", "2500.50", "1000.50"),
        ("brackets.csv --negative reverse", "163.12", "163.12"),
        ("bare-matrix-4.csv --rows debtors", "8", "2"),
        ("r-matrix.csv --rows debtors", "8", "2"),
        ("both-sides.csv --both-sides", "60", "60"),
        ("one-table.zip", "21", "9"),
        ("far-blank.xlsx", "21", "9"),
        ("far-space.xlsx", "21", "9"),
        ("starts-like-zlib.csv", "14", "6"),
        ("pattern-header.csv --statements s", "14", "6"),
        ("binary-id.parquet", "14", "6"),
        ("hidden-sheet.xlsx", "14", "6"),
    ],
)
def test_a_file_that_can_be_read_gives_the_right_gross(cli, line, before, after):
    name, *flags = line.split()
    ran = cli("compress --json -o out.csv", FAULTS / name, *flags)
    assert ran.json["gross_before"] == Decimal(before)
    assert after is None or ran.json["gross_after"] == Decimal(after)
    assert cli("verify", FAULTS / name, "out.csv", *(flags if "--statements" not in flags else [])).status == 0
    assert f"Read {FAULTS / name}" in ran.json["read"][0]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("open-quote.csv", "row 2: a quotation mark"),
        ("quoted-digits.csv", "row 2: a quotation mark"),
        ("scale-word.csv", "row 2: the amount '2.5 MIO' has 'MIO' beside it"),
        ("code-against-column.csv", "row 2: the amount '50 USD' is in USD, but its row says EUR"),
        ("asset-column.csv", "--currency-column 'asset'"),
        ("currency-formats.xlsx", "row 3: an amount is in USD and others are in EUR"),
        ("error-row.xlsx", "row 4: the amount is the error #REF!"),
        ("uncalculated.xlsx", "row 4: the amount is a formula with no stored value"),
        ("brackets.csv", "row 3: the amount €(63.12) is negative"),
        ("damaged.xlsx", "cannot be read as a workbook"),
        ("bare-matrix-3.csv", "Use --rows debtors"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused_with_its_row_and_cause(cli, name, cause):
    ran = cli("compress", FAULTS / name)
    assert ran.status == 2
    assert cause in ran.err


def test_currencies_in_words_stay_apart_and_spellings_of_one_are_joined(file):
    assert nc.read_ledger(FAULTS / "currency-words.csv").currencies == ("DOLLAR", "EURO")
    assert nc.read_ledger(file("from,to,amount,devise\nA,B,5 €,Euro\nB,A,3,EUR\nA,B,1 USDC,USDC\n")).currencies == (
        "EUR",
        "USDC",
    )


def test_an_expense_sheet_gives_the_debts_and_its_total_is_checked(cli, file):
    cli("compress --rule nonconservative -o out.csv", FAULTS / "shared-expenses.csv")
    assert nc.read_obligations("out.csv") == network("Birch Ash 14, Cedar Ash 38")
    short = (FAULTS / "shared-expenses.csv").read_text().replace("52.00,-14.00", "53.00,-15.00")
    with pytest.raises(nc.InputError, match="not the sum of the expenses"):
        nc.read_ledger(file(short))


def test_an_unnamed_index_holds_the_banks(file):
    assert nc.read_totals(FAULTS / "unnamed-index-totals.csv").names == ("A", "B", "C")
    assert nc.read_banks(file('"safe_assets" "risky_assets"\n"A" 1 2\n"B" 3 5\n')).risky_assets.tolist() == [2, 5]


def test_the_sides_disagreements_are_listed(cli, file):
    file("id,debtor,creditor,amount\nI1,A,B,40\nI1,A,B,40.00\nI2,B,C,20\nI2,B,C,25\nI3,C,A,1\n")
    assert "--both-sides" in cli("compress in.csv").err
    ran = cli("compress in.csv --both-sides")
    assert (ran.status, "'I2' (row 4: B owes C 20; row 5: B owes C 25)" in ran.err) == (2, True)
    ran = cli("compress in.csv --both-sides --skip-disputed --json")
    assert (ran.json["gross_before"], "'I2'" in ran.err, "only one side booked 'I3'" in ran.err) == (41, True, True)


MATRIX = np.array([[0, 0.1, 2], [3, 0, 0], [0, 1234.5, 0]])
TIDY = pd.DataFrame({"debtor": list("AABC"), "creditor": list("BCAB"), "amount": [0.1, 2, 3, 1234.5]})


def written(write):
    write(stream := io.BytesIO())
    return stream.getvalue()


@pytest.mark.parametrize(
    ("content", "names"),
    [
        (written(lambda f: np.savetxt(f, MATRIX)), "012"),
        (written(lambda f: np.savetxt(f, MATRIX, delimiter=",", header="A,B,C")), "ABC"),
        (pd.DataFrame(MATRIX).to_csv(), "012"),
        (pd.DataFrame(MATRIX).to_csv(index=False), "012"),
        (pd.DataFrame(MATRIX, columns=list("ABC")).to_csv(), "ABC"),
        (TIDY.pivot_table("amount", "debtor", "creditor", "sum").to_csv(), "ABC"),
        (TIDY.pivot_table("amount", "debtor", "creditor", "sum", margins=True).to_csv(), "ABC"),
        ('"","X1","X2","Bank.C"\n"1",NA,0.1,2\n"2",3,NA,0\n"Bank C",0,1234.5,NA\n', ["1", "2", "Bank C"]),
        (
            "Sum of amount,Column Labels\nRow Labels,A,B,C,Grand Total\n"
            "A,,0.1,2,2.1\nB,3,,,3\nC,,1234.5,,1234.5\nGrand Total,3,1234.6,2,1239.6\n",
            "ABC",
        ),
    ],
)
def test_matrices_as_programs_write_them(file, content, names):
    assert nc.read_obligations(file(content), rows="debtors") == nc.Network.from_numpy(MATRIX, parties=names)


@pytest.mark.parametrize("header", [",A,B", "A,B", "debtor,A,B", "Open items\n\n,A,B"])
def test_the_header_of_two_parties_is_no_title(file, header):
    assert nc.read_obligations(file(f"{header}\nA,0,5\nB,3,0\n"), rows="debtors") == network("A B 5, B A 3")


@pytest.mark.parametrize(
    "content",
    [
        '"debtor","creditor","amount","note""\n""A","B","5","x"\n"B","C","2","y"\n"C","A","1","z"\n',
        '"debtor","creditor","amount","note"\n"A","B","5","x""\n""B","C","2","y"\n"C","A","1","z"\n',
    ],
)
def test_stray_quotes_that_join_two_rows_are_refused(file, content):
    with pytest.raises(nc.InputError, match="quotation mark"):
        nc.read_obligations(file(content))


def test_a_damaged_matrix_is_no_list_of_parties_with_cents(file):
    with pytest.raises(nc.InputError, match=r"party named '4\.27'"):
        nc.read_obligations(file("0,4.27,0\n3,1,0\n0,44,0\n"), rows="debtors")


def test_one_column_is_no_matrix(file):
    with pytest.raises(nc.InputError):
        nc.read_obligations(file("Open items\n\n0;80218.49;0\n30919.00;0;1277.738;0;0\n"), rows="debtors")


def test_three_parties_that_owe_each_other_alike_are_no_totals(file):
    assert nc.read_obligations(file(",A,B,C\nA,0,1,1\nB,1,0,1\nC,1,1,0\n"), rows="debtors").gross == 6
    assert nc.read_obligations(file(f"{HEAD}A,B,5\nB,C,5\nC,A,10\nTotal,A,3\n")).gross == 23


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (f"{HEAD}A,B,2 M€\n", "'M€' beside it"),
        (f"{HEAD}A,B,€5 USD\n", "both '€' and 'USD'"),
        (f"{HEAD}A,B,100 CR\n", "'CR' beside it"),
        (f"{HEAD}A,B,1.234 €\n", "--decimal-mark"),
        (f"{HEAD}A,B,-(5)\n", "not a finite number"),
        (f"{HEAD}A,B,5\n#N/A,B,2\n", "row 3: the debtor is the error #N/A"),
        (f"{HEAD}A,B,5\nB,C,2\nTotal,Total,8\n", "row 4: .* not the others' sum of 7"),
        (f"A,B,5\n{HEAD}B,C,2\n", "row 1: it looks like data"),
        ("debtor,creditor,Amount (EUR)\nA,B,$5\n", "its column says EUR"),
        ("debtor,creditor,amount,x\nA,B,5,Euro\nB,A,2,Dollar\n", "'x' holds currencies"),
        ("debtor,creditor,amount,x\nA,B,5,\nB,A,2,USD\n", "'x' holds currencies"),
        (
            'debtor,creditor,amount,note\nA,B,10,"urgent\nB,C,7,x\nC,A,4,5 inch"\n',
            "row 2: a quotation mark opens a cell that runs over",
        ),
        ("debtor,creditor,amount,note\nA,B,5,\nB,C,1,234,\nC,A,4,\n", "row 3: there are more cells"),
        (b"%PDF-1.7\n\xe2\xe3", "a PDF document"),
        (b"MATLAB 5.0 MAT-file\0", "a MATLAB file"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
    ],
)
def test_others_of_each_kind_are_refused(file, content, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.read_obligations(file(content))


def test_banks_limits_and_scenarios_get_the_same_care(cli, file):
    for content, cause in [
        ("bank,safe_assets,risky_assets\nA,1 MIO,2\n", "'MIO' beside it"),
        ("bank,safe_assets,risky_assets,ccy\nA,1,2,EUR\nB,1,2,USD\n", "different units"),
        ("bank,safe assets (EUR m),risky assets (EUR bn)\nA,1,2\n", "different units"),
    ]:
        with pytest.raises(nc.InputError, match=cause):
            nc.read_banks(file(content))
    file("debtor,creditor,amount,currency\nA,B,5,EUR\nB,A,3,EUR\n")
    file("kind,debtor,creditor,amount\nfloor,A,B,4 USD\n", "limits.csv")
    file("bank,safe_assets,risky_assets\nA,$1,$2\nB,$1,$2\n", "banks.csv")
    assert "is in USD, but its row says EUR" in cli("compress in.csv --limits limits.csv").err
    assert "is in EUR, but banks.csv is in $" in cli("risk in.csv --banks banks.csv").err
    with pytest.raises(nc.InputError, match="'Mean' looks like a summary"):
        nc.read_scenarios(
            file("scenario,A\nup,1.2\ndown,0.8\nMean,1\n"), nc.Banks(["A"], safe_assets=[1], risky_assets=[1])
        )


def test_a_formula_that_a_library_wrote_with_a_zero_for_its_value_is_refused(file):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["debtor", "creditor", "amount"])
        sheet.write_row(1, 0, ["A", "B", "=2+3"])
    with pytest.raises(nc.InputError, match="row 2: the amount is a formula with no stored value"):
        nc.read_obligations(file(stream.getvalue()))


def test_a_sheet_with_prefixes_inline_strings_and_no_cell_addresses_reads_alike(file):
    def text(*runs):
        return f'<x:c t="inlineStr"><x:is>{"".join(f"<x:r><x:t>{run}</x:t></x:r>" for run in runs)}</x:is></x:c>'

    lines = [
        text("deb", "tor") + text("creditor") + text("amount"),
        text("A &amp; B") + text("C") + "<x:c><x:v>1.5E1</x:v></x:c>",
    ]
    body = "".join(f"<x:row>{line}</x:row>" for line in lines)
    sheet = f'<x:worksheet xmlns:x="x"><x:sheetData>{body}</x:sheetData></x:worksheet>'
    with zipfile.ZipFile(FAULTS / "mixed-cells.xlsx") as old, zipfile.ZipFile(stream := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(name, sheet if name.endswith("sheet1.xml") else old.read(name))
    assert amounts(nc.read_obligations(file(stream.getvalue()))) == {("A & B", "C"): 15}


def test_odd_types_survive_a_trip_through_every_format(cli, tmp_path):
    carried = {
        "old": [date(1850, 3, 4), date(2020, 1, 2)],
        "stamp": [datetime(2020, 1, 2), datetime(2020, 1, 2, 13, 30)],
        "clock": [time(9, 30), time(17, 0)],
    }
    frame = pl.DataFrame(
        {"id": [timedelta(1), timedelta(2)], "debtor": ["A", "B"], "creditor": ["B", "A"], "amount": [10, 4], **carried}
    )
    frame.with_columns(huge=pl.Series([2**62, 1]).cast(pl.Duration("ms"))).write_parquet(tmp_path / "in.parquet")
    for source, target in [
        ("in.parquet", "a.xlsx"),
        ("a.xlsx", "b.xlsx"),
        ("b.xlsx", "c.parquet"),
        ("in.parquet", "d.csv"),
    ]:
        assert cli(f"compress {source} -o {target}").status == 0
    assert pl.read_parquet(tmp_path / "c.parquet").select(*carried).to_dict(as_series=False) == carried
    with xlsxwriter.Workbook(tmp_path / "span.xlsx") as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["debtor", "creditor", "amount", "span"])
        sheet.write_row(1, 0, ["A", "B", 1])
        sheet.write(1, 3, 1e15, book.add_format({"num_format": "[h]:mm:ss"}))
    assert cli("compress span.xlsx -o e.xlsx").status == 0


def test_one_line_says_what_was_read_and_left_out(cli, file):
    file("Open items\ndebtor,creditor,amount,ccy\nA,B,5,EUR\nB,C,2,EUR\nTotal,,7,EUR\n")
    line = "Read in.csv: 2 rows, 3 parties, in EUR. Left out: 1 title row above the header; the total in row 5.\n"
    assert line in cli("compress in.csv").out


@pytest.mark.parametrize("first", range(0, 600 if LONG else 60, 60))
def test_generated_and_damaged_files_give_the_right_figure_a_question_or_a_refusal(first, tmp_path):
    verdicts = {seed: outcome(seed, tmp_path / "ledger") for seed in range(first, first + 60)}
    assert {seed: verdict for seed, verdict in verdicts.items() if verdict not in ALLOWED} == {}
    assert list(verdicts.values()).count("clean") > 15


def test_a_matrix_that_is_cut_off_before_its_first_amount_is_refused(file):
    with pytest.raises(nc.InputError, match="names no party"), pytest.warns(nc.Notice):
        nc.read_ledger(file('""\t"V1"\t"V2"\t"V3"\n"1"'), rows="debtors")
