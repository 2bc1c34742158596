import os
import resource
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import netcompress as nc
from interrupted_searches import interrupted
from netcompress.cluster import as_they_finish
from support import TRIANGLE, long, network


def command(line, folder, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True, "cwd": folder} | options
    return subprocess.run([sys.executable, "-m", "netcompress", *line.split()], **options)


def test_ctrl_c_in_a_search_gives_a_verified_network(tmp_path):
    assert interrupted(tmp_path, 0.4)["reason"] == "interrupted"


def test_ctrl_c_that_a_plug_ins_kernel_has_wrapped_keeps_its_best_point():
    class Compiled:
        name, supports = "compiled", "any"

        def solve(self, problem):
            problem.progress(x := problem.polytope.point(problem.starts[1]), problem.objective(x))
            raise SystemError("returned a result with an exception set") from KeyboardInterrupt()

    result = nc.optimal_compression(network("A B 3, B A 1"), nc.Conservative(), nc.Gross(), solver=Compiled())
    assert (result.reason, result.network) == ("interrupted", network("A B 2"))


def test_exact_runs_in_several_threads_at_once():
    puzzle = nc.generate("planted", items=14, bits=12, rule="rerouting")

    def decide(_):
        return nc.optimal_compression(puzzle.network, nc.Rerouting(), nc.Entropy(), solver="exact").zero_entropy

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(decide, range(3))) == [True] * 3


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
@long
def test_a_full_disk_and_a_size_limit_get_a_sentence_and_leave_nothing_behind(tmp_path):
    nc.write_obligations(nc.generate("random", parties=200).network, tmp_path / "in.csv")
    with open("/dev/full", "w") as full:
        runs = [command("compress in.csv", tmp_path, stdout=full)]
    for suffix in ("parquet", "xlsx"):
        line = f"compress in.csv -o out.{suffix}"
        runs.append(
            command(line, tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2_000, 2_000)))
        )
    for ran in runs:
        assert (ran.returncode, "cannot be written" in ran.stderr, "Traceback" in ran.stderr) == (2, True, False)
    assert os.listdir(tmp_path) == ["in.csv"]


def test_help_prints_on_a_console_that_has_only_ascii(tmp_path):
    assert command("calibrate --help", tmp_path, env=os.environ | {"PYTHONIOENCODING": "ascii"}).returncode == 0


def test_an_unforeseen_error_is_one_line_unless_the_traceback_is_wanted(cli, file, monkeypatch):
    file(TRIANGLE)
    monkeypatch.setattr("netcompress.cli.commands.compress.compress_ledger", lambda *a, **k: 1 / 0)
    ran = cli("compress in.csv")
    assert (ran.status, ran.err.count("\n"), "report it" in ran.err, "--traceback" in ran.err) == (1, 1, True, True)
    with pytest.raises(ZeroDivisionError):
        cli("compress in.csv --traceback")


def test_compare_takes_workers(cli):
    cli("generate ring --parties 3 -o s")
    assert cli("compare s --rule conservative --workers 1").status == 0


def test_bench_fails_when_its_only_solver_cannot_load(cli):
    cli("generate ring --parties 3 -o s")
    ran = cli("bench s --solver nowhere:Solver")
    assert (ran.status, "could not be loaded" in ran.err) == (2, True)


def is_running(pid):
    status = Path(f"/proc/{pid}/stat")
    return status.exists() and " Z " not in status.read_text()


@pytest.mark.skipif(not Path("/proc/self").exists(), reason="needs /proc")
def test_a_hung_run_ends_with_a_killed_bench(tmp_path):
    nc.write_obligations(network("A B 1"), tmp_path / "s" / "obligations.csv")
    (tmp_path / "hung.py").write_text(
        "import os, time\nopen('p', 'w').write(str(os.getpid()))\nos.rename('p', 'pid')\ntime.sleep(99)"
    )
    line = [sys.executable, "-m", "netcompress", "bench", "s", "--solver", "hung:Solver"]
    with subprocess.Popen(line, cwd=tmp_path) as bench:
        while not (tmp_path / "pid").exists():
            assert bench.poll() is None
            time.sleep(0.05)
        bench.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 10
    while is_running((tmp_path / "pid").read_text()):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_cluster_that_loses_its_last_worker_is_given_up_with_the_finished_work(monkeypatch):
    class Work:
        def __init__(self, finished):
            self.done = lambda: finished

    class Deserted:
        def nthreads(self):
            return {}

    monkeypatch.setattr("netcompress.cluster.WORKER_SECONDS", 0.1)
    stream = as_they_finish(Deserted(), [Work(False), finished := Work(True)])
    assert next(stream) is finished
    with (
        pytest.warns(nc.Notice, match="lost its last worker"),
        pytest.raises(nc.SolverError, match="has had no worker"),
    ):
        next(stream)


@pytest.mark.parametrize(
    "line",
    [
        "calibrate totals.csv --known odd.csv -o s",
        "settle in.csv --centre Hub --brought-forward odd.csv -o s",
        "score planted odd.csv",
    ],
)
def test_a_missing_column_is_not_met_with_a_flag_that_does_not_apply_to_its_file(cli, file, line):
    file("who,creditor,amount\nA,B,1\n", "odd.csv"), file("debtor,creditor,amount,currency\nA,B,1,EUR\n")
    file("bank,total_assets,capital,interbank_assets\nA,100,5,11\nB,90,5,11\n", "totals.csv")
    cli("generate random --parties 4 -o planted")
    refusal = cli(line).err
    assert "there is no column 'debtor'" in refusal
    assert ("rename it" in refusal, "--debtor-column" in refusal) == (True, False)
