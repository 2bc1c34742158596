"""Three ways to hand a linear program to a solver: highspy, Pyomo and CVXPY."""

import math
import shutil
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InfeasibleError, InputError, SolverError, suggestion
from compression_models.programs.bilinear import rule_program
from compression_models.programs.cvxpy_model import cvxpy_constraints
from compression_models.programs.highs_model import highs_model
from compression_models.programs.polytope import Polytope
from compression_models.programs.pyomo_model import as_pyomo

# (polytope, cost, seconds) -> an optimal point, and the rows' multipliers if they come for free
Backend = Callable[[Polytope, Floats, float], tuple[Floats, Floats | None]]

INFEASIBLE = "No network meets all the rules."
OUT_OF_TIME = ("maxTimeLimit", "maxIterations", "intermediateNonInteger", "noSolution")  # CBC uses them all
INSTALL = {
    "glpk": "apt install glpk-utils",
    "cbc": "apt install coinor-cbc",
    "scip": "pip install pyscipopt",
    "clarabel": "pip install clarabel",
}
_PYOMO_TIME_OPTION = {"highs": "time_limit", "glpk": "tmlim", "cbc": "sec", "scip": "limits/time"}
_PYOMO_TIME_OPTION |= {"ipopt": "max_cpu_time", "gurobi": "TimeLimit", "cplex": "timelimit", "baron": "MaxTime"}


class OutOfTime(SolverError):
    """A limit on time or iterations cut a linear program short."""


def solve_highs(
    polytope: Polytope, cost: Floats, seconds: float = math.inf, options: Mapping[str, Any] | None = None
) -> tuple[Floats, Floats]:
    settings = {"presolve": "off", "time_limit": seconds, **(options or {})}
    solution = run_highs(highs_model(polytope, cost, **settings))
    return np.array(solution.col_value), np.array(solution.row_dual)


def run_highs(highs: Any) -> Any:
    highs.run()
    status = highs.getModelStatus().name
    _require(
        status == "kOptimal",
        "Infeasible" in status,
        status in ("kTimeLimit", "kIterationLimit"),
        f"HiGHS stopped with {status}",
    )
    return highs.getSolution()


def solve_pyomo(
    name: str, polytope: Polytope, cost: Floats, seconds: float, options: Mapping[str, Any]
) -> tuple[Floats, None]:
    import pyomo.environ as pyo

    model = as_pyomo(rule_program(polytope, range(polytope.size), 1.0))
    x = list(model.x.values())
    model.objective = pyo.Objective(expr=pyo.quicksum(c * v for c, v in zip(cost.tolist(), x, strict=True)))
    results = run_pyomo(name, model, seconds, options)
    status = str(results.solver.termination_condition)
    # GLPK reports an infeasible model as "other".
    infeasible = "infeasible" in status or (name == "glpk" and status == "other")
    _require(
        status == "optimal",
        infeasible,
        (math.isfinite(seconds) or bool(options)) and status in OUT_OF_TIME,
        f"Pyomo's {name} stopped with {status}",
    )
    load_solution(model, results)
    return np.array([variable.lb if variable.value is None else variable.value for variable in x]), None


def run_pyomo(name: str, model: Any, seconds: float, options: Mapping[str, Any], gap: float | None = None) -> Any:
    solver = pyomo_solver(name)
    if math.isfinite(seconds) and name in _PYOMO_TIME_OPTION:
        solver.options[_PYOMO_TIME_OPTION[name]] = max(1, math.ceil(seconds))
    if name == "scip" and gap is not None:
        solver.options["limits/absgap"] = gap  # with none, it branches on rounding error
    if name == "glpk":
        solver.options["dual"] = ""  # its primal simplex can cycle for ever on amounts near its tolerance
    for key, value in options.items():
        solver.options[key] = value
    return solver.solve(model, load_solutions=False)


def load_solution(model: Any, results: Any) -> None:
    from pyomo.common.log import LoggingIntercept

    if len(results.solution):
        with LoggingIntercept(module="pyomo"):  # it warns of a time limit, which the result says better
            model.solutions.load_from(results)


def pyomo_solver(name: str) -> Any:
    """The solver, if it is installed. Some come both as a program and as a Python package."""
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    with LoggingIntercept(module="pyomo"):
        for candidate in (f"{name}_direct", name):
            if candidate in pyo.SolverFactory:
                solver = pyo.SolverFactory(candidate)
                if solver.available(exception_flag=False):
                    return solver
        if name not in pyo.SolverFactory and shutil.which(name):  # any program that reads AMPL's .nl files
            return pyo.SolverFactory(f"asl:{name}")
    return None


def solve_cvxpy(
    name: str, polytope: Polytope, cost: Floats, seconds: float, options: Mapping[str, Any]
) -> tuple[Floats, None]:
    import cvxpy

    x = cvxpy.Variable(polytope.size)
    problem = cvxpy.Problem(cvxpy.Minimize(cost @ x), list(cvxpy_constraints(polytope, x).values()))
    settings: dict[str, Any] = (
        {"time_limit": seconds} if math.isfinite(seconds) and name in ("highs", "clarabel") else {}
    )
    if options:  # these two have options with the same names as CVXPY's own, such as "solver"
        nested = {"highs": "highs_options", "scip": "scip_params"}.get(name)
        settings |= {nested: dict(options)} if nested else options
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # inaccuracy is refined away
        problem.solve(solver=name.upper(), **settings)
    status = problem.status
    _require("optimal" in status, "infeasible" in status, status == "user_limit", f"CVXPY's {name} is {status}")
    return x.value, None


def _require(optimal: bool, infeasible: bool, out_of_time: bool, report: str) -> None:
    if infeasible:
        raise InfeasibleError(INFEASIBLE)
    if not optimal:
        raise (OutOfTime if out_of_time else SolverError)(f"{report}.")


def cvxpy_names() -> list[str]:
    import cvxpy

    return [solver.lower() for solver in cvxpy.installed_solvers()]


def require_installed(library: str, name: str) -> None:
    if not (pyomo_solver(name) if library == "pyomo" else name in cvxpy_names()):
        packaged = name in INSTALL and (library == "pyomo" or INSTALL[name].startswith("pip"))
        advice = f" Install it with `{INSTALL[name]}`." if packaged else suggestion(name, set(INSTALL) - {name})
        raise InputError(
            f"{library} cannot find the solver {name!r}.{advice} `netcompress solvers` lists what is installed."
        )
