"""Prove in exact arithmetic that a polytope is empty, since a solver's word for it rests on a tolerance.

By Farkas's lemma it is empty exactly if some multipliers y of the rows ask for more than the bounds can give:
Σ y[i]·side[i] > Σ max((Aᵀy)[j]·floor[j], (Aᵀy)[j]·cap[j]), where side[i] is row i's lower side if y[i] > 0 and its
upper side otherwise. HiGHS proposes the multipliers, and the inequality is checked in fractions.
"""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction

import numpy as np
import scipy

from compression_models.arrays import Floats
from compression_models.errors import InfeasibleError
from compression_models.programs.highs_model import highs_from_arrays
from compression_models.programs.polytope import Polytope
from solvers.linear.backends import INFEASIBLE, run_highs


class ProvedInfeasible(InfeasibleError):
    """It has been proved. The proof stands unless one of the variables in `too_low` gets a higher cap."""

    too_low: list[int]


def least_violation(polytope: Polytope) -> tuple[Floats, Floats]:
    """The point within the bounds that misses the rows by least in all, and the rows' multipliers there."""
    count, size = len(polytope.row_lower), polytope.size
    matrix = scipy.sparse.hstack([polytope.matrix, scipy.sparse.eye_array(count), -scipy.sparse.eye_array(count)])
    lower, upper = np.append(polytope.lower, np.zeros(2 * count)), np.append(polytope.upper, np.full(2 * count, np.inf))
    cost, sides = np.repeat([0.0, 1.0], [size, 2 * count]), (polytope.row_lower, polytope.row_upper)
    solution = run_highs(highs_from_arrays(cost, matrix, lower, upper, *sides, presolve="off"))
    return np.array(solution.col_value)[:size], np.array(solution.row_dual)


def refute(polytope: Polytope, multipliers: Floats) -> None:
    """Raise `ProvedInfeasible` if these multipliers prove that the polytope is empty."""
    asked, combined, start = Fraction(0), defaultdict[int, Fraction](Fraction), 0
    for rows in polytope.rows:
        own, start = multipliers[start : start + rows.matrix.shape[0]], start + rows.matrix.shape[0]
        matrix, error = rows.matrix.tocsr(), rows.rounding_error(polytope.cap)
        for i in np.flatnonzero(np.abs(own) > 1e-9):
            y = Fraction(own[i]).limit_denominator(10**6)  # the true multipliers are ratios of small coefficients
            if (side := rows.lower if y > 0 else rows.upper) is None:
                continue
            asked += y * Fraction(side[i].item()) - abs(y) * Fraction(error[i])
            cells = slice(matrix.indptr[i], matrix.indptr[i + 1])
            for j, coefficient in zip(matrix.indices[cells].tolist(), matrix.data[cells].tolist(), strict=True):
                combined[j] += y * Fraction(coefficient)
    if asked > sum(weight * int((polytope.cap if weight > 0 else polytope.floor)[j]) for j, weight in combined.items()):
        proof = ProvedInfeasible(INFEASIBLE)
        proof.too_low = [j for j, weight in combined.items() if weight > 0]
        raise proof
