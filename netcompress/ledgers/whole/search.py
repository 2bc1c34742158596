"""Find the best choice of whole trades in one group: quick heuristics first, then an exact solver for the proof."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from compression_models.arrays import Flags, Ints, sum_by
from netcompress.ledgers.whole.branching import branch_and_bound
from netcompress.ledgers.whole.diving import dive, repair
from netcompress.ledgers.whole.exact import solve_with_cp_sat, try_every_choice
from netcompress.ledgers.whole.trades import Incumbent, Trades
from solvers.flow.cheapest import arcs, cheapest_flow, joined
from solvers.problem import Problem, with_share_of_time

MOST_ENUMERATED = 10  # trades
MOST_PROVABLE = 3_000  # trades. Without a time limit, a larger group is left to the heuristics.
FIRST_WORK, LAST_WORK = 10.0, 60.0  # CP-SAT's deterministic time, before and after HiGHS has searched
NODE_WORK = 2e7  # HiGHS's nodes, times trades


def improving_choices(trades: Trades, problem: Problem) -> Iterator[Incumbent]:
    """The incumbent after each step. The caller stops as soon as one is proved. The problem supplies the clock."""
    if len(trades) <= MOST_ENUMERATED:
        yield try_every_choice(trades)
        return
    in_part = _terminated_in_part(trades)
    best = Incumbent.unsolved(bound=int(in_part.astype(object) @ trades.weights.astype(object)))
    for choice in chain([np.zeros(len(trades), dtype=bool)], _heuristic_choices(trades, in_part, problem)):
        yield (best := best.improved(trades, choice))
    has_deadline, is_worth_proving = problem.deadline is not None, len(trades) <= MOST_PROVABLE or best.choice is None
    seems_best = False
    if is_worth_proving and problem.seconds_left():
        yield (best := solve_with_cp_sat(trades, best, FIRST_WORK, with_share_of_time(problem, 0.3).seconds_left))
    if is_worth_proving and problem.seconds_left():
        nodes = 2**31 - 1 if has_deadline else int(NODE_WORK / len(trades)) + 1
        found, seems_best = branch_and_bound(trades, best.choice, nodes, with_share_of_time(problem, 0.8).seconds_left)
        yield (best := best.improved(trades, found))
    if (has_deadline or seems_best) and problem.seconds_left():
        yield solve_with_cp_sat(trades, best, math.inf if has_deadline else LAST_WORK, problem.seconds_left)


def _terminated_in_part(trades: Trades) -> Ints:
    """The units of each trade that are terminated if trades may be cut and limits are ignored.

    That is a minimum-cost flow in integers, so its value is an exact bound.
    """
    n, purses = len(trades.purses), len(trades.cash)
    everyone = np.arange(n)
    parts = [
        arcs(trades.debtors, trades.creditors, trades.units, trades.weights),
        arcs(everyone, n + 1 + trades.purses, trades.cash[trades.purses], 0),
        arcs(n + 1 + np.arange(purses), np.full(purses, n), trades.cash, 0),
        arcs(np.full(n, n), everyone, sum_by(trades.creditors, trades.units, n + 1)[:n], 0),
    ]
    net = trades.incidence @ trades.units
    solved = cheapest_flow(joined(parts), np.concatenate([net, [-net.sum()], np.zeros(purses, np.int64)]))
    assert solved is not None
    return trades.units - solved[0][: len(trades)]


def _heuristic_choices(trades: Trades, in_part: Ints, problem: Problem) -> Iterator[Flags]:
    """They leave alone the trades that limits concern, and divide a shared purse as the flow divides it."""
    free = np.setdiff1d(np.arange(len(trades)), trades.limits.matrix.indices)
    if not len(free):
        return
    paid = np.maximum(trades.incidence @ in_part, 0)
    spare = (trades.cash - sum_by(trades.purses, paid, len(trades.cash))) // np.bincount(trades.purses)
    cash = paid + spare[trades.purses]
    columns = ("debtors", "creditors", "units", "weights")
    own = replace(trades, **{name: getattr(trades, name)[free] for name in columns})
    quick = (repair(own, cash, start) for start in (_equal_cycles(own), in_part[free] > own.units // 2))
    dives = dive(own, cash, with_share_of_time(problem, 0.7).seconds_left) if cash.any() and len(free) > 200 else ()
    for found in chain(quick, dives):
        choice = np.zeros(len(trades), dtype=bool)
        choice[free] = found
        yield choice


def _equal_cycles(trades: Trades) -> Flags:
    """Cycles of equal trades, which can be terminated with no cash at all."""
    size = np.unique(trades.units, return_inverse=True)[1] * (len(trades.purses) + 1)
    nodes, ends = np.unique(np.append(size + trades.debtors, size + trades.creditors), return_inverse=True)
    tail, head = ends.reshape(2, -1)
    shared = np.flatnonzero(np.isin(tail, head) & np.isin(head, tail))
    supply = np.bincount(tail[shared], minlength=len(nodes)) - np.bincount(head[shared], minlength=len(nodes))
    solved, choice = cheapest_flow(arcs(tail[shared], head[shared], 1, 1), supply), np.zeros(len(tail), dtype=bool)
    assert solved is not None
    choice[shared] = solved[0] == 0
    return choice
