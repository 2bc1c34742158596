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
