"""A program as a Pyomo model."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.programs.bilinear import Labels, Program
from compression_models.programs.polytope import Polytope

_RESERVED = {"parties", "links", "unit", "amount", "gross", "objective", "risk", "scenarios", "share", "split"}
TINY_SHARE = 1e-8  # added to each share, to keep its logarithm finite. It adds up to 2e-7 to the entropy for each link.


def pyomo_model(polytope: Polytope, program: Program, unit: float) -> Any:
    """The model for people: indexed by party, with expressions in the input's units. It has no objective yet."""
    import pyomo.environ as pyo

    model = as_pyomo(program)
    model.parties = pyo.Set(initialize=polytope.network.parties)
    model.unit = pyo.Param(initialize=unit)
    model.amount = pyo.Expression(model.links, rule=lambda m, debtor, creditor: unit * m.x[debtor, creditor])
    model.gross = pyo.Expression(expr=unit * pyo.quicksum(model.x.values()))
    return model


def as_pyomo(program: Program) -> Any:
    """Its variables and constraints, each block under its name."""
    import pyomo.environ as pyo

    model = pyo.ConcreteModel(name="compression")
    model.links = pyo.Set(initialize=program.labels["x"], dimen=None if len(program.labels["x"]) else 2)
    for name, labels in program.labels.items():
        index = [model.links] if name == "x" else [] if labels == [None] else [labels]
        model.add_component(name, pyo.Var(*index))
    z = variables_of(model, program)
    for variable, low, high, is_binary in zip(
        z, program.lower.tolist(), program.upper.tolist(), program.is_binary, strict=True
    ):
        variable.domain, variable.bounds = pyo.Integers if is_binary else pyo.Reals, (low, high)
    for rows in program.constraints:
        constraint = _constraint(model, rows.name, rows.labels)
        for r, (index, low, high) in enumerate(zip(rows.labels, rows.lower.tolist(), rows.upper.tolist(), strict=True)):
            if rows.matrix.indptr[r] == rows.matrix.indptr[r + 1]:
                constraint[index] = pyo.Constraint.Skip if low <= 0 <= high else pyo.Constraint.Infeasible
                continue
            body, sides = expression(rows.matrix, r, z), [s if math.isfinite(s) else None for s in (low, high)]
            constraint[index] = body == low if low == high else (sides[0], body, sides[1])
    factors = [v if low < high else float(low) for v, low, high in zip(z, program.lower, program.upper, strict=True)]
    for block in program.products:
        constraint = _constraint(model, block.name, block.labels)
        for index, result, first, second in zip(*block[1:], strict=True):
            constraint[index] = z[result] == factors[first] * factors[second]
    return model


def variables_of(model: Any, program: Program) -> list[Any]:
    """In the program's order."""
    return [variable for name in program.labels for variable in model.component(name).values()]


def solved_values(model: Any, program: Program) -> Floats:
    """A solver leaves a variable that no constraint holds unset."""
    return np.array(
        [each.lb if each.value is None else each.value for each in variables_of(model, program)], dtype=float
    )


def is_linear_model(model: Any) -> bool:
    """Whether its objective and all its constraints are linear. Its variables may be integer."""
    import pyomo.environ as pyo

    constraints = model.component_data_objects(pyo.Constraint, active=True)
    return all(part.polynomial_degree() in (0, 1) for part in (model.objective, *(each.body for each in constraints)))


def expression(matrix: Any, row: int, variables: Sequence[Any]) -> Any:
    import pyomo.environ as pyo

    cells = slice(matrix.indptr[row], matrix.indptr[row + 1])
    return pyo.quicksum(
        c * variables[k] for c, k in zip(matrix.data[cells].tolist(), matrix.indices[cells], strict=True)
    )


def entropy_expression(model: Any) -> Any:
    """Through each link's share of its debtor's debts, which stays defined where those are zero."""
    import pyomo.environ as pyo

    debts: dict[str, Any] = {}
    for (debtor, _), variable in model.x.items():
        debts[debtor] = debts.get(debtor, 0) + variable
    model.share = pyo.Var(model.links, bounds=(TINY_SHARE, 1 + TINY_SHARE), initialize=0.5)
    model.split = pyo.Constraint(
        model.links, rule=lambda m, *pair: m.x[pair] == (m.share[pair] - TINY_SHARE) * debts[pair[0]]
    )
    return -sum(share * pyo.log(share) for share in model.share.values())


def _constraint(model: Any, name: str, labels: Labels) -> Any:
    import pyomo.environ as pyo

    constraint, name = pyo.Constraint() if labels == [None] else pyo.Constraint(labels), re.sub(r"\W", "_", name)
    while hasattr(model, name) or name in _RESERVED:
        name = f"rule_{name}"
    model.add_component(name, constraint)
    return constraint
