"""The solver `memetic`: a genetic search whose members are all local optima."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import require_count
from solvers.problem import Problem, Solution, StopReason
from solvers.search.base import Search, random_stream, starting_members, worker_threads
from solvers.search.basins import best_basins, with_annealer_compiled
from solvers.search.descent import Member
from solvers.search.guarded import Descents
from solvers.search.local import Route, descent_plans
from solvers.search.mutation import Mutator
from solvers.search.stopping import StoppingRule

POPULATION, ELITES = 12, 6


@dataclass(frozen=True, kw_only=True)
class Memetic(Search):
    """Each generation refines the best member, and descends from children that were crossed, mutated or moved.

    Args:
        patience: The search stops once this many generations have added less than 0.01% to the saving.
        generations: The most generations to run, or None for no limit.
    """

    patience: int = 12
    generations: int | None = None
    name, supports = "memetic", "differentiable"

    def __post_init__(self) -> None:
        require_count("patience", self.patience, 1)
        if self.generations is not None:
            require_count("number of generations", self.generations, 1)

    def prepare(self, problem: Problem) -> Problem:
        return with_annealer_compiled(super().prepare(problem))

    def search(self, problem: Problem) -> Solution:
        from solvers.search.evolution import Evolution

        mutator, starts = Mutator(problem), starting_members(problem)
        plans, descents = descent_plans(problem, starts), Descents(problem, problem.objective(problem.start))

        def random_route(rng: np.random.Generator) -> Route:
            route = plans[rng.integers(len(plans))][1]
            return route[max(0, int(rng.integers(-1, len(route) + 1))) :]

        def first_member(k: int) -> Member:
            if not problem.seconds_left():
                return starts[0]
            if k < len(plans):
                return descents(1e-5).run(plans[k][0], 30 if plans[k][1] else 12, plans[k][1])
            descent, rng = descents(1e-3), random_stream(problem, 0, k)
            return descent.run(descent.jump(starts[0][0], rng, 1.0), 4, plans[k % len(plans)][1])

        def breed(generation: int, children: Floats, population: Floats) -> list[Member]:
            def child(k: int) -> Member:
                """Child 0 refines the best member, 1 is mutated, 2 is only crossed, and the others jump."""
                rng, x = random_stream(problem, generation + 1, k), children[k]
                if not problem.seconds_left():
                    return starts[0]
                if k == 0:
                    return descents().run(evolution.best()[0], 4, problem.objective.guides[-1:])
                descent = descents(1e-4)
                if k == 1:
                    x = mutator.mutate(x, population, rng)
                elif k > 2:
                    x = descent.jump(x if k % 2 else evolution.best()[0], rng, 10 ** rng.uniform(-1.3, 0))
                return descent.run(x, 4, random_route(rng))

            return parallel(child, range(len(children)))

        stopping = StoppingRule(problem, self.patience, 1e-4, self.generations)
        with worker_threads(problem) as parallel:
            members = descents.pilots + best_basins(problem, starts + descents.pilots, descents, parallel)
            members += parallel(first_member, range(max(POPULATION, len(plans))))
            evolution = Evolution(members, ELITES, breed, stopping, random_stream(problem))
            evolution.run()
        reason = StopReason.CONVERGED if stopping.reason is StopReason.STALLED else stopping.reason
        return Solution(evolution.best()[0], reason, generations=tuple(stopping.best_values))


class MemeticAsHybrid(Memetic):
    """The same solver under its first name, which a rule has too. Results repeat the name that was asked for."""

    name = "hybrid"
