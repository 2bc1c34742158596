"""The obligations of a network together with the assets of its banks, as plain floating-point arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import require_type
from compression_models.networks import money
from compression_models.networks.network import Network, assemble
from compression_models.programs.polytope import AnyPair, Polytope
from compression_models.risk.banks import Banks, bank_positions, require_collateral
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.stress import Stress


@dataclass(frozen=True, eq=False)
class BankingSystem:
    """What a contagion model's optional methods work on. Banks are numbered in the order of `banks.names`.

    Attributes:
        banks: Each bank's external assets today.
        growth: The factor by which safe assets grow until debts fall due.
        debtors: The debtor of each link. A pair of banks may have several links.
        creditors: The creditor of each link. The number `len(banks.names)` is the external creditor.
        amounts: The amount of each link.
        external: The name of the external creditor.
    """

    banks: Banks
    growth: float
    debtors: Ints
    creditors: Ints
    amounts: Floats
    external: str

    @property
    def size(self) -> int:
        """The number of banks."""
        return len(self.banks.names)

    @property
    def safe_assets(self) -> Floats:
        """Each bank's safe assets when debts fall due."""
        return self.banks.safe_assets * self.growth

    def assets_at(self, levels: Floats) -> Floats:
        """External assets, with a column for each market level.

        Args:
            levels: Factors on all risky assets. 1 is no change.
        """
        return self.safe_assets[:, None] + np.outer(self.banks.risky_assets, levels)

    @cached_property
    def debts(self) -> Floats:
        """What each bank owes in all."""
        return np.bincount(self.debtors, self.amounts, self.size).astype(float, copy=False)

    @cached_property
    def claims(self) -> Floats:
        """What each bank is owed in all."""
        return np.bincount(self.creditors, self.amounts, self.size + 1)[:-1].astype(float, copy=False)

    @cached_property
    def external_debts(self) -> Floats:
        """What each bank owes to the external creditor."""
        outside = self.creditors == self.size
        return np.bincount(self.debtors[outside], self.amounts[outside], self.size).astype(float, copy=False)

    @cached_property
    def book_equity(self) -> Floats:
        """Each bank's equity with no shock, and with every claim at its face value."""
        return self.safe_assets + self.banks.risky_assets + (self.claims - self.debts)

    @cached_property
    def obligations(self) -> Floats:
        """A dense matrix by debtor and creditor, with the external creditor in the last column."""
        matrix = np.zeros((self.size, self.size + 1))
        np.add.at(matrix, (self.debtors, self.creditors), self.amounts)
        matrix.flags.writeable = False
        return matrix

    def to_network(self) -> Network:
        """The obligations as a network, in which every bank is a party."""
        units, decimals = money.floats_to_units(self.amounts)
        return assemble(self.banks.names, self.debtors, self.creditors, units, decimals, self.external)


def banking_system(stress: Stress, network: Network, margin: float = 0.0) -> BankingSystem:
    """Join a network to the banks of a stress, which must all be able to post the margin."""
    require_type(network, Network)
    place = bank_positions(stress.banks, network)
    debtors, creditors = place.take(network.debtors), place.take(network.creditors)
    system = BankingSystem(stress.banks, stress.growth, debtors, creditors, network.amounts, network.external)
    if margin:
        require_collateral(stress.banks, system.debts, margin)
    return system


class SystemSpace:
    """Translates between a polytope's variables and the banking systems that its points stand for."""

    def __init__(self, stress: Stress, polytope: Polytope) -> None:
        self.stress, self.polytope, self.place = stress, polytope, bank_positions(stress.banks, polytope.network)
        self.debtors, self.creditors = self.place.take(polytope.debtors), self.place.take(polytope.creditors)
        self.scale = polytope.scale

    def amounts_at(self, x: Floats) -> Floats:
        return np.maximum(x, 0) * self.scale

    def system_at(self, x: Floats) -> BankingSystem:
        stress, external = self.stress, self.polytope.network.external
        return BankingSystem(stress.banks, stress.growth, self.debtors, self.creditors, self.amounts_at(x), external)

    def gradient_in_variables(self, gradient: FactoredGradient) -> Any:
        """An `AnyPair` polytope wants it for every pair, so there it stays in factors, in the order of the parties."""
        if isinstance(self.polytope, AnyPair):
            return gradient.reordered(self.place)
        return gradient.on(self.debtors, self.creditors) * self.scale
