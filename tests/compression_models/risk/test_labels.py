"""Labelled figures are matched to the banks by name, whatever their order."""

import pandas as pd
import polars as pl
import pytest

import netcompress as nc

NETWORK = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
BANKS = nc.Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1])


def test_a_series_of_endowments_is_taken_by_name():
    outcome = nc.Clearing().clear(NETWORK, pd.Series({"B": 1, "A": 4}))
    assert outcome.to_pandas().to_dict("list") == {
        "bank": ["A", "B"],
        "endowment": [4, 1],
        "debts": [10, 8],
        "payments": [4, 5],
        "wealth": [-6, -3],
        "defaults": [True, True],
    }


def test_assets_and_totals_are_taken_by_name():
    banks = nc.Banks(["A", "B"], safe_assets=pd.Series({"B": 4, "C": 9, "A": 8}), risky_assets={"B": 1, "A": 2})
    assert (banks.safe_assets.tolist(), banks.risky_assets.tolist()) == ([8, 4], [2, 1])
    figures = {"total_assets": (80, 100), "capital": (4, 5), "interbank_assets": (10, 10)}
    totals = nc.Totals(["A", "B"], **{key: pd.Series(each, index=["B", "A"]) for key, each in figures.items()})
    assert (totals.total_assets, totals.capital) == ((100, 80), (5, 4))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_the_columns_of_scenarios_are_taken_by_name(frame):
    stress = nc.Scenarios(BANKS, frame({"B": [1.0, 0.0], "A": [1.0, 0.5]}))
    table = nc.SystemicRisk(stress=stress).outcomes(NETWORK).to_pandas()
    assert table[["scenario", "bank", "payments"]].to_numpy().tolist() == [
        [0, "A", 10], [0, "B", 8], [1, "A", 9], [1, "B", 8],
    ]  # fmt: skip


def test_row_numbers_are_not_taken_for_the_names_of_numbered_banks():
    table = pd.DataFrame({"bank": [1, 0], "safe": [8, 4]})
    assert nc.Banks(table.bank, safe_assets=table.safe, risky_assets=[0, 0]).safe_assets.tolist() == [8, 4]
    labelled = table.set_index("bank").safe
    assert nc.Banks([0, 1], safe_assets=labelled, risky_assets=[0, 0]).safe_assets.tolist() == [4, 8]


def test_labels_that_fit_only_in_part_are_pointed_out():
    with pytest.warns(nc.Notice, match="do not include 'A'"):
        nc.Banks(["A", "B"], safe_assets=pd.Series({"B": 4, "a": 8}), risky_assets=[2, 1])


def test_a_labelled_matrix_must_be_in_the_order_of_its_parties():
    frame = pd.DataFrame([[0, 5], [2, 0]], index=["B", "A"], columns=["B", "A"])
    with pytest.raises(nc.InputError, match="not in the order of `parties`"):
        nc.Network.from_numpy(frame, parties=["A", "B"])


@pytest.mark.parametrize("index", [["calm", "crash"], [7, 3]])
def test_the_weights_of_scenarios_are_taken_by_label(index):
    table = pd.DataFrame({"A": [1, 0.5], "B": [1, 0.5], "weight": [0.9, 0.1]}, index=index)
    shuffled = nc.Scenarios(BANKS, table[["A", "B"]], weights=table.weight[::-1])
    assert shuffled.weights.tolist() == nc.Scenarios(BANKS, table).weights.tolist() == [0.9, 0.1]


def test_the_weights_of_named_rows_may_be_a_dictionary():
    stress = nc.Scenarios(BANKS, [[1, 1], [0.5, 0.5]], names=["calm", "crash"], weights={"crash": 1, "calm": 3})
    assert stress.weights.tolist() == [0.75, 0.25]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"A": [1, 0.5], "B": [1, 0.5], "Gewicht": [0.9, 0.1]}, "'Gewicht' of the scenarios names no bank"),
        ({"A": [0, 0.05], "B": [0, 0.1]}, "may be on another scale"),
        ({"A": [100, 70], "B": [100, 80]}, "may be on another scale"),
    ],
)
def test_a_frame_of_scenarios_is_questioned_as_a_file_is(frame, columns, words):
    with pytest.warns(nc.Notice, match=words):
        nc.Scenarios(BANKS, frame(columns, **({"strict": False} if frame is pl.DataFrame else {})))


def test_unlabelled_endowments_are_questioned_if_the_matrix_was_in_another_order(recwarn):
    matrix = [[0, 5, 1], [2, 0, 1]]
    reordered = nc.Network.from_numpy(matrix, parties=[9, 10])
    nc.Clearing().clear(nc.Network.from_numpy(matrix), [1, 2]), nc.Clearing().clear(reordered, {"9": 1, "10": 2})
    assert not recwarn
    with pytest.warns(nc.Notice, match="not the order of the matrix"):
        nc.Clearing().clear(reordered, [1, 2])


def test_a_graph_remembers_the_external_creditor():
    network = nc.Network.from_obligations([("A", "B", 5), ("B", "society", 5)], external="society")
    assert nc.Network.from_networkx(network.to_networkx()).parties == ("A", "B")


def test_a_risk_that_is_zero_for_want_of_external_debts_says_so():
    with pytest.warns(nc.Notice, match="Nobody owes 'EXTERNAL'"):
        nc.SystemicRisk(stress=nc.SystematicShock(BANKS))(nc.Network.from_obligations([("A", "B", 10)]))
