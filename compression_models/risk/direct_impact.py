"""The direct impact of Diem, Pichler and Thurner (2020), and the single-hit DebtRank that it approximates."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np
import scipy

from compression_models.arrays import Floats, Ints, run_starts, sum_by
from compression_models.errors import require_type
from compression_models.networks.network import Network
from compression_models.objectives.objective import Evaluator, Objective
from compression_models.objectives.words import Words
from compression_models.programs.polytope import Polytope, pair_numbers
from compression_models.risk.banks import Banks, bank_positions, some_names
from compression_models.risk.capabilities import inherits
from compression_models.threads import blocks

BLOCK = 2_000_000  # banks times starting defaults that are followed together


@dataclass(frozen=True, eq=False)
class DirectImpact(Objective):
    """The first-round loss that each bank's default causes to its creditors, summed over the banks. Lower is better.

    It is Σ v[j] · min(L[i,j] / B[j], 1) over all debts of a bank i to a bank j. B is book equity, and v[j] is bank j's
    share of all interbank claims in the original network. Any claim wipes out a bank with no positive book equity.

    Args:
        banks: The banks' external assets, from which their book equity follows. If they have a stated `capital`,
            that is B instead.
        original: The network before compression. It fixes the weights v.

    Raises:
        InputError: If a party of the network is not among the banks.

    Example:
        >>> network = Network.from_obligations([("A", "B", 6), ("B", "C", 2), ("B", "EXTERNAL", 5)])
        >>> impact = DirectImpact(Banks(["A", "B", "C"], safe_assets=[7, 4, 6], risky_assets=[0, 0, 0]), network)
        >>> impact(network), impact.debtrank(network)
        (0.8125, 0.875)
    """

    banks: Banks
    original: Network = field(repr=False)

    name = "direct-impact"
    is_thread_safe = True

    def __post_init__(self) -> None:
        require_type(self.banks, Banks)
        require_type(self.original, Network)
        bank_positions(self.banks, self.original)

    def __call__(self, network: Network) -> float:
        return float((self._impacts(network) @ self._weights).sum())

    def debtrank(self, network: Network) -> float:
        """The single-hit DebtRank of Battiston et al. (2012), summed over the default of each bank in turn.

        Each bank passes its distress on once, in the round after it is first hit. Do not minimise this figure: tiny
        debts make banks pass on their distress while it is still small, which lowers it and makes nobody safer.

        Args:
            network: The obligations.
        """
        return float(self.by_bank(network)[1].sum())

    def by_bank(self, network: Network) -> tuple[Floats, Floats]:
        """The direct impact and the single-hit DebtRank of each bank's default, in the order of `banks.names`.

        Args:
            network: The obligations.
        """
        impacts, count = self._impacts(network), len(self.banks.names)
        debtranks = np.zeros(count)
        for starts in blocks(count, max(1, BLOCK // max(count, 1))):
            defaults = np.eye(count, len(debtranks[starts]), -starts.start)
            debtranks[starts] = self._weights @ (single_hit(impacts.T, defaults) - defaults)
        return impacts @ self._weights, debtranks

    def link_costs(self, polytope: Polytope) -> LinkCosts:
        # The objective on each pair of the polytope, in the polytope's scale.
        pair, network = pair_numbers(polytope), polytope.network
        creditors = bank_positions(self.banks, network)[polytope.creditors[run_starts(pair)]]
        equity = np.append(np.maximum(self._equity(network), 0), 0) / polytope.scale
        return LinkCosts(pair, np.append(self._weights, 0)[creditors], equity[creditors])

    def bind(self, polytope: Polytope) -> Evaluator:
        costs = self.link_costs(polytope)

        def both(x: Floats) -> tuple[float, Floats]:
            return costs.total(x), costs.slopes(costs.amounts(x))[costs.pair]

        return Evaluator(costs.total, both)

    @property
    def has_program(self) -> bool:
        return is_direct_impact(self) or super().has_program

    def notes(self, network: Network) -> Iterator[str]:
        if len(weak := np.flatnonzero((self._equity(network) <= 0) & (self._weights > 0))):
            names = some_names([self.banks.names[i] for i in weak])
            yield f"These banks have no positive capital, so any claim that they hold has an impact of 1: {names}."

    @property
    def words(self) -> Words:
        return Words.plain("direct impact", "weighted shares of equity")

    @cached_property
    def _weights(self) -> Floats:
        count = len(self.banks.names)
        creditors = bank_positions(self.banks, self.original)[self.original.creditors]
        claims = np.bincount(creditors, self.original.amounts, count + 1)[:count]
        return claims / (claims.sum() or 1)

    def _equity(self, network: Network) -> Floats:
        return self.banks.book_equity(network) if self.banks.capital is None else self.banks.capital

    def _impacts(self, network: Network) -> Any:
        """By debtor and creditor, the share of the creditor's equity that the debtor's default destroys."""
        require_type(network, Network)
        place, count = bank_positions(self.banks, network), len(self.banks.names)
        inside = network.creditors < len(network.parties)
        debtors, creditors = place[network.debtors[inside]], place[network.creditors[inside]]
        shares = share_lost(network.amounts[inside], self._equity(network)[creditors])
        return scipy.sparse.csr_array((shares, (debtors, creditors)), shape=(count, count))


def is_direct_impact(goal: Objective) -> TypeGuard[DirectImpact]:
    """A subclass that computes another figure has neither the program nor the bound."""
    return inherits(goal, DirectImpact, "__call__")


@dataclass(frozen=True, eq=False)
class LinkCosts:
    """Pair k costs `weight[k] * min(amount / equity[k], 1)`. Variable j of the polytope is part of the `pair[j]`."""

    pair: Ints
    weight: Floats
    equity: Floats

    def amounts(self, x: Floats) -> Floats:
        return sum_by(self.pair, x, len(self.weight))

    def each(self, amounts: Floats) -> Floats:
        return self.weight * share_lost(amounts, self.equity)

    def total(self, x: Floats) -> float:
        return float(self.each(self.amounts(x)).sum())

    def slopes(self, amounts: Floats) -> Floats:
        return np.divide(
            self.weight, self.equity, out=np.zeros(len(amounts)), where=np.maximum(amounts, 0) < self.equity
        )


def share_lost(claims: Floats, equity: Floats) -> Floats:
    claims = np.maximum(claims, 0)
    return np.divide(claims, equity, out=(claims > 0).astype(float), where=claims < equity)


def single_hit(impacts: Any, distress: Floats) -> Floats:
    """Each bank's final distress, with a column for each shock. `impacts` is by creditor and debtor."""
    is_hit = is_new = distress > 0
    while is_new.any():
        distress = np.minimum(distress + impacts @ (distress * is_new), 1)
        is_new = (distress > 0) & ~is_hit
        is_hit = is_hit | is_new
    return distress
