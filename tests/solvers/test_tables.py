import pytest

import netcompress as nc
from support import network

RING = network("A B 10, B C 7, C A 4, A EXTERNAL 5")
RISK = nc.SystemicRisk(stress=nc.SystematicShock(nc.Banks("DCBA", safe_assets=[1, 0, 0, 6], risky_assets=[1, 1, 1, 5])))


def test_a_maximal_compression_has_a_table_of_parties():
    table = nc.maximal_compression(RING).to_pandas().set_index("party")
    assert table.loc["A"].to_dict() == {"debts_before": 15, "debts_after": 11, "claims_before": 4, "claims_after": 0}


def test_the_banks_of_a_maximal_compression_are_the_same_from_either_result():
    searched = nc.optimal_compression(RING, nc.Conservative(), RISK, solver="local")
    table = nc.maximal_compression(RING).to_pandas("banks", risk=RISK)
    assert table.equals(searched.to_pandas("maximal_banks"))
    assert table.set_index("party").loc["D", "debts_before"] == 0
    assert searched.to_pandas("banks")["default_after"].tolist() == [bank.default_after for bank in searched.banks]
    assert searched.to_pandas("sensitivity")["view"].tolist() == list(nc.standard_views(RISK))
    assert searched.to_pandas("views").empty


def test_an_unknown_table_is_refused_with_the_known_ones():
    with pytest.raises(nc.InputError, match="Did you mean 'banks'"):
        nc.maximal_compression(RING).to_pandas("bank")
