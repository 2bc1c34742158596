"""Linear programs solved to the last unit, with solvers that are only good to seven digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InfeasibleError, NetcompressError, NotFound, SolverError
from compression_models.networks import money
from compression_models.networks.change import Change
from compression_models.networks.network import Network
from compression_models.programs.formulation import gains, in_two_tranches
from compression_models.programs.highs_model import highs_from_arrays, make_integer
from compression_models.programs.polytope import Polytope, around, imbalance, network_at, widen
from compression_models.proofs.certificate import duality_gap, is_flow, tranches
from compression_models.proofs.verification import verify
from solvers.interrupts import raise_interrupts
from solvers.linear.backends import INFEASIBLE, Backend, OutOfTime, solve_cvxpy, solve_highs, solve_pyomo
from solvers.linear.faces import optimal_face
from solvers.linear.infeasibility import least_violation, refute
from solvers.linear.options import check_cvxpy_options, check_highs_options, check_pyomo_options
from solvers.problem import Problem, Proved, Solution, StopReason
from solvers.solver import BaseSolver, SolverOptions, failures_reported, nonlinear_rule_refusal

RESOLVED = 2**20  # every solver tells this share of the largest amount from zero
SECOND_LOOKS = 8
ZOOM = 2**12  # each pass resolves this factor, well within any solver's tolerance


class LinearSolver(BaseSolver):
    """Maximal compression by an outside solver, whose answer is refined to whole units and proved by duality."""

    supports = "linear"

    def solve_relaxation(self, polytope: Polytope, cost: Floats, seconds: float) -> tuple[Floats, Floats | None]:
        """Minimise `cost @ x` in floating point. Also give the rows' multipliers, if they come for free."""
        raise NotImplementedError

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def solve(self, problem: Problem) -> Solution:
        with failures_reported(self.name, expected=(NetcompressError,)), raise_interrupts(problem.cancelled):
            return self._least_cost(problem)

    def _least_cost(self, problem: Problem) -> Proved:
        polytope, cost = problem.polytope, problem.objective.cost
        assert cost is not None
        try:
            units, duals = solve_exactly(polytope, cost, self.solve_relaxation, problem.seconds_left)
        except OutOfTime:
            if verify(problem.network, problem.network, problem.rule):
                raise
            return Proved(problem.network, StopReason.TIME_LIMIT)
        answer = certified(problem, units, duals)
        return original_if_as_cheap(problem, replace(answer, x=self._least_new_debt(problem, units, duals)))

    def _least_new_debt(self, problem: Problem, units: Ints, duals: Floats) -> Network:
        """Among the networks of the least cost, one that creates the least new debt."""
        polytope, found = problem.polytope, network_at(problem.polytope, units)
        if problem.rule.only_shrinks or not Change.between(problem.network, found).new_debt:
            return found
        halves = in_two_tranches(polytope)
        face = optimal_face(halves, problem.goal.cost(halves)[0], tranches(halves, found), duals)
        with suppress(NetcompressError):
            other = network_at(
                face,
                solve_exactly(face, gains(halves).astype(np.int64), self.solve_relaxation, problem.seconds_left)[0],
            )
            return other if problem.goal.exact(other) <= problem.goal.exact(found) else found
        return found


@dataclass(frozen=True)
class Highs(LinearSolver):
    options: SolverOptions = field(default_factory=dict)
    name = "highs"

    def solve_relaxation(self, polytope: Polytope, cost: Floats, seconds: float) -> tuple[Floats, Floats]:
        return solve_highs(polytope, cost, seconds, self.options)

    def with_options(self, options: SolverOptions) -> Self:
        check_highs_options(options)
        return replace(self, options=options)


@dataclass(frozen=True)
class LinearThroughPyomo(LinearSolver):
    name: str = "pyomo"
    backend: str = "highs"
    options: SolverOptions = field(default_factory=dict)

    def solve_relaxation(self, polytope: Polytope, cost: Floats, seconds: float) -> tuple[Floats, None]:
        return solve_pyomo(self.backend, polytope, cost, seconds, self.options)

    def with_options(self, options: SolverOptions) -> Self:
        check_pyomo_options(self.backend, options)
        return replace(self, options=options)


@dataclass(frozen=True)
class ThroughCvxpy(LinearSolver):
    name: str = "cvxpy"
    backend: str = "highs"
    options: SolverOptions = field(default_factory=dict)

    def solve_relaxation(self, polytope: Polytope, cost: Floats, seconds: float) -> tuple[Floats, None]:
        return solve_cvxpy(self.backend, polytope, cost, seconds, self.options)

    def with_options(self, options: SolverOptions) -> Self:
        check_cvxpy_options(self.backend, options)
        return replace(self, options=options)


def original_if_as_cheap(problem: Problem, answer: Proved) -> Proved:
    """The original, where it is allowed and the answer is no cheaper."""
    original, goal = problem.network, problem.goal
    assert isinstance(answer.x, Network)
    if goal.exact(answer.x) == goal.exact(original) and not verify(original, original, problem.rule):
        return replace(answer, x=original)
    return answer


def certified(problem: Problem, units: Ints, duals: Floats | None = None) -> Proved:
    """A feasible point with the bound that duality proves for it."""
    polytope, goal = problem.polytope, problem.goal
    cost, worth = goal.cost(polytope)
    duals = duals_at(polytope, cost, units) if duals is None else duals
    gap, network = math.floor(duality_gap(polytope, cost, units, duals) + 1e-6), network_at(polytope, units)
    potentials = None
    if not gap and is_flow(polytope):
        potentials = dict(zip(network.parties, np.rint(duals).astype(np.int64).tolist(), strict=True))
    if not gap:
        return Proved(network, StopReason.DUALITY, True, goal(network), potentials)
    bound = Fraction(goal.exact(network)) - gap * money.exact(worth) / 10**network.decimals
    return Proved(network, StopReason.ROUNDED, bound=math.nextafter(float(bound), -math.inf))


