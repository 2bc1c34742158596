"""The frozen instances, their stored solutions and records, and the side constraints that an instance can have."""

import hashlib
import itertools
import json
import shutil
from collections import Counter
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

import netcompress as nc
from instances.families.catalogue import known_solution
from netcompress.benchmarking.library import LIBRARY
from netcompress.benchmarking.records import fingerprint
from netcompress.names import rule_of
from support import network

ENTRIES = json.loads((LIBRARY / "records.json").read_text())["instances"]
SMALL = "whole-trades-8-conservative"


def files_in(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.mark.parametrize("name", ENTRIES)
def test_the_files_have_their_checksums_and_the_stored_solution_scores_to_the_record(name):
    entry, instance = ENTRIES[name], nc.read_instance(LIBRARY / name)
    checksums = {path.name: hashlib.sha256(data).hexdigest() for path, data in files_in(LIBRARY / name).items()}
    assert checksums == entry["sha256"]
    scored = nc.score(instance, LIBRARY / name / "solution.csv")
    assert (scored.feasible, scored.notes, scored.is_record) == (True, (), False)  # No note means no rounding.
    assert (scored.best_known, scored.bound) == (entry["best"], entry["bound"])
    assert (scored.objective, scored.objective_before) == pytest.approx(
        (entry["best"], entry["objective_before"]), rel=1e-12, abs=1e-15
    )
    gap = entry["best"] - entry["bound"]
    is_open = gap > 2e-7 * abs(entry["best"]) + 1e-9
    assert gap >= 0
    assert entry["label"] == ("open" if is_open else "easy" if entry["reached_by"] else "hard")


def test_the_library_is_small_and_has_instances_of_every_label():
    labels = Counter(entry["label"] for entry in ENTRIES.values())
    assert (labels.total() >= 40, labels["open"] >= 10, set(labels)) == (True, True, {"easy", "hard", "open"})
    assert {path.name for path in LIBRARY.iterdir() if path.is_dir()} == set(ENTRIES)
    assert sum(map(len, files_in(LIBRARY).values())) < 5e6


def test_the_manual_shows_every_record():
    page = (LIBRARY.parents[1] / "docs" / "library.md").read_text("utf-8")
    for name, entry in ENTRIES.items():
        (line,) = [line for line in page.splitlines() if line.startswith(f"| `{name}` |")]
        assert f"| {entry['best']:,.10g} | {entry['bound']:,.10g} |" in line, "Run `benchmarks/library.py table`."
        assert line.endswith(f"| {entry['label']} |")


@pytest.fixture
def copy(cli):
    """A library of one instance, whose record is the original network. best.csv is the optimum."""
    entry = ENTRIES[SMALL] | {"best": ENTRIES[SMALL]["objective_before"], "label": "open"}
    shutil.copytree(LIBRARY / SMALL, f"copy/{SMALL}")
    shutil.copy(LIBRARY / SMALL / "solution.csv", "best.csv")
    shutil.copy(LIBRARY / SMALL / "obligations.csv", f"copy/{SMALL}/solution.csv")
    table = {"format": "netcompress records", "format_version": 1, "instances": {SMALL: entry}}
    Path("copy/records.json").write_text(json.dumps(table))
    return f"accept {SMALL} --library copy --found-by enumeration"


def test_a_record_is_accepted_once_with_its_solution_checksum_and_label(cli, copy):
    assert cli(f"{copy} best.csv --json").json["objective"] == ENTRIES[SMALL]["best"]
    expected = ENTRIES[SMALL] | {"found_by": "enumeration", "label": "hard", "reached_by": []}
    assert json.loads(Path("copy/records.json").read_text())["instances"] == {SMALL: expected}
    assert Path(f"copy/{SMALL}/solution.csv").read_bytes() == Path("best.csv").read_bytes()
    again = cli(f"{copy} best.csv")
    assert (again.status, "unchanged. This reaches the known optimum" in again.err) == (1, True)


@pytest.mark.parametrize(
    ("edited", "old", "new", "status", "cause"),
    [
        ("best.csv", "\nB", "\nZ", 1, "breaks the rule"),
        (f"copy/{SMALL}/cash.csv", "\nB1,", "\nB1,9", 2, "differs from its checksum"),
        ("copy/records.json", '"bound": ', '"bound": 30000, "was": ', 1, "below the instance's bound"),
        ("copy/records.json", "sha256", "md5", 2, "not the table of a library"),
    ],
)
def test_a_refused_record_changes_nothing(cli, copy, edited, old, new, status, cause):
    Path(edited).write_text(Path(edited).read_text().replace(old, new, 1))
    before, ran = files_in("copy"), cli(f"{copy} best.csv")
    assert (ran.status, cause in ran.err, files_in("copy")) == (status, True, before), ran


def test_a_record_is_not_stored_in_an_installed_package(cli, copy, monkeypatch):
    monkeypatch.setattr("netcompress.scoring.accepting.LIBRARY", Path("site-packages/instances/library").resolve())
    assert "--library DIR" in cli(f"accept {SMALL} best.csv --found-by enumeration").err


def test_an_edited_file_of_the_library_is_refused(cli, copy, monkeypatch):
    monkeypatch.setattr("netcompress.benchmarking.library.LIBRARY", Path("copy"))
    for line in (f"score {SMALL} best.csv", f"compress {SMALL}"):
        assert "solution.csv is missing, or differs from its checksum" in cli(line).err


def test_writing_a_suite_never_loses_a_better_solution(cli):
    Path("out").mkdir()
    name = "provable-no-90-nonconservative"
    table = {"format": "netcompress records", "format_version": 1, "instances": {name: ENTRIES[name] | {"best": 0}}}
    Path("out/records.json").write_text(json.dumps(table))
    assert f"holds a better solution of {name}" in cli("generate --suite hard -o out").err


@pytest.mark.parametrize("name", ["limited-20-nonconservative", "cash-50-conservative", SMALL])
def test_the_commands_apply_an_instances_side_constraints(cli, name):
    assert cli(f"compress {name} -o result.csv --json").json["objective_after"] == ENTRIES[name]["best"]
    assert cli(f"verify {name} result.csv").status == cli(f"score {name} result.csv").status == 0


def test_a_command_that_cannot_apply_a_side_constraint_says_so(cli):
    assert "the setting 'cash', which this command cannot apply" in cli(f"optimize {SMALL}").err


def test_bench_finds_the_best_choice_of_whole_trades_and_keeps_it_as_a_record(tmp_path, monkeypatch):
    instance = nc.generate("whole-trades", parties=4, links=7, cash_share=0.4)
    trades = list(instance.network.obligations())

    def is_affordable(terminated):
        paid = Counter()
        for debtor, creditor, amount in terminated:
            paid.update({debtor: amount, creditor: -amount})
        return all(paid[party] <= cash for party, cash in instance.cash.items())

    choices = (choice for size in range(8) for choice in itertools.combinations(trades, size))
    most = max(sum(trade[2] for trade in choice) for choice in choices if is_affordable(choice))
    table = {fingerprint(instance): {"best": float(instance.network.gross), "bound": 0}}
    monkeypatch.setattr("netcompress.benchmarking.records._table", table.copy)
    benchmark = nc.bench({"a/b": instance}, ["auto", "flow"], tmp_path)
    (own, other), record = benchmark.rows, "records/a%2Fb.auto.0.csv"
    assert 0 < most < instance.network.gross
    assert (own.gross, own.status, other.status) == (instance.network.gross - most, "optimal", "unsupported")
    assert (record in repr(benchmark), nc.score(instance, tmp_path / record).objective) == (True, own.objective)


def test_side_constraints_survive_a_folder_and_each_makes_another_problem(tmp_path):
    plain = nc.Instance(network=network("A B 10.00, B C 7.00, C A 4.00"))
    sides = {
        "limits": (nc.Limit("A", "B", floor=Decimal("7.50"), cap=10),),
        "max_new_debt": 0,
        "cash": {"A": 2.5},
        "whole_trades": True,
    }
    variants = [plain, *(replace(plain, **{key: value}) for key, value in sides.items()), replace(plain, **sides)]
    for instance in reversed(variants):  # The files that an earlier instance leaves behind must not count.
        nc.write_instance(instance, tmp_path)
        version = json.loads((tmp_path / "instance.json").read_text())["format_version"]
        assert (fingerprint(nc.read_instance(tmp_path)), version) == (
            fingerprint(instance),
            1 if instance is plain else 4,
        )
    assert len(set(map(fingerprint, variants))) == len(variants)


def test_two_whole_trades_between_the_same_parties_are_refused(cli):
    nc.write_instance(nc.Instance(network=network("A B 4, B A 4"), whole_trades=True), "two")
    Path("two/obligations.csv").write_text("debtor,creditor,amount\nA,B,1\nA,B,3\nB,A,4\n")
    for line in ("export two -o model.lp", "score two two/obligations.csv"):
        assert "several trades from one debtor to one creditor" in cli(line).err


@pytest.mark.parametrize("rule", ["conservative", "nonconservative", "rerouting"])
@pytest.mark.parametrize(("weights", "target"), [([15, 22, 14], 35), ([15, 22, 14], 16), ([9], 4), ([2, 10**9], 7)])
def test_the_network_with_one_split_attains_the_least_entropy(rule, weights, target):
    instance = nc.generate("subset-sum", weights=weights, target=target, rule=rule)
    solution = known_solution(instance)
    assert nc.verify(instance.network, solution, rule_of(instance)) == []
    assert nc.Entropy()(solution) == pytest.approx(instance.optimal_entropy, rel=1e-6)


def test_optimize_takes_the_librarys_bound_where_its_own_is_weaker(cli):
    name = "risk-costs-8-rerouting"
    found = cli(f"optimize {name} --solver genetic --solver-option generations=1 --json").json
    assert (float(found["best_known"]), float(found["bound"])) == (ENTRIES[name]["best"], ENTRIES[name]["bound"])
    assert (found["status"], "its bound rests on SCIP" in found["notes"][-1]) == ("feasible", True)


def test_an_instance_of_the_previous_format_version_opens_with_no_side_constraints():
    instance = nc.read_instance(Path(__file__).with_name("instance-version-3"))
    assert (instance.risk.clearing, rule_of(instance), instance.network.gross) == (nc.DebtRank(), nc.Conservative(), 6)


def test_a_score_names_the_shipped_library_for_a_copy_and_for_a_new_record(tmp_path, monkeypatch):
    def names_library(instance):
        return "ships with the package" in str(nc.score(instance, LIBRARY / SMALL / "solution.csv"))

    shutil.copytree(LIBRARY / SMALL, tmp_path / SMALL)
    shutil.copy(LIBRARY / "records.json", tmp_path)
    assert names_library(tmp_path / SMALL)
    assert not names_library(SMALL)
    entry = ENTRIES[SMALL] | {"best": ENTRIES[SMALL]["best"] + 10}
    monkeypatch.setattr("netcompress.benchmarking.records._table", lambda: {entry["fingerprint"]: entry})
    assert names_library(SMALL)
