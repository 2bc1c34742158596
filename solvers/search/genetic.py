"""The solver `genetic`: the paper's search, run by PyGAD, with every child repaired by projection."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError, require_count, require_range
from solvers.problem import Problem, Solution
from solvers.search.base import Search, random_stream, starting_members, worker_threads
from solvers.search.basins import annealer_for, with_annealer_compiled
from solvers.search.descent import Member
from solvers.search.guarded import evaluated, pulled_back
from solvers.search.mutation import Mutator
from solvers.search.stopping import StoppingRule

RETREATS = (0.25, 0.5, 0.75, 0.9, 0.97)  # how far a child that breaks a safeguard is moved back towards a parent


@dataclass(frozen=True, kw_only=True)
class Genetic(Search):
    """The paper's genetic search. It needs no gradient, so it can minimise any objective.

    The first generation holds the original network, the maximal compression and random feasible networks. Parents are
    chosen by tournament. Each child is crossed, mutated, and then repaired by Euclidean projection onto the rule.
    Members are points of `problem.polytope`, so your own operators may return any array of that length.

    Args:
        population: The number of networks in each generation. The starting networks are always among the first.
        generations: The most generations to run. By default only `patience` and the time limit end the search.
        elites: How many of the best members survive unchanged. By default a tenth of the population does.
        mutation_rate: The probability that a child is mutated.
        patience: The search stops once this many generations have added less than 0.1% to the saving. After twice
            this many, it waits for half as many generations as it has run.
        crossover: Your own `crossover(problem, first, second, rng)`, which returns a child of two points. The default
            is a random weighted mean.
        mutation: Your own `mutation(problem, x, rng)`, which returns a changed point. The default mixes changes of
            many sizes, from one link to all of them. Where defaults have costs or are counted, half of its mutations
            are a short run of the exchanges that the default search anneals with.
        callback: Called as `callback(generation, best)` after each generation, counting from 1, with the best value
            in it. If it returns True, the search stops.

    Raises:
        InputError: If a setting is out of range.

    Example:
        >>> import netcompress as nc
        >>> solver = nc.Genetic(population=20, generations=5, mutation_rate=0.8)
        >>> solver.generations
        5
    """

    population: int = 52
    generations: int | None = None
    elites: int | None = None
    mutation_rate: float = 1.0
    patience: int = 100
    crossover: Callable[[Problem, Floats, Floats, np.random.Generator], Floats] | None = None
    mutation: Callable[[Problem, Floats, np.random.Generator], Floats] | None = None
    callback: Callable[[int, float], object] | None = None
    name = "genetic"

    def __post_init__(self) -> None:
        require_count("population", self.population, 4, 100_000)
        require_range("mutation rate", self.mutation_rate, 0, 1)
        require_count("patience", self.patience, 1)
        if self.generations is not None:
            require_count("number of generations", self.generations, 1)
        if self.elites is not None:
            require_count("number of elites", self.elites, 0, self.population - 1)
        for name in ("crossover", "mutation", "callback"):
            if not (getattr(self, name) is None or callable(getattr(self, name))):
                raise InputError(f"The {name} must be a Python function, but it is {getattr(self, name)!r}.")

    def prepare(self, problem: Problem) -> Problem:
        return with_annealer_compiled(super().prepare(problem))

    def search(self, problem: Problem) -> Solution:
        from solvers.search.evolution import Evolution, weighted_mean

        mutator, starts = Mutator(problem, annealer_for(problem)), starting_members(problem)

        def random_member(k: int) -> Member:
            if not problem.seconds_left():
                return starts[0]
            x = mutator.random_point(random_stream(problem, 0, k))
            return evaluated(problem, pulled_back(problem, x, starts[k % len(starts)][0], RETREATS))

        def breed(generation: int, children: Floats, population: Floats) -> list[Member]:
            streams = [random_stream(problem, generation + 1, k) for k in range(len(children))]
            is_mutated = [self.mutation_rate == 1 or rng.random() < self.mutation_rate for rng in streams]
            for k in np.flatnonzero(is_mutated) if self.mutation else ():  # a user's function runs in one thread
                children[k] = _repaired(problem, "mutation", self.mutation, children[k], streams[k])

            def child(k: int) -> Member:
                if not problem.seconds_left():
                    return starts[0]
                is_ours = is_mutated[k] and not self.mutation
                x = mutator.mutate(children[k], population, streams[k]) if is_ours else children[k]
                return evaluated(problem, pulled_back(problem, x, population[k % len(population)], RETREATS))

            return parallel(child, range(len(children)))

        stopping = StoppingRule(problem, self.patience, 1e-3, self.generations, self.callback)
        crossover = partial(_repaired, problem, "crossover", self.crossover) if self.crossover else weighted_mean
        with worker_threads(problem) as parallel:
            members = starts + parallel(random_member, range(self.population - len(starts)))
            elites = max(2, len(members) // 10) if self.elites is None else self.elites
            evolution = Evolution(members, elites, breed, stopping, random_stream(problem), crossover)
            evolution.run()
        return Solution(evolution.best()[0], stopping.reason, generations=tuple(stopping.best_values))


def _repaired(problem: Problem, kind: str, operator: Any, *arguments: Any) -> Floats:
    """Call a user's operator on copies of its points, and project its answer onto the polytope."""
    copies = (each.copy() if isinstance(each, np.ndarray) else each for each in arguments)
    x = np.asarray(operator(problem, *copies), dtype=float)
    if x.shape != (problem.polytope.size,) or not np.isfinite(x).all():
        raise InputError(f"The {kind} must return an array of {problem.polytope.size:,} finite numbers.")
    return problem.project(x)
