"""Amounts in floating point: tell rounding noise from a real breach of the rule, and round the noise away."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.change import Breach
from compression_models.networks.network import Network, with_parties_of
from compression_models.programs.polytope import in_tranches, row_labels, row_sizes, variable_labels
from compression_models.proofs.verification import verify
from compression_models.rules.whole_links import has_whole_links
from solvers.finishing.answers import FEASIBILITY
from solvers.finishing.rounding import round_faithfully
from solvers.problem import Problem

Pair = tuple[str, str]
# How far rounding may move an amount, as a share of the largest. The first finds a solution with few decimals under
# its noise. The second keeps a solution as it is, in case a bank's solvency hangs on its last digits.
CLOSENESS = (1e-7, 1e-12)
INTEGRALITY = 1e-5  # how far from 0 or 1 the share of a whole trade may be. It is Gurobi's default tolerance.


@dataclass(frozen=True, eq=False)
class FloatAnswer:
    """What each debtor owes each creditor in an answer to the problem. It need not meet the rule."""

    problem: Problem
    amounts: Mapping[Pair, float]

    @cached_property
    def x(self) -> Floats:
        """The answer in the variables of the problem's polytope."""
        polytope = self.problem.polytope
        by_pair = np.array([self.amounts.get(pair, 0.0) for pair in dict.fromkeys(variable_labels(polytope))])
        return in_tranches(polytope, by_pair / polytope.scale)

    @cached_property
    def faults(self) -> set[tuple[str, ...]]:
        """The pairs and the parties for which the rule is broken by more than a solver's tolerance."""
        polytope, x = self.problem.polytope, self.x
        pairs, tolerance = variable_labels(polytope), FEASIBILITY * polytope.scale
        forbidden = {pair for pair in self.amounts.keys() - set(pairs) if abs(self.amounts[pair]) > tolerance}
        beyond_bounds = np.maximum(polytope.lower - x, x - polytope.upper)
        sums = polytope.matrix @ x
        beyond_rows = np.maximum(polytope.row_lower - sums, sums - polytope.row_upper) / row_sizes(polytope.matrix)
        labels = [*pairs, *(label for rows in polytope.rows for label in row_labels(polytope, rows))]
        return forbidden | {labels[k] for k in np.flatnonzero(np.append(beyond_bounds, beyond_rows) > FEASIBILITY)}

    @property
    def is_fractional(self) -> bool:
        """Whether the rule keeps trades whole, and the integer variable of some trade has a fractional value."""
        if not has_whole_links(self.problem.rule):
            return False
        trades = self.problem.network.obligations()
        return any_fractional(np.array([self.amounts.get((d, c), 0.0) / float(whole) for d, c, whole in trades]))

    def breaches(self) -> list[Breach]:
        """The `faults` in the words of `verify`, without the many breaches that are only noise."""
        original = self.problem.network
        amounts = {pair: _without_noise(amount, original.decimals) for pair, amount in self.amounts.items()}
        impossible, possible = [], []
        for (debtor, creditor), amount in amounts.items():
            if amount > 0 and debtor not in (creditor, original.external):
                possible.append((debtor, creditor, amount))
            elif (debtor, creditor) in self.faults and amount:
                why = "no amount may be negative" if amount < 0 else "that debt cannot exist"
                message = f"{debtor!r} owes {creditor!r} {amount:,}, but {why}."
                impossible.append(Breach("amounts", (debtor, creditor), message))
        found = verify(original, Network.from_obligations(possible, external=original.external), self.problem.rule)
        return impossible + [breach for breach in found if breach.parties in self.faults] or found

    def rounded(self) -> Network:
        """A network in exact amounts that meets the rule, next to an answer that has no `faults`."""
        if has_whole_links(self.problem.rule):
            return self._in_whole_trades()
        polytope = self.problem.polytope
        x = np.clip(self.x, polytope.lower, polytope.upper)

        def distance(network: Network) -> float:
            return float(np.abs(polytope.point(network) - x).max(initial=0))

        simple, faithful = (round_faithfully(polytope, x, distance, most, None) for most in CLOSENESS)
        value = self.problem.goal(simple)
        return faithful if self.problem.goal(faithful) < value - FEASIBILITY * abs(value) else simple

    def _in_whole_trades(self) -> Network:
        """Each amount that is nearly zero or nearly whole becomes so. Any other stays cut, and is then a breach."""
        original, links = self.problem.network, []
        for debtor, creditor, whole in original.obligations():
            share = self.amounts.get((debtor, creditor), 0.0) / float(whole)
            is_noise = abs(share - round(share)) <= INTEGRALITY
            amount = whole * round(share) if is_noise else _without_noise(share * float(whole), original.decimals)
            links.append((debtor, creditor, max(amount, 0)))
        return with_parties_of(original, Network.from_obligations(links, external=original.external))

    def distance_to(self, network: Network) -> float:
        """The largest difference in any pair's amount."""
        exact = {(debtor, creditor): float(amount) for debtor, creditor, amount in network.obligations()}
        pairs = exact.keys() | self.amounts.keys()
        return max((abs(exact.get(pair, 0) - self.amounts.get(pair, 0)) for pair in pairs), default=0.0)


def any_fractional(values: Floats) -> bool:
    """Whether any value is further from an integer than a solver's tolerance allows."""
    return bool((np.abs(values - np.rint(values)) > INTEGRALITY).any())


def _without_noise(amount: float, decimals: int) -> float:
    """An amount to show in a message: with at most four more decimals than the instance has."""
    return round(amount, decimals + 4)
