"""The generations of a genetic search, run by PyGAD with vectorised operators."""

from __future__ import annotations

import logging
from collections.abc import Callable

import numpy as np
import pygad

from compression_models.arrays import Floats
from solvers.search.descent import Member, best_member


def weighted_mean(first: Floats, second: Floats, rng: np.random.Generator) -> Floats:
    """A child of two feasible parents that is feasible too."""
    return first + rng.random() * (second - first)


class Evolution(pygad.GA):
    """Tournament selection, a crossover, and an elite that always survives.

    `breed(generation, children, population)` mutates and repairs the children and gives their objectives, so
    that nothing is evaluated twice. `finished(best)` is asked after each generation.
    """

    def __init__(
        self,
        members: list[Member],
        elite: int,
        breed: Callable[[int, Floats, Floats], list[Member]],
        finished: Callable[[float], bool],
        rng: np.random.Generator,
        crossover: Callable[[Floats, Floats, np.random.Generator], Floats] = weighted_mean,
    ) -> None:
        self._breed, self._finished, self._rng, self._crossover = breed, finished, rng, crossover
        points, self._values = np.array([x for x, _ in members]), np.array([value for _, value in members])
        self._best = best_member(members)
        logger = logging.Logger("netcompress", logging.CRITICAL)
        # PyGAD checks a first population gene by gene, which takes longer than a search: hand it over afterwards.
        super().__init__(
            num_generations=10**9,
            num_parents_mating=len(members),
            initial_population=np.zeros((len(members), 1)),
            fitness_func=lambda ga, solution, index: -self._values[index],
            parent_selection_type="tournament",
            K_tournament=3,
            keep_elitism=elite,
            keep_parents=0,
            crossover_type=lambda parents, shape, ga: self._cross(parents, shape[0]),
            mutation_type=lambda children, ga: self._mutate(children),
            on_generation=lambda ga: self._end_generation(),
            random_seed=int(rng.integers(2**31)),
            suppress_warnings=True,
            logger=logger,
        )
        self.population, self.pop_size, self.num_genes = points, points.shape, points.shape[1]

    def cal_pop_fitness(self) -> Floats:
        """PyGAD maximises. Its own version searches a cache of whole genomes, at 30 times the cost."""
        if self.generations_completed:
            elites = self.last_generation_elitism_indices if self.keep_elitism else []
            self._values = np.concatenate([self._values[elites], self._newborn])
        return -self._values

    def prepare_operator_output(self, population: Floats, build_initial_pop: bool = False) -> Floats:
        """Our operators return feasible floats, which need none of PyGAD's conversion gene by gene."""
        return population

    def best(self) -> Member:
        """The best member of any generation so far."""
        index = int(self._values.argmin())
        if self._values[index] <= self._best[1]:
            self._best = self.population[index].copy(), float(self._values[index])
        return self._best

    def _end_generation(self) -> str | None:
        self.best()  # without an elite, the next generation may lose it
        return "stop" if self._finished(float(self._values.min())) else None

    def _cross(self, parents: Floats, count: int) -> Floats:
        first, second = self._rng.integers(len(parents), size=(2, count))
        return np.array(
            [self._crossover(parents[a], parents[b], self._rng) for a, b in zip(first, second, strict=True)]
        )

    def _mutate(self, children: Floats) -> Floats:
        members = self._breed(self.generations_completed, children, self.population)
        self._newborn = np.array([value for _, value in members])
        return np.array([x for x, _ in members])
