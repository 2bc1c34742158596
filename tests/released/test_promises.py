"""The two promises. Each folder here was written by the release that it is named after, and is never edited."""

import json
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

import netcompress as nc
from netcompress.benchmarking.records import known_record
from netcompress.benchmarking.suites import suite
from released.surface import surface
from support import amounts, rows

# The releases 28d63b2 and ab8ee31 both called themselves 0.1.0.
RELEASES = [Path(__file__).with_name(folder) for folder in ("0.1.0", "0.1.0-ab8ee31")]
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
since_ab8ee31 = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.fixture
def stored(release, tmp_path):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)


def promised(release, part):
    return json.loads((release / "surface.json").read_text())[part]


def broken_calls(old, new):
    """The parameters through which a call that worked would now fail, or mean something else."""
    places = {name: (place, kind, optional) for place, (name, kind, optional) in enumerate(new)}
    known = {name for name, _, _ in old}
    broken = [name for name, kind, optional in new if not optional and "VAR" not in kind and name not in known]
    for place, (name, kind, optional) in enumerate(old):
        new_place, new_kind, still_optional = places.get(name, (None, None, False))
        moved = kind != "KEYWORD_ONLY" and "VAR" not in kind and (new_place, new_kind) != (place, kind)
        if new_kind is None or moved or (optional and not still_optional):
            broken.append(name)
    return broken


@every_release
def test_every_name_attribute_parameter_flag_key_and_column_is_still_there(release, today):
    for part in ("names", "attributes", "flags", "keys"):
        lost = {owner: set(old) - set(today[part].get(owner, ())) for owner, old in promised(release, part).items()}
        assert {owner: names for owner, names in lost.items() if names} == {}, part
    for table, old in promised(release, "columns").items():
        assert today["columns"][table][: len(old)] == old
    for function, old in promised(release, "parameters").items():
        assert broken_calls(old, today["parameters"][function]) == [], function


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ([["a", "POSITIONAL_OR_KEYWORD", False], ["b", "KEYWORD_ONLY", True], ["c", "KEYWORD_ONLY", True]], []),
        ([["a", "POSITIONAL_OR_KEYWORD", False]], ["b"]),
        ([["a", "KEYWORD_ONLY", False], ["b", "KEYWORD_ONLY", False]], ["a", "b"]),
        ([["a", "POSITIONAL_OR_KEYWORD", False], ["b", "KEYWORD_ONLY", True], ["c", "KEYWORD_ONLY", False]], ["c"]),
    ],
)
def test_the_check_of_parameters_can_fail(new, broken):
    assert broken_calls([["a", "POSITIONAL_OR_KEYWORD", False], ["b", "KEYWORD_ONLY", True]], new) == broken


@every_release
@pytest.mark.parametrize("suffix", ["csv", "tsv", "txt", "csv.gz", "xlsx", "parquet"])
def test_a_stored_result_opens_whole_and_its_certificate_proves_it(stored, cli, suffix):
    ledger = nc.read_ledger(f"result.{suffix}")
    assert ledger.trades["id"].to_list() == [f"T{k}" for k in range(1, 8)]
    assert ledger.trades["note"].to_list() == ["=not a formula", "two, with a comma", None, "-2", "yen", "yen", "large"]
    assert amounts(ledger.network("JPY")) == {("Bêche", "Alder"): 35_000}
    assert amounts(ledger.network("EUR")) == {
        ("Alder", "Bêche"): Decimal("800.25"),
        ("Bêche", "007"): Decimal("249.75"),
        ("007", "EXTERNAL"): Decimal("99999999999999.99"),
    }
    assert cli(f"verify trades.csv result.{suffix} --certificate proof.json --json").json["proved_optimal"] is True


@every_release
def test_stored_results_with_new_debts_verify(stored, cli):
    assert cli("verify trades.csv rewired.csv --rule nonconservative").status == 0
    assert cli("verify instances/harmful/obligations.csv safest.csv --rule rerouting").status == 0


@every_release
def test_statements_keep_their_names_and_columns(stored, cli):
    cli("compress trades.csv --statements today")
    for path in Path("statements").iterdir():
        assert rows(Path("today") / path.name) == rows(path)


@every_release
@pytest.mark.parametrize("name", ["harmful", "three-bank", "subset-sum", "provable-no", "calibrated"])
def test_a_stored_instance_opens_whole(release, name):
    folder = release / "instances" / name
    instance, stated = nc.read_instance(folder), json.loads((folder / "instance.json").read_text())
    assert {key: getattr(instance, key) for key in stated if "format" not in key}.items() <= stated.items()
    links = rows(folder / "obligations.csv")
    assert amounts(instance.network) == {(row["debtor"], row["creditor"]): Decimal(row["amount"]) for row in links}
    if instance.objective != "entropy":
        assert instance.banks.risky_assets.tolist() == [
            float(row["risky_assets"]) for row in rows(folder / "banks.csv")
        ]


@every_release
def test_a_half_finished_benchmark_resumes(stored, cli):
    finished = rows("bench/results.csv")[0]
    line = "bench instances/harmful instances/subset-sum --solver local --margin 0.1 --time-limit 5 -o bench"
    assert cli(line).status == 0
    first, second = rows("bench/results.csv")
    assert finished.items() <= first.items()
    assert (second["instance"], second["status"] in ("optimal", "feasible")) == ("subset-sum", True)


@since_ab8ee31
def test_stored_results_with_cash_and_with_a_centre_verify(stored, cli):
    assert cli("verify trades.csv whole.csv --cash cash.csv --whole-trades").status == 0
    assert cli("verify trades.csv central.csv --rule central --centre Hub").status == 0


@since_ab8ee31
def test_a_stored_instance_keeps_its_risk_model_and_its_optimum(release):
    costs, planted = (nc.read_instance(release / "instances" / name) for name in ("risk-costs", "risk-planted"))
    assert costs.fix_external
    assert costs.risk.measure == nc.Mean()
    assert costs.risk.clearing == nc.Clearing(recovery_external=0.7, recovery_interbank=0.7)
    stored_returns = rows(release / "instances/risk-costs/scenarios.csv")
    assert costs.risk.stress.returns.tolist() == [[float(row[b]) for b in costs.banks.names] for row in stored_returns]
    stated = json.loads((release / "instances/risk-planted/instance.json").read_text())
    assert planted.optimal_risk == stated["optimal_risk"]


@since_ab8ee31
def test_each_stored_record_is_still_known_and_no_worse(release):
    graded = suite("graded")
    for name, entry in json.loads((release / "records.json").read_text())["instances"].items():
        assert known_record(graded[name]).best <= entry["best"] + 1e-9 * abs(entry["best"])
