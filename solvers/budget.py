"""The time, the threads and the interrupts of one run."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.clock import working_time
from compression_models.threads import threads
from solvers.interrupts import defer_interrupts
from solvers.problem import Problem, with_time_limit

Progress = Callable[[float, float], None]


class Budget:
    """Sets a run's deadline, and records the progress that its solver reports.

    Attributes:
        history: The seconds and the objective at each improvement.
        best: The best point reported so far, or None.
    """

    def __init__(self, time_limit: float | None = None, progress: Progress | None = None) -> None:
        self.time_limit, self.progress = time_limit, progress
        self.history: list[tuple[float, float]] = []
        self.best: Floats | None = None
        self._began, self._lock = working_time(), threading.Lock()

    @property
    def seconds(self) -> float:
        """The time since the solver started, apart from any compilation."""
        return working_time() - self._began

    @contextmanager
    def running(self, problem: Problem) -> Iterator[Problem]:
        """Give the problem its deadline. Within the block, an interrupt only asks the solver to stop."""
        with defer_interrupts(problem.cancelled), threads(problem.workers):
            yield with_time_limit(problem, self.time_limit)

    def watch(self, problem: Problem) -> Problem:
        """Start the stopwatch, and return the problem with its progress recorded here."""
        self._began = working_time()
        return replace(problem, on_progress=self._record)

    def finish(self, value: float) -> None:
        """End the history at the objective of the final network.

        Rounding can make that network worse than a point that the solver reported. The answer then takes the place
        of all such points, at the time of the first.
        """
        with self._lock:
            reached = next((seconds for seconds, best in self.history if best <= value), self.seconds)
            self.history = [*(entry for entry in self.history if entry[1] > value), (reached, float(value))]

    def _record(self, x: Floats, value: float) -> None:
        with self._lock:
            if value < (self.history[-1][1] if self.history else math.inf):
                self.best = np.array(x) if len(x) else None  # some solvers report only the value
                self.history.append((self.seconds, float(value)))
            if self.progress and self.history:
                self.progress(self.seconds, self.history[-1][1])
