"""The solvers of a benchmark, each with its label and its own options."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass

from compression_models.errors import InputError
from solvers.registry import find_solver, require_known
from solvers.solver import BaseSolver, Solver, SolverOptions

Solvers = Iterable[str | Solver] | Mapping[str, str | Solver]


@dataclass(frozen=True)
class Entrant:
    """A plug-in stays a name here. It is loaded only in the processes that run it, so that it cannot harm this one."""

    solver: str | Solver
    options: SolverOptions

    @property
    def settings(self) -> dict[str, str]:
        """The options, and the fields in which a built-in solver such as `Genetic(population=9)` is not the default."""
        solver, own = self.solver, dict[str, object]()
        if isinstance(solver, BaseSolver) and is_dataclass(solver):
            changed = (field.name for field in fields(solver) if getattr(solver, field.name) != field.default)
            own = {name: getattr(solver, name) for name in changed}
        return {key: getattr(value, "__qualname__", str(value)) for key, value in (own | dict(self.options)).items()}


def entrants_of(solvers: Solvers, shared: SolverOptions) -> dict[str, Entrant]:
    """By their labels. A solver's own options take the place of `shared` ones with the same key."""
    if isinstance(solvers, Mapping):
        return {label: _only_entrant(label, solver, shared) for label, solver in solvers.items()}
    entrants: dict[str, Entrant] = {}
    for solver in [solvers] if isinstance(solvers, str) else solvers:
        for label, entrant in _labelled(solver, shared):
            if entrants.setdefault(label, entrant) != entrant:
                raise InputError(f"Two solvers are called {label!r}. Pass a dictionary that gives each its own label.")
    return entrants


def _only_entrant(label: str, solver: str | Solver, shared: SolverOptions) -> Entrant:
    (_, entrant), *others = _labelled(solver, shared)
    if others:
        raise InputError(f"The label {label!r} stands for several solvers. Give each its own.")
    return entrant


def _labelled(solver: str | Solver, shared: SolverOptions) -> Iterator[tuple[str, Entrant]]:
    if not isinstance(solver, str):
        yield find_solver(solver).name, Entrant(solver, shared)
        return
    for name, own in _parsed(solver):
        yield ",".join([name, *map("=".join, own.items())]), Entrant(name, {**shared, **own})


def _parsed(text: str) -> list[tuple[str, dict[str, str]]]:
    """In a list such as `genetic,population=30,local`, each KEY=VALUE belongs to the solver before it."""
    solvers: list[tuple[str, dict[str, str]]] = []
    for item in text.split(","):
        key, is_option, value = (part.strip() for part in item.partition("="))
        if not is_option:
            solvers.append((require_known(key), {}))
        elif not (solvers and key and value):
            raise InputError(
                f"The solver {text!r} cannot be read. Give its name and then its options, separated by commas, as in "
                "genetic,population=30,generations=20."
            )
        elif key in solvers[-1][1]:
            raise InputError(f"{text!r} sets {key!r} twice. To compare two values, name the solver once for each.")
        else:
            solvers[-1][1][key] = value
    return solvers
