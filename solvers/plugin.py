"""A user's solver, with the defaults for whatever it leaves out and with its failures reported under its name."""

from __future__ import annotations

from dataclasses import is_dataclass, replace
from typing import Any, Self

from compression_models.errors import InputError, SolverError
from solvers.bounds.table import leaving_time_for_bound
from solvers.interrupts import raise_interrupts
from solvers.problem import Problem, Solution, with_time_limit
from solvers.solver import OBJECTIVE_KINDS, BaseSolver, SolverOptions, failures_reported, require_known_options
from solvers.starts import prepared_for_search


class PlugIn(BaseSolver):
    def __init__(self, solver: Any) -> None:
        self.solver = solver
        self.name = str(getattr(solver, "name", type(solver).__name__))
        self.supports = getattr(solver, "supports", "any")

    def prepare(self, problem: Problem) -> Problem:
        problem = prepared_for_search(problem)
        seconds = problem.seconds_left()
        if hasattr(self.solver, "prepare"):
            with failures_reported(self.name):
                self.solver.prepare(problem)
        return with_time_limit(problem, seconds)

    def solve(self, problem: Problem) -> Solution:
        with failures_reported(self.name), raise_interrupts(problem.cancelled):
            solution = self.solver.solve(leaving_time_for_bound(problem))
        if not isinstance(solution, Solution):
            raise SolverError(f"The solver {self.name!r} must return a Solution, not {type(solution).__name__}.")
        return replace(solution, reason=str(solution.reason))

    def with_options(self, options: SolverOptions) -> Self:
        if not is_dataclass(self.solver):
            raise InputError(
                f"The solver {self.name!r} was given as an object, so its options cannot be set here. "
                "Pass them to its constructor, or name its class as module:Name."
            )
        require_known_options(self.name, type(self.solver), options)
        return type(self)(replace(self.solver, **options))  # type: ignore[type-var]


def as_solver(solver: Any, label: str) -> BaseSolver:
    """Check that an object follows the protocol, and wrap it unless it is one of ours."""
    if isinstance(solver, BaseSolver):
        return solver
    if isinstance(solver, type):
        fault = "it is a class, where an object is needed"
    elif not hasattr(solver, "solve"):
        fault = "it has no `solve`"
    elif getattr(solver, "supports", "any") not in list(OBJECTIVE_KINDS):
        fault = f"`supports` is {solver.supports!r}, but must be one of: {', '.join(OBJECTIVE_KINDS)}"
    else:
        return PlugIn(solver)
    raise InputError(f"{label} is no solver: {fault}.")
