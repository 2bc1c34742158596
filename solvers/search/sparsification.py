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

BOLDNESS = (2, 4, 10, 30)  # a trial drops one link in this many
MOST_TRIALS = 12


def sparsify(problem: Problem, x: Floats, baseline: float, worst: float, *, sparse: bool = False) -> Floats:
    """A point with as few links as a short search finds, and an objective of at most `worst`.

    It tries a vertex that keeps the largest links, and then drops the smallest links, ever less boldly. A `sparse`
    search has too many links for the linear program and the descents.
    """

    def is_as_good(trial: Floats) -> bool:
        is_sparser = bool(np.count_nonzero(trial) < np.count_nonzero(x))
        return is_sparser and problem.objective(trial) <= worst and not violation(problem.safeguards, trial)

    descent = Descent(problem, baseline) if problem.objective.value_and_gradient and not sparse else None
    if not sparse and (vertex := _vertex(problem, x)) is not None and is_as_good(vertex):
        x = vertex
    boldness = list(BOLDNESS)
    for _ in range(MOST_TRIALS):
        if not (boldness and x.any() and problem.seconds_left()):
            break
        better = next(filter(is_as_good, _without_smallest(problem, x, boldness[0], descent)), None)
        x, boldness = (x, boldness[1:]) if better is None else (better, boldness)
    return x


def _without_smallest(problem: Problem, x: Floats, one_in: int, descent: Descent | None) -> Iterator[Floats]:
    """The nearest point without the smallest links, and then the best one."""
    objective, (support, size) = problem.objective, _links(problem, x)
    kept = np.sort(support[np.argsort(size, kind="stable")][max(1, len(support) // one_in) :])
    moved = Projection(problem.polytope, x + 1e-300, kept).attempt(x[kept], most_steps=30)
    if moved is None or not problem.seconds_left():
        return
    trial = np.zeros(len(x))
    trial[kept] = moved
    yield trial
    if descent:
        smooth = (*objective.guides, objective)[-1]
        yield descent.settle(smooth, trial, kept, 1e-7 * abs(descent.baseline - objective(x)), steps=40)


def _links(problem: Problem, x: Floats) -> tuple[Ints, Floats]:
    """The variables that are not zero, and their relative sizes. One that the rule keeps open counts as huge."""
    polytope, support = problem.polytope, np.flatnonzero(x)
    return support, np.where(polytope.floor[support] > 0, 1e9, x[support] / link_sizes(polytope)[support])


def _vertex(problem: Problem, x: Floats) -> Floats | None:
    polytope, vertex, (support, size) = problem.polytope, np.zeros(len(x)), _links(problem, x)
    if not len(support) or not problem.seconds_left():
        return None
    face = split(polytope, support, polytope.floor[support], polytope.cap[support])
    try:
        vertex[support] = solve_highs(face, -np.log(size), problem.seconds_left())[0] * (face.step / polytope.step)
    except NetcompressError:
        return None
    return vertex if polytope.violation(vertex) <= 1e-12 else None
