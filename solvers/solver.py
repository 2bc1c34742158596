"""The protocol for a solver, and the defaults that the built-in ones share."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, Self, runtime_checkable

from compression_models.errors import InputError, SolverError, suggestion
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.function import name_in_messages
from compression_models.objectives.objective import Objective
from compression_models.risk.direct_impact import is_direct_impact
from compression_models.risk.systemic import SystemicRisk
from compression_models.safeguards.guard import safeguards_of
from solvers.interrupts import is_interrupt
from solvers.problem import Problem, Solution

Support = Literal["linear", "differentiable", "entropy", "program", "any"]
SolverOptions = Mapping[str, Any]


@runtime_checkable
class Solver(Protocol):
    """Any object with a `solve` method. Pass it as `solver=`, or as `--solver module:Name`.

    It may also have a `name`, which is its class's name by default, and say which objectives it `supports`: "linear",
    "differentiable", "entropy", "program", or by default "any". An optional method `prepare(problem)` is called before
    the time limit starts, for work such as compiling. Solver options are passed to the class's constructor.

    Example:
        >>> import netcompress as nc
        >>> class ProjectZero:
        ...     def solve(self, problem):
        ...         return nc.Solution(problem.project(0 * problem.start))
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)])
        >>> nc.maximal_compression(network, solver=ProjectZero())
        <Result: optimal, gross 14 -> 6, 1 links>
    """

    if not TYPE_CHECKING:  # The optional members. A type checker would take them for required ones.
        supports = "any"

        @cached_property
        def name(self) -> str:
            """What results and tables call the solver."""
            return type(self).__name__

        @classmethod
        def __subclasshook__(cls, other: type) -> bool:
            return True if cls is Solver and hasattr(other, "solve") else NotImplemented

    def solve(self, problem: Problem) -> Solution:
        """Look for the point of `problem.polytope` with the lowest `problem.objective`.

        Args:
            problem: The feasible set, the objective, starting points and the deadline.

        Returns:
            The best answer found.
        """


class ObjectiveKind(NamedTuple):
    description: str
    includes: Callable[[Objective], bool]


OBJECTIVE_KINDS: dict[Support, ObjectiveKind] = {
    "linear": ObjectiveKind("gross", lambda goal: goal.is_linear),
    "differentiable": ObjectiveKind("objectives with a gradient", lambda goal: goal.has_gradient),
    "entropy": ObjectiveKind("entropy", lambda goal: isinstance(goal, Entropy)),
    "program": ObjectiveKind("objectives that can be written as a program", lambda goal: goal.has_program),
    "any": ObjectiveKind("any objective", lambda goal: True),
}


class BaseSolver:
    """A `Solver` with every optional part filled in, so that the pipeline treats all solvers alike."""

    name = "solver"
    supports: Support = "any"

    def solve(self, problem: Problem) -> Solution:
        raise NotImplementedError

    def prepare(self, problem: Problem) -> Problem:
        # Work that comes before the search, such as finding starting points. It returns the problem to solve.
        return problem

    @property
    def solves(self) -> str:
        # The objectives that it can minimise, in words.
        return OBJECTIVE_KINDS[self.supports].description

    def can_minimise(self, goal: Objective) -> bool:
        return OBJECTIVE_KINDS[self.supports].includes(goal)

    def for_objective(self, goal: Objective) -> BaseSolver:
        # A name such as `exact` stands for different methods, depending on the objective.
        return self

    def refusal(self, problem: Problem) -> str | None:
        # Why it cannot take the problem, as the rest of a sentence that begins with its name. None if it can.
        if not self.can_minimise(problem.goal):
            return f"takes only {self.solves}, so it cannot minimise {name_in_messages(problem.goal)}"
        for safeguard in safeguards_of(problem.rule):
            if self.supports == "differentiable" and not safeguard.has_gradient:
                return f"needs gradients, and '{safeguard.name}' has none"
        return None

    def is_good_choice(self, problem: Problem) -> bool:
        # Whether `auto` should pick it for a problem that it can take.
        return True

    def with_options(self, options: SolverOptions) -> Self:
        # By default a solver is a dataclass, and its options are its fields.
        require_known_options(self.name, type(self), options)
        return replace(self, **options)  # type: ignore[type-var]


def has_own_expression(goal: Objective) -> bool:
    """Whether the objective's Pyomo model comes from a `pyomo_expression` that a user wrote."""
    return goal.has_program and not (isinstance(goal, Entropy | SystemicRisk) or is_direct_impact(goal))


def nonlinear_rule_refusal(problem: Problem) -> str | None:
    """The refusal of a solver that can only meet linear constraints."""
    names = [safeguard.name for safeguard in safeguards_of(problem.rule)]
    return f"takes only linear rules, and '{names[0]}' is not one" if names else None


def require_known_options(solver: str, constructor: Callable[..., Any], options: SolverOptions) -> None:
    parameters = inspect.signature(constructor).parameters.values()
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    known = [parameter.name for parameter in parameters]
    for key in options:
        if key not in known:
            advice = f"Its options are: {', '.join(known)}." if known else "It takes no options."
            raise InputError(f"The solver {solver!r} has no option {key!r}.{suggestion(key, known)} {advice}")


@contextmanager
def failures_reported(solver: str, expected: tuple[type[BaseException], ...] = ()) -> Iterator[None]:
    """Report any error of outside code as that solver's failure, apart from an interrupt or an `expected` one."""
    try:
        yield
    except BaseException as error:
        if is_interrupt(error) or isinstance(error, expected):
            raise
        raise SolverError(f"The solver {solver!r} failed with {type(error).__name__}: {error}") from error
