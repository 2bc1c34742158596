import pytest

import netcompress as nc
from support import network

NETWORK = network("A B 2, B A 1")
BANKS = nc.Banks("AB", safe_assets=[1, 1], risky_assets=[1, 1])
SHOCK = nc.SystematicShock(BANKS)


@pytest.mark.parametrize(
    ("mistake", "way_out"),
    [
        (lambda: nc.verify(NETWORK, nc.maximal_compression(NETWORK), nc.Conservative()), "result.network"),
        (lambda: nc.SystemicRisk(stress=SHOCK)(nc.maximal_compression(NETWORK)), "result.network"),
        (lambda: nc.maximal_compression("obligations.csv"), "read_"),
        (lambda: nc.maximal_compression(NETWORK, "conservative"), "such as Conservative"),
        (lambda: nc.optimal_compression(NETWORK, "rerouting", nc.Gross()), r"rule_of\(instance\)"),
        (lambda: nc.objective_of(nc.Instance(network=NETWORK, objective="external-payments")), "instance has no banks"),
        (lambda: nc.maximal_compression(NETWORK.to_pandas()), "from_pandas"),
        (lambda: nc.SystemicRisk(stress=BANKS), "SystematicShock"),
        (lambda: nc.SystemicRisk(stress=SHOCK, measure="es:0.9"), "such as ExpectedShortfall"),
        (lambda: nc.SystemicRisk(stress=SHOCK, aggregate=nc.Solvent), "such as PayingInFull"),
        (lambda: nc.SystematicShock("banks.csv"), "read_"),
        (lambda: nc.calibrate("totals.csv"), "read_"),
        (lambda: nc.maximal_compression(NETWORK, solver=dict), "it is a class"),
    ],
)
def test_a_plausible_mistake_is_told_the_way_out(mistake, way_out):
    with pytest.raises(nc.InputError, match=way_out):
        mistake()


def test_with_no_external_debts_nothing_can_be_saved_and_the_result_says_why():
    result = nc.optimal_compression(NETWORK, nc.Conservative(), nc.SystemicRisk(stress=SHOCK), solver="local")
    assert (result.status, result.network) == ("optimal", NETWORK)
    assert "Nobody owes 'EXTERNAL'" in result.notes[0]


def test_cells_for_a_linear_model_are_not_dropped_without_a_word(tmp_path):
    with pytest.warns(nc.Notice, match="no effect on the gross"):
        nc.export_model(NETWORK, nc.Conservative(), tmp_path / "model.lp", cells=4)


def test_a_result_with_no_proof_gives_no_certificate(tmp_path):
    result = nc.maximal_compression(NETWORK, nc.Nonconservative())
    with pytest.raises(nc.InputError, match="under the conservative rule"):
        nc.write_certificate(tmp_path / "proof.json", {"": result.potentials})


def test_an_instance_is_solved_with_its_side_constraints():
    instance = nc.Instance(network=network("A B 5, B A 3"), limits=(nc.Limit("B", "A", floor=1),))
    result = nc.optimal_compression(instance.network, nc.rule_of(instance), nc.objective_of(instance))
    assert result.network == network("A B 3, B A 1")


def test_an_instance_of_whole_trades_is_sent_to_the_functions_that_solve_it():
    instance = nc.generate("whole-trades", parties=6)
    with pytest.raises(nc.InputError, match="use `bench`"):
        nc.optimal_compression(instance.network, nc.rule_of(instance), nc.objective_of(instance))
