"""SciPy's SLSQP as a peer. One step can take minutes, so it runs in a process that can be stopped."""

import multiprocessing
import time

import numpy as np
from scipy import optimize
from threadpoolctl import threadpool_limits

import netcompress as nc


def history(network, rule, risk, seconds):
    """(seconds, least risk so far) at each iterate, which is first projected onto the polytope."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_search, args=(network, rule, risk, sender))
    process.start()
    sender.close()
    points = [receiver.recv()]
    deadline = time.monotonic() + seconds
    try:
        while (left := deadline - time.monotonic()) > 0 and receiver.poll(left):
            points.append(receiver.recv())
    except EOFError:
        pass
    process.kill()
    process.join()
    return points


def _search(network, rule, risk, sender):
    """On these degenerate polytopes SLSQP often stops early, so it starts again from its best, at another scale."""
    problem = nc.Problem(network=network, rule=rule, goal=risk)
    polytope, evaluate = problem.polytope, problem.objective.value_and_gradient
    best, rows = problem.project(problem.start), polytope.independent_rows
    before, gradient = evaluate(best)
    matrix, lower, upper = polytope.matrix[rows].toarray(), polytope.row_lower[rows], polytope.row_upper[rows]
    kinds = [kind for kind in (lower == upper, lower < upper) if kind.any()]
    threadpool_limits(1)
    sender.send((0.0, before))
    began, rng = time.monotonic(), np.random.default_rng(0)

    def watch(x):
        nonlocal best
        best = min(best, problem.project(x), key=problem.objective)
        sender.send((time.monotonic() - began, problem.objective(best)))

    while True:
        size = (np.abs(gradient).max() or 1.0) * 10 ** rng.uniform(-1, 2)
        optimize.minimize(
            lambda x, size=size: (((found := evaluate(x))[0] - before) / size, found[1] / size),
            best,
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(polytope.lower, polytope.upper),
            constraints=[optimize.LinearConstraint(matrix[kind], lower[kind], upper[kind]) for kind in kinds],
            callback=watch,
            options={"maxiter": 500, "ftol": 1e-12},
        )
