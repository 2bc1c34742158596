"""When a genetic search stops."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from solvers.problem import Problem, StopReason
from solvers.search.descent import NOISE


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
