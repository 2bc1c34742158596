"""The two methods whose claims about whole trades are believed, because they work in integers with no tolerance."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from netcompress.ledgers.whole.trades import Incumbent, Trades
from solvers.linear.waiting import wait_for

_LARGEST_OBJECTIVE = 2**60  # CP-SAT needs every sum to fit in 64 bits, with room to spare.


def try_every_choice(trades: Trades) -> Incumbent:
    """The best choice of a few trades, by enumeration."""
    choices = (np.arange(2 ** len(trades)) >> np.arange(len(trades))[:, None]) % 2 == 1  # a column for each
    payments = np.maximum(trades.incidence @ (choices * trades.units[:, None]), 0)
    drawn = (trades.purses == np.arange(len(trades.cash))[:, None]) @ payments
    totals = (trades.limits.matrix @ choices).T
    within_limits = ((trades.limits.lower <= totals) & (totals <= trades.limits.upper)).all(axis=1)
    allowed = choices.T[(trades.cash >= drawn.T).all(axis=1) & within_limits]
    if not len(allowed):
        return Incumbent.unsolved(bound=-1)
    best = allowed[np.argmax(allowed @ (trades.units.astype(object) * trades.weights))]
    return Incumbent(best, trades.value(best), trades.value(best))


def solve_with_cp_sat(trades: Trades, start: Incumbent, work: float, seconds_left: Callable[[], float]) -> Incumbent:
    """Improve the choice and the bound with OR-Tools' CP-SAT.

    `work` limits its deterministic time, which is roughly in seconds but does not depend on the machine.
    """
    from ortools.sat.python import cp_model

    model: Any = cp_model.CpModel()
    terminated = [model.new_bool_var("") for _ in range(len(trades))]
    _add_constraints(model, terminated, trades)
    values, unit = _objective(trades)
    model.minimize(_weighted_sum(terminated, [-value for value in values]))
    if start.choice is not None:
        for variable, flag in zip(terminated, start.choice.tolist(), strict=True):
            model.add_hint(variable, flag)

    solver = cp_model.CpSolver()
    settings = solver.parameters
    settings.num_workers, settings.linearization_level = 1, 2  # one thread gives one answer; level 2 adds all cuts
    settings.absolute_gap_limit = 0  # The gap is measured in floating point, so it must never end the search.
    # In OR-Tools 9.15, presolve can discard the optimum when large amounts differ by one unit, and "prove" another.
    settings.cp_model_presolve = False
    settings.catch_sigint_signal = False
    settings.max_deterministic_time, settings.max_time_in_seconds = work, seconds_left()
    wait_for(lambda: solver.solve(model), solver.stop_search, lambda: seconds_left() > 0)

    answer = solver.response_proto
    if answer.status == cp_model.INFEASIBLE and start.choice is None:
        return Incumbent.unsolved(bound=-1)
    if answer.status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):  # It ran out of time, or a sum could overflow.
        return start
    best = start.improved(trades, np.array([solver.boolean_value(variable) for variable in terminated]))
    bound = -answer.inner_objective_lower_bound * unit
    return replace(best, bound=bound) if best.value <= bound < best.bound else best


def _objective(trades: Trades) -> tuple[list[int], int]:
    """Each trade's value in multiples of a unit. Values too large for that are rounded up, which keeps bounds true."""
    values = (trades.units.astype(object) * trades.weights).tolist()
    unit = math.gcd(*values) or 1
    unit *= 1 + sum(values) // (unit * _LARGEST_OBJECTIVE)
    return [-(-value // unit) for value in values], unit


def _add_constraints(model: Any, terminated: list[Any], trades: Trades) -> None:
    payments = list(_row_sums(trades.incidence * trades.units, terminated))
    debts = (trades.incidence.maximum(0) @ trades.units).tolist()
    members: list[list[int]] = [[] for _ in trades.cash]
    for party, purse in enumerate(trades.purses.tolist()):
        members[purse].append(party)
    for parties, cash in zip(members, trades.cash.tolist(), strict=True):
        if len(parties) == 1:
            model.add(payments[parties[0]] <= cash)
            continue
        draws = [model.new_int_var(0, min(cash, debts[party]), "") for party in parties]
        model.add(sum(draws) <= cash)
        for party, draw in zip(parties, draws, strict=True):
            model.add(payments[party] <= draw)
    limits = trades.limits
    for total, *sides in zip(_row_sums(limits.matrix, terminated), limits.lower, limits.upper, strict=True):
        model.add_linear_constraint(total, *map(int, sides))


def _row_sums(matrix: Any, variables: list[Any]) -> Iterator[Any]:
    matrix = matrix.tocsr()
    for start, end in pairwise(matrix.indptr):
        yield _weighted_sum([variables[k] for k in matrix.indices[start:end]], matrix.data[start:end].tolist())


def _weighted_sum(variables: list[Any], coefficients: list[int]) -> Any:
    from ortools.sat.python import cp_model

    return cp_model.LinearExpr.weighted_sum(variables, coefficients)
