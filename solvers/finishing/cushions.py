"""Round a program's solution without tipping a bank that it has exactly at solvency.

A solver grants such a bank its tolerance, and exact clearing does not. So the program is solved again with the
binaries fixed, linearised around the solution, for the small move that leaves each such bank a cushion.
"""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import scipy

from compression_models.arrays import Floats
from compression_models.errors import NetcompressError
from compression_models.networks.network import Network
from compression_models.programs.bilinear import Program, widened
from compression_models.programs.highs_model import highs_from_arrays
from compression_models.programs.polytope import in_tranches
from compression_models.proofs.verification import verify
from compression_models.risk.program import RiskProgram
from solvers.finishing.answers import rounded
from solvers.linear.backends import run_highs
from solvers.problem import Problem
from solvers.projection.nearest import Projection

RADIUS = 2e-5  # of the move, as a share of each variable's size
CUSHIONS = (1e-3, 0.05)  # as shares of the radius


def keeping_banks_solvent(
    problem: Problem, written: RiskProgram, values: Floats, nearest: Network, decimals: int | None
) -> Network:
    """The `nearest` exact network to the solution, unless a cushioned one clears better."""
    program, best = written.program, nearest
    promised, before = written.risk_at(program.objective.at(values)[0]), problem.goal(problem.network)
    for cushion in CUSHIONS if program.is_binary.any() else ():
        if problem.goal(best) <= promised + written.tolerance / 2:
            break
        with suppress(NetcompressError):
            x = point_of(problem, written, values + _move(program, values, cushion))
            trial = rounded(problem, x, before, decimals)
            best = min(best, trial, key=problem.goal) if not verify(problem.network, trial, problem.rule) else best
    return best


def point_of(problem: Problem, written: RiskProgram, values: Floats) -> Floats:
    """A solution's amounts in the problem's polytope. They leave it by the solver's tolerance at most."""
    x = in_tranches(problem.polytope, written.program["x"].at(values) / written.stretch)
    if problem.polytope.violation(x) <= 1e-13:
        return x
    support, moved = np.flatnonzero(x > 1e-10), np.zeros(len(x))
    found = Projection(problem.polytope, np.abs(x) + 1e-300, support).attempt(x[support])
    if found is None:
        return problem.project(x)
    moved[support] = found
    return moved if problem.polytope.violation(moved) <= 1e-12 else problem.project(x)


def _move(program: Program, values: Floats, cushion: float) -> Floats:
    """In multiples of the radius, so that HiGHS resolves far finer than the first solver did."""
    count, size = len(values), np.maximum(np.maximum(np.abs(program.lower), np.abs(program.upper)), 1)
    centre = np.where(program.is_binary, np.rint(values), np.clip(values, program.lower, program.upper))
    reach = np.where(program.is_binary, 0, size)
    lower, upper = (
        np.maximum((program.lower - centre) / RADIUS, -reach),
        np.minimum((program.upper - centre) / RADIUS, reach),
    )
    blocks, sides = [], []
    for rows in program.constraints:
        blocks.append(widened(rows.matrix, count))
        sides.append((np.array([rows.lower, rows.upper]) - blocks[-1] @ centre) / RADIUS)
    is_edge = np.concatenate([np.full(len(rows.labels), rows.edge) for rows in program.constraints])
    for _, _, result, first, second in program.products:
        slopes = np.concatenate([np.ones(len(result)), -centre[second], -centre[first]])
        cells = (np.tile(np.arange(len(result)), 3), np.concatenate([result, first, second]))
        blocks.append(scipy.sparse.csr_array((slopes, cells), shape=(len(result), count)))
        sides.append(np.tile((centre[first] * centre[second] - centre[result]) / RADIUS, (2, 1)))
    matrix, edges = scipy.sparse.vstack(blocks, format="csr"), np.flatnonzero(is_edge)
    cushions = -scipy.sparse.eye_array(matrix.shape[0], format="csc")[:, edges]
    most = cushion * (abs(matrix[edges]) @ np.abs(np.where(program.is_binary, 0, centre)) + 1)
    cost = np.append(widened(program.objective.matrix, count).toarray()[0], np.full(len(edges), -100.0))
    bounds = np.append(lower, np.zeros(len(edges))), np.append(upper, most)
    highs = highs_from_arrays(cost, scipy.sparse.hstack([matrix, cushions]), *bounds, *np.hstack(sides))
    return centre + RADIUS * np.array(run_highs(highs).col_value)[:count] - values
