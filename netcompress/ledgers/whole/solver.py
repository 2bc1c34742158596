"""End the most in whole trades: each connected group by itself, with a proof where branch and bound reaches one."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from compression_models.arrays import Flags, Floats, Ints, look_up, run_starts, sum_by
from compression_models.errors import InfeasibleError, InputError, NotFound
from compression_models.networks.network import pair_keys, relink
from compression_models.programs.formulation import link_polytope
from compression_models.programs.polytope import Polytope, original_units
from compression_models.proofs.verification import verify
from compression_models.rules.constraints import Role
from netcompress.ledgers.ledger import Book
from netcompress.ledgers.whole.branching import branch
from netcompress.ledgers.whole.diving import dive, mended
from netcompress.ledgers.whole.trades import Trades, without_hopeless
from solvers.flow.cheapest import arcs, cheapest_flow, components, joined
from solvers.problem import Problem, Proved, Solution, with_share_of_time
from solvers.solver import BaseSolver, nonlinear_rule_refusal

PROVABLE = 3_000  # trades. Without a time limit, a larger group is left to the dive.
NODE_WORK = 2e7  # nodes of branch and bound, times trades


@dataclass(eq=False)
class WholeTrades(BaseSolver):
    """A solver for one book, which then holds the trades that have `ended`."""

    book: Book
    weights: Ints
    ended: Flags = field(init=False)

    name, supports = "whole trades", "linear"

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def solve(self, problem: Problem) -> Solution:
        if not problem.rule.only_shrinks:
            raise InputError(
                f"Whole trades end or stay, so the rule must be conservative or bilateral, not '{problem.rule}'."
            )
        book, parts = self.book, list(_parts(self.book, self.weights, problem))
        self.ended, unproved = np.zeros(len(book.units), dtype=bool), 0.0
        left, value = sum(len(places) for places, _ in parts), problem.goal(problem.network)
        worth = problem.goal.cost(problem.polytope)[1] / 10**book.network.decimals
        for places, trades in sorted(parts, key=lambda part: len(part[0])):
            own = with_share_of_time(problem, min(1, 3 * len(places) / left))
            ended, most = _best(trades, own, partial(_report, problem, value, worth))
            self.ended[places], left = ended, left - len(places)
            value -= trades.worth @ ended * worth
            unproved += max(0, math.floor(most - trades.worth @ ended + 1e-3))
        network = relink(book.network, book.debtors, book.creditors, np.where(self.ended, 0, book.units))
        if verify(problem.network, network, problem.rule):
            raise InfeasibleError("No choice of whole trades meets all the limits.")
        reason = "proved by HiGHS" if not unproved else "too large to prove" if problem.seconds_left() else "time limit"
        return Proved(network, reason, not unproved, problem.goal(network) - unproved * worth)


def _report(problem: Problem, value: float, worth: float, ended: float) -> None:
    problem.progress(np.zeros(0), value - ended * worth)


def _parts(book: Book, weights: Ints, problem: Problem) -> Iterator[tuple[Ints, Trades]]:
    """The places of the trades that may end, group by group."""
    network, n = book.network, len(book.network.parties)
    polytope = link_polytope(network, problem.rule)
    purses, cash = problem.rule.cash_of(network) or (np.arange(n), np.zeros(n, dtype=np.int64))
    link = look_up(pair_keys(network, polytope.debtors, polytope.creditors), np.arange(polytope.size), book.keys)
    original = original_units(polytope)
    free = np.flatnonzero(book.is_free & (book.units > 0) & (book.units <= (original - polytope.floor)[link]))
    free = free[without_hopeless(book.debtors[free], book.creditors[free], book.units[free], cash[purses])]
    free = free[np.lexsort((book.units[free], link[free]))]
    debtors, creditors, units = book.debtors[free], book.creditors[free], book.units[free]
    limits, least, most = _limits(
        polytope,
        original,
        sparse.csr_array((units, (link[free], np.arange(len(free)))), shape=(polytope.size, len(free))),
    )
    row, column = limits.nonzero()
    tail = np.concatenate([debtors[creditors < n], np.arange(n), debtors[column]])
    head = np.concatenate([creditors[creditors < n], n + purses, n + len(cash) + row])
    part = components(tail, head, n + len(cash) + len(least))
    order, of_rows = np.argsort(part[debtors], kind="stable"), part[n + len(cash) :]
    for own in np.split(order, run_starts(part[debtors[order]])[1:]) if len(order) else ():
        parties = np.setdiff1d(np.append(debtors[own], creditors[own]), [n])
        used, local = np.unique(purses[parties], return_inverse=True)
        rows = np.flatnonzero(of_rows == part[debtors[own[0]]])
        ends = (np.searchsorted(parties, each[own]) for each in (debtors, creditors))
        worth, block = (
            units[own] * weights[free[own]].astype(float),
            limits[rows][:, own] if len(rows) else sparse.csr_array((0, len(own))),
        )
        yield (
            free[own],
            Trades(next(ends), next(ends), units[own], worth, local, cash[used], block, least[rows], most[rows]),
        )


def _limits(polytope: Polytope, original: Ints, by_link: Any) -> tuple[Any, Floats, Floats]:
    """The floors, caps and rows that can bind, as rows over the trades that end."""
    binds = np.flatnonzero((by_link.sum(axis=1) > original - polytope.floor) | (polytope.cap < original))
    blocks: list[tuple[Any, Any, Any]] = [
        (by_link[binds], (original - polytope.cap)[binds], (original - polytope.floor)[binds])
    ]
    for rows in polytope.rows:
        if rows.role not in (Role.NET_POSITION, Role.CASH):
            above, below = rows.slack(original)
            blocks.append((rows.matrix @ by_link, -below, above))
    matrices, least, most = zip(*blocks, strict=True)
    return (
        sparse.vstack(matrices, format="csr", dtype=float),
        np.concatenate(least, dtype=float),
        np.concatenate(most, dtype=float),
    )


def _best(trades: Trades, problem: Problem, report: Callable[[float], None]) -> tuple[Flags, float]:
    """The best choice found, and a worth that none exceeds."""
    count, best, most = len(trades.units), None, float(trades.worth.sum())
    candidates: Iterable[Flags] = [np.zeros(count, dtype=bool)]
    if count > 30 or not problem.seconds_left():
        cut = _with_cuts(trades)
        most = float(trades.worth @ (cut / trades.units))
        candidates = chain(candidates, _heuristic(trades, cut, problem))
    for ended in filter(trades.allows, candidates):
        if best is None or trades.worth @ ended > trades.worth @ best:
            best = ended
        report(float(trades.worth @ best))
    is_open = best is None or most - trades.worth @ best >= 1
    if is_open and problem.seconds_left() and (count <= PROVABLE or problem.deadline or best is None):
        nodes = 2**31 - 1 if problem.deadline else int(NODE_WORK / count) + 1
        found, bound = branch(trades, best, nodes, problem.seconds_left)
        if found is not None and (best is None or trades.worth @ found > trades.worth @ best):
            best = found
        most = min(most, bound)
    if best is None:
        raise (InfeasibleError if most < 0 else NotFound)(
            "No choice of whole trades was found that meets all the limits."
        )
    return best, most


def _with_cuts(trades: Trades) -> Ints:
    """The units of each that end if trades may be cut and no limit holds. That is a flow, and a bound."""
    n, purses = len(trades.purses), len(trades.cash)
    everyone = np.arange(n)
    parts = [
        arcs(trades.debtors, trades.creditors, trades.units, np.rint(trades.worth / trades.units)),
        arcs(everyone, n + 1 + trades.purses, trades.cash[trades.purses], 0),
        arcs(n + 1 + np.arange(purses), np.full(purses, n), trades.cash, 0),
        arcs(np.full(n, n), everyone, sum_by(trades.creditors, trades.units, n + 1)[:n], 0),
    ]
    net = trades.matrix @ trades.units
    solved = cheapest_flow(joined(parts), np.concatenate([net, [-net.sum()], np.zeros(purses, np.int64)]))
    assert solved is not None
    return trades.units - solved[0][: len(trades.units)]


def _heuristic(trades: Trades, cut: Ints, problem: Problem) -> Iterator[Flags]:
    """It leaves alone the trades that limits concern. A shared purse is divided as the flow divides it."""
    paid = np.maximum(trades.matrix @ cut, 0)
    spare = (trades.cash - sum_by(trades.purses, paid, len(trades.cash))) // np.bincount(trades.purses)
    free = np.setdiff1d(np.arange(len(cut)), trades.limits.indices)
    own = replace(trades, **{name: getattr(trades, name)[free] for name in ("debtors", "creditors", "units", "worth")})
    cash, ended = paid + spare[trades.purses], np.zeros(len(cut), dtype=bool)
    if not len(free):
        return
    firsts = (mended(own, cash, start) for start in (_equal_cycles(own), 2 * cut[free] > own.units))
    share = with_share_of_time(problem, 0.7)
    for found in chain(firsts, dive(own, cash, share.seconds_left) if cash.any() and len(free) > 200 else ()):
        ended = ended.copy()
        ended[free] = found
        yield ended


def _equal_cycles(trades: Trades) -> Flags:
    """Cycles of equal trades end with no cash at all."""
    size = np.unique(trades.units, return_inverse=True)[1] * (len(trades.purses) + 1)
    nodes, ends = np.unique(np.append(size + trades.debtors, size + trades.creditors), return_inverse=True)
    tail, head = ends.reshape(2, -1)
    shared = np.flatnonzero(np.isin(tail, head) & np.isin(head, tail))
    supply = np.bincount(tail[shared], minlength=len(nodes)) - np.bincount(head[shared], minlength=len(nodes))
    solved, ended = cheapest_flow(arcs(tail[shared], head[shared], 1, 1), supply), np.zeros(len(tail), dtype=bool)
    assert solved is not None
    ended[shared] = solved[0] == 0
    return ended
