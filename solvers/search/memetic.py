"""The solver `memetic`: a genetic search whose members are all local optima."""

from __future__ import annotations

from dataclasses import dataclass, replace

from compression_models.arrays import Floats
from compression_models.errors import require_count
from compression_models.networks.network import Network
from solvers.problem import Problem, Solution, StopReason
from solvers.search.base import Search, random_stream, worker_threads
from solvers.search.basins import best_basins, with_annealer_compiled
from solvers.search.breeder import Breeder
from solvers.search.descent import Member, best_member
from solvers.search.main_creditors import with_better_creditors
from solvers.search.stopping import StoppingRule, is_near, least_progress, usual_patience

ELITES = 6
NODES = 2_000  # of branch and bound, for the last step on the entropy


@dataclass(frozen=True, kw_only=True)
class Memetic(Search):
    """Descend from several starts, anneal if defaults have costs or are counted, and then breed the local optima.

    Args:
        patience: The search stops once this many generations have added almost nothing to the saving. By default it
            chooses up to 12, and fewer for a large network whose first descents all end at nearly the same value.
        generations: The most generations to run, or None for no limit.
    """

    patience: int | None = None
    generations: int | None = None
    name, supports = "memetic", "differentiable"

    def __post_init__(self) -> None:
        if self.patience is not None:
            require_count("patience", self.patience, 1)
        if self.generations is not None:
            require_count("number of generations", self.generations, 1)

    def prepare(self, problem: Problem) -> Problem:
        return with_annealer_compiled(super().prepare(problem))

    def search(self, problem: Problem) -> Solution:
        found = self._best_local_optimum(problem)
        assert not isinstance(found.x, Network)
        return replace(found, x=with_better_creditors(problem, found.x, NODES))

    def _best_local_optimum(self, problem: Problem) -> Solution:
        with worker_threads(problem) as parallel:
            breeder = Breeder(problem, parallel)
            members, is_easy = breeder.survey()
            record = best_basins(problem, breeder.starts, members, breeder.descents, parallel, is_easy=is_easy)
            annealed = record.best
            is_easy = is_easy and is_near(problem, best_member(members), best_member(members + annealed))
            members += annealed + parallel(breeder.refined, [x for x, _ in annealed[:2]])
            patience = self.patience or (0 if record.meets_bound else usual_patience(problem, is_easy=is_easy))
            if patience or self.generations:
                return self._evolve(problem, breeder, breeder.filled(members), max(1, patience))
            x, value = best_member([breeder.refined(best_member(members)[0]), *members])
            return Solution(x, StopReason.CONVERGED, generations=(value,))

    def _evolve(self, problem: Problem, breeder: Breeder, members: list[Member], patience: int) -> Solution:
        from solvers.search.evolution import Evolution

        def breed(generation: int, children: Floats, population: Floats) -> list[Member]:
            return breeder.children(generation, children, population, evolution.best()[0])

        stopping = StoppingRule(problem, patience, least_progress(problem), self.generations)
        evolution = Evolution(members, ELITES, breed, stopping, random_stream(problem))
        evolution.run()
        reason = StopReason.CONVERGED if stopping.reason is StopReason.STALLED else stopping.reason
        return Solution(evolution.best()[0], reason, generations=tuple(stopping.best_values))


class MemeticAsHybrid(Memetic):
    """The same solver under its first name, which a rule has too. Results repeat the name that was asked for."""

    name = "hybrid"
