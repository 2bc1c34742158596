"""The names of statement files."""

import os

import pytest

from netcompress.output.file_names import file_names


@pytest.mark.parametrize(
    ("party", "name"),
    [("US Inc.", "US Inc"), ("Druck & Co", "Druck & Co"), ("Nord A/S", "Nord A_S"), ("../x", "__x"), ("-r", "_r")],
)
def test_a_name_without_a_rival_needs_no_hash(party, name):
    assert file_names([party], "xlsx") == {party: f"{name}.xlsx"}


def test_names_stay_distinct_and_name_no_device():
    parties = ["A_B", "A/B", "A:B", "Inc", "Inc.", "x", "X", "con", "NUL.a", ".", "..", "y" * 60, "y" * 61]
    names = file_names(parties, "html")
    assert len({name.casefold() for name in names.values()}) == len(parties)
    assert [party for party in parties if "~" not in names[party]] == ["A_B", "Inc"]
    assert names["NUL.a"].startswith("NUL_a~")


def test_csv_statements_keep_their_released_names(cli, file):
    file("debtor,creditor,amount\nUS Inc.,B,5\n")
    cli("compress in.csv --statements out"), cli("compress in.csv --statements out --statement-format html")
    assert sorted(os.listdir("out")) == ["B.csv", "B.html", "US Inc.html", "US Inc_~25548ab8617a.csv"]
