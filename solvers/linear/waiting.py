"""Run a solver in a thread, so that this one can see the deadline and Ctrl-C."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import nullcontext, suppress
from typing import Any


def wait_for(
    solve: Callable[[], object],
    stop: Callable[[], object],
    goes_on: Callable[[], bool],
    thread: ThreadPoolExecutor | None = None,
) -> None:
    """The solver gets a new thread, unless it is given one."""
    with nullcontext(thread) if thread else ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solve)
        try:
            while not wait([solving], 0.05).done and goes_on():
                pass
        finally:
            while not solving.done():
                with suppress(Exception):  # SCIP refuses between two of its stages
                    stop()
                wait([solving], 0.02)
        solving.result()


def run_interruptibly(highs: Any, seconds_left: Callable[[], float]) -> None:
    """highspy's own way to solve in a thread allows one model at a time in the whole process."""
    if not highs.HandleUserInterrupt:
        highs.HandleUserInterrupt = True
    wait_for(highs.run, highs.cancelSolve, lambda: seconds_left() > 0)
