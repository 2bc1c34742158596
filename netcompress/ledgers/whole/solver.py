"""Terminate as much as possible in whole trades, one independent group at a time."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from fractions import Fraction

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.errors import InfeasibleError, InputError, NotFound
from compression_models.networks.network import relink
from netcompress.ledgers.ledger import Book
from netcompress.ledgers.whole.groups import NO_CHOICE, independent_groups
from netcompress.ledgers.whole.search import improving_choices
from solvers.problem import Problem, Proved, Solution, StopReason, with_share_of_time
from solvers.solver import BaseSolver, nonlinear_rule_refusal


@dataclass(eq=False)
class WholeTrades(BaseSolver):
    """A solver for one book. Afterwards, `terminated` has a flag for each of the book's trades.

    The `weights` of the trades are in units of `10**-weight_decimals`.
    """

    book: Book
    weights: Ints
    weight_decimals: int = 0
    terminated: Flags = field(init=False)

    name, supports = "whole trades", "linear"

    def refusal(self, problem: Problem) -> str | None:
        return super().refusal(problem) or nonlinear_rule_refusal(problem)

    def solve(self, problem: Problem) -> Solution:
        if not problem.rule.only_shrinks:
            raise InputError(
                "A whole trade is terminated or left as it is, so the rule must be conservative or bilateral, "
                f"not '{problem.rule}'."
            )
        book, grid = self.book, 10 ** (self.book.network.decimals + self.weight_decimals)
        groups = sorted(independent_groups(book, self.weights, problem.rule), key=lambda group: len(group[1]))
        self.terminated, waiting = np.zeros(len(book.units), dtype=bool), sum(len(trades) for _, trades in groups)
        remaining = bound = int(book.units.astype(object) @ self.weights.astype(object))
        for places, trades in groups:
            # The small groups come first. They rarely need their time, so each may take three times its share.
            for best in improving_choices(trades, with_share_of_time(problem, min(1, 3 * len(trades) / waiting))):
                if best.choice is not None:
                    problem.progress(np.zeros(0), (remaining - best.value) / grid)
                if best.is_proved:
                    break
            if best.choice is None and best.is_proved:
                raise InfeasibleError(NO_CHOICE)
            if best.choice is None:
                raise NotFound("No choice of whole trades was found that meets all the limits, though one may exist.")
            self.terminated[places] = best.choice
            remaining, bound, waiting = remaining - best.value, bound - best.bound, waiting - len(trades)
        network = relink(book.network, book.debtors, book.creditors, np.where(self.terminated, 0, book.units))
        if bound == remaining:
            return Proved(network, "proved in exact arithmetic", optimal=True, bound=bound / grid)
        reason = "too large to prove" if problem.deadline is None else StopReason.TIME_LIMIT
        return Proved(network, reason, bound=_rounded_down(Fraction(bound, grid)))


def _rounded_down(value: Fraction) -> float:
    nearest = float(value)
    return nearest if nearest <= value else math.nextafter(nearest, -math.inf)
