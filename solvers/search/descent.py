"""Descent to a local optimum: Frank-Wolfe steps choose the links, and projected gradient steps settle the amounts.

Frank-Wolfe alone zigzags towards an optimum inside a face. Projected gradient alone is slow to reach a
vertex and opens every link. Together they are fast, and keep the network sparse.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.objectives.objective import Evaluator
from compression_models.programs.polytope import link_sizes
from solvers.linear.oracle import VertexOracle
from solvers.problem import Problem
from solvers.projection.nearest import Projection

Member = tuple[Floats, float]  # a point of the polytope and its objective
NOISE = 1e-13  # relative rounding error of an objective


def best_member(members: Iterable[Member]) -> Member:
    return min(members, key=lambda member: member[1])


class Descent:
    """One local search. It keeps a warm linear program, so each thread needs its own."""

    def __init__(self, problem: Problem, baseline: float, precision: float = 1e-6) -> None:
        """Progress counts while it exceeds `precision` times the saving over `baseline`."""
        self.problem, self.baseline, self.precision = problem, baseline, precision
        self.metric = link_sizes(problem.polytope)
        self.oracle = VertexOracle(problem.polytope, problem.seconds_left)

    def run(self, x: Floats, rounds: int, route: Sequence[Evaluator]) -> tuple[Floats, float]:
        """Descend on each surrogate of the route, and then on the objective from the best point on the way."""
        objective, seen = self.problem.objective, []
        for stage in route:
            x = self.minimise(stage, x, max(2, rounds // 3), stage(self.problem.start))
            seen.append((x, objective(x)))
            self.problem.progress(*seen[-1])
        x = best_member(seen[::-1])[0] if objective.guides and seen else x
        x = self.minimise(objective, x, rounds, self.baseline, self.problem.progress)
        return best_member([(x, objective(x)), *seen])

    def jump(self, x: Floats, rng: np.random.Generator, strength: float) -> Floats:
        """Leave a local optimum: go towards the vertex for a gradient in which some parties count differently."""
        polytope, objective = self.problem.polytope, (*self.problem.objective.guides, self.problem.objective)
        evaluate = objective[rng.integers(len(objective))].value_and_gradient
        assert evaluate is not None
        gradient, parties = evaluate(x)[1], len(polytope.network.names)
        noise = rng.standard_normal((2, parties))
        noise[rng.random((2, parties)) >= max(strength, 2 / parties)] = 0
        typical = np.abs(gradient).mean() or 1.0
        shaken = gradient * np.exp(2 * noise[0, polytope.creditors])
        shaken += (
            typical * (noise[1, polytope.debtors] + noise[0, polytope.creditors]) * rng.standard_normal(len(x)) / 3
        )
        shaken += typical * noise[1, polytope.debtors]
        if rng.random() < 0.4:  # or to a neighbouring vertex, by opening a link or two against the gradient
            shaken = gradient + 1e-3 * typical * rng.random(len(x))
            shaken[rng.integers(len(x), size=rng.geometric(0.4))] = -30 * np.abs(shaken).max()
        vertex = self.oracle(shaken, x)
        return x if vertex is None else x + min(1.0, rng.uniform(0.3, 2)) * (vertex - x)

    def minimise(
        self, objective: Evaluator, x: Floats, rounds: int, baseline: float,
        report: Callable[[Floats, float], None] = lambda x, value: None,
    ) -> Floats:  # fmt: skip
        assert objective.value_and_gradient is not None
        value, gradient = objective.value_and_gradient(x)
        recent: deque[Floats] = deque(maxlen=3)
        for _ in range(rounds):
            enough = self.precision * abs(baseline - value) + NOISE * abs(value)
            vertex = self.oracle(gradient, x)
            if vertex is None or gradient @ (x - vertex) <= enough:
                break
            recent.append(vertex)
            before, length = value, line_search(objective, x, vertex, value, float(gradient @ (vertex - x)))
            x = vertex if length == 1 else x + length * (vertex - x)
            if length < 1:
                x = self.settle(objective, x, np.flatnonzero(x + sum(recent)), enough)
            value, gradient = objective.value_and_gradient(x)
            report(x, value)
            if before - value <= enough:
                break
        return x

    def settle(self, objective: Evaluator, x: Floats, columns: Ints, enough: float, steps: int = 60) -> Floats:
        """The spectral projected gradient method of Birgin, Martínez and Raydan, on these columns alone."""
        evaluate, weight, full = objective.value_and_gradient, self.metric[columns], np.zeros(len(x))
        assert evaluate is not None

        def at(point: Floats) -> tuple[float, Floats]:
            full[columns] = point
            value, gradient = evaluate(full)
            return value, gradient[columns]

        projection = Projection(self.problem.polytope, self.metric, columns)
        point = best = x[columns]
        value, gradient = at(point)
        values, bests = [value], [value]
        rate = 0.01 * np.sqrt(weight.sum() / (weight @ gradient**2 + 1e-300))
        prices = np.zeros(len(self.problem.polytope.row_lower))
        while len(values) <= steps and self.problem.seconds_left():
            if len(bests) > 12 and bests[-12] - bests[-1] <= enough:
                break
            multipliers = prices * rate
            target = projection.attempt(point - rate * weight * gradient, multipliers, most_steps=60)
            if target is None:
                rate, steps = rate / 8, steps - 2
                continue
            prices, direction = multipliers / rate, target - point
            slope, length = float(gradient @ direction), 1.0
            if slope >= -NOISE * abs(value):
                break
            for _ in range(12):
                trial, trial_gradient = at(point + length * direction)
                if trial <= max(values[-8:]) + 1e-4 * length * slope:
                    break
                length *= _shrink(trial - value, length * slope)
            else:
                break
            move = length * direction
            curvature = move @ (trial_gradient - gradient)
            rate = min(4 * rate, move @ (move / weight) / curvature) if curvature > 0 else 4 * rate
            point, value, gradient = point + move, trial, trial_gradient
            if value < bests[-1]:
                best = point
            values.append(value)
            bests.append(min(value, bests[-1]))
        full[columns] = best
        return full


def line_search(objective: Evaluator, x: Floats, vertex: Floats, value: float, slope: float) -> float:
    length = 1.0
    for _ in range(8):
        change = objective(x + length * (vertex - x)) - value
        if change <= 0.1 * length * slope:
            return length
        length *= _shrink(change, length * slope)
    return 0.0


def _shrink(change: float, predicted: float) -> float:
    """Where a parabola with the predicted slope and the observed change is least, within reason."""
    return min(0.5, max(0.1, -predicted / (2 * (change - predicted))))
