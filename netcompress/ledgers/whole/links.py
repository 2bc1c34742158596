"""The search for whole trades, on a network in which each link is one trade."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from compression_models.rules.rule import linear_part
from netcompress.ledgers.ledger import Book
from netcompress.ledgers.whole.solver import WholeTrades
from solvers.problem import Problem, Solution
from solvers.solver import BaseSolver


@dataclass(frozen=True)
class WholeLinksSolver(BaseSolver):
    """Minimises the gross under a rule that includes `WholeLinks`."""

    name, supports = WholeTrades.name, "linear"

    def solve(self, problem: Problem) -> Solution:
        network = problem.network
        book = Book(network, np.arange(network.links), network.debtors, network.creditors, network.units)
        solver = WholeTrades(book, np.ones(network.links, dtype=np.int64))
        return solver.solve(replace(problem, rule=linear_part(problem.rule)))
