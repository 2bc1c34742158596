import os
import subprocess
import sys
from datetime import date

import polars as pl
import pytest
import xlsxwriter
from python_calamine import CalamineWorkbook

import netcompress as nc
from netcompress.output.writing import replacing
from support import TRIANGLE, network, rows

AWKWARD = ["=1+1", "+44", "-5", "@home", "'=quoted", "A, Inc.", 'The "Bank"', "two\nlines", "007", "NA", "Ünï;cødé"]


@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "csv.gz", "xlsx", "parquet"])
def test_names_and_amounts_read_back_unchanged_from_every_format(tmp_path, suffix):
    links = zip(AWKWARD, AWKWARD[1:], ["99999999999999.99", "0.01", *["1234"] * 8], strict=False)
    nc.write_obligations(written := nc.Network.from_obligations(links), tmp_path / f"out.{suffix}")
    assert nc.read_obligations(tmp_path / f"out.{suffix}") == written


@pytest.mark.parametrize("suffix", ["csv", "txt", "xlsx", "parquet"])
def test_a_result_with_notes_and_currencies_reads_back_unchanged(file, tmp_path, suffix):
    ledger = nc.read_ledger(file("from,to,amount,currency,=note\nA,B,1.50,EUR,=cmd()\nB,A,7,JPY,\nB,A,1,EUR,-2\n"))
    nc.allocate(ledger, {}).write(tmp_path / f"out.{suffix}")
    again = nc.read_ledger(tmp_path / f"out.{suffix}")
    assert again.trades["=note"].to_list() == ["=cmd()", None, "-2"]
    assert [again.network(code) for code in again.currencies] == [ledger.network(code) for code in ledger.currencies]


def test_no_cell_of_a_csv_file_starts_a_formula(file, tmp_path):
    ledger = nc.read_ledger(file("debtor,creditor,amount,@note,days\n=A1,-5,1,+cmd(),-2\n"))
    nc.allocate(ledger, {}).write(tmp_path / "out.csv")
    expected = {"debtor": "'=A1", "creditor": "'-5", "amount": "1", "'@note": "'+cmd()", "days": "-2"}
    assert rows(tmp_path / "out.csv") == [expected | {"original": "1", "setoff": "0"}]


def test_typed_parquet_columns_are_carried_through(tmp_path):
    frame = pl.DataFrame({"debtor": [1], "creditor": [2], "amount": [3.5], "tags": [["a", "b"]], "open": [True]})
    frame.write_parquet(tmp_path / "in.parquet")
    allocation = nc.allocate(nc.read_ledger(tmp_path / "in.parquet"), {})
    for name in ("out.parquet", "out.csv"):
        allocation.write(tmp_path / name)
    assert pl.read_parquet(tmp_path / "out.parquet")["tags", "open"].equals(frame["tags", "open"])
    assert rows(tmp_path / "out.csv")[0]["tags"] == "['a', 'b']"


def test_a_failed_write_leaves_the_earlier_file_whole_and_nothing_else(file, tmp_path):
    def fail():
        with replacing(target) as stream:
            stream.write(b"half")
            raise OSError(28, "No space left on device")

    target = file("earlier")
    with pytest.raises(nc.InputError, match="No space left"):
        fail()
    assert (target.read_text(), os.listdir(tmp_path)) == ("earlier", ["in.csv"])


def test_a_killed_write_leaves_the_earlier_file_whole(file):
    code = "import os, sys\nfrom netcompress.output.writing import replacing\n"
    code += "with replacing(sys.argv[1]) as s:\n s.write(b'half'); s.flush(); os.kill(os.getpid(), 9)"
    assert subprocess.run([sys.executable, "-c", code, target := file("earlier")]).returncode == -9
    assert target.read_text() == "earlier"


def test_an_input_is_never_overwritten_even_through_a_link(file, tmp_path):
    (tmp_path / "link.csv").symlink_to(source := file(TRIANGLE))
    with pytest.raises(nc.InputError, match="is an input"):
        nc.allocate(nc.read_ledger(source), {}).write(tmp_path / "link.csv")


def test_a_stored_file_of_a_later_version_asks_for_an_upgrade(file):
    with pytest.raises(nc.InputError, match="Upgrade"):
        nc.read_certificate(file('{"format": "netcompress certificate", "format_version": 99}'))


def test_files_of_format_version_one_open(file, tmp_path):
    proof = file('{"format": "netcompress certificate", "format_version": 1, "potentials": {"": {"A": 1, "B": 0}}}')
    assert nc.read_certificate(proof) == {"": {"A": 1, "B": 0}}
    file("debtor,creditor,amount\nP1,C1,1\nP1,C2,1\n", "obligations.csv")
    file(
        '{"format": "netcompress instance", "format_version": 1, "family": "subset-sum", "seed": null,'
        '"parameters": {"weights": [2], "target": 1}, "rule": "rerouting", "objective": "entropy", "answer": false,'
        '"certificate": {"argument": "exhaustive search"}, "optimal_entropy": 0.69}',
        "instance.json",
    )
    instance = nc.read_instance(tmp_path)
    assert (instance.rule, instance.answer, instance.optimal_entropy) == ("rerouting", False, 0.69)
    assert instance.network == network("P1 C1 1, P1 C2 1")


def test_a_workbooks_dates_and_numbers_come_back_as_dates_and_numbers(tmp_path):
    cells = ["A", 7, 2.5, date(2024, 1, 31), 0.031, True, "007"]
    with xlsxwriter.Workbook(tmp_path / "in.xlsx", {"default_date_format": "yyyy-mm-dd"}) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["debtor", "creditor", "amount", "due", "rate", "open", "code"])
        sheet.write_row(1, 0, cells)
    nc.allocate(nc.read_ledger(tmp_path / "in.xlsx"), {}).write(tmp_path / "out.xlsx")
    written = CalamineWorkbook.from_path(tmp_path / "out.xlsx").get_sheet_by_index(0).to_python()
    assert written[1] == ["A", "7", *cells[2:], 2.5, 0]
