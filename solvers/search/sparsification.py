"""Among networks that tie on the objective, find one with fewer links."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import NetcompressError
from compression_models.programs.polytope import link_sizes, split
from compression_models.safeguards.guard import violation
from solvers.linear.backends import solve_highs
from solvers.problem import Problem
from solvers.projection.nearest import Projection
from solvers.search.descent import Descent

ROUNDS = 8


def sparsify(problem: Problem, x: Floats, baseline: float, worst: float, *, sparse: bool = False) -> Floats:
    """A point with as few links as a short search finds, and an objective of at most `worst`.

    A `sparse` search has too many links for the linear program and the descents.
    """
    for _ in range(ROUNDS):
        links = np.count_nonzero(x)
        for trial in _sparser(problem, x, baseline, sparse):
            is_as_good = np.count_nonzero(trial) < links and problem.objective(trial) <= worst
            if is_as_good and not violation(problem.safeguards, trial):
                x = trial
                break
        else:
            break
    return x


def _sparser(problem: Problem, x: Floats, baseline: float, sparse: bool) -> Iterator[Floats]:
    """A vertex that keeps the largest links, then the point without its smallest ones, boldest first."""
    polytope, objective, support = problem.polytope, problem.objective, np.flatnonzero(x)
    if not len(support) or not problem.seconds_left():
        return
    descent = Descent(problem, baseline) if objective.value_and_gradient and not sparse else None
    size = np.where(polytope.floor[support] > 0, 1e9, x[support] / link_sizes(polytope)[support])
    if not sparse and (vertex := _vertex(problem, support, -np.log(size))) is not None:
        yield vertex
    by_size, smooth = support[np.argsort(size, kind="stable")], (*objective.guides, objective)[-1]
    for share in (2, 4, 10, 30):
        if not problem.seconds_left():
            return
        kept, trial = np.sort(by_size[max(1, len(support) // share) :]), np.zeros(len(x))
        moved = Projection(polytope, x + 1e-300, kept).attempt(x[kept], most_steps=30)
        if moved is not None and problem.seconds_left():
            trial[kept] = moved
            yield trial
            if descent:
                yield descent.settle(smooth, trial, kept, 1e-7 * abs(baseline - objective(x)), steps=40)


def _vertex(problem: Problem, support: Ints, cost: Floats) -> Floats | None:
    polytope, vertex = problem.polytope, np.zeros(problem.polytope.size)
    face = split(polytope, support, polytope.floor[support], polytope.cap[support])
    try:
        vertex[support] = solve_highs(face, cost, problem.seconds_left())[0] * (face.step / polytope.step)
    except NetcompressError:
        return None
    return vertex if polytope.violation(vertex) <= 1e-12 else None
