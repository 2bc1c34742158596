"""The searches for a safest network: genetic, local, and the two together."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import ClassVar, TypeVar

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import require_range
from solvers.descent import NOISE, Descent
from solvers.evolution import Evolution, Member
from solvers.mutation import Mutator
from solvers.problem import Problem, Solution, Support

T = TypeVar("T")


class Search:
    """A built-in search. Its answer is thinned out, and is never worse than one of the problem's starts."""

    def solve(self, problem: Problem) -> Solution:
        if np.array_equal(problem.polytope.floor, problem.polytope.cap):
            return Solution(problem.start, "only one network is allowed")
        x, reason = self.search(problem)
        return Solution(x, reason if problem.seconds_left() else "time limit")

    def search(self, problem: Problem) -> tuple[Floats, str]:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Genetic(Search):
    """The paper's genetic search. It needs no gradient, so it takes any objective.

    Attributes:
        random_members: How many random networks join the original and the maximal one at first.
        patience: It stops once this many generations have added under 0.1% to the saving.
    """

    random_members: int = 50
    patience: int = 100
    name: ClassVar[str] = "genetic"
    supports: ClassVar[Support] = "any"

    def __post_init__(self) -> None:
        require_range("number of random members", self.random_members, 4)
        require_range("patience", self.patience, 1)

    def search(self, problem: Problem) -> tuple[Floats, str]:
        mutator, starts = Mutator(problem), _starts(problem)

        def newcomer(k: int) -> Member:
            if not problem.seconds_left():
                return starts[0]
            return _member(problem, mutator.random_point(_rng(problem, 0, k)))

        def breed(generation: int, children: Floats, population: Floats) -> list[Member]:
            def child(k: int) -> Member:
                if not problem.seconds_left():
                    return starts[0]
                return _member(problem, mutator.mutate(children[k], population, _rng(problem, generation + 1, k)))

            return parallel(child, range(len(children)))

        with _threads(problem) as parallel:
            members = starts + parallel(newcomer, range(self.random_members))
            stalled = _stall(problem, starts[0][1], self.patience, 1e-3)
            evolution = Evolution(members, max(2, len(members) // 10), breed, stalled, _rng(problem))
            evolution.run()
        return evolution.best()[0], "stalled"


@dataclass(frozen=True)
class Local(Search):
    """Gradient descent from the original and from the maximal network."""

    name: ClassVar[str] = "local"
    supports: ClassVar[Support] = "differentiable"

    def search(self, problem: Problem) -> tuple[Floats, str]:
        starts = _starts(problem)
        with _threads(problem) as parallel:
            ends = parallel(lambda start: Descent(problem, starts[0][1]).run(start[0], rounds=200), starts)
        return min(ends, key=lambda end: end[1])[0], "converged"


@dataclass(frozen=True, kw_only=True)
class Memetic(Search):
    """The genetic search with a local search on the most promising children of each generation.

    Attributes:
        patience: It stops once this many generations have added under 0.01% to the saving.
    """

    patience: int = 12
    name: ClassVar[str] = "hybrid"
    supports: ClassVar[Support] = "differentiable"

    def __post_init__(self) -> None:
        require_range("patience", self.patience, 1)

    def search(self, problem: Problem) -> tuple[Floats, str]:
        mutator, starts = Mutator(problem), _starts(problem)
        baseline, guides = starts[0][1], len(problem.objective.guides)

        def newcomer(k: int) -> Member:
            if k < len(starts):
                return Descent(problem, baseline, 1e-5).run(starts[k][0], rounds=12)
            descent, rng = Descent(problem, baseline, 1e-3), _rng(problem, 0, k)
            return descent.run(descent.jump(starts[0][0], rng, 1.0), rounds=4)

        def breed(generation: int, children: Floats, population: Floats) -> list[Member]:
            def child(k: int) -> Member:
                rng, x = _rng(problem, generation + 1, k), children[k]
                if not problem.seconds_left():
                    return starts[0]
                if k == 0:
                    return Descent(problem, baseline).run(evolution.best()[0], rounds=4, first_guide=guides - 1)
                descent = Descent(problem, baseline, 1e-4)
                if k == 1:
                    x = mutator.mutate(x, population, rng)
                elif k > 2:
                    x = descent.jump(x if k % 2 else evolution.best()[0], rng, 10 ** rng.uniform(-1.3, 0))
                return descent.run(x, rounds=4, first_guide=int(rng.integers(guides + 1)) - 1)

            return parallel(child, range(len(children)))

        with _threads(problem) as parallel:
            members = parallel(newcomer, range(12))
            evolution = Evolution(members, 6, breed, _stall(problem, baseline, self.patience, 1e-4), _rng(problem))
            evolution.run()
        return evolution.best()[0], "converged"


def _member(problem: Problem, x: Floats) -> Member:
    value = problem.objective(x)
    problem.progress(x, value)
    return x, value


def _starts(problem: Problem) -> list[Member]:
    points = [problem.polytope.point(network) for network in problem.starts] or [problem.start]
    return [_member(problem, x) for x in points]


def _rng(problem: Problem, *task: int) -> np.random.Generator:
    """Each task has its own stream, so the answer does not depend on which thread runs it, or when."""
    return np.random.default_rng(np.random.SeedSequence(problem.seed, spawn_key=task))


def _stall(problem: Problem, baseline: float, patience: int, share: float) -> Callable[[float], bool]:
    history: list[float] = []

    def finished(best: float) -> bool:
        history.append(best)
        enough = share * abs(baseline - best) + 10 * NOISE * abs(best)
        return not problem.seconds_left() or (len(history) > patience and history[-patience - 1] - best <= enough)

    return finished


@contextmanager
def _threads(problem: Problem) -> Iterator[Callable[[Callable[[T], Member], Iterable[T]], list[Member]]]:
    """An ordered map over the workers. The kernels and HiGHS release the GIL."""
    if problem.workers == 1:
        yield lambda task, items: list(map(task, items))
        return
    with ThreadPoolExecutor(problem.workers) as pool:
        try:
            yield lambda task, items: list(pool.map(task, items))
        except BaseException:
            problem.cancelled.set()
            raise
