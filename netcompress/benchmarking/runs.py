"""One run of a benchmark, in a process of its own, so that a crash or a hang is only a row."""

from __future__ import annotations

import contextlib
import faulthandler
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from compression_models.errors import NetcompressError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Conservative
from compression_models.rules.rule import Rule
from solvers.compression import optimal_compression
from solvers.flow.solver import Flow
from solvers.problem import Problem
from solvers.registry import choose_solver, find_solver
from solvers.solver import Solver

GRACE = 5.0  # a run that takes this much longer than twice its limit has hung
START_UP = 600.0  # for imports and compilation
LOADING = 60.0  # for the import of a plug-in
_CHILD = (
    "import pickle, sys; sys.path += pickle.load(sys.stdin.buffer); "
    "from netcompress.benchmarking.runs import serve; serve(sys.argv[1])"
)

# Its input closes when this process ends, however that happens. It then ends the run, and whatever the run has started.
_WARDEN = "import os, sys; sys.stdin.read(); getattr(os, 'killpg', os.kill)(int(sys.argv[1]), 9)"
_WARDEN_OPTIONS: dict[str, Any] = {"stdin": subprocess.PIPE, "process_group": 0}
_WARDEN_OPTIONS |= dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)


@dataclass(frozen=True)
class Row:
    """One run. Only the statuses `optimal` and `feasible` have figures; `detail` says why a run ended."""

    instance: str
    solver: str
    seed: int
    status: str
    objective_before: float | None = None
    objective: float | None = None
    bound: float | None = None
    gross: Decimal | None = None
    links: int | None = None
    zero_entropy: bool | None = None
    seconds: float | None = None
    detail: str = ""

    @property
    def key(self) -> tuple[str, str, int]:
        return self.instance, self.solver, self.seed


def never_loaded(row: Row) -> bool:
    return row.status == "error" and (
        " could not be loaded: " in row.detail
        or " is no solver: " in row.detail
        or " cannot find the solver " in row.detail
    )


@dataclass(frozen=True)
class Run:
    row: Row  # with no figures yet
    network: Network
    rule: Rule
    goal: Objective
    solver: str | Solver
    time_limit: float
    answer: bool | None = None
    optimum: float | None = None


def execute(run: Run, search_path: list[str], cancelled: threading.Event | None = None) -> Row:
    import cloudpickle

    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as task, tempfile.TemporaryFile() as log:
        task.write(pickle.dumps(search_path) + cloudpickle.dumps(run))
        task.seek(0)
        answer, cancelled = Path(folder) / "answer", cancelled or threading.Event()
        command = [sys.executable, "-P", "-c", _CHILD, str(answer)]
        child = subprocess.Popen(command, stdin=task, stdout=subprocess.DEVNULL, stderr=log, process_group=0)
        warden = subprocess.Popen([sys.executable, "-I", "-S", "-c", _WARDEN, str(child.pid)], **_WARDEN_OPTIONS)
        deadline = time.monotonic() + START_UP + 2 * run.time_limit
        while child.poll() is None and time.monotonic() < deadline and not cancelled.wait(0.02):
            pass
        overdue = child.poll() is None
        warden.kill()
        warden.communicate()
        _stop(child)
        if answer.exists():
            return _judged(run, *pickle.loads(answer.read_bytes()))
        log.seek(0)
        said = log.read().decode(errors="replace").strip()
    if overdue or "Timeout (" in said:
        return replace(run.row, status="timeout", detail="It ran far past the time limit, and was stopped.")
    last = said.splitlines()[-1][:200] if said else ""
    return replace(run.row, status="crash", detail=f"The process ended with status {child.returncode}. {last}".strip())


def serve(answer: str) -> None:
    """The child's side. Its watchdog needs no interpreter lock, and fires even if the parent is gone."""
    run: Run = pickle.load(sys.stdin.buffer)
    try:
        outcome = _solve(run)
    except NetcompressError as error:
        outcome = replace(run.row, status="error", detail=" ".join(str(error).split())[:300]), None
    Path(f"{answer}.partial").write_bytes(pickle.dumps(outcome))
    os.replace(f"{answer}.partial", answer)
    os._exit(0)  # a solver may have left threads behind


def _solve(run: Run) -> tuple[Row, Network | None]:
    faulthandler.dump_traceback_later(LOADING, exit=True)
    problem = Problem(network=run.network, rule=run.rule, goal=run.goal)
    solver = choose_solver("auto", problem) if run.solver == "auto" else find_solver(run.solver, problem=problem)
    if not solver.can_minimise(run.goal):
        return replace(run.row, status="unsupported", detail=f"It cannot minimise {run.goal.name}."), None
    faulthandler.dump_traceback_later(START_UP, exit=True)
    _warm_up(run, solver)
    faulthandler.dump_traceback_later(2 * run.time_limit + GRACE + 2e-5 * run.network.links, exit=True)
    result = optimal_compression(
        run.network, run.rule, run.goal, solver=solver, seed=run.row.seed, time_limit=run.time_limit, workers=1
    )
    figures = {name: getattr(result, name) for name in ("objective_before", "objective", "bound", "zero_entropy")}
    claims = (note for note in result.notes if " claims " in note)
    row = replace(run.row, status=str(result.status), detail=" ".join(" ".join([result.reason, *claims]).split()))
    return replace(
        row, gross=result.network.gross, links=result.network.links, seconds=result.seconds, **figures
    ), result.network


def _judged(run: Run, row: Row, network: Network | None) -> Row:
    """Check the answer again, in a process that the solver never touched, and against what is known."""
    if network is None or row.objective is None:
        return row
    faults = [str(breaches[0])] if (breaches := verify(run.network, network, run.rule)) else []
    if None not in (run.answer, row.zero_entropy) and run.answer != row.zero_entropy:
        faults.append("Its decision contradicts the instance's known answer.")
    if run.optimum is not None and row.objective < run.optimum - 1e-9 - 1e-12 * abs(run.optimum):
        faults.append("Its objective is below the instance's known optimum or bound.")
    return replace(run.row, status="wrong", detail=" ".join(faults)) if faults else row


def _warm_up(run: Run, solver: Solver) -> None:
    """Load or compile the kernels before the run's own time starts."""
    from instances.families.synthetic import three_bank

    tiny, banks = three_bank()
    if isinstance(run.goal, SystemicRisk):
        goal = SystemicRisk(stress=SystematicShock(banks))
        optimal_compression(tiny, Conservative(), goal, solver="local", time_limit=0.1)
    elif not run.goal.is_linear:
        optimal_compression(tiny, Conservative(), lambda network: 0.0, solver="genetic", time_limit=0.01)
    elif isinstance(solver, Flow):
        chained = [("A", "B", 3), ("B", "A", 1), ("B", "C", 2), ("C", "A", 1)]
        optimal_compression(Network.from_obligations(chained), Conservative(), run.goal, solver="flow")


def _stop(child: subprocess.Popen[bytes]) -> None:
    """End the process and any solver programs that it started."""
    with contextlib.suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL) if hasattr(os, "killpg") else child.kill()
    child.wait()
