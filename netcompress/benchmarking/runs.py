"""One run of a benchmark, in a process of its own, so that a crash or a hang is only a row."""

from __future__ import annotations

import contextlib
import faulthandler
import hashlib
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from compression_models.errors import NetcompressError, NotFound, SolverError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.risk.clearing import Clearing
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.valuation.distress import Distress
from compression_models.risk.valuation.model import ValuationModel
from compression_models.rules.basic import Conservative
from compression_models.rules.rule import Rule
from compression_models.rules.whole_links import has_whole_links
from instances.families.catalogue import generate
from instances.families.synthetic import three_bank
from netcompress.benchmarking.records import WITHIN_TOLERANCE, Record
from netcompress.ledgers.whole.links import WholeLinksSolver
from netcompress.names import rule_of
from solvers.compression import optimal_compression
from solvers.flow.solver import Flow
from solvers.plugin import PlugIn
from solvers.problem import Problem
from solvers.registry import choose_solver, find_solver, is_built_in
from solvers.search.basins import annealer_for
from solvers.solver import BaseSolver, Solver, SolverOptions

GRACE_SECONDS = 5.0  # a run that takes this much longer than twice its limit has hung
START_UP_SECONDS = 600.0  # for imports and compilation
LOADING_SECONDS = 60.0  # for the import of a plug-in
NETWORKS, HISTORIES, RECORDS = RUN_FILES = "networks", "histories", "records"
_LONGEST_NAME = 230
_NO_WHOLE_TRADES = "Only auto and plug-ins take whole trades here. For a MILP solver, use `export` and `score`."
_NOT_LOADED = " could not be loaded: "
_CHILD = (
    "import pickle, sys; sys.path += pickle.load(sys.stdin.buffer); "
    "from netcompress.benchmarking.runs import run_in_child; run_in_child(sys.argv[1])"
)

# A second process waits for its input to close, which happens when this one ends, even by a kill. It then ends the run
# and whatever the run has started.
_REAPER = "import os, sys; sys.stdin.read(); getattr(os, 'killpg', os.kill)(int(sys.argv[1]), 9)"
_REAPER_OPTIONS: dict[str, Any] = {"stdin": subprocess.PIPE, "process_group": 0}
_REAPER_OPTIONS |= dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)


@dataclass(frozen=True)
class Row:
    """One run of a benchmark, as in results.csv. Only a run that is "optimal" or "feasible" has figures.

    Attributes:
        instance: The instance's name.
        solver: The solver's name.
        seed: The seed of the run.
        status: "optimal" or "feasible" for a verified answer. Otherwise it is "unsupported", "error", "crash",
            "timeout" or "wrong".
        objective_before: The objective of the original network. Lower is better.
        objective: The objective of the answer.
        bound: A value that no allowed network beats, if the run proved one.
        gross: The sum of the answer's obligations.
        links: The number of the answer's links.
        zero_entropy: For the entropy, whether the rule allows a value of zero, if the run decided that.
        seconds: The time that the solver took.
        detail: Why the run ended.
    """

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
        """The instance, the solver and the seed, which tell a run from all others."""
        return self.instance, self.solver, self.seed


class Outcome(NamedTuple):
    """A run's row and, if it has a verified answer, the network and the (seconds, objective) of each improvement."""

    row: Row
    network: Network | None = None
    history: tuple[tuple[float, float], ...] = ()


def run_file(row: Row, kind: str) -> str:
    """Where a benchmark's folder keeps a file of one run. The kind is one of `RUN_FILES`."""
    name = quote(".".join(map(str, row.key)), safe="")
    if len(name) > _LONGEST_NAME:
        name = f"{name[:_LONGEST_NAME]}~{hashlib.sha256(name.encode()).hexdigest()[:12]}"
    return f"{kind}/{name}.csv"


def never_loaded(row: Row) -> bool:
    """Whether the run ended before its solver could start, so that a resumed benchmark should try it again."""
    return row.status == "error" and _NOT_LOADED in row.detail


