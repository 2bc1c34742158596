"""What `export` says of a model is compared with what a solver finds in the file."""

import highspy
import pytest

import netcompress as nc


@pytest.mark.parametrize(
    ("family", "options", "suffix", "kind"),
    [
        ("cash", {"parties": 4, "links": 6}, "mps", "linear"),
        ("whole-trades", {"parties": 4, "links": 6}, "lp", "mixed-integer linear"),
        ("risk-scenarios", {"parties": 4, "scenarios": 3}, "lp", "bilinear"),
        ("risk-planted", {"items": 3, "bits": 4}, "mps", "mixed-integer bilinear"),
        ("planted", {"items": 3, "bits": 4}, "nl", "nonlinear"),
    ],
)
def test_export_names_the_kind_and_promises_highs_only_what_it_reads(cli, family, options, suffix, kind):
    nc.write_instance(nc.generate(family, **options), "made")
    (model,) = cli(f"export made -o model.{suffix} --json").json["models"]
    highs = highspy.Highs()
    highs.silent()
    is_read = highs.readModel(f"model.{suffix}").name != "kError"
    assert (model["kind"], "HiGHS" in model["solvers"]) == (kind, is_read)
    if is_read:
        binaries = sum(each.name == "kInteger" for each in highs.getLp().integrality_)
        assert (model["variables"], model["binary_variables"]) == (highs.getNumCol(), binaries)


def test_risk_flags_without_an_objective_are_told_which_flag_to_add(cli, file):
    file("debtor,creditor,amount\nA,B,2\nB,A,1\n")
    assert "--objective external-payments" in cli("export in.csv --measure mean -o model.lp").err


def test_the_stated_unit_turns_amounts_and_duals_back_into_the_input_s_units(tmp_path):
    """Cancelling the cycle leaves 6e8 and 3e8. Passing one more unit of net debt along a link costs one."""
    network = nc.Network.from_obligations([("A", "B", 10**9), ("B", "C", 7 * 10**8), ("C", "A", 4 * 10**8)])
    model = nc.export_model(network, nc.Conservative(), tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(model.file)
    highs.run()
    solution = highs.getSolution()
    assert [value * model.amount_unit for value in solution.col_value] == pytest.approx([6e8, 3e8, 0])
    assert (solution.row_dual[0] - solution.row_dual[1]) / model.amount_unit == pytest.approx(1)
    assert f"divide each dual by {model.amount_unit:,.0f}" in str(model)
