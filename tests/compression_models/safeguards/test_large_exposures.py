"""A large-exposure limit forces claims down, and capital may be a column of its own."""

import pytest

import netcompress as nc
from support import amounts

NETWORK = nc.Network.from_obligations([("A", "C", 10), ("B", "D", 10)])
REROUTED = {("A", "C"): 5, ("A", "D"): 5, ("B", "C"): 5, ("B", "D"): 5}


def banks(capital):
    return nc.Banks("ABCD", safe_assets=[11, 11, 0, 0], risky_assets=[5] * 4, capital=capital)


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_claims_that_are_too_large_are_spread(solver):
    rule = nc.Rerouting() & nc.FixedExternal() & nc.ExposureLimit(banks([1, 1, 20, 20]), 0.25)
    assert [breach.parties for breach in nc.verify(NETWORK, NETWORK, rule)] == [("A", "C"), ("B", "D")]
    assert amounts(nc.maximal_compression(NETWORK, rule, solver=solver).network) == REROUTED


def test_a_limit_that_no_network_meets_is_refused():
    with pytest.raises(nc.InfeasibleError):
        nc.maximal_compression(NETWORK, nc.Conservative() & nc.ExposureLimit(banks(None), 0.25))


def test_the_commands_measure_exposures_against_the_named_column(cli, file):
    nc.write_obligations(NETWORK, "in.csv")
    nc.write_banks(banks([1, 1, 20, 20]), "banks.csv")
    flags = "--banks banks.csv --capital-column capital --rule rerouting --fix-external --exposure-limit 0.25"
    found = cli(f"optimize in.csv {flags} --solver local -o out.csv --json").json
    assert (amounts(nc.read_obligations("out.csv")), found["questions"]) == (REROUTED, [])
    assert [float(bank["exposure_after"]) for bank in found["exposures"]] == [0, 0, 0.25, 0.25]
    assert (cli(f"verify in.csv out.csv {flags}").status, cli(f"verify in.csv in.csv {flags}").status) == (0, 1)
