"""Lower the entropy by choosing each party's main creditor with a mixed-integer model.

A descent on the entropy stops at the first vertex that it meets, because a new link has an infinite slope. This model
can change the creditors of many parties at once. It minimises the shares of their debts that the parties owe to any
creditor but their main one. That sum is zero exactly when the entropy is, and in the subset-sum families both are least
at the same network. In general it only stands in for the entropy, so its optimum proves nothing about the entropy's.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from compression_models.arrays import Floats, Ints, run_starts, sum_by
from compression_models.networks.network import net_debts
from compression_models.objectives.entropy import Entropy
from compression_models.programs.highs_model import highs_from_arrays, make_integer, set_start
from compression_models.programs.polytope import Polytope, pair_numbers
from solvers.linear.waiting import run_interruptibly
from solvers.problem import Problem, with_share_of_time
from solvers.search.descent import Descent

MOST_VARIABLES = 1_000  # On a larger model, HiGHS takes long and seldom improves on the search.
COST_SCALE = 1e4  # so that HiGHS, whose tolerances are absolute, tells small shares apart


def with_better_creditors(problem: Problem, x: Floats, nodes: int | None) -> Floats:
    """A point with less entropy than `x`, if one is found within this many nodes of branch and bound. Otherwise `x`."""
    polytope = problem.polytope
    is_suited = isinstance(problem.goal, Entropy) and not problem.safeguards and polytope.size <= MOST_VARIABLES
    if not (is_suited and problem.seconds_left() and (value := problem.objective(x)) > 1e-12):
        return x
    branching = with_share_of_time(problem, 0.85)  # The rest is for the descent from its answer.
    limits = {"time_limit": branching.seconds_left()} | ({"mip_max_nodes": nodes} if nodes else {})
    highs = _model(polytope, x, random_seed=problem.seed % 2**31, **limits)
    run_interruptibly(highs, branching.seconds_left)
    if highs.getInfo().primal_solution_status != 2:  # 2 means feasible
        return x
    found = np.clip(highs.getSolution().col_value[: polytope.size], polytope.lower, polytope.upper)
    if polytope.violation(found) > 1e-8:
        return x
    found = min(found, _with_main_debts_raised(polytope, found), key=problem.objective)
    found, lower = Descent(problem, value).run(found, 4, ())
    return found if lower < value else x


def _with_main_debts_raised(polytope: Polytope, x: Floats) -> Floats:
    """The more that a party owes its main creditor, the smaller is the share of its other debts, which may not grow."""
    is_main = np.isin(pair_numbers(polytope), largest_debts(polytope, x))
    is_split = np.isin(polytope.debtors, polytope.debtors[~is_main & (x > 1e-12)])
    may_grow = is_main | ~np.isin(polytope.debtors, polytope.debtors[x > 1e-12])  # A party with no debts may pick any.
    bounds = polytope.lower, np.where(may_grow, polytope.upper, x), polytope.row_lower, polytope.row_upper
    highs = highs_from_arrays(-1.0 * (is_main & is_split), polytope.matrix, *bounds, primal_feasibility_tolerance=1e-9)
    highs.run()
    is_solved = highs.getModelStatus().name == "kOptimal"
    return np.clip(highs.getSolution().col_value, polytope.lower, polytope.upper) if is_solved else x


def _model(polytope: Polytope, start: Floats, **options: Any) -> Any:
    """Amounts x, and for each link a choice z and a stray amount s >= x - cap · z. A debtor makes one choice."""
    size, pair = polytope.size, pair_numbers(polytope)
    debtors = polytope.debtors[run_starts(pair)]
    links, net = len(debtors), net_debts(polytope.network) / polytope.step
    amount = sparse.csc_array((np.ones(size), (pair, np.arange(size))), shape=(links, size))
    by_debtor = sparse.csc_array((np.ones(links), (debtors, np.arange(links))), shape=(len(net), links))
    cap, one = amount @ polytope.upper, sparse.eye_array(links)
    least_debts, zeros, ones = np.maximum(net, 0)[debtors], np.zeros(links), np.ones(links)
    # A party owes at least its net debt, so what it does not owe to others goes to its main creditor.
    others = by_debtor.T @ by_debtor - one
    blocks = [
        (polytope.matrix, None, None, polytope.row_lower, polytope.row_upper),
        (amount, -sparse.diags_array(cap), -one, zeros - np.inf, zeros),
        (amount, -sparse.diags_array(least_debts), others, zeros, zeros + np.inf),
        (None, by_debtor, None, 1.0 * (by_debtor @ ones > 0), np.ones(len(net))),
    ]
    sides = (np.hstack([np.asarray(block[k]) for block in blocks]) for k in (3, 4))
    typical_debts = np.where(least_debts > 0, least_debts, sum_by(debtors, cap, len(net))[debtors])
    cost = np.hstack([np.zeros(size), zeros, COST_SCALE / np.maximum(typical_debts, 1e-6)])
    bounds = np.hstack([polytope.lower, zeros, zeros]), np.hstack([polytope.upper, ones, cap])
    matrix = sparse.block_array([block[:3] for block in blocks])
    highs = highs_from_arrays(cost, matrix, *bounds, *sides, mip_feasibility_tolerance=1e-9, mip_rel_gap=0.0, **options)
    make_integer(highs, np.arange(size, size + links))
    is_main = np.isin(np.arange(links), largest_debts(polytope, start))
    set_start(highs, np.hstack([start, is_main, amount @ start * ~is_main]))
    return highs


def largest_debts(polytope: Polytope, x: Floats) -> Ints:
    """The number of the pair to which each debtor owes most."""
    order = np.lexsort((-x, polytope.debtors))
    return pair_numbers(polytope)[order[np.unique(polytope.debtors[order], return_index=True)[1]]]
