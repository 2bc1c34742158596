"""Solvers that behave, and solvers that do not."""

import os
import time

import numpy as np

import netcompress as nc


class Plain:
    name, supports = "plain", "any"

    def solve(self, problem):
        print("A plug-in may print.")
        rng = np.random.default_rng(problem.seed)
        points = [problem.project(problem.start + 0.05 * rng.normal(size=problem.polytope.size)) for _ in range(5)]
        return nc.Solution(min([problem.start, *points], key=problem.objective))


def _doing(name, action):
    return type(name, (), {"name": name, "supports": "any", "solve": staticmethod(action)})()


raises = _doing("raises", lambda problem: 1 / 0)
exits = _doing("exits", lambda problem: exit(3))
crashes = _doing("crashes", lambda problem: os._exit(9))
hangs = _doing("hangs", lambda problem: time.sleep(600))
nan = _doing("nan", lambda problem: nc.Solution(problem.start * np.nan))
short = _doing("short", lambda problem: nc.Solution(problem.start[1:]))
nothing = _doing("nothing", lambda problem: None)
infeasible = _doing("infeasible", lambda problem: nc.Solution(problem.start * 0.5))
stranger = _doing("stranger", lambda problem: nc.Solution(nc.Network.from_obligations([("Y", "Z", 1)])))
scribbles = _doing("scribbles", lambda problem: problem.polytope.upper.fill(0))
boasts = _doing("boasts", lambda problem: nc.Solution(problem.start, optimal=True, bound=1e9))
