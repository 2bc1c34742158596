"""Hand a program to SCIP, with a start, progress, a deadline and Ctrl-C."""

from __future__ import annotations

import importlib.util
import math
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.programs.bilinear import Program
from solvers.linear.waiting import wait_for
from solvers.problem import Problem
from solvers.solver import SolverOptions

FEASIBILITY = 1e-7  # SCIP tightens it a thousandfold at times, and cannot go below 1e-10
SMALL = 1_500  # variables. Up to here it pays to tighten their bounds by linear programs at every node.
_ONE_AT_A_TIME = threading.Lock()  # SCIP's nonlinear libraries are not safe in several threads


class Ending(NamedTuple):
    """SCIP's best point, if it has one, the bound that it proved on the objective, and why it stopped."""

    values: Floats | None
    bound: float
    status: str
    version: str


def require_scip() -> None:
    if importlib.util.find_spec("pyscipopt") is None:
        raise InputError(
            "The solver 'exact' needs SCIP for a risk. Install it with `pip install 'netcompress[scip]'`, "
            "or use the solver 'memetic'."
        )


def solve_with_scip(
    program: Program,
    start: Floats,
    gap: float,
    problem: Problem,
    report: Callable[[Floats | None], None],
    options: SolverOptions,
) -> Ending:
    """`report` is called several times a second, with a new best point or None."""
    model, variables = _model(program)
    model.setParams(
        {
            "limits/absgap": gap,
            "numerics/feastol": FEASIBILITY,
            "propagating/obbt/dualfeastol": FEASIBILITY,
            "misc/catchctrlc": False,
        }
    )
    model.setParam("randomization/randomseedshift", problem.seed % 2**30)
    if not program.is_binary.any() and len(program.lower) <= SMALL:
        model.setParam("propagating/obbt/freq", 1)
    first = model.createSol()
    for variable, value in zip(variables, start.tolist(), strict=True):
        model.setSolVal(first, variable, value)
    model.addSol(first)
    found: deque[Floats] = deque(maxlen=1)

    def best() -> Floats:
        solution = model.getBestSol()
        return np.array([model.getSolVal(solution, variable) for variable in variables])

    _on_improvement(model, lambda: found.append(best()))

    def goes_on() -> bool:
        report(found.pop() if found else None)
        return not problem.cancelled.is_set()

    try:
        with _ONE_AT_A_TIME:
            model.setParam("limits/time", min(problem.seconds_left(), 1e20))
            model.setParams(dict(options))
            wait_for(model.optimizeNogil, model.interruptSolve, goes_on, _scip_thread(os.getpid()))
        status, bound = model.getStatus(), model.getDualbound()
    except KeyboardInterrupt:
        status, bound = "userinterrupt", model.getDualbound()
    except Exception as error:
        if not str(error).startswith("SCIP"):
            raise
        status, bound = "failed", -math.inf
    return Ending(best() if model.getNSols() else None, bound, status, str(model.version()))


@cache
def _scip_thread(process: int) -> ThreadPoolExecutor:
    """One thread for all solves of a process. SCIP crashes once about 64 threads have solved a nonlinear program."""
    return ThreadPoolExecutor(1, thread_name_prefix="scip")


def _model(program: Program) -> tuple[Any, list[Any]]:
    import pyscipopt as scip

    model = scip.Model()
    model.hideOutput()
    bounds = zip(program.lower.tolist(), program.upper.tolist(), program.is_binary, strict=True)
    z = [model.addVar(lb=low, ub=high, vtype="B" if is_binary else "C") for low, high, is_binary in bounds]

    def linear(matrix: Any, row: int) -> Any:
        cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
        return scip.quicksum(c * z[k] for c, k in zip(matrix.data[cells].tolist(), matrix.indices[cells], strict=True))

    for rows in program.constraints:
        for r in np.flatnonzero(np.diff(rows.matrix.indptr)).tolist():
            low, high = (float(side) if math.isfinite(side) else None for side in (rows.lower[r], rows.upper[r]))
            model.addCons(scip.ExprCons(linear(rows.matrix, r), lhs=low, rhs=high))
    factors = [v if low < high else float(low) for v, low, high in zip(z, program.lower, program.upper, strict=True)]
    for block in program.products:
        for result, first, second in zip(*block[2:], strict=True):
            model.addCons(z[result] - factors[first] * factors[second] == 0)
    model.setObjective(linear(program.objective.matrix, 0) + float(program.objective.constant[0]))
    return model, z


def _on_improvement(model: Any, act: Callable[[], None]) -> None:
    import pyscipopt as scip

    class Handler(scip.Eventhdlr):
        def eventinit(self) -> None:
            self.model.catchEvent(scip.SCIP_EVENTTYPE.BESTSOLFOUND, self)

        def eventexec(self, event: Any) -> None:
            act()

    model.includeEventhdlr(Handler(), "improvement", "reports each better solution")