def solve_exactly(
    polytope: Polytope, cost: Ints, backend: Backend = solve_highs, seconds_left: Callable[[], float] = lambda: math.inf
) -> tuple[Ints, Floats]:
    """A cheapest point in whole units, and multipliers to prove it with.

    Amounts far below the largest vanish in a solver's tolerance. So an answer that is not exactly feasible
    and optimal is solved again, in a small window around itself where it is off by much.
    """
    if np.array_equal(polytope.floor, polytope.cap) and not imbalance(polytope, polytope.floor):
        return polytope.floor, np.zeros(len(polytope.row_lower))
    try:
        return _refined(polytope, cost, backend, seconds_left, np.zeros(polytope.size, dtype=np.int64), polytope)
    except NotFound:
        raise
    except InfeasibleError:
        units = _feasible_point(polytope)
    try:
        return _refined(polytope, cost, backend, seconds_left, units, around(polytope, units, int(polytope.step)))
    except InfeasibleError:
        return units, duals_at(polytope, cost, units)


def _feasible_point(polytope: Polytope) -> Ints:
    """A solver has called the polytope empty. Prove that exactly, or else find a point that it overlooked."""
    units, window = np.zeros(polytope.size, dtype=np.int64), polytope
    for _ in range(SECOND_LOOKS):
        x, multipliers = least_violation(window)
        refute(polytope, multipliers)
        units = np.clip(units + np.rint(x * window.step).astype(np.int64), polytope.floor, polytope.cap)
        if not (missed := imbalance(polytope, units)):
            return units
        window = around(polytope, units, min(max(int(window.step) // ZOOM, 64 * math.ceil(missed)), money.MAX_UNITS))
    raise NotFound("No network was found that meets all the rules, but it could not be proved that there is none.")


def _refined(
    polytope: Polytope, cost: Ints, backend: Backend, seconds_left: Callable[[], float], units: Ints, window: Polytope
) -> tuple[Ints, Floats]:
    """Solve in the `window` of moves from `units`, and then in ever smaller windows around the answer."""
    while True:
        _require_satisfiable_rows(window)
        x, duals = _solve_once(backend, window, _scaled(cost), seconds_left)
        duals = None if duals is None else duals * _cost_unit(cost)
        if not np.isfinite(x).all() or window.violation(x) > 1e-3:
            raise SolverError("The linear solver's answer breaks the constraints.")
        units = np.clip(units + np.rint(x * window.step).astype(np.int64), polytope.floor, polytope.cap)
        missed = imbalance(polytope, units)
        if not missed:
            duals = duals_at(polytope, cost, units) if duals is None else duals
            if duality_gap(polytope, cost, units, duals) < 1:
                return units, duals
        radius = max(int(window.step) // ZOOM, 2 * math.ceil(missed) + 2)
        if window.step <= ZOOM or 4 * radius > window.step:
            break
        window = around(polytope, units, radius)
    # The optimum is no whole vertex: the solver stopped inside a face, or a rule is not of the flow kind.
    units = units + _best_whole_move(around(polytope, units, radius + 8), cost)
    return units, duals_at(polytope, cost, units) if duals is None else duals


def _solve_once(
    backend: Backend, window: Polytope, cost: Floats, seconds_left: Callable[[], float]
) -> tuple[Floats, Floats | None]:
    """Amounts near its tolerance can make a solver call a feasible model infeasible: ask again without them."""
    try:
        return backend(window, cost, seconds_left())
    except InfeasibleError:
        if window.step <= RESOLVED:
            raise
        return backend(widen(window, int(window.step) // RESOLVED), cost, seconds_left())


def _scaled(cost: Ints) -> Floats:
    return cost / _cost_unit(cost)


def _cost_unit(cost: Ints) -> float:
    return 2.0 ** max(0, int(np.abs(cost).max(initial=0)).bit_length() - 20)


def duals_at(polytope: Polytope, cost: Ints, units: Ints) -> Floats:
    """A point is optimal exactly if it is so among its neighbours, and then their multipliers prove it."""
    if not polytope.size:
        return np.zeros(len(polytope.row_lower))
    return solve_highs(around(polytope, units, 1), _scaled(cost))[1] * _cost_unit(cost)


def _require_satisfiable_rows(polytope: Polytope) -> None:
    if np.array_equal(polytope.floor, polytope.cap) and imbalance(polytope, polytope.floor):
        raise InfeasibleError(INFEASIBLE)
    empty = np.bincount(polytope.matrix.indices, minlength=len(polytope.row_lower)) == 0
    if (empty & ((polytope.row_lower > 0) | (polytope.row_upper < 0))).any():
        raise InfeasibleError(INFEASIBLE)


def _best_whole_move(window: Polytope, cost: Ints) -> Ints:
    sides = (side * window.step for side in (window.lower, window.upper, window.row_lower, window.row_upper))
    highs = highs_from_arrays(_scaled(cost), window.matrix, *sides, mip_max_nodes=2_000)
    make_integer(highs, np.arange(window.size))
    highs.run()
    if highs.getInfo().primal_solution_status != 2:
        decimals = window.network.decimals
        raise NotFound(f"No network with {decimals} decimals was found that meets all the rules.")
    return np.rint(highs.getSolution().col_value).astype(np.int64)
