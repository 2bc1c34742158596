"""Rescale a bilinear program so that a solver's absolute tolerances become relative to each variable and each row."""

from __future__ import annotations

import copy

import numpy as np
from scipy import sparse

from compression_models.arrays import Floats
from compression_models.programs.bilinear import Affine, Program, widened


def equilibrated(program: Program) -> tuple[Program, Floats]:
    """The same program and objective in the variables `values / sizes`, and those sizes.

    Each variable is divided by its largest bound, and each row by its largest coefficient. Fixed variables move to the
    sides first, so that a large one cannot hide the small ones in its row.
    """
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    sizes = np.where((reach > 0) & ~program.is_binary, reach, 1.0)
    for block in program.products:
        sizes[block.result] = sizes[block.first] * sizes[block.second]
    is_fixed = program.lower == program.upper
    by_column, fixed = sparse.diags_array(np.where(is_fixed, 0.0, sizes)), np.where(is_fixed, program.lower, 0.0)
    scaled = copy.copy(program)
    scaled.lower, scaled.upper, scaled.constraints = program.lower / sizes, program.upper / sizes, []
    for rows in program.constraints:
        whole = widened(rows.matrix, len(sizes))
        matrix, known = whole @ by_column, whole @ fixed
        largest = abs(matrix).max(axis=1).toarray().ravel()
        factors = 1 / np.where(largest > 0, largest, 1.0)
        matrix = sparse.csr_array(sparse.diags_array(factors) @ matrix)
        lower, upper = (rows.lower - known) * factors, (rows.upper - known) * factors
        scaled.constraints.append(rows._replace(matrix=matrix, lower=lower, upper=upper))
    objective = widened(program.objective.matrix, len(sizes))
    scaled.objective = Affine(sparse.csr_array(objective @ by_column), program.objective.constant + objective @ fixed)
    return scaled, sizes
