"""The members of the memetic search. Each is the end of a descent."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from compression_models.arrays import Floats
from solvers.problem import Problem, ignore
from solvers.search.base import ParallelMap, random_stream, starting_members
from solvers.search.basins import is_rugged
from solvers.search.descent import Descent, Member
from solvers.search.guarded import Descents
from solvers.search.local import Route, descent_plans
from solvers.search.mutation import Mutator
from solvers.search.stopping import has_one_basin

POPULATION = 12
SCOUTS = 2  # descents from random points, which show whether there are several basins


class Breeder:
    def __init__(self, problem: Problem, parallel: ParallelMap) -> None:
        self.problem, self.parallel, self.starts = problem, parallel, starting_members(problem)
        self.plans, self.baseline = descent_plans(problem, self.starts), problem.objective(problem.start)
        self.descents, self._founded = Descents(problem, self.baseline), 0

    def survey(self) -> tuple[list[Member], bool]:
        """The first members, and whether the objective seems to have only one basin."""
        problem, scouting = self.problem, range(len(self.plans) + SCOUTS)
        if is_rugged(problem):
            return self.descents.pilots + self.starts, False
        if not problem.safeguards:
            ends, self._founded = self.parallel(partial(self._founder, self.descents), scouting), len(scouting)
            return ends, has_one_basin(problem, ends)
        # Descents within safeguards are slow, and differ mostly by how far they get. So the scouts ignore safeguards.
        unguarded = partial(Descent, replace(problem, on_progress=ignore), self.baseline)
        ends = self.parallel(partial(self._founder, unguarded), scouting)
        return self.descents.pilots + self.starts, has_one_basin(problem, ends)

    def filled(self, members: list[Member]) -> list[Member]:
        """The members, with enough new ones for a population."""
        missing = range(self._founded, max(POPULATION, len(self.plans)))
        return members + self.parallel(partial(self._founder, self.descents), missing)

    def refined(self, x: Floats) -> Member:
        return self.descents().run(x, 4, self.problem.objective.guides[-1:])

    def children(self, generation: int, crossed: Floats, population: Floats, best: Floats) -> list[Member]:
        """Child 0 refines the best member, 1 is mutated, 2 is only crossed, and the others jump to another basin."""

        def child(k: int) -> Member:
            rng, x = random_stream(self.problem, generation + 1, k), crossed[k]
            if not self.problem.seconds_left():
                return self.starts[0]
            if k == 0:
                return self.refined(best)
            descent = self.descents(1e-4)
            if k == 1:
                x = self._mutator.mutate(x, population, rng)
            elif k > 2:
                x = descent.jump(x if k % 2 else best, rng, 10 ** rng.uniform(-1.3, 0))
            return descent.run(x, 4, self._random_route(rng))

        return self.parallel(child, range(len(crossed)))

    @cached_property
    def _mutator(self) -> Mutator:
        return Mutator(self.problem)

    def _founder(self, descent_with: Callable[[float], Descent], k: int) -> Member:
        """Member `k` of the first generation. The first ones follow the plans, and the others start at random."""
        plans = self.plans
        if not self.problem.seconds_left():
            return self.starts[0]
        if k < len(plans):
            return descent_with(1e-5).run(plans[k][0], 30 if plans[k][1] else 12, plans[k][1])
        descent, rng = descent_with(1e-3), random_stream(self.problem, 0, k)
        return descent.run(descent.jump(self.starts[0][0], rng, 1.0), 4, plans[k % len(plans)][1])

    def _random_route(self, rng: np.random.Generator) -> Route:
        route = self.plans[rng.integers(len(self.plans))][1]
        return route[max(0, int(rng.integers(-1, len(route) + 1))) :]
