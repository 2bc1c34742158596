"""The time that has gone on compiling. It is spent only once on a machine, so no time limit counts it."""

from __future__ import annotations

import time


class CompilationClock:
    """A stopwatch that runs while a kernel compiles. Compilations nest, but numba never runs two side by side."""

    def __init__(self) -> None:
        self._depth = 0
        self._reading: tuple[float, float | None] = (0.0, None)  # the total so far, and when the current one began

    def seconds(self) -> float:
        total, began = self._reading
        return total if began is None else total + time.monotonic() - began

    def start(self) -> None:
        self._depth += 1
        self._reading = (self.seconds(), time.monotonic())

    def stop(self) -> None:
        self._depth -= 1
        if not self._depth:
            self._reading = (self.seconds(), None)


COMPILATION = CompilationClock()


def working_time() -> float:
    """Like `time.monotonic()`, but it stands still while a kernel compiles."""
    return time.monotonic() - COMPILATION.seconds()
