"""Find a solver by its name, and tell what is installed. A solver's module is imported only when it is asked for."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from compression_models.errors import InputError, NetcompressError, SolverError, suggestion
from compression_models.rules.whole_links import has_whole_links
from solvers.linear import backends
from solvers.loading import resolve
from solvers.plugin import as_solver
from solvers.problem import Problem
from solvers.solver import BaseSolver, Solver, SolverOptions, has_own_expression, require_known_options

ENTRY_POINTS = "netcompress.solvers"
BUILT_IN = {
    "highs": "solvers.linear.solver:Highs",
    "flow": "solvers.flow.solver:Flow",
    "genetic": "solvers.search.genetic:Genetic",
    "local": "solvers.search.local:Local",
    "memetic": "solvers.search.memetic:Memetic",
    "hybrid": "solvers.search.memetic:MemeticAsHybrid",
    "sparse": "solvers.large.search:Sparse",
    "pivot": "solvers.impact.search:Pivot",
    "exact": "solvers.exact.entropy:Exact",
}
LIBRARIES = {"pyomo": "solvers.exact.through_pyomo:ThroughPyomo", "cvxpy": "solvers.linear.solver:ThroughCvxpy"}
AUTO = ("flow", "highs", "pivot", "sparse", "memetic", "genetic")  # `auto` takes the first that is a good choice


@dataclass(frozen=True)
class SolverInfo:
    """One row of `list_solvers`.

    Attributes:
        name: What to pass as `solver=` or `--solver`.
        solves: The objectives that it can minimise.
        problem: What keeps it from running, or None.
    """

    name: str
    solves: str
    problem: str | None = None


def choose_solver(solver: str | Solver, problem: Problem, options: SolverOptions | None = None) -> BaseSolver:
    """The solver to use, with its options set. It is refused here if it cannot take the problem."""
    if has_whole_links(problem.rule) and is_built_in(solver):
        raise InputError(
            "This rule keeps trades whole, which needs its own search. For an instance, use `bench`, or `to_pyomo` for "
            "the model. For your own trades, use `compress_ledger` with whole_trades=True."
        )
    if solver == "auto":
        able = (found for found in map(find_solver, AUTO) if not found.refusal(problem))
        picked = next(found for found in able if found.is_good_choice(problem))
        try:
            return choose_solver(picked, problem, options)
        except InputError as error:
            raise InputError(f"For this problem, 'auto' stands for the solver {picked.name!r}. {error}") from None
    found = find_solver(solver, options, problem)
    if refusal := found.refusal(problem):
        raise InputError(f"The solver {found.name!r} {refusal}. {_advice(problem)}")
    return found


def is_built_in(solver: str | Solver) -> bool:
    """Whether it is the name of one of our solvers, or of one that Pyomo or CVXPY reaches."""
    return isinstance(solver, str) and solver.partition(":")[0] in ("auto", *BUILT_IN, *LIBRARIES)


def _advice(problem: Problem) -> str:
    """Name a solver that takes the problem. One that can use the user's own Pyomo expression comes first."""
    automatic = f"{choose_solver('auto', problem).name!r}, which 'auto' would pick"
    if has_own_expression(problem.goal):
        for name in ("pyomo:highs", "pyomo:scip"):
            with suppress(NetcompressError):  # It is not installed, or the expression cannot be built.
                if not find_solver(name, None, problem).refusal(problem):
                    return f"Use the solver {name!r}, which takes your `pyomo_expression`, or {automatic}."
    return f"Use the solver {automatic}."


def find_solver(
    solver: str | Solver, options: SolverOptions | None = None, problem: Problem | None = None
) -> BaseSolver:
    """Take a built-in name, `pyomo[:NAME]`, `cvxpy[:NAME]`, `module:object`, a plug-in's name, or a solver itself."""
    options = {key: _parsed(value) for key, value in (options or {}).items()}
    if solver == "auto":
        raise InputError("'auto' stands for another solver on each problem. Name one of them.")
    if not isinstance(solver, str):
        found = as_solver(solver, getattr(solver, "__name__", type(solver).__name__))
    elif solver in BUILT_IN:
        found = pkgutil.resolve_name(BUILT_IN[solver])()
    elif (parts := solver.partition(":"))[0] in LIBRARIES:
        backends.require_installed(parts[0], backend := parts[2].lower() or "highs")
        found = pkgutil.resolve_name(LIBRARIES[parts[0]])(solver, backend)
    else:
        return _load(solver, options)
    found = found if problem is None else found.for_objective(problem.goal)
    return found.with_options(options) if options else found


def require_known(solver: str) -> str:
    """Refuse a name that stands for no solver, without loading any."""
    if ":" not in solver and solver not in (known := ["auto", *BUILT_IN, *LIBRARIES, *_plugins()]):
        raise InputError(
            f"There is no solver {solver!r}.{suggestion(solver, known)} Use one of: {', '.join(known)}, "
            "or module:object."
        )
    return solver


def plug_in_target(name: str) -> str:
    """The `module:object` that a plug-in's name stands for."""
    return name if ":" in name else _plugins()[require_known(name)]


def list_solvers() -> list[SolverInfo]:
    """List the built-in solvers, those that Pyomo and CVXPY reach, and every plug-in, whether it works or not.

    Returns:
        The name of each solver, what it can minimise, and what keeps it from running, if anything.

    Example:
        >>> list_solvers()[0]
        SolverInfo(name='highs', solves='gross', problem=None)
    """
    return [_describe(name) for name in (*BUILT_IN, *_library_names(), *_plugins())]


def _parsed(value: Any) -> Any:
    """Read the text of a command line as the number or truth value that it spells."""
    if not isinstance(value, str):
        return value
    for kind in (int, float):
        with suppress(ValueError):
            return kind(value)
    return {"true": True, "false": False}.get(value.lower(), value)


def _describe(name: str) -> SolverInfo:
    library, _, backend = name.partition(":")
    try:
        return SolverInfo(name, find_solver(name).solves)
    except NetcompressError as error:
        if library in LIBRARIES and backend in backends.INSTALL:
            return SolverInfo(name, "gross", f"not installed: {backends.INSTALL[backend]}")
        return SolverInfo(name, "unknown", str(error))


def _library_names() -> Iterator[str]:
    others = [name for name in ("ipopt", "gurobi", "cplex", "xpress", "mosek", "baron") if backends.pyomo_solver(name)]
    yield from (f"pyomo:{name}" for name in ("highs", "glpk", "cbc", "scip", *others))
    yield from (f"cvxpy:{name}" for name in dict.fromkeys(["highs", "clarabel", "scip", *backends.cvxpy_names()]))


def _plugins() -> dict[str, str]:
    from importlib.metadata import entry_points

    found = sorted((point.name, point.value) for point in entry_points(group=ENTRY_POINTS))
    return {name: target for name, target in found if name not in ("auto", *BUILT_IN, *LIBRARIES)}


def _load(name: str, options: SolverOptions) -> BaseSolver:
    """Load `module:object`, or an installed plug-in. A class gets the options as its constructor's arguments."""
    target, failure = plug_in_target(name), InputError if ":" in name else SolverError
    try:
        found = resolve(target)
        if isinstance(found, type):
            if options:
                require_known_options(name, found, options)
            found, options = found(**options), {}
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise failure(f"The solver {name!r} could not be loaded: {type(error).__name__}: {error}") from error
    solver = as_solver(found, repr(name))
    return solver.with_options(options) if options else solver
