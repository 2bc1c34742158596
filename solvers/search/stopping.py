"""When a genetic search stops."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from solvers.problem import Problem, StopReason
from solvers.search.descent import NOISE, Member, best_member

AGREEMENT = 0.005  # as a share of the saving
SMALL = 600  # variables. Up to about 25 banks a generation is so quick that it always pays.


def is_near(problem: Problem, member: Member, best: Member) -> bool:
    return member[1] - best[1] < AGREEMENT * (problem.objective(problem.start) - best[1])


def has_one_basin(problem: Problem, ends: list[Member]) -> bool:
    """Whether three in four of these independent descents found nearly the best saving among them."""
    near = sum(is_near(problem, end, best_member(ends)) for end in ends)
    return problem.polytope.size > SMALL and near >= 0.75 * len(ends)


def usual_patience(problem: Problem, *, is_easy: bool) -> int:
    """How many generations without progress to wait for."""
    if _can_wait(problem):
        return 3 if is_easy else 12
    return 0 if is_easy else 2


def least_progress(problem: Problem) -> float:
    """The share of the saving that counts as progress."""
    return 1e-4 if _can_wait(problem) else 1e-3


def _can_wait(problem: Problem) -> bool:
    """A user who sets a time limit is prepared to wait, and a small problem keeps nobody waiting."""
    return problem.deadline is not None or problem.polytope.size <= SMALL


@dataclass
class StoppingRule:
    """Call it with the best value after each generation. It returns True to stop, and `reason` then says why."""

    problem: Problem
    patience: int
    least_gain: float  # as a share of the saving so far
    most_generations: int | None = None
    callback: Callable[[int, float], object] | None = None
    best_values: list[float] = field(default_factory=list)
    reason: StopReason = StopReason.FINISHED

    def __post_init__(self) -> None:
        self._baseline = self.problem.objective(self.problem.start)

    def __call__(self, best: float) -> bool:
        self.best_values.append(best)
        if self.callback and self.callback(len(self.best_values), best):
            self.reason = StopReason.CALLBACK
        elif not self.problem.seconds_left():
            self.reason = StopReason.TIME_LIMIT
        elif len(self.best_values) == self.most_generations:
            self.reason = StopReason.GENERATION_LIMIT
        elif self._has_stalled():
            self.reason = StopReason.STALLED
        else:
            return False
        return True

    def _has_stalled(self) -> bool:
        values, best = self.best_values, self.best_values[-1]
        enough = self.least_gain * abs(self._baseline - best) + 10 * NOISE * abs(best)
        span = max(self.patience, len(values) // 2)  # a search that has long kept improving earns more patience
        return len(values) > span and values[-span - 1] - best <= enough
