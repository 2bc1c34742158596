"""Treat Ctrl-C, and the SIGTERM with which a scheduler ends a job, as a request to stop.

An exception can land anywhere, and inside a compiled kernel it even changes its type. So during a search the first
signal only sets an event, which the search sees at its next step. A second signal is raised as `KeyboardInterrupt`,
for a user who will not wait. A program's own signal handlers are left alone.
"""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_stop_requests: list[threading.Event] = []  # one for each enclosing `defer_interrupts` in the main thread


def _request_stop(number: int, frame: object) -> None:
    is_second = any(event.is_set() for event in _stop_requests)
    for event in _stop_requests:
        event.set()
    if is_second:
        raise KeyboardInterrupt


def _raise(number: int, frame: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def _handled_by(handler: Callable[[int, object], None]) -> Iterator[None]:
    replaceable = (signal.default_int_handler, signal.SIG_DFL, _request_stop, _raise)
    numbers = (signal.SIGINT, signal.SIGTERM) if _is_main_thread() else ()
    earlier = {number: signal.signal(number, handler) for number in numbers if signal.getsignal(number) in replaceable}
    try:
        yield
    finally:
        for number, previous in earlier.items():
            signal.signal(number, previous)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def defer_interrupts(stop_requested: threading.Event | None = None) -> Iterator[None]:
    """Within the block, the first interrupt sets the event instead of raising."""
    requests = _stop_requests if _is_main_thread() else []
    stop_requested = stop_requested or threading.Event()
    if any(event.is_set() for event in requests):  # it came just before this block
        stop_requested.set()
    requests.append(stop_requested)
    try:
        with _handled_by(_request_stop):
            yield
    finally:
        requests.pop()


@contextmanager
def raise_interrupts(stop_requested: threading.Event | None = None) -> Iterator[None]:
    """Within the block, an interrupt raises at once. This is for code that never asks how much time is left."""
    with _handled_by(_raise):
        if stop_requested is not None and stop_requested.is_set():
            raise KeyboardInterrupt
        yield


def is_interrupt(error: BaseException | None) -> bool:
    """Whether the error is an interrupt, either as it is or wrapped by a compiled kernel."""
    while isinstance(error, SystemError):
        error = error.__cause__ or error.__context__
    return isinstance(error, KeyboardInterrupt)
