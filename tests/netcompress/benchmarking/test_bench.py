import os
import signal
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import pytest

import netcompress as nc
from netcompress.benchmarking.known_answers import with_known_answer
from netcompress.benchmarking.page import benchmark_page
from netcompress.benchmarking.records import known_record
from netcompress.benchmarking.runner import Benchmark
from netcompress.benchmarking.runs import Outcome, Row, Run, _checked
from netcompress.benchmarking.scores import Runs, profiles, summary
from netcompress.benchmarking.source_code import code_hash
from plugins import Tunable
from solvers.result import Status
from support import long, rows

RING = nc.Instance(network=nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4)]))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def timeless(benchmark):
    return [replace(row, seconds=None) for row in benchmark.rows]


def test_a_crash_a_hang_or_a_wrong_answer_is_one_row(tmp_path):
    solvers = ["plugins:hangs", "highs", "exact", "plugins:crashes", "plugins:infeasible", "absent:Solver"]
    benchmark = nc.bench({"ring": RING}, solvers, tmp_path, time_limit=0.5)
    assert [row.status for row in benchmark.rows] == ["timeout", "optimal", "unsupported", "crash", "error", "error"]
    assert {row["solver"]: row["gross"] for row in rows(tmp_path / "results.csv") if row["gross"]} == {"highs": "9"}
    assert {"summary.csv", "profiles.csv", "profile-time.png"} <= set(os.listdir(tmp_path))


def test_an_answer_that_contradicts_the_instance_is_marked_wrong(tmp_path):
    false = replace(nc.generate("subset-sum", weights=[15, 22, 14], target=36), answer=False)
    assert nc.bench({"false": false}, ["exact"], tmp_path).rows[0].status == "wrong"


def test_a_known_answer_does_not_follow_an_instance_to_another_objective(tmp_path):
    puzzle = nc.generate("risk-subset-sum", weights=[15, 22, 14], target=36)
    benchmark = nc.bench({"puzzle": puzzle}, "highs", tmp_path, objective="gross")
    assert (benchmark.rows[0].objective, benchmark.known) == (3 * (15 + 22 + 14), {})


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"seeds": [-1]}, "seed must be"), ({"workers": 0}, "workers must be"), ({"rule": "rerouted"}, "'rerouting'")],
)
def test_a_bad_option_is_refused_before_any_run(tmp_path, options, cause):
    with pytest.raises(nc.InputError, match=cause):
        nc.bench({"ring": RING}, ["highs"], tmp_path, **options)
    assert not os.listdir(tmp_path)


def test_solver_options_reach_each_run_and_a_resumed_benchmark_never_mixes_them(cli):
    nc.write_instance(RING, "ring")
    line = "bench ring --solver plugins:Tunable -o out --solver-option"
    misspelt = cli(f"{line} lable=fast")
    assert (misspelt.status, "Did you mean 'label'" in misspelt.err) == (2, True)
    assert cli(f"{line} label=fast").status == cli(f"{line} label=fast").status == 0
    assert [row["detail"] for row in rows("out/results.csv")] == ["ran as fast"]
    for other in (f"{line} label=slow", line.removesuffix("--solver-option")):
        assert "an option of the solver 'plugins:Tunable' was different" in cli(other).err


def test_the_settings_of_a_solver_object_are_recorded_and_a_wrong_option_starts_no_run(tmp_path):
    with pytest.raises(nc.InputError, match="no option 'generation'"):
        nc.bench({"ring": RING}, ["genetic"], tmp_path, solver_options={"generation": 2})
    assert not os.listdir(tmp_path)
    nc.bench({"ring": RING}, [nc.Genetic(generations=2)], tmp_path)
    with pytest.raises(nc.InputError, match="an option of the solver 'genetic' was different"):
        nc.bench({"ring": RING}, [nc.Genetic(generations=3)], tmp_path)


