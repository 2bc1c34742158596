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


class Tunable:
    def __init__(self, label="untuned"):
        self.label = label

    def solve(self, problem):
        return nc.Solution(problem.start, f"ran as {self.label}")


def doing(name, action):
    return type(name, (), {"name": name, "supports": "any", "solve": staticmethod(action)})()


raises = doing("raises", lambda problem: 1 / 0)
exits = doing("exits", lambda problem: exit(3))
crashes = doing("crashes", lambda problem: os._exit(9))
hangs = doing("hangs", lambda problem: time.sleep(600))
nan = doing("nan", lambda problem: nc.Solution(problem.start * np.nan))
short = doing("short", lambda problem: nc.Solution(problem.start[1:]))
nothing = doing("nothing", lambda problem: None)
infeasible = doing("infeasible", lambda problem: nc.Solution(problem.start * 0.5))
stranger = doing("stranger", lambda problem: nc.Solution(nc.Network.from_obligations([("Y", "Z", 1)])))
scribbles = doing("scribbles", lambda problem: problem.polytope.upper.fill(0))
boasts = doing("boasts", lambda problem: nc.Solution(problem.start, optimal=True, bound=1e9))
