"""A polytope as a HiGHS model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats
from compression_models.errors import SolverError
from compression_models.programs.polytope import Polytope


def highs_model(polytope: Polytope, cost: ArrayLike, **options: Any) -> Any:
    """A quiet `highspy.Highs` that minimises `cost @ x` over the polytope."""
    sides = (polytope.lower, polytope.upper, polytope.row_lower, polytope.row_upper)
    return highs_from_arrays(np.asarray(cost, dtype=float), polytope.matrix, *sides, **options)


def highs_from_arrays(
    cost: Floats, matrix: Any, lower: Floats, upper: Floats, row_lower: Floats, row_upper: Floats, **options: Any
) -> Any:
    import highspy

    lp: Any = highspy.HighsLp()
    highs, matrix = highspy.Highs(), matrix.tocsc()
    set_options(highs, **{"output_flag": False, **options})
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_ = cost, lower, upper
    lp.row_lower_, lp.row_upper_ = row_lower, row_upper
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = matrix.indptr, matrix.indices, matrix.data
    check(highs.passModel(lp), "the model")
    return highs


def set_options(highs: Any, **options: Any) -> None:
    for name, value in options.items():
        check(highs.setOptionValue(name, value), f"the option {name} = {value!r}")


def make_integer(highs: Any, columns: ArrayLike) -> None:
    indices = np.asarray(columns, dtype=np.int32)
    check(highs.changeColsIntegrality(len(indices), indices, np.ones(len(indices), np.uint8)), "integrality")


def set_start(highs: Any, values: ArrayLike) -> None:
    start = np.asarray(values, dtype=float)
    highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)


def check(status: Any, what: str) -> None:
    """HiGHS reports errors only through return codes."""
    if status.name == "kError":
        raise SolverError(f"HiGHS refused {what}.")
