"""Mutations of mixed kinds and sizes, and random feasible points. Each is repaired by Euclidean projection."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from compression_models.arrays import Floats
from compression_models.programs.polytope import link_sizes
from solvers.problem import Problem

if TYPE_CHECKING:
    from solvers.annealing.annealer import Annealer

Rng = np.random.Generator
ANNEALED_SHARE = 0.5  # of the mutations, where there is an annealer


class Mutator:
    def __init__(self, problem: Problem, annealer: Annealer | None = None) -> None:
        self.annealer = annealer
        polytope = self.polytope = problem.polytope
        self.project, self.start = problem.project, problem.start
        self.size = np.minimum(link_sizes(polytope), polytope.upper - polytope.lower)
        # A party's volume is shared among its links when all of them change at once.
        links_each = np.count_nonzero(self.size) / max(1, len(polytope.network.parties))
        self.typical = np.minimum(link_sizes(polytope) / max(1, links_each), self.size)

    def random_point(self, rng: Rng) -> Floats:
        shape = rng.exponential(size=len(self.size)) * self.typical * rng.random()
        return self._repair(self.start, self.start * rng.uniform(-0.5, 0) + shape - self.typical / 2)

    def mutate(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        if self.annealer and rng.random() < ANNEALED_SHARE:
            return self._repair(x, self.annealer.burst(x, rng) - x)
        kinds = (self._entries, self._party, self._block, self._dense, self._difference, self._difference)
        return self._repair(x, kinds[rng.integers(len(kinds))](x, population, rng))

    def _repair(self, x: Floats, change: Floats) -> Floats:
        """A change so large that its projection is slow is tried again, smaller."""
        for share in (1, 0.1, 0.01):
            if (repaired := self.project.attempt(x + share * change, most_steps=40)) is not None:
                return repaired
        return x

    def _entries(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        change, chosen = np.zeros(len(x)), rng.integers(len(x), size=rng.geometric(0.4))
        change[chosen] = rng.standard_normal(len(chosen)) * self.size[chosen] * _magnitude(rng, -2)
        return change

    def _party(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        """Scale all that one party owes, or all that it is owed."""
        ends = self.polytope.debtors if rng.random() < 0.5 else self.polytope.creditors
        chosen = ends == ends[rng.integers(len(x))]
        return np.where(chosen, x + 0.1 * self.typical, 0) * 3 * rng.standard_normal() * _magnitude(rng, -1)

    def _block(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        """Shift debts from some parties towards others: a change of rank one."""
        by_debtor, by_creditor = rng.standard_normal((2, len(self.polytope.network.names)))
        pattern = by_debtor[self.polytope.debtors] * by_creditor[self.polytope.creditors]
        return pattern * (self.typical if rng.random() < 0.5 else np.minimum(x, self.size)) * _magnitude(rng, -2)

    def _dense(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        return rng.standard_normal(len(x)) * self.typical * _magnitude(rng, -4)

    def _difference(self, x: Floats, population: Floats, rng: Rng) -> Floats:
        """Step along the line through two members, which shrinks as they converge."""
        one, other = rng.integers(len(population), size=2)
        away = population[other] if rng.random() < 0.8 else self.start
        return (population[one] - away) * 2 * _magnitude(rng, -1.5)


def _magnitude(rng: Rng, lowest: float) -> float:
    return 10 ** rng.uniform(lowest, 0)
