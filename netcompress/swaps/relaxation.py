"""The linear program: solved once by the chosen solver, and then refined by HiGHS to a fraction of one unit.

A solver is good to about seven digits, and an amount may have eighteen. So each further pass moves the origin to the
whole point found so far, works out the room that is left in exact arithmetic, and solves for the small correction.
This is iterative refinement. Each pass starts from the basis of the last, and takes few steps.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InfeasibleError, InputError, NetcompressError, SolverError
from compression_models.programs.highs_model import highs_from_arrays, set_options
from compression_models.programs.polytope import Polytope
from compression_models.rules.constraints import Rows
from netcompress.ledgers.ledger import Book
from netcompress.swaps.program import Program
from solvers.interrupts import raise_interrupts
from solvers.linear.solver import Highs, LinearSolver
from solvers.problem import Problem
from solvers.registry import find_solver
from solvers.solver import Solver, SolverOptions, failures_reported

INTERIOR_POINT_FROM = 5_000  # trades. From about here, HiGHS's interior-point method is quicker than its simplex.
PRECISE = 2.0**20  # a correction of at most this many units is known to a small fraction of one
_SETTINGS = {"presolve": "off", "small_matrix_value": 1e-12, "dual_feasibility_tolerance": 1e-10}
_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies


def linear_solver(solver: str | Solver, options: SolverOptions | None, problem: Problem) -> LinearSolver:
    found = find_solver("highs" if solver == "auto" else solver, options, problem)
    if not isinstance(found, LinearSolver):
        raise InputError(
            f"The solver {found.name!r} cannot take tolerances, which make a linear program over single trades. "
            "Use highs, pyomo or cvxpy."
        )
    return found


def solved_roughly(program: Program, book: Book, solver: LinearSolver, problem: Problem) -> Floats:
    """The units of each trade that the solver terminates, to within its tolerance."""
    sides = np.array(program.targets, dtype=float) * program.row_scales
    rows = Rows("tolerances", program.rates, -sides, sides, np.zeros((len(sides), 0), dtype=np.int64))
    ends = book.debtors[program.places], book.creditors[program.places]
    polytope = Polytope(book.network, *ends, np.zeros_like(program.amounts), program.amounts.copy(), (rows,))
    if isinstance(solver, Highs) and polytope.size >= INTERIOR_POINT_FROM:
        solver = replace(solver, options={"solver": "ipx", **solver.options})
    try:
        with failures_reported(solver.name, expected=(NetcompressError,)), raise_interrupts(problem.cancelled):
            x, _ = solver.solve_relaxation(polytope, -np.ones(polytope.size), problem.seconds_left())
    except InfeasibleError:  # That is rounding error, since terminating nothing is allowed. Refinement starts there.
        return np.zeros(polytope.size)
    return x * polytope.step


class Relaxation:
    """The program with fractions of a unit allowed.

    Attributes:
        point: The whole point that is nearest to the last solution.
        rest: The solution less that point.
    """

    def __init__(self, program: Program, start: Floats) -> None:
        self.program, size = program, len(start)
        self.point, self.rest = self._clipped(start), np.zeros(size)
        free = np.full(len(program.allowed), np.inf)
        self._highs = highs_from_arrays(
            -np.ones(size), program.rates, np.zeros(size), np.ones(size), -free, free, **_SETTINGS
        )
        self._start_from(start)

    @property
    def prices(self) -> Floats:
        """The dual solution: how many more units are terminated for each unit by which a row's limit is loosened."""
        return -np.array(self._highs.getSolution().row_dual) * self.program.row_scales

    def solve(self, margins: Floats | None = None) -> None:
        """Solve with each scaled row kept this far inside its limits, or at zero if the limit is smaller than that."""
        sides = self.program.targets
        if margins is not None:
            inside = (Fraction(margin) for margin in (margins / self.program.row_scales).tolist())
            sides = [max(side - margin, Fraction(0)) for side, margin in zip(sides, inside, strict=True)]
        coarsest = 2.0 ** math.ceil(math.log2(self.program.amounts.max()))
        unit = 1.0
        for _ in range(12):
            move = self._correction(sides, unit)
            if move is None:  # The solution is too far away to be found in such small units.
                unit = min(unit * PRECISE, coarsest)
                self._highs.clearSolver()
                continue
            point = self._clipped(move, self.point)
            self.point, self.rest = point, move - (point - self.point)
            if unit == 1 and np.abs(move).max() <= PRECISE:
                return
            unit = max(1.0, unit / PRECISE)
        raise SolverError("HiGHS could not refine the solution to whole units. The amounts or figures vary too much.")

    def _correction(self, sides: list[Fraction], unit: float) -> Floats | None:
        highs, program = self._highs, self.program
        down, up = program.room(self.point, sides)
        columns, rows = (np.arange(count, dtype=np.int32) for count in (len(self.point), len(down)))
        highs.changeColsBounds(len(columns), columns, -self.point / unit, (program.amounts - self.point) / unit)
        highs.changeRowsBounds(len(rows), rows, down / unit, up / unit)
        highs.run()
        set_options(highs, simplex_strategy=_DUAL)
        return np.array(highs.getSolution().col_value) * unit if highs.getModelStatus().name == "kOptimal" else None

    def _clipped(self, move: Floats, origin: Ints | int = 0) -> Ints:
        whole = np.rint(np.clip(np.nan_to_num(move), -(2.0**62), 2.0**62)).astype(np.int64)
        return origin + np.clip(whole, -origin, self.program.amounts - origin)

    def _start_from(self, x: Floats) -> None:
        """Give HiGHS the basis that a solution suggests. The primal simplex then completes it without leaving."""
        import highspy

        def statuses(values: Floats, lower: Floats, upper: Floats, near: Floats) -> list[Any]:
            kinds = np.where(values <= lower + near, 0, np.where(values >= upper - near, 1, 2))
            status = highspy.HighsBasisStatus
            return np.array([status.kLower, status.kUpper, status.kBasic], dtype=object)[kinds].tolist()

        program, basis = self.program, highspy.HighsBasis()
        sides = np.array(program.targets, dtype=float) * program.row_scales
        basis.col_status = statuses(x, 0 * x, program.amounts.astype(float), 1e-7 * program.amounts)
        basis.row_status = statuses(program.rates @ x, -sides, sides, 1e-7 * sides + 1e-11 * (abs(program.rates) @ x))
        basis.alien = True  # HiGHS may add or drop basic variables, to make their number right.
        self._highs.setBasis(basis)
        set_options(self._highs, simplex_strategy=_PRIMAL)