@long
def test_two_settings_of_one_solver_are_compared_and_an_edit_makes_their_runs_new(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    nc.write_instance(RING, "ring")
    Path("mine.py").write_text("from plugins import Tunable")
    line = "bench ring --solver mine:Tunable,label=a,mine:Tunable,label=b -o out --json"
    first, again = cli(line).json, cli(line).json
    assert [row["detail"] for row in first["rows"]] == ["ran as a", "ran as b"]
    assert [(each["new_runs"], each["reused_runs"]) for each in (first, again)] == [(2, 0), (0, 2)]
    Path("mine.py").write_text("from plugins import Tunable\nSTEPS = 1")
    edited = cli("bench ring --solver mine:Tunable,label=a -o out --json")
    assert (edited.json["new_runs"], "has changed" in edited.err) == (1, True)
    assert [row["detail"] for row in rows("out/replaced-1/results.csv")] == ["ran as a"]


def test_an_edit_counts_in_a_module_that_the_solver_imports_but_a_comment_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text("import moves")
    hashes = []
    for text in ("STEPS = 1", "STEPS = 1  # few", "STEPS = 2"):
        Path("moves.py").write_text(text)
        hashes.append(code_hash("mine:Solver"))
    assert hashes[0] == hashes[1] != hashes[2]
    assert code_hash(Tunable("a")) == code_hash(Tunable("a")) != code_hash(Tunable("b"))


def test_a_shared_option_that_auto_lacks_is_explained(cli):
    error = cli("bench chvatal-10-rerouting --solver plugins:Tunable,auto --solver-option label=a").err
    assert "'auto' stands for the solver 'memetic'" in error
    assert "To give an option to only one" in error


@long
def test_a_killed_benchmark_resumes_and_keeps_every_finished_row(cli):
    nc.write_instance(RING, "ring")
    line, results = "bench ring --solver highs --seeds 4 --workers 1 -o out", Path("out/results.csv")
    first = subprocess.Popen([sys.executable, "-m", "netcompress", *line.split()])
    wait_for(lambda: results.exists() and results.read_text().count("\n") > 2)
    first.kill()
    first.wait()
    finished = rows(results)
    results.write_text(results.read_text() + "ring,highs,3,opti")
    assert cli(line).status == 0
    assert rows(results)[: len(finished)] == finished
    assert [(row["seed"], row["status"]) for row in rows(results)] == [(str(k), "optimal") for k in range(4)]
    assert "the time limit was different" in cli(f"{line} --time-limit 3").err


def test_profiles_and_the_summary_follow_their_definitions():
    runs = [("a", "fast", 0.0, 1.0), ("a", "slow", 0.0, 4.0), ("b", "fast", 5.0, 1.0), ("b", "slow", 0.0, 2.0)]
    benchmark = Benchmark(tuple(Row(i, s, 0, "feasible", 10.0, value, seconds=t) for i, s, value, t in runs), 5)
    assert profiles(benchmark) == {
        "time": {"fast": [1, float("inf")], "slow": [1, 4]},
        "quality": {"fast": [0, 0.5], "slow": [0, 0]},
    }
    assert [(entry["reached_best"], entry["mean_share_of_best"]) for entry in summary(benchmark)] == [(1, 0.75), (2, 1)]


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers, on the loopback address."""
    distributed = pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(*arguments):
            common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            command = [sys.executable, "-m", "dask", *arguments, *common, "--scheduler-file", contact]
            process = subprocess.Popen(command, stderr=subprocess.DEVNULL, cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file=contact, timeout=60, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, workers


@long
def test_dask_gives_the_local_rows_though_a_worker_is_killed_and_spreads_searches(cluster, tmp_path):
    (address, workers), system = cluster, nc.generate("harmful", parties=4, rule="nonconservative")
    search = {"solver_options": {"generations": 2, "population": 12}, "time_limit": 100}
    arguments = {"instances": {"system": system}, "solvers": ["genetic"], "seeds": [0, 1, 2], **search}

    def kill_one(done, total):
        if done == 1:
            workers[0].send_signal(signal.SIGKILL)

    remote = nc.bench(**arguments, folder=tmp_path / "dask", scheduler=address, progress=kill_one)
    assert workers[0].wait() == -signal.SIGKILL
    assert timeless(remote) == timeless(nc.bench(**arguments, folder=tmp_path / "local"))
    assert all(row.objective < row.objective_before for row in remote.rows)
    assert len({row.objective for row in remote.rows}) > 1  # Otherwise a lost seed would go unnoticed.

    risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
    cluster_options = {"scheduler": address, "searches": 3, "solver": "genetic"}
    best = nc.distributed_compression(system.network, nc.Nonconservative(), risk, **cluster_options, **search)
    assert best.objective == min(row.objective for row in remote.rows)


@long
def test_a_run_on_a_dask_cluster_gives_its_row_and_its_network(cluster, tmp_path):
    assert nc.bench({"ring": RING}, ["highs"], tmp_path, scheduler=cluster[0]).rows[0].gross == 9
    assert nc.read_obligations(tmp_path / "networks" / "ring.highs.0.csv").gross == 9


def test_the_time_profile_says_that_it_compares_total_run_times():
    from matplotlib.figure import Figure

    row = Row("ring", "local", 0, "feasible", objective_before=21, objective=9, seconds=2)
    chart, axes = benchmark_page(Runs((row,), 2)).sections[1].charts[0], Figure().subplots()
    chart.draw(axes)
    assert "total run time" in chart.caption
    assert axes.get_xlabel().startswith("Total run time")


def test_folders_whose_names_clash_are_both_named(cli):
    assert "a/ring and b/ring are both called 'ring'" in cli("bench a/ring other b/ring").err
    assert "a/ring and ./a/ring are the same instance" in cli("bench a/ring ./a/ring").err


def test_each_run_keeps_its_network_and_its_progress_until_it_is_replaced(tmp_path):
    label = "é" * 100  # too long for a file's name once it is quoted
    for rerun in (False, True):
        nc.bench({"ring": RING}, {label: "highs"}, tmp_path, rerun=rerun)
    for folder in (tmp_path, tmp_path / "replaced-1"):
        (network,), (history,) = ((folder / kind).iterdir() for kind in ("networks", "histories"))
        assert (nc.read_obligations(network).gross, float(rows(history)[-1]["objective"])) == (9, 9)


def test_a_proof_within_a_tolerance_is_not_called_optimal_beside_a_better_known_network():
    puzzle = nc.generate("risk-subset-sum", weights=[15, 22, 14], target=36)
    found = nc.optimal_compression(puzzle.network, nc.rule_of(puzzle), puzzle.risk)
    near = replace(found, objective=puzzle.optimal_risk + 1e-6, bound=puzzle.optimal_risk - 1e-6, status=Status.OPTIMAL)
    record = known_record(puzzle)
    assert with_known_answer(near, puzzle, record).status == "feasible"
    run = Run(Row("p", "exact", 0, ""), puzzle.network, found.rule, puzzle.risk, "exact", {}, 1, None, record)
    outcome = Outcome(replace(run.row, status="optimal", objective=near.objective), found.network)
    assert _checked(run, outcome).row.status == "feasible"
