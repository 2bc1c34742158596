"""A risk, the entropy, or any objective with a Pyomo expression, through any solver that Pyomo reaches."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Self

from compression_models.errors import InputError, NetcompressError, SolverError
from compression_models.networks.network import Network
from compression_models.objectives.function import name_in_messages
from compression_models.objectives.objective import Objective
from compression_models.programs.polytope import in_tranches
from compression_models.programs.pyomo_model import is_linear_model, solved_values, variables_of
from compression_models.risk.direct_impact import is_direct_impact
from compression_models.risk.models import model_for, risk_model, solved_amounts
from compression_models.risk.program import RiskProgram
from compression_models.risk.systemic import SystemicRisk
from solvers.bounds.table import leaving_time_for_bound
from solvers.exact.risk import exact_solution
from solvers.finishing.answers import checked_point
from solvers.interrupts import raise_interrupts
from solvers.linear.backends import OUT_OF_TIME, load_solution, run_pyomo
from solvers.linear.options import check_pyomo_options
from solvers.linear.solver import LinearThroughPyomo
from solvers.problem import Problem, Solution, StopReason, has_one_point, systemic_risk
from solvers.solver import BaseSolver, SolverOptions, failures_reported, has_own_expression, nonlinear_rule_refusal
from solvers.starts import prepared_for_search

LINEAR_ONLY = ("highs", "glpk", "cbc")
CONTINUOUS_ONLY = ("ipopt",)


@dataclass(frozen=True)
class ThroughPyomo(BaseSolver):
    """It starts from the best of the problem's starts. What it says of its answer is reported as its claim."""

    name: str = "pyomo"
    backend: str = "highs"
    options: SolverOptions = field(default_factory=dict)
    supports = "program"

    @property
    def solves(self) -> str:
        if self.backend in LINEAR_ONLY:
            return "gross, direct-impact and linear Pyomo expressions"
        return f"gross, and {super().solves}"

    def can_minimise(self, goal: Objective) -> bool:
        takes_program = has_own_expression(goal) if self.backend in LINEAR_ONLY else goal.has_program
        return goal.is_linear or is_direct_impact(goal) or takes_program

    def for_objective(self, goal: Objective) -> BaseSolver:
        return LinearThroughPyomo(self.name, self.backend) if goal.is_linear else self

    def refusal(self, problem: Problem) -> str | None:
        if is_direct_impact(problem.goal) and self.backend in CONTINUOUS_ONLY:
            return "takes no binary variables, which the direct impact needs"
        return super().refusal(problem) or nonlinear_rule_refusal(problem) or self._nonlinear_model_refusal(problem)

    def _nonlinear_model_refusal(self, problem: Problem) -> str | None:
        """Only the finished model shows whether a user's expression, and any constraints that it adds, are linear."""
        if self.backend not in LINEAR_ONLY or not has_own_expression(problem.goal):
            return None
        with failures_reported(self.name, expected=(NetcompressError,)):
            if is_linear_model(model_for(problem.network, problem.rule, problem.goal)):
                return None
        return f"takes only linear models, and the Pyomo model of {name_in_messages(problem.goal)} is not linear"

    def with_options(self, options: SolverOptions) -> Self:
        check_pyomo_options(self.backend, options)
        return replace(self, options=options)

    def prepare(self, problem: Problem) -> Problem:
        return prepared_for_search(problem)

    def solve(self, problem: Problem) -> Solution:
        if has_one_point(problem):
            return Solution(problem.start, StopReason.ONE_NETWORK)
        problem, start = leaving_time_for_bound(problem), min(problem.starts, key=problem.goal)
        with failures_reported(self.name, expected=(NetcompressError,)), raise_interrupts(problem.cancelled):
            is_risk = isinstance(problem.goal, SystemicRisk)
            return self._risk(problem, start) if is_risk else self._expression(problem, start)

    def _risk(self, problem: Problem, start: Network) -> Solution:
        written = RiskProgram(problem.network, problem.rule, systemic_risk(problem), problem.cells)
        program, model = written.program, risk_model(written, scaled=True)
        if self.backend in CONTINUOUS_ONLY and program.is_binary.any():
            raise InputError(
                f"Counts, default costs and value at risk need binary variables, which {self.backend} does not take. "
                "Use the solver 'exact' or 'memetic'."
            )
        for variable, value in zip(variables_of(model, program), written.values_at(start).tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
        reason, bound = self._run(model, problem, written.tolerance / written.worth / 2)
        values = solved_values(model, program)
        checked_point(problem, in_tranches(problem.polytope, program["x"].at(values) / written.stretch), self.name)
        found = min(exact_solution(problem, written, values), start, key=problem.goal)
        is_the_risk = written.risk.tail is None or not written.risk.tail.spread
        if bound is None or not (is_the_risk and written.is_well_scaled):
            return Solution(found, reason)
        return Solution(found, reason, bound=written.risk_at(bound))

    def _expression(self, problem: Problem, start: Network) -> Solution:
        model, amounts = (
            model_for(problem.network, problem.rule, problem.goal),
            {(d, c): a for d, c, a in start.obligations()},
        )
        for pair, variable in model.x.items():
            variable.set_value(float(amounts.get(pair, 0)) / model.unit.value, skip_validation=True)
        reason, bound = self._run(model, problem, 1e-6)
        return Solution(
            in_tranches(problem.polytope, solved_amounts(model) / problem.polytope.scale), reason, bound=bound
        )

    def _run(self, model: Any, problem: Problem, gap: float) -> tuple[str, float | None]:
        """Why it stopped, and any bound that it claims. With no answer in time, the model keeps its start."""
        results = run_pyomo(self.backend, model, problem.seconds_left(), self.options, gap)
        status = str(results.solver.termination_condition)
        if status not in (*_FINISHED, *OUT_OF_TIME):
            raise SolverError(f"Pyomo's {self.backend} stopped with {status}.")
        load_solution(model, results)
        bound = results.problem.lower_bound
        reason = StopReason.FINISHED if status in _FINISHED else StopReason.TIME_LIMIT
        return reason, bound if bound is not None and abs(bound) < 1e19 else None


_FINISHED = ("optimal", "locallyOptimal", "globallyOptimal", "feasible")
