"""Any objective that has a program, as a Pyomo model."""

from __future__ import annotations

from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.programs.bilinear import rule_program
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import modelling_unit, variable_labels
from compression_models.programs.pyomo_model import expression, pyomo_model, variables_of
from compression_models.risk.direct_impact import is_direct_impact
from compression_models.risk.impact_program import ImpactProgram
from compression_models.risk.program import RiskProgram
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule, require_linear


def risk_model(written: RiskProgram, *, scaled: bool = False) -> Any:
    """Its objective is the risk in the input's units, unless it is `scaled` for a solver."""
    import pyomo.environ as pyo

    program = written.program
    model = pyomo_model(written.polytope, program, written.unit)
    model.scenarios = pyo.Set(initialize=written.scenarios)
    variables = variables_of(model, program)
    small = expression(program.objective.matrix, 0, variables) + float(program.objective.constant[0])
    model.risk = pyo.Expression(expr=written.risk_at(small))
    model.objective = pyo.Objective(expr=small if scaled else model.risk)
    return model


def model_for(network: Network, rule: Rule, goal: Objective, cells: int | None = None) -> Any:
    import pyomo.environ as pyo

    require_linear(rule)
    if not (goal == Gross() or goal.has_program):
        raise InputError(
            f"There is no Pyomo model for the objective {goal.name!r} here. The plain gross, the entropy, the direct "
            "impact, the built-in risks under Eisenberg-Noe clearing, and any objective with a `pyomo_expression` have "
            "one. A weighted gross can be written with `export_model`."
        )
    if isinstance(goal, SystemicRisk):
        return risk_model(RiskProgram(network, rule, goal, cells))
    polytope = link_polytope(network, rule)
    if is_direct_impact(goal):
        written = ImpactProgram(polytope, goal.link_costs(polytope), rule.most_new_debt(network))
        model = pyomo_model(polytope, written.program, written.unit)
        variables = variables_of(model, written.program)
        model.objective = pyo.Objective(expr=expression(written.program.objective.matrix, 0, variables))
        return model
    unit = modelling_unit(polytope)
    program = rule_program(polytope, variable_labels(polytope), polytope.scale / unit, rule.most_new_debt(network))
    model = pyomo_model(polytope, program, unit)
    model.objective = pyo.Objective(
        expr=pyo.quicksum(model.x.values()) if goal == Gross() else goal.pyomo_expression(model)
    )
    return model


def solved_amounts(model: Any) -> Floats:
    """What each pair owes, in the input's units. A solver leaves a variable that no constraint holds unset."""
    x = [variable.lb if variable.value is None else variable.value for variable in model.x.values()]
    return np.array(x, dtype=float) * model.unit.value
