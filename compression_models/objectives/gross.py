"""The gross, plain or weighted: the objective of maximal compression."""

from __future__ import annotations

from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from compression_models.arrays import Floats, Ints, look_up, run_starts, sum_before, sum_by
from compression_models.networks import money
from compression_models.networks.network import Network, link_keys, pair_keys, positions, with_parties_of
from compression_models.objectives.objective import Evaluator, Objective
from compression_models.objectives.words import Words
from compression_models.programs.polytope import Polytope, pair_numbers, split


@dataclass(frozen=True)
class Gross(Objective):
    """The sum of all obligations. Minimising it is maximal compression.

    Example:
        >>> Gross()(Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        14.0
    """

    name = "gross"
    is_linear = is_thread_safe = True

    def __call__(self, network: Network) -> float:
        return float(self.exact(network))

    def exact(self, network: Network) -> Decimal:
        return network.gross

    def among(self, network: Network) -> Gross:
        # The same objective for the network with more parties, such as a new centre.
        return self

    def new_debt_cost(self) -> int:
        # The cost of one unit of debt on a new link.
        return 1

    @property
    def words(self) -> Words:
        return Words.plain(self.name, None)

    def cost(self, polytope: Polytope) -> tuple[Ints, float]:
        return np.ones(polytope.size, dtype=np.int64), 1.0

    def bind(self, polytope: Polytope) -> Evaluator:
        cost, worth = self.cost(polytope)
        factor = worth * polytope.scale

        def value(x: Floats) -> float:
            return float(cost @ x) * factor

        return Evaluator(value, lambda x: (value(x), cost * factor), cost)


@dataclass(frozen=True, eq=False)
class WeightedGross(Gross):
    """The gross with a weight on each trade. A link's trades are tranches, and the dearest falls first.

    Tranches are sorted by link and then in the order in which they are kept. What a link gains beyond
    its trades has the highest weight.
    """

    network: Network
    keys: Ints
    units: Ints
    weights: Ints
    weight_decimals: int
    name = "weighted gross"
    __eq__, __hash__ = object.__eq__, object.__hash__

    def exact(self, network: Network) -> Decimal:
        totals = look_up(link_keys(network), network.units, self.keys)
        sizes = self._sizes(network)
        left = np.clip(totals - sum_before(self.keys, sizes), 0, sizes)
        weights, kinds = np.unique(self.weights, return_inverse=True)
        weighted = sum_by(kinds, left, len(weights)).astype(object) @ weights.astype(object)
        weighted += int(network.units.sum() - left.sum()) * self.new_debt_cost()
        return money.to_decimal(weighted, network.decimals + self.weight_decimals)

    def variables(self, polytope: Polytope) -> Polytope:
        """A link may come in tranches already. Its trades take the first one's column, and its gain the last one's."""
        first = run_starts(pair_numbers(polytope))
        keys = pair_keys(self.network, polytope.debtors[first], polytope.creditors[first])
        pairs = np.concatenate([np.searchsorted(keys, self.keys), np.arange(len(keys))])
        order = np.argsort(pairs, kind="stable")
        sizes = np.concatenate([self._sizes(polytope.network), np.zeros(len(keys), np.int64)])[order]
        pairs, start, is_gain = pairs[order], sum_before(pairs[order], sizes), order >= len(self.keys)
        sizes[is_gain] = money.MAX_UNITS
        floor, cap = (
            np.clip(np.add.reduceat(side, first)[pairs] - start, 0, sizes) for side in (polytope.floor, polytope.cap)
        )
        last = np.append(first[1:], polytope.size) - 1
        return split(polytope, np.where(is_gain, last[pairs], first[pairs]), floor, cap)

    def cost(self, polytope: Polytope) -> tuple[Ints, float]:
        keys = pair_keys(self.network, polytope.debtors, polytope.creditors)
        cost, is_trade = np.full(polytope.size, self.new_debt_cost()), np.ones(polytope.size, dtype=bool)
        is_trade[run_starts(keys) - 1] = False
        cost[is_trade] = self.weights
        return cost, 10.0**-self.weight_decimals

    def among(self, network: Network) -> WeightedGross:
        """The same weights, for a network that has gained parties."""
        place = positions(network, self.network.names, "The ledger")
        debtors, creditors = np.divmod(self.keys, len(self.network.names))
        keys = pair_keys(network, place[debtors], place[creditors])
        return replace(self, network=with_parties_of(network, self.network), keys=keys)

    def _sizes(self, network: Network) -> Ints:
        return money.regrid(self.units, self.network.decimals, network.decimals)

    def new_debt_cost(self) -> int:
        return int(self.weights.max(initial=1))
