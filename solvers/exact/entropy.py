"""Decide whether some network under a rule has zero entropy, that is, one creditor at most for each party."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from compression_models.arrays import Ints, run_starts
from compression_models.errors import InfeasibleError, NotFound
from compression_models.networks.network import Network, net_debts
from compression_models.objectives.objective import Objective
from compression_models.programs.highs_model import check, highs_from_arrays, make_integer, set_options
from compression_models.programs.polytope import (
    TRUSTED,
    Polytope,
    common_divisor,
    is_well_scaled,
    network_at,
    pair_numbers,
    split,
    trusted_grain,
)
from compression_models.risk.direct_impact import is_direct_impact
from compression_models.risk.systemic import SystemicRisk
from solvers.exact.impact import ExactImpact
from solvers.exact.risk import ExactRisk
from solvers.linear.options import check_highs_options
from solvers.linear.solver import solve_exactly
from solvers.linear.waiting import run_interruptibly
from solvers.problem import Problem, Proved, Solution, StopReason
from solvers.search.base import best_point, finished_network, start_that_meets_bound
from solvers.search.main_creditors import largest_debts, with_better_creditors
from solvers.search.memetic import Memetic
from solvers.solver import BaseSolver, SolverOptions, nonlinear_rule_refusal
from solvers.starts import prepared_for_search

FALSE_LEADS = 50
NODES = 100_000  # of branch and bound for the next best network, if there is no time limit
TOO_LARGE = "the amounts are too large for the solver's tolerances"


@dataclass(frozen=True)
class Exact(BaseSolver):
    """A mixed-integer model chooses each party's creditor, and exact arithmetic confirms the choice."""

    options: SolverOptions = field(default_factory=dict)
    name, supports = "exact", "entropy"
    solves = "entropy, direct-impact, and Eisenberg-Noe risks that can be written as a program"

    def for_objective(self, goal: Objective) -> BaseSolver:
        if is_direct_impact(goal):
            return ExactImpact()
        return ExactRisk() if isinstance(goal, SystemicRisk) and goal.has_program else self

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def with_options(self, options: SolverOptions) -> Self:
        check_highs_options(options)
        return replace(self, options=options)

    def prepare(self, problem: Problem) -> Problem:
        return prepared_for_search(problem)

    def solve(self, problem: Problem) -> Solution:
        if proved := start_that_meets_bound(problem):
            return proved
        found, unproved_because = _search(problem, self.options)
        if found is not None:
            return Proved(found, StopReason.ZERO_FOUND, True, 0.0)
        x = best_point(Memetic(), problem).x
        assert not isinstance(x, Network)
        x = with_better_creditors(problem, x, NODES if problem.deadline is None else None)
        with suppress(InfeasibleError):
            found = _linking_only(problem.polytope, largest_debts(problem.polytope, x))
            return Proved(found, StopReason.ZERO_FOUND, True, 0.0)
        best = finished_network(problem, x)
        if unproved_because is None:
            note = (
                "`exact` proved that zero entropy is impossible under this rule, but did not bound the entropy further."
            )
            return Proved(best, StopReason.ZERO_IMPOSSIBLE, bound=0.0, note=note, zero_impossible=True)
        return Proved(
            best,
            unproved_because,
            bound=0.0,
            note=f"It is not known whether zero entropy is possible: {unproved_because}.",
        )


def _search(problem: Problem, options: SolverOptions) -> tuple[Network | None, str | None]:
    """A network of zero entropy, or else the reason why its absence proves nothing, if there is one."""
    polytope, size = problem.polytope, problem.polytope.size
    unit = trusted_grain(polytope)
    is_trusted = polytope.cap.max(initial=0) <= TRUSTED * common_divisor(polytope) and is_well_scaled(polytope)
    unproved_because = None if is_trusted else TOO_LARGE
    highs = _model(polytope, unit, 1e-4 if unproved_because else 0.0, problem.seed)
    set_options(highs, **options)
    reserve = 0.0 if problem.deadline is None else 0.3 * problem.seconds_left()  # for the next best network
    for _ in range(FALSE_LEADS):
        status = _run(highs, problem, reserve)
        if status in ("kInfeasible", "kUnboundedOrInfeasible"):
            return None, unproved_because
        if highs.getInfo().primal_solution_status != 2:
            stopped = StopReason.INTERRUPTED if problem.cancelled.is_set() else StopReason.TIME_LIMIT
            return None, stopped if status == "kInterrupt" else f"HiGHS stopped with {status}"
        chosen = np.array(highs.getSolution().col_value)[size:] > 0.5
        try:
            return _linking_only(polytope, np.flatnonzero(chosen)), None
        except NotFound:
            unproved_because = "one choice of creditors could be neither confirmed nor refuted"
        except InfeasibleError:
            pass
        # The choice held only within tolerance. Some other link must be chosen.
        others = np.flatnonzero(~chosen).astype(np.int32) + size
        check(highs.addRow(1, np.inf, len(others), others, np.ones(len(others))), "a cut")
    return None, TOO_LARGE


def _model(polytope: Polytope, unit: float, slack: float, seed: int) -> Any:
    """Amounts x and choices z, with least · z <= x <= cap · z and at most one choice for each debtor.

    The `slack` on the rule's rows keeps rounding error from hiding a solution.
    """
    size, network, stretch = polytope.size, polytope.network, polytope.step / unit
    net, pair = net_debts(network), pair_numbers(polytope)
    amount = sparse.csc_array((np.ones(size), (pair, np.arange(size))), shape=(pair.max(initial=-1) + 1, size))
    debtors, floor, cap = polytope.debtors[run_starts(pair)], amount @ polytope.floor, amount @ polytope.cap
    links, free = len(debtors), np.full(len(debtors), np.inf)
    by_debtor = sparse.csc_array((np.ones(links), (debtors, np.arange(links))), shape=(len(net), links))
    blocks = [
        (polytope.matrix, None, polytope.row_lower * stretch - slack, polytope.row_upper * stretch + slack),
        (amount, -sparse.diags_array(cap / unit), -free, np.zeros(links)),
        (amount, -sparse.diags_array(np.maximum(net[debtors], floor) / unit), np.zeros(links), free),
        (None, by_debtor, (net > 0).astype(float), np.ones(len(net))),
    ]
    matrix = sparse.block_array([block[:2] for block in blocks])
    row_lower, row_upper = (np.hstack([np.asarray(block[k]) for block in blocks]) for k in (2, 3))
    lower, upper = np.hstack([polytope.floor / unit, floor > 0]), np.append(polytope.cap / unit, np.ones(links))
    options = {"mip_feasibility_tolerance": 1e-9, "random_seed": seed % 2**31}
    highs = highs_from_arrays(np.zeros(size + links), matrix, lower, upper, row_lower, row_upper, **options)
    make_integer(highs, np.arange(size, size + links))
    return highs


def _run(highs: Any, problem: Problem, reserve: float) -> str:
    run_interruptibly(highs, lambda: problem.seconds_left() - reserve)
    return str(highs.getModelStatus().name)


def _linking_only(polytope: Polytope, pairs: Ints) -> Network:
    """A network that links only these pairs. It raises `NotFound` unless it has proved that there is none."""
    is_chosen = np.isin(pair_numbers(polytope), pairs)
    if polytope.floor[~is_chosen].any():
        raise InfeasibleError
    links = np.flatnonzero(is_chosen)
    face = split(polytope, links, polytope.floor[links], polytope.cap[links])
    return network_at(face, solve_exactly(face, np.ones(face.size, dtype=np.int64))[0])
