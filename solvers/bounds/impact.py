"""A lower bound on the direct impact. Each link's concave cost lies above its chord, which is linear."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats, sum_before
from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE
from compression_models.programs.polytope import Polytope
from compression_models.risk.direct_impact import DirectImpact, LinkCosts, share_lost
from compression_models.risk.impact_program import largest_amounts
from solvers.linear.oracle import VertexOracle
from solvers.problem import Problem, Proved, StopReason

NOTE = "The bound is that of the linear relaxation, by duality in floating point."


class ImpactRelaxation:
    """The least sum of the chords, as `bound`, and a `vertex` near it. `x` is any point of the polytope."""

    def __init__(self, problem: Problem, x: Floats) -> None:
        assert isinstance(problem.goal, DirectImpact)
        self.goal, self.costs = problem.goal, problem.goal.link_costs(problem.polytope)
        self.most = largest_amounts(problem.polytope, self.costs)
        self.chords = _chords(problem.polytope, self.costs, self.most)
        self.oracle = VertexOracle(problem.polytope, problem.seconds_left)
        least, self.vertex = self.oracle.least(self.chords, x)
        self.bound = max(least, 0.0)

    def is_met_by(self, value: float) -> bool:
        return value - self.bound <= 10 * NOISE * value

    def proof(self, network: Network, reason: StopReason | str = StopReason.FINISHED) -> Proved:
        is_met = self.is_met_by(value := self.goal(network))
        return Proved(network, reason, is_met, value if is_met else self.bound, note=NOTE if self.bound else None)


def _chords(polytope: Polytope, costs: LinkCosts, most: Floats) -> Floats:
    """For each variable, the mean slope of its link's cost over the range that it covers. Tranches fill in order."""
    before = sum_before(costs.pair, polytope.cap)
    low, high = (np.minimum(units / polytope.step, most[costs.pair]) for units in (before, before + polytope.cap))
    weight, equity = costs.weight[costs.pair], costs.equity[costs.pair]
    return weight * (share_lost(high, equity) - share_lost(low, equity)) / np.where(high > low, high - low, np.inf)
