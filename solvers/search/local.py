"""The solver `local`: gradient descent from each starting point."""

from __future__ import annotations

from dataclasses import dataclass

from compression_models.arrays import Floats
from compression_models.objectives.objective import Evaluator
from solvers.problem import Problem, Solution, StopReason
from solvers.search.base import Search, starting_members, worker_threads
from solvers.search.descent import Member, best_member
from solvers.search.guarded import Descents

Route = tuple[Evaluator, ...]  # surrogate objectives to descend on in turn, before the real one
ROUNDS = 200


@dataclass(frozen=True)
class Local(Search):
    name, supports = "local", "differentiable"

    def search(self, problem: Problem) -> Solution:
        starts, descents = starting_members(problem), Descents(problem, problem.objective(problem.start))
        with worker_threads(problem) as parallel:
            ends = parallel(lambda plan: descents().run(plan[0], ROUNDS, plan[1]), descent_plans(problem, starts))
        return Solution(best_member(starts + descents.pilots + ends)[0], StopReason.CONVERGED)


def descent_plans(problem: Problem, starts: list[Member]) -> list[tuple[Floats, Route]]:
    """Every start with the smoothed objectives, and the first start with each continuation path before those."""
    smoothed, continuations = problem.objective.guides, problem.objective.detours
    return [(x, smoothed) for x, _ in starts] + [(starts[0][0], path + smoothed) for path in continuations]
