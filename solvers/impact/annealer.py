"""Set the pivots up for a problem, and run them from a point down a schedule of temperatures."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.banks import Banks
from compression_models.risk.direct_impact import DirectImpact, LinkCosts
from compression_models.rules.basic import Conservative
from solvers.annealing.graph import ExchangeGraph
from solvers.impact.pivots import Costs, Forest, pivot_at_temperature
from solvers.problem import Problem
from solvers.search.descent import Member

PIVOTS_PER_ARC, MOST_PIVOTS = 100, 4_000_000  # in one run
STAGE = 40_000  # pivots between two looks at the clock
HOTTEST, COLDEST = (0.01, 0.1), 0.001  # as shares of the mean weight of a bank


class VertexAnnealer:
    """Each run has a state of its own, so several threads can share one annealer."""

    def __init__(self, problem: Problem, costs: LinkCosts) -> None:
        self.problem, self.graph = problem, ExchangeGraph(problem.polytope)
        self.parties, self.movable = (
            len(problem.network.parties),
            np.flatnonzero(self.graph.arcs.floor < self.graph.arcs.cap),
        )
        twin, first = np.full(len(self.graph.arcs.cap), -1), np.flatnonzero(np.diff(costs.pair) == 0)
        twin[first], twin[first + 1] = first + 1, first
        equity = np.maximum(costs.equity[costs.pair] * problem.polytope.scale, 1e-100)
        self.costs = Costs(
            np.pad(costs.weight[costs.pair], (0, self.parties)), np.append(equity, np.ones(self.parties)), twin
        )

    def run(self, x: Floats, rng: np.random.Generator) -> Member:
        """Cool from a random temperature. The result is the better of the start and the end."""
        nodes, pivots = 2 * self.parties + 1, min(PIVOTS_PER_ARC * len(self.movable), MOST_PIVOTS)
        flows = self.graph.flows_at(x)._replace(cycle=np.zeros(nodes + 3, dtype=np.int64))
        forest, stages = Forest(*(np.full(nodes, -1) for _ in Forest._fields)), max(10, pivots // STAGE)
        for temperature in np.geomspace(np.exp(rng.uniform(*np.log(HOTTEST))), COLDEST, stages) / self.parties:
            if not self.problem.seconds_left():
                break
            state = self.graph.arcs, flows, forest, self.costs, self.movable
            pivot_at_temperature(*state, pivots // stages, temperature, int(rng.integers(2**31)))
        ends = (self.graph.point(flows.amount), x)
        return min(((end, self.problem.objective(end)) for end in ends), key=lambda member: member[1])


def compile_pivots() -> None:
    """Run the kernel once, so that compiling it does not count towards a time limit."""
    network = Network.from_obligations([("A", "B", 2), ("B", "A", 1)])
    goal = DirectImpact(Banks("AB", safe_assets=[2, 2], risky_assets=[0, 0]), network)
    problem = Problem(network=network, rule=Conservative(), goal=goal)
    VertexAnnealer(problem, goal.link_costs(problem.polytope)).run(problem.start, np.random.default_rng(0))