@dataclass(frozen=True)
class Run:
    """What is sent to the process of a run. Its answer must agree with `known_answer` and the bound of `record`."""

    row: Row  # with no figures yet
    network: Network
    rule: Rule
    goal: Objective
    solver: str | Solver
    solver_options: SolverOptions
    time_limit: float
    known_answer: bool | None = None  # whether zero entropy is possible
    record: Record | None = None


def execute(run: Run, search_path: list[str], cancelled: threading.Event | None = None) -> Outcome:
    """Do a run in a new process, and check its answer in this one."""
    import cloudpickle

    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as task, tempfile.TemporaryFile() as log:
        task.write(pickle.dumps(search_path) + cloudpickle.dumps(run))
        task.seek(0)
        answer, cancelled = Path(folder) / "answer", cancelled or threading.Event()
        command = [sys.executable, "-P", "-c", _CHILD, str(answer)]
        child = subprocess.Popen(command, stdin=task, stdout=subprocess.DEVNULL, stderr=log, process_group=0)
        reaper = subprocess.Popen([sys.executable, "-I", "-S", "-c", _REAPER, str(child.pid)], **_REAPER_OPTIONS)
        deadline = time.monotonic() + START_UP_SECONDS + 2 * run.time_limit
        while child.poll() is None and time.monotonic() < deadline and not cancelled.wait(0.02):
            pass
        overdue = child.poll() is None
        reaper.kill()
        reaper.communicate()
        _stop(child)
        if answer.exists():
            return _checked(run, pickle.loads(answer.read_bytes()))
        log.seek(0)
        errors = log.read().decode(errors="replace").strip()
    if overdue or "Timeout (" in errors:
        return Outcome(replace(run.row, status="timeout", detail="It ran far past the time limit, and was stopped."))
    last = errors.splitlines()[-1][:200] if errors else ""
    detail = f"The process ended with status {child.returncode}. {last}".strip()
    return Outcome(replace(run.row, status="crash", detail=detail))


def run_in_child(answer: str) -> None:
    """What the process of a run does. Its timeouts use `faulthandler`, which works even while compiled code hangs."""
    run: Run = pickle.load(sys.stdin.buffer)
    try:
        outcome = _solve(run)
    except NetcompressError as error:
        outcome = Outcome(replace(run.row, status="error", detail=" ".join(str(error).split())[:300]))
    Path(f"{answer}.partial").write_bytes(pickle.dumps(outcome))
    os.replace(f"{answer}.partial", answer)
    os._exit(0)  # a solver may have left threads behind


def solver_for(problem: Problem, solver: str | Solver, options: SolverOptions) -> BaseSolver:
    """The solver with its options set. One that cannot minimise the objective is returned too, to say so."""
    if solver == "auto" and has_whole_links(problem.rule):
        return WholeLinksSolver().with_options(options) if options else WholeLinksSolver()
    if solver == "auto":
        return choose_solver(solver, problem, options)
    if not is_plug_in(solver) and not (plain := find_solver(solver, None, problem)).can_minimise(problem.goal):
        return plain
    return find_solver(solver, options, problem)


def is_plug_in(solver: str | Solver) -> bool:
    """Whether it is the name of outside code, which only the process of a run may load."""
    return isinstance(solver, str) and not is_built_in(solver)


