"""Maximal compression without a linear program: closed forms where they exist, and otherwise a flow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np

from compression_models.arrays import Ints, sum_by
from compression_models.errors import InfeasibleError, InputError
from compression_models.networks.network import is_owed, net_debts, owes
from compression_models.objectives.gross import Gross
from compression_models.programs.polytope import Polytope, network_at
from compression_models.proofs.certificate import is_flow
from solvers.flow.cheapest import arcs, cheapest_flow, components, joined
from solvers.flow.closed_forms import closed_form
from solvers.flow.structure import is_transportation, only_bounds_links
from solvers.flow.transport import transported
from solvers.interrupts import raise_interrupts
from solvers.linear.backends import INFEASIBLE
from solvers.linear.solver import original_if_as_cheap
from solvers.problem import Problem, Proved, Solution, StopReason
from solvers.solver import BaseSolver, SolverOptions, nonlinear_rule_refusal


@dataclass(frozen=True)
class Flow(BaseSolver):
    """It works in integers throughout, so it is exact at any size."""

    name, supports = "flow", "linear"

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def is_good_choice(self, problem: Problem) -> bool:
        rule = problem.rule
        is_a_flow = is_transportation(rule) or (only_bounds_links(rule) and rule.only_shrinks)
        return is_a_flow or bool(closed_form(rule, problem.goal))

    def with_options(self, options: SolverOptions) -> Self:
        raise InputError(
            "The solver 'flow', which is the default for this rule, takes no options. "
            "To set options of HiGHS, choose the solver 'highs'."
        )

    def solve(self, problem: Problem) -> Solution:
        with raise_interrupts(problem.cancelled):
            return self._least_cost(problem)

    def _least_cost(self, problem: Problem) -> Proved:
        original, rule, goal = problem.network, problem.rule, problem.goal
        assert isinstance(goal, Gross)
        reason, proof = StopReason.DUALITY, None
        if form := closed_form(rule, goal):
            network, reason = form(original, rule), StopReason.CLOSED_FORM
        elif is_transportation(rule):
            network = transported(original, rule, goal)
        elif (cash := rule.cash_of(original)) and only_bounds_links(rule):
            network = network_at(problem.polytope, with_cash(problem.polytope, goal.cost(problem.polytope)[0], *cash))
        elif is_flow(polytope := problem.polytope):
            units, potentials = least_cost(polytope, goal.cost(polytope)[0])
            network, proof = network_at(polytope, units), dict(zip(original.parties, potentials.tolist(), strict=True))
        else:
            raise InputError(f"The solver 'flow' cannot minimise the {goal.name} under the rule '{rule}'. Use 'highs'.")
        return original_if_as_cheap(problem, Proved(network, reason, True, goal(network), proof))


def least_cost(polytope: Polytope, cost: Ints, *, simplex: bool = False) -> tuple[Ints, Ints]:
    """Units above the floors flow from net debtors to net creditors; the external creditor has potential zero."""
    supply, room = _above_floors(polytope)
    graph = arcs(polytope.debtors, polytope.creditors, room, cost)
    if (solved := cheapest_flow(graph, np.append(supply, -supply.sum()), simplex=simplex)) is None:
        raise InfeasibleError(INFEASIBLE)
    return polytope.floor + solved[0], solved[1][:-1] - solved[1][-1]


def with_cash(polytope: Polytope, cost: Ints, accounts: Ints, cash: Ints) -> Ints:
    """Cash goes through a party's account to a pool, from which anyone may receive. As little as possible is used.

    Each connected group has its own pool, which also stands for the external creditor.
    """
    (supply, room), n, network = _above_floors(polytope), len(accounts), polytope.network
    debtors, creditors, everyone = polytope.debtors, polytope.creditors, np.arange(len(accounts))
    inside, size = (creditors < n) & (room > 0), n + len(cash)
    pool = size + components(np.append(debtors[inside], everyone), np.append(creditors[inside], n + accounts), size)
    parts = [
        arcs(debtors, np.where(creditors == n, pool[debtors], creditors), room, cost, 0),
        arcs(everyone, n + accounts, np.minimum(owes(network)[:n], cash[accounts]), 0, 1),
        arcs(np.arange(n, size), pool[n:], cash, 0, 0),
        arcs(pool[:n], everyone, is_owed(network)[:n], 0, 0),
    ]
    supplies = -sum_by(pool[:n], supply, 2 * size)
    supplies[:n] = supply
    if (solved := cheapest_flow(joined(parts), supplies)) is None:
        raise InfeasibleError(INFEASIBLE)
    return polytope.floor + solved[0][: polytope.size]


def _above_floors(polytope: Polytope) -> tuple[Ints, Ints]:
    """With every link at its floor: the net debt that each party has left, and the room on each link."""
    positions = next(rows for rows in polytope.rows if rows.role.keeps_net_positions)
    return net_debts(polytope.network) - positions.matrix @ polytope.floor, polytope.cap - polytope.floor
