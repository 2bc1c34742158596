"""What is particular to one format: OpenDocument, Excel, Parquet and text."""

import io
import struct
import subprocess
import sys
import zipfile
from datetime import date, time

import polars as pl
import pytest
import xlsxwriter

import netcompress as nc
from support import ROOT, amounts, network

pytestmark = pytest.mark.filterwarnings("ignore::netcompress.Notice")


def cell(value, attributes=""):
    if isinstance(value, str) and value.startswith("<table:"):
        return value
    kind = (
        'office:value-type="string"' if isinstance(value, str) else f'office:value-type="float" office:value="{value}"'
    )
    return f"<table:table-cell {kind} {attributes}><text:p>{value}</text:p></table:table-cell>"


def row(*values, attributes=""):
    return f"<table:table-row {attributes}>{''.join(map(cell, values))}</table:table-row>"


def open_document(*rows, more=""):
    """The rows stand under the header debtor, creditor, amount and the cells in `more`."""
    table = (
        f'<table:table table:name="S">{row("debtor", "creditor", "amount", *more.split())}{"".join(rows)}</table:table>'
    )
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", f"<office:document-content>{table}</office:document-content>")
    return stream.getvalue()


def workbook(rows, change=lambda name, part: (name, part)):
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for k, cells in enumerate(rows):
            sheet.write_row(k, 0, cells)
    with zipfile.ZipFile(stream) as old, zipfile.ZipFile(changed := io.BytesIO(), "w") as new:
        for name in old.namelist():
            new.writestr(*change(name, old.read(name).decode()))
    return changed.getvalue()


def test_open_document_cells_keep_their_kinds_repeats_and_spaces(file):
    day = '<table:table-cell office:value-type="date" office:date-value="2026-03-01"/>'
    clock = '<table:table-cell office:value-type="time" office:time-value="PT09H30M00S"/>'
    euros = '<table:table-cell office:value-type="currency" office:currency="EUR" office:value="2.5"/>'
    noted = cell("C").replace("<text:p>", "<office:annotation><text:p>ask</text:p></office:annotation><text:p>")
    content = open_document(
        row('A<text:s text:c="2"/>B', noted, euros, day, clock, attributes='table:number-rows-repeated="3"'),
        more="day clock",
    )
    ledger = nc.read_ledger(file(content))
    assert amounts(ledger.network()) == {("A  B", "C"): 7.5}
    assert ledger.trades.select("day", "clock").row(2) == (date(2026, 3, 1), time(9, 30))


def test_a_filtered_row_of_an_open_document_is_read_with_a_warning(file):
    content = open_document(row("A", "B", 100), row("B", "A", 60, attributes='table:visibility="filter"'))
    with pytest.warns(nc.Notice, match="1 hidden or filtered row"):
        assert nc.read_obligations(file(content)).gross == 160


@pytest.mark.parametrize(
    ("amount", "cause"),
    [
        ('<table:table-cell table:formula="of:=1+1"/>', "row 3: the amount is a formula with no stored value"),
        (cell("#DIV/0!", 'office:string-value=""'), "row 3: the amount is the error #DIV/0!"),
        ('<table:table-cell office:value-type="currency" office:currency="USD" office:value="2"/>', "row 3: .* in USD"),
    ],
)
def test_an_open_document_is_refused_with_the_row(file, amount, cause):
    euros = '<table:table-cell office:value-type="currency" office:currency="EUR" office:value="2.5"/>'
    with pytest.raises(nc.InputError, match=cause):
        nc.read_ledger(file(open_document(row("A", "B", euros), row("B", "A", amount))))