def _solve(run: Run) -> Outcome:
    faulthandler.dump_traceback_later(LOADING_SECONDS, exit=True)
    problem = Problem(network=run.network, rule=run.rule, goal=run.goal)
    try:
        solver = solver_for(problem, run.solver, run.solver_options)
    except NetcompressError as error:
        cause = "" if _NOT_LOADED in str(error) else f"The solver {run.row.solver!r}{_NOT_LOADED}"
        raise SolverError(f"{cause}{error}") from None
    if not solver.can_minimise(run.goal):
        return Outcome(replace(run.row, status="unsupported", detail=f"It cannot minimise {run.goal.name}."))
    if has_whole_links(run.rule) and not isinstance(solver, WholeLinksSolver | PlugIn):
        return Outcome(replace(run.row, status="unsupported", detail=_NO_WHOLE_TRADES))
    faulthandler.dump_traceback_later(START_UP_SECONDS, exit=True)
    _warm_up(run, solver)
    faulthandler.dump_traceback_later(2 * run.time_limit + GRACE_SECONDS + 2e-5 * run.network.links, exit=True)
    result = optimal_compression(
        run.network, run.rule, run.goal, solver=solver, seed=run.row.seed, time_limit=run.time_limit, workers=1
    )
    figures = {name: getattr(result, name) for name in ("objective_before", "objective", "bound", "zero_entropy")}
    claims = " ".join(note for note in result.notes if " claims " in note)
    detail = f"{result.reason.rstrip('.')}. {claims}" if claims else result.reason
    row = replace(run.row, status=str(result.status), detail=" ".join(detail.split()))
    network = result.network
    row = replace(row, gross=network.gross, links=network.links, seconds=result.seconds, **figures)
    return Outcome(row, network, ((0.0, result.objective_before), *result.history))


def _checked(run: Run, outcome: Outcome) -> Outcome:
    """Check the answer again, in a process that the solver never touched, and against what is known."""
    row, network, _ = outcome
    if network is None or row.objective is None:
        return outcome
    faults = [str(breaches[0])] if (breaches := verify(run.network, network, run.rule)) else []
    if None not in (run.known_answer, row.zero_entropy) and run.known_answer != row.zero_entropy:
        faults.append("Its answer on zero entropy contradicts the instance's known answer.")
    if run.record and run.record.is_contradicted_by(row.objective):
        faults.append("Its objective is below the instance's known optimum or bound.")
    if row.status == "optimal" and run.record and run.record.refutes_optimality_of(row.objective):
        outcome = outcome._replace(row=replace(row, status="feasible", detail=WITHIN_TOLERANCE))
    return Outcome(replace(run.row, status="wrong", detail=" ".join(faults))) if faults else outcome


def _warm_up(run: Run, solver: Solver) -> None:
    """Load or compile the kernels before the run's own time starts."""
    tiny, banks = three_bank()
    if isinstance(run.goal, SystemicRisk):
        model = Distress(0.9) if isinstance(run.goal.clearing, ValuationModel) else Clearing()
        goal = SystemicRisk(stress=SystematicShock(banks), clearing=model)
        optimal_compression(tiny, Conservative(), goal, solver="local", time_limit=0.1)
        if not isinstance(solver, PlugIn):
            annealer_for(Problem(network=run.network, rule=run.rule, goal=run.goal))
    elif isinstance(run.goal, DirectImpact):
        optimal_compression(tiny, Conservative(), DirectImpact(banks, tiny), time_limit=0.1)
    elif not run.goal.is_linear:
        optimal_compression(tiny, Conservative(), lambda network: 0.0, solver="genetic", time_limit=0.01)
    elif isinstance(solver, WholeLinksSolver):
        few = generate("whole-trades", parties=5, links=15, cash_share=0.5)
        optimal_compression(few.network, rule_of(few), run.goal, solver=solver)
        with suppress(NotFound):  # Only a large instance needs the compiled flow.
            optimal_compression(run.network, run.rule, run.goal, solver=solver, time_limit=0.01)
    elif isinstance(solver, Flow):
        chained = [("A", "B", 3), ("B", "A", 1), ("B", "C", 2), ("C", "A", 1)]
        optimal_compression(Network.from_obligations(chained), Conservative(), run.goal, solver="flow")


def _stop(child: subprocess.Popen[bytes]) -> None:
    """End the process and any solver programs that it started."""
    with contextlib.suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL) if hasattr(os, "killpg") else child.kill()
    child.wait()
