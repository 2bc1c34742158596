"""Compilation counts against no time limit."""

import time

import pytest

import netcompress as nc
from compression_models import clock, jit
from solvers.problem import with_share_of_time, with_time_limit


def test_a_deadline_waits_for_nested_compilations(monkeypatch):
    now = [time.monotonic()]
    monkeypatch.setattr(time, "monotonic", lambda: now[0])
    monkeypatch.setattr(clock.COMPILATION, "_reading", (50.0, None))
    network = nc.Network.from_obligations([("A", "B", 1)])
    problem = with_time_limit(nc.Problem(network=network, rule=nc.Conservative(), goal=nc.Gross()), 10)
    for step in (clock.COMPILATION.start, clock.COMPILATION.start, clock.COMPILATION.stop, clock.COMPILATION.stop):
        now[0] += 3
        step()
    assert problem.seconds_left() == pytest.approx(7)
    assert with_share_of_time(problem, 0.5).seconds_left() == pytest.approx(3.5)


def test_the_clock_runs_while_a_kernel_compiles_and_then_stops():
    names = {}
    exec("def double(x): return 2 * x", names)  # With no file, it cannot come from the cache.
    before = clock.COMPILATION.seconds()
    assert jit.kernel(names["double"])(2) == 4
    assert before < clock.COMPILATION.seconds() == clock.COMPILATION.seconds()
