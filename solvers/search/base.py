"""What the built-in searches share: their preparation, their threads and random streams, and their last steps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from solvers.bounds.table import is_quick_to_bound, leaving_time_for_bound, prove
from solvers.finishing.answers import best_of, rounded_within_safeguards, tie
from solvers.problem import Problem, Proved, Solution, StopReason, for_finishing, has_one_point, with_share_of_time
from solvers.search.descent import Member
from solvers.search.guarded import evaluated
from solvers.search.sparsification import sparsify
from solvers.solver import BaseSolver
from solvers.starts import prepared_for_search

ParallelMap = Callable[[Callable[[Any], Any], Iterable[Any]], list[Any]]
SEARCH_SHARE = 0.94  # of a search's time. The rest is for sparsifying and rounding its answer.


class Search(BaseSolver):
    """A heuristic over the polytope. Its answer is never worse than any of the problem's starts."""

    def search(self, problem: Problem) -> Solution:
        # Minimise `problem.objective`, and return a point of the polytope.
        raise NotImplementedError

    def prepare(self, problem: Problem) -> Problem:
        return prepared_for_search(problem)

    def solve(self, problem: Problem) -> Solution:
        """Search, and then reduce the best point to few links and exact amounts.

        Args:
            problem: The feasible set, the objective, starting points and the deadline.

        Returns:
            The best network found.
        """
        if proved := start_that_meets_bound(problem):
            return proved
        surrogate, offset = _surrogate(leaving_time_for_bound(problem))
        found = best_point(self, with_share_of_time(surrogate, SEARCH_SHARE))
        assert not isinstance(found.x, Network)
        network = finished_network(surrogate, found.x)
        if surrogate.goal is not problem.goal:
            network = best_of(problem, network, problem.goal(problem.network))
        return replace(found, x=network, generations=tuple(value + offset for value in found.generations))


def best_point(search: Search, problem: Problem) -> Solution:
    """Run the search alone, with no rounding."""
    if has_one_point(problem):
        return Solution(problem.start, StopReason.ONE_NETWORK)
    found = search.search(problem)
    return found if problem.seconds_left() else replace(found, reason=StopReason.TIME_LIMIT)


def finished_network(problem: Problem, x: Floats) -> Network:
    """Drop the links that the objective can do without, round, and compare with the starts."""
    problem, x = for_finishing(problem, 0.5), np.clip(x, problem.polytope.lower, problem.polytope.upper)
    before, value = problem.goal(problem.network), problem.objective(x)
    # Near zero, as for the entropy, a tiny share of the saving can be a large share of the value itself.
    slack = min(tie(before, value), tie(0, value) + 1e-4 * tie(before, value))
    with suppress(KeyboardInterrupt):
        x = sparsify(problem, x, before, value + slack)
    return best_of(problem, rounded_within_safeguards(problem, x, before, problem.decimals), before)


def start_that_meets_bound(problem: Problem) -> Proved | None:
    """A start that is provably optimal, which makes a search pointless."""
    if not (problem.starts and is_quick_to_bound(problem.goal)):
        return None
    proof = prove(problem, best_of(problem, problem.starts[0], problem.goal(problem.network)))
    return replace(proof, reason=StopReason.BOUND_MET) if proof.optimal else None


def _surrogate(problem: Problem) -> tuple[Problem, float]:
    """The problem that is searched, such as one with a larger sample, and what brings its values to the real level."""
    goal = problem.goal.for_search(problem.network)
    if goal is problem.goal:
        return problem, 0.0
    offset = problem.goal(problem.network) - goal(problem.network)
    return replace(problem, goal=goal, on_progress=lambda x, value: problem.progress(x, value + offset)), offset


def starting_members(problem: Problem) -> list[Member]:
    points = [problem.polytope.point(network) for network in problem.starts] or [problem.start]
    return [evaluated(problem, x) for x in points]


def random_stream(problem: Problem, *task: int) -> np.random.Generator:
    """Each task has its own stream, so the answer does not depend on which thread runs it, or when."""
    return np.random.default_rng(np.random.SeedSequence(problem.seed, spawn_key=task))


@contextmanager
def worker_threads(problem: Problem) -> Iterator[ParallelMap]:
    """Give a `map` that runs on the problem's workers and keeps the order. The kernels and HiGHS release the GIL."""
    if problem.workers == 1:
        yield lambda task, items: list(map(task, items))
        return
    with ThreadPoolExecutor(problem.workers) as pool:
        try:
            yield lambda task, items: list(pool.map(task, items))
        except BaseException:
            problem.cancelled.set()
            raise