UNDER_A_CAP = """
import resource, sys
resource.setrlimit(resource.RLIMIT_AS, (3 * 10**9, 3 * 10**9))
import netcompress as nc
for path in sys.argv[1:]:
    try:
        nc.read_ledger(path)
    except nc.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_small_files_that_unpack_past_the_limit_are_refused_under_a_cap_on_memory(file, tmp_path):
    gap = '<table:table-cell table:number-columns-repeated="80"/>'
    far = row(gap, attributes='table:number-rows-repeated="1048000"'), row(gap, "note")
    wide = cell("x", 'table:number-columns-repeated="1000"')
    paths = [
        file(open_document(row("A", "B", 1), *far), "far.ods"),
        file(open_document(row("A", "B", 1, wide, attributes='table:number-rows-repeated="1000000"')), "repeats.ods"),
        file(open_document(row('A<text:s text:c="4000000000"/>B', "B", 1)), "spaces.ods"),
    ]
    trades = pl.select(debtor=pl.repeat("A", 100_000), creditor=pl.lit("B"), amount=1)
    long_text = pl.lit("x" * 50_000).cast(pl.Categorical)
    for name, note in {"names": long_text, "lists": pl.concat_list(long_text)}.items():
        trades.with_columns(note=note).write_parquet(tmp_path / name)
        paths.append(tmp_path / name)
    ran = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, timeout=120, check=True
    )
    far_cell, *others = ran.stdout.splitlines()
    assert "row 1048003: there are more cells" in far_cell
    assert ["more than the limit of 2 GiB" in line for line in others] == [True] * 4


@pytest.mark.parametrize(
    "note", [pl.format("{}" + "x" * 1_000, pl.int_range(100)), pl.lit("x" * 1_000), pl.int_ranges(0, 1_000)]
)
def test_parquet_is_measured_by_what_it_unpacks_to(tmp_path, monkeypatch, note):
    trades = pl.select(debtor=pl.repeat("A", 100), creditor=pl.lit("B"), amount=1).with_columns(note=note)
    trades.write_parquet(path := tmp_path / "in.parquet")
    assert nc.read_obligations(path).gross == 100
    monkeypatch.setattr("netcompress.files.tables.decoding.MAX_BYTES", 50_000)
    assert path.stat().st_size < 50_000
    with pytest.raises(nc.InputError, match="the limit of"):
        nc.read_obligations(path)


def test_parquet_text_that_is_stored_as_differences_is_measured_before_it_is_read(monkeypatch):
    path = ROOT / "tests/faults/shared-prefixes.parquet"  # a note of 1,000 letters in each of 1,000 rows
    assert nc.read_obligations(path).gross == 1_000
    monkeypatch.setattr("netcompress.files.tables.decoding.MAX_BYTES", 500_000)
    monkeypatch.setattr(pl, "read_parquet", lambda *_: pytest.fail("It was read whole."))
    with pytest.raises(nc.InputError, match="the limit of"):
        nc.read_obligations(path)


def binary_workbook(rows):
    """An .xlsb file with one sheet, from the texts in each row by their columns."""

    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, bytes(16)) + record(145)
    for number, cells in rows.items():
        sheet += record(0, struct.pack("<I21x", number))
        sheet += b"".join(record(6, struct.pack("<I4x", column) + text(words)) for column, words in cells.items())
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")
        archive.writestr("xl/workbook.bin", record(156, bytes(8) + text("rId1") + text("S")) + b"\x90\1\0\x84\1\0")
        archive.writestr("xl/_rels/workbook.bin.rels", link)
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    return stream.getvalue()


def test_a_binary_workbook_with_a_far_cell_is_refused_before_it_is_unpacked(file):
    table = {0: {0: "debtor", 1: "creditor", 2: "amount"}, 1: {0: "A", 1: "B", 2: "5"}}
    assert nc.read_obligations(file(binary_workbook(table))) == network("A B 5")
    with pytest.raises(nc.InputError, match="spans 1,048,001 rows and 81 columns"):
        nc.read_obligations(file(binary_workbook(table | {1_048_000: {80: "note"}})))


def test_a_workbook_may_name_its_parts_in_any_case_and_escape_any_letter(file):
    def change(name, part):
        part = part.replace("Lodz", "_x0141_od_x017A_ _xD83D__xDE00_")
        clock = part.replace('<c r="D2"><v>7</v>', '<c r="D2" t="d"><v>09:30:00</v>')
        return name.replace("sharedStrings", "SharedStrings"), clock

    ledger = nc.read_ledger(file(workbook([["debtor", "creditor", "amount", "at"], ["Lodz", "_x0041_", 5, 7]], change)))
    assert amounts(ledger.network()) == {("Łodź 😀", "_x0041_"): 5}
    assert ledger.trades["at"].to_list() == ["09:30:00"]


def test_full_width_and_arabic_digits_are_numbers(file):
    assert nc.read_obligations(file("A,B,１，２００．５０\nB,C,٧٥\n")) == network("A B 1200.50, B C 75")


@pytest.mark.parametrize("name", ["Al\tder", "Al\tder and Son"])
def test_a_tab_in_a_name_survives_a_file_with_spaces(tmp_path, name):
    original = nc.Network.from_obligations([(name, "B", 5), ("B", "C", 2)])
    nc.write_obligations(original, tmp_path / "out.txt")
    assert nc.read_obligations(tmp_path / "out.txt") == original


@pytest.mark.parametrize(
    "content",
    [
        "# Debts\n\n| debtor | creditor | amount |\n|:--|:-:|--:|\n| Ash Co | B | 5 |\n| B | C | 2.5 |\n"
        "| **Total** | | **7.5** |\n",
        "debtor | creditor | amount\n--- | --- | ---\nAsh Co | B | 5\nB | C | 2.5\n",
        " debtor | creditor | amount\n--------+----------+-------\n Ash Co | B | 5\n B | C | 2.5\n(2 rows)\n",
        "┌───┬───┬───┐\n│ debtor │ creditor │ amount │\n├───┼───┼───┤\n"
        "│ Ash Co │ B │ 5 │\n│ B │ C │ 2.5 │\n└───┴───┴───┘\n",
        "debtor  creditor  amount\n------  --------  ------\nAsh Co  B              5\nB       C            2.5\n",
        "1.3.2026  Items  1\n------\n|Debtor|Creditor|Amount|\n|-----|\n"
        "|Ash Co|B| 5,00|\n|B|C| 2,50|\n|*| |7,50|\n-----\n",
    ],
)
def test_tables_that_are_drawn_in_text(file, content):
    assert amounts(nc.read_obligations(file(content))) == {("Ash Co", "B"): 5, ("B", "C"): 2.5}
