"""A polytope as a CVXPY problem."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from compression_models.errors import InputError
from compression_models.programs.polytope import Polytope, modelling_unit, original_units, scaled_rows, variable_labels


@dataclass(frozen=True, eq=False, repr=False)
class CvxpyModel:
    """The pieces of a CVXPY problem, to solve as it is or to build on.

    Attributes:
        x: The variable, one entry for each pair of `links`, in multiples of `unit`.
        unit: One for ordinary amounts; a power of ten where solvers could not handle them as they are.
        links: The debtor and the creditor of each entry of `x`.
        constraints: The rule's constraints by name.
    """

    x: Any
    unit: float
    links: list[tuple[str, str]]
    constraints: dict[str, Any]

    def amount(self, debtor: str, creditor: str) -> Any:
        """Give what one party owes another, as a CVXPY expression in the input's units.

        Args:
            debtor: The party that owes.
            creditor: The party that is owed.

        Raises:
            InputError: The rule allows no such link.
        """
        if (debtor, creditor) not in self._index:
            raise InputError(f"The rule allows no link from {debtor!r} to {creditor!r}.")
        return self.unit * self.x[self._index[debtor, creditor]]

    @cached_property
    def problem(self) -> Any:
        """The problem of maximal compression. Its value is the gross divided by `unit`."""
        import cvxpy

        return cvxpy.Problem(cvxpy.Minimize(cvxpy.sum(self.x)), list(self.constraints.values()))

    @cached_property
    def _index(self) -> dict[tuple[str, str], int]:
        return {link: k for k, link in enumerate(self.links)}


def cvxpy_model(polytope: Polytope, budget: int | None) -> CvxpyModel:
    import cvxpy

    unit = modelling_unit(polytope)
    x = cvxpy.Variable(max(polytope.size, 1), name="x")  # HiGHS refuses a variable of length zero
    named = cvxpy_constraints(polytope, x, polytope.scale / unit) if polytope.size else {"no_links": x == 0}
    if budget is not None and polytope.size:
        grid = unit * 10**polytope.network.decimals
        named["new_debt"] = cvxpy.sum(cvxpy.pos(x - original_units(polytope) / grid)) <= budget / grid
    return CvxpyModel(x, unit, variable_labels(polytope), named)


def cvxpy_constraints(polytope: Polytope, x: Any, stretch: float = 1.0) -> dict[str, Any]:
    """Named constraints that hold `x / stretch` in the polytope."""
    named = {"floor": x >= polytope.lower * stretch, "cap": x <= polytope.upper * stretch}
    for rows, matrix, lower, upper in scaled_rows(polytope, stretch):
        if not len(lower):
            continue
        if np.array_equal(lower, upper):
            named[rows.name] = matrix @ x == upper
            continue
        if rows.upper is not None:
            named[rows.name] = matrix @ x <= upper
        if rows.lower is not None:
            named[rows.name if rows.upper is None else f"{rows.name}_floor"] = matrix @ x >= lower
    return named
