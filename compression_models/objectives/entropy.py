"""The entropy, for which the paper proves optimal compression NP-hard."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints, run_starts, sum_by
from compression_models.networks.network import Network
from compression_models.objectives.objective import Evaluator, Objective
from compression_models.objectives.words import Words
from compression_models.programs.polytope import Polytope, pair_numbers
from compression_models.programs.pyomo_model import entropy_expression
from compression_models.rules.rule import Rule


@dataclass(frozen=True)
class Entropy(Objective):
    """How widely debts are spread: the entropy of each party's debts over its creditors, summed over the parties.

    It is zero when no party has more than one creditor. Deciding whether a rule allows that is NP-hard.

    Example:
        >>> round(Entropy()(Network.from_obligations([("A", "B", 1), ("A", "C", 1)])), 4)
        0.6931
    """

    name = "entropy"
    is_thread_safe = True

    def __call__(self, network: Network) -> float:
        return _entropy(network.debtors, network.units.astype(float))[0]

    def lower_bound(self, network: Network, rule: Rule) -> float:
        return 0.0

    def pyomo_expression(self, model: Any) -> Any:
        return entropy_expression(model)

    @property
    def words(self) -> Words:
        return Words.plain(self.name, "nats")

    def bind(self, polytope: Polytope) -> Evaluator:
        pair = pair_numbers(polytope)
        debtors = polytope.debtors[run_starts(pair)]

        def both(x: Floats) -> tuple[float, Floats]:
            value, slopes = _entropy(debtors, sum_by(pair, x, len(debtors)))
            return value, slopes[pair]

        return Evaluator(lambda x: both(x)[0], both)


def _entropy(debtors: Ints, amounts: Floats) -> tuple[float, Floats]:
    amounts = np.maximum(amounts, 0)
    debts = np.bincount(debtors, amounts)[debtors]
    shares = np.divide(amounts, debts, out=np.zeros(len(debts)), where=debts > 0)
    surprise = -np.log(np.where(shares > 0, shares, 1e-9))  # the true slope at an absent link is infinite
    by_debtor = np.bincount(debtors, shares * surprise)
    slopes = np.divide(surprise - by_debtor[debtors], debts, out=np.zeros(len(debts)), where=debts > 1e-12)
    return float(by_debtor.sum()) + 0.0, slopes
