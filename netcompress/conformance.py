"""A check that the author of a solver can call from their own tests."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import NetcompressError, SolverError
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Conservative, Nonconservative, Rerouting
from compression_models.rules.linear import LinearRule
from compression_models.rules.rule import Rule
from instances.families.catalogue import generate
from solvers.compression import optimal_compression
from solvers.finishing.answers import checked_point
from solvers.large.search import Sparse
from solvers.problem import Problem, Solution
from solvers.registry import find_solver
from solvers.solver import BaseSolver, Solver

SHORT_LIMIT = 0.2
GRACE = 5.0
AGREEMENT = 1e-6  # the relative and absolute tolerance for a value that is reported as progress


def check_solver(solver: str | Solver) -> None:
    """Test a solver on small problems of each kind that it supports. Call this from your own test suite.

    Its answers and the points that it reports as progress must be feasible, and each reported value must be the
    objective at that point. Its claims must be true, one seed must give one answer, and it must return within five
    seconds of a deadline. How good its answers are is a matter for `bench`.

    Args:
        solver: The solver, or its name.

    Raises:
        SolverError: If it does not conform. The message lists every fault.

    Example:
        >>> check_solver("highs")
    """
    found = find_solver(solver)
    cases = [(case[0], case[1:]) for case in _cases() if not found.for_objective(case[3]).refusal(_problem(*case[1:]))]
    faults = [f"{label}: {fault}" for label, case in cases for fault in _faults(found.for_objective(case[2]), *case)]
    if faults:
        raise SolverError(f"The solver {found.name!r} does not conform.\n" + "\n".join(f"- {f}" for f in faults))


@dataclass
class _Watched(BaseSolver):
    """A solver with its progress checked, and its last answer and lateness kept."""

    solver: BaseSolver
    name: str = ""
    solution: Solution = field(init=False, repr=False)
    late: float = 0.0
    false_progress: tuple[float, float] | None = None  # the first wrong value that it reported, and the true one

    def prepare(self, problem: Problem) -> Problem:
        return self.solver.prepare(problem)

    def solve(self, problem: Problem) -> Solution:
        def check(x: Floats, value: float) -> None:
            if len(x) or not isinstance(self.solver, Sparse):  # which reports only values
                checked_point(problem, x, self.name)
                actual = problem.objective(np.asarray(x, dtype=float))
                if not math.isclose(value, actual, rel_tol=AGREEMENT, abs_tol=AGREEMENT):
                    self.false_progress = self.false_progress or (value, actual)

        self.solution = self.solver.solve(replace(problem, on_progress=check))
        self.late = time.monotonic() - (problem.deadline or math.inf)
        return self.solution


def _problem(network: Network, rule: Rule, goal: Objective) -> Problem:
    return Problem(network=network, rule=rule, goal=goal)


def _cases() -> Iterator[tuple[str, Network, Rule, Objective]]:
    system = generate("harmful", parties=4)
    assert system.banks is not None
    network, risk = system.network, SystemicRisk(stress=SystematicShock(system.banks))
    debtor, creditor, amount = next(network.obligations())
    own_rule = Nonconservative() & LinearRule({(debtor, creditor): 2}, lower=amount)
    for goal in (Gross(), risk, Entropy()):
        for rule in (Conservative(), Rerouting(), own_rule):
            yield f"{goal.name} under '{rule}'", network, rule, goal
    for label, links in (("with one point", [("A", "B", 1), ("B", "C", 2)]), ("with no variables", [])):
        for goal in (Gross(), Entropy()):
            yield f"{goal.name} on a polytope {label}", Network.from_obligations(links), Conservative(), goal


def _faults(solver: BaseSolver, network: Network, rule: Rule, goal: Objective) -> Iterator[str]:
    watched = _Watched(solver, solver.name)
    try:
        first, second = (optimal_compression(network, rule, goal, solver=watched, seed=1) for _ in range(2))
        claimed = watched.solution
        optimal_compression(network, rule, goal, solver=watched, time_limit=SHORT_LIMIT)
    except NetcompressError as error:
        yield str(error)
        return
    known = min(first.objective, optimal_compression(network, rule, goal, time_limit=1).objective)
    known += 1e-6 * (abs(known) + 1)
    if first.network != second.network:
        yield "one seed gave two answers. Draw all random numbers from `problem.seed`."
    if claimed.optimal and first.objective > known:
        yield f"it claims that {first.objective:.8g} is optimal, but {known:.8g} can be reached."
    if claimed.bound is not None and not claimed.bound <= known:
        yield f"it claims a bound of {claimed.bound:.8g}, but {known:.8g} can be reached."
    if watched.false_progress:
        reported, actual = watched.false_progress
        yield (
            f"it reported {reported:.8g} as progress, but the objective at that point is {actual:.8g}. "
            "Pass `problem.objective(x)` to `problem.progress`."
        )
    if watched.late > GRACE:
        yield f"it returned {watched.late:.0f} s after the deadline. Check `problem.seconds_left()`."
