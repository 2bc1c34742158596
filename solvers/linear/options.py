"""Check a user's options for an outside solver, before any work starts."""

from __future__ import annotations

import io
from collections.abc import Iterable
from contextlib import redirect_stdout

from compression_models.errors import InputError, suggestion
from solvers.linear.backends import pyomo_solver
from solvers.solver import SolverOptions


def check_highs_options(options: SolverOptions) -> None:
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for key, value in options.items():
        if highs.getOptionType(key)[0].name == "kError":
            raise _unknown("HiGHS", key, (name for name in dir(highspy.HighsOptions) if not name.startswith("_")))
        if highs.setOptionValue(key, value).name == "kError":
            default = highs.getOptionValue(key)[1]
            raise InputError(f"HiGHS does not accept {value!r} for its option {key!r}, whose default is {default!r}.")


def check_scip_options(options: SolverOptions) -> None:
    import pyscipopt

    model = pyscipopt.Model()
    model.hideOutput()
    defaults = model.getParams()
    for key, value in options.items():
        if key not in defaults:
            raise _unknown("SCIP", key, defaults)
        try:
            if isinstance(defaults[key], int) and not isinstance(value, int):  # SCIP would round it in silence
                raise ValueError
            model.setParam(key, value)
        except Exception:
            raise InputError(
                f"SCIP does not accept {value!r} for its option {key!r}, whose default is {defaults[key]!r}."
            ) from None


def check_pyomo_options(backend: str, options: SolverOptions) -> None:
    """Only the solver knows its options, so try each on a tiny model."""
    import pyomo.environ as pyo
    from pyomo.common.log import LoggingIntercept

    if backend in _OWN_CHECKS:
        return _OWN_CHECKS[backend](options)
    model = pyo.ConcreteModel()
    model.x = pyo.Var([0, 1], bounds=(0, 1))
    model.enough = pyo.Constraint(expr=model.x[0] + model.x[1] >= 1)
    model.objective = pyo.Objective(expr=model.x[0] + 2 * model.x[1])
    for key, value in options.items():
        try:
            with LoggingIntercept(module="pyomo"), redirect_stdout(io.StringIO()) as log:
                pyomo_solver(backend).solve(model, options={key: value}, load_solutions=False, tee=True)
            if "No match for" in log.getvalue():  # CBC says so and carries on
                raise ValueError
        except Exception:
            raise InputError(f"Pyomo's {backend} does not accept the option {key}={value}.") from None
    return None


def check_cvxpy_options(backend: str, options: SolverOptions) -> None:
    import cvxpy

    if backend in _OWN_CHECKS:
        return _OWN_CHECKS[backend](options)
    for key, value in options.items():
        x = cvxpy.Variable(2, bounds=[0, 1])
        problem = cvxpy.Problem(cvxpy.Minimize(x[0] + 2 * x[1]), [x[0] + x[1] >= 1])
        try:
            data, chain, _ = problem.get_problem_data(backend.upper())
            chain.solve_via_data(problem, data, solver_opts={key: value})
        except Exception as error:
            raise InputError(f"CVXPY's {backend} does not accept the option {key}={value}: {error}") from None
    return None


def _unknown(solver: str, key: str, known: Iterable[str]) -> InputError:
    return InputError(f"{solver} has no option {key!r}.{suggestion(key, known)} Its manual lists them all.")


_OWN_CHECKS = {"highs": check_highs_options, "scip": check_scip_options}
