"""Run each kernel of the sparse search once, on three banks, so that a time limit is not spent on compiling."""

from __future__ import annotations

from functools import cache

import numpy as np

from compression_models.networks.network import Network
from compression_models.risk.banks import Banks
from compression_models.risk.clearing.batch import for_kernels
from compression_models.risk.clearing.payments import NO_COSTS
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Nonconservative
from solvers.flow.cheapest import by_phases
from solvers.problem import Problem, on_links_of, with_time_limit


@cache
def load_kernels() -> None:
    from compression_models.risk.kernels.sparse_sweep import sparse_profile
    from solvers.bounds.risk import risk_bound

    network = Network.from_numpy([[0, 2, 0, 1], [0, 0, 2, 1], [1, 0, 0, 1]])
    risk = SystemicRisk(stress=SystematicShock(Banks(network.parties, safe_assets=[0] * 3, risky_assets=[2, 1, 1])))
    problem = on_links_of(Problem(network=network, rule=Nonconservative(), goal=risk))
    assert risk.tail is not None
    sparse_profile(for_kernels(NO_COSTS, risk.system(network)), risk.tail, risk.tail)
    risk_bound(with_time_limit(problem, 0), problem.start)
    problem.project.attempt(problem.start, most_steps=1)
    assert problem.objective.value_and_gradient is not None
    problem.objective.value_and_gradient(problem.start)
    FactoredGradient(np.ones((99, 2)), np.ones((100, 2)), np.ones(99)).on(np.arange(1), np.arange(1))
    by_phases((np.arange(2), np.arange(1, 3), np.ones(2, np.int64), np.ones(2, np.int64)), np.array([1, 0, -1]))
