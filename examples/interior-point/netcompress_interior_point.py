"""An example plug-in: SciPy's interior-point method, the kind of solver that the paper compares itself with."""

import warnings

import numpy as np
from scipy import optimize

import netcompress as nc


class InteriorPoint:
    name = "interior-point"
    supports = "differentiable"

    def solve(self, problem: nc.Problem) -> nc.Solution:
        polytope, start = problem.polytope, problem.start
        free, rows = polytope.lower < polytope.upper, polytope.independent_rows
        if not free.any():
            return nc.Solution(start, "nothing can change")

        # An interior-point method needs an interior, so the fixed variables move to the right-hand side.
        matrix, fixed = polytope.matrix[rows], np.where(free, 0, start)
        sides = (side[rows] - matrix @ fixed for side in (polytope.row_lower, polytope.row_upper))
        evaluate = problem.objective.value_and_gradient
        before, first_gradient = evaluate(start)
        size = np.abs(first_gradient).max() or 1.0
        best, best_value = start, before

        def whole(y: np.ndarray) -> np.ndarray:
            x = fixed.copy()
            x[free] = y
            return x

        def scaled(y: np.ndarray) -> tuple[float, np.ndarray]:
            value, gradient = evaluate(whole(y))
            return (value - before) / size, gradient[free] / size

        def watch(intermediate_result: optimize.OptimizeResult) -> None:
            nonlocal best, best_value
            x = problem.project(whole(intermediate_result.x))  # the iterates need not be feasible
            if (value := problem.objective(x)) < best_value:
                best, best_value = x, value
                problem.progress(x, value)
            if not problem.seconds_left():
                raise StopIteration

        with warnings.catch_warnings(action="ignore"):  # flat stretches upset the Hessian updates
            result = optimize.minimize(
                scaled,
                start[free],
                jac=True,
                method="trust-constr",
                bounds=optimize.Bounds(polytope.lower[free], polytope.upper[free]),
                constraints=optimize.LinearConstraint(matrix[:, free], *sides),
                callback=watch,
                options={"maxiter": 300},
            )
        return nc.Solution(best, result.message if problem.seconds_left() else "time limit")
