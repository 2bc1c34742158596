"""The direct impact as a mixed-integer program.

A debt to a bank with equity B is `B·impact + large_debt`. `impact` lies from 0 to 1, and `large_debt` is zero unless
the binary `wiped_out` is 1. The cost is the creditor's weight times `impact + wiped_out`.
"""

from __future__ import annotations

import math

import numpy as np
import scipy

from compression_models.arrays import Floats, run_starts, sum_by
from compression_models.networks.network import is_owed, owes
from compression_models.programs.bilinear import Program, rule_program
from compression_models.programs.polytope import Polytope, variable_labels
from compression_models.risk.direct_impact import LinkCosts, share_lost
from compression_models.rules.constraints import Role


class ImpactProgram:
    """The `program` has amounts in multiples of `unit`, and its objective is the direct impact itself."""

    def __init__(self, polytope: Polytope, costs: LinkCosts, budget: int | None = None) -> None:
        self.costs, most = costs, largest_amounts(polytope, costs)
        self.priced = np.flatnonzero((costs.weight > 0) & (most > 0))
        weight, equity, most = costs.weight[self.priced], costs.equity[self.priced], most[self.priced]
        self.large = np.flatnonzero(most > equity)
        self.unit = _unit(most.max(initial=0) * polytope.scale)
        self.stretch = polytope.scale / self.unit
        sizes = np.append(most, equity[equity > 0])
        self.size_ratio = most.max() / sizes.min() if len(most) else 1.0

        labels = variable_labels(polytope)
        pairs = [labels[k] for k in run_starts(costs.pair)[self.priced]]
        self.program: Program = rule_program(polytope, labels, self.stretch, budget)
        amounts = self.program["x"].summed(costs.pair, len(costs.weight))[self.priced]
        impact = self.program.variables("impact", pairs, 0, 1)
        large, most = [pairs[k] for k in self.large], most[self.large] * self.stretch
        large_debt = self.program.variables("large_debt", large, 0, most)
        wiped_out = self.program.variables("wiped_out", large, 0, 1, binary=True)
        in_place = scipy.sparse.eye_array(len(pairs), format="csc")[:, self.large]
        parts = impact * (equity * self.stretch) + large_debt.mapped(in_place)
        self.program.require("exposure", pairs, parts - amounts, upper=0.0)
        self.program.require("wiping_out", large, wiped_out * most - large_debt)
        self.program.objective = ((impact + wiped_out.mapped(in_place)) * weight).summed()

    def values_at(self, x: Floats) -> Floats:
        """The values of all variables at a point of the polytope, for a program that was given no `budget`."""
        amounts = self.costs.amounts(x)[self.priced]
        impact = share_lost(amounts, self.costs.equity[self.priced])
        wiped_out = impact[self.large] >= 1
        impact[self.large[wiped_out]] = 0
        return np.concatenate([x * self.stretch, impact, amounts[self.large] * wiped_out * self.stretch, wiped_out])


def largest_amounts(polytope: Polytope, costs: LinkCosts) -> Floats:
    """The most that each pair can owe. Where total debts cannot grow, the floors of other links use some of them up."""
    cap, floor = (sum_by(costs.pair, side, len(costs.weight)) for side in (polytope.cap, polytope.floor))
    if any(rows.role is Role.TOTAL_DEBT for rows in polytope.rows):
        first = run_starts(costs.pair)
        for ends, totals in (
            (polytope.debtors, owes(polytope.network)),
            (polytope.creditors, is_owed(polytope.network)),
        ):
            free = totals - sum_by(ends, polytope.floor, len(totals))
            cap = np.minimum(cap, floor + free[ends[first]])
    return cap / polytope.step


def _unit(largest: float) -> float:
    """A power of ten that brings the largest debt between 1 and 1,000, so that costs stay above the tolerances."""
    magnitude = math.floor(math.log10(largest or 1))
    return 10.0 ** (magnitude - min(max(magnitude, 0), 2))
