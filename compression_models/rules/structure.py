"""What a built-in rule tells the solvers beyond its constraints, so that they can handle large networks.

A rule of your own needs none of this. Every default is safe, and only makes a solver consider more pairs.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets


class RuleStructure:
    """The base of `Rule`, which keeps these hints apart from the small public protocol."""

    only_shrinks = False  # no obligation grows
    keeps_gross = False  # every allowed network has the same gross
    moves_cash = False  # net positions change by payments, which the rule checks itself
    is_linear = True  # `constrain` says all there is to say
    explanation = ""  # tells a party, in its statement, why its debts have changed as they have
    flag = ""  # for a safeguard, the command-line flag that sets it

    def cliques(self, network: Network) -> Ints:
        """Label each party. A new link may only join parties with the same label, and `CLOSED` allows none."""
        return np.zeros(len(network.parties), dtype=np.int64)

    def frozen(self, network: Network) -> Flags:
        """Mark the links of the network that must stay as they are."""
        return np.zeros(network.links, dtype=bool)

    def named_pairs(self, network: Network) -> Ints:
        """Give the keys of the pairs that have constraints of their own, such as a floor."""
        return np.zeros(0, dtype=np.int64)

    def most_new_debt(self, network: Network) -> int | None:
        """Give the most units by which all links together may grow, or None if there is no such budget."""
        return None

    def prescribed(self, network: Network) -> Network | None:
        """Give the only allowed network, if the rule leaves no choice."""
        return None

    def new_parties(self) -> Iterable[str]:
        """Name the parties that the rule needs, such as a netting centre, whether or not the network has them."""
        return ()

    def cash_of(self, network: Network) -> tuple[Ints, Ints] | None:
        """If parties pay in cash, give the number of each party's account, and the units in each account."""
        return None

    def notes(self) -> Iterable[str]:
        """Say what a user should know before relying on the rule."""
        return ()

    @property
    def clauses(self) -> tuple[Any, ...]:
        """The separate limits that the user gave. If no network is allowed, the error names those that conflict."""
        return ()

    def with_clauses(self, kept: Sequence[Any]) -> Any:
        """Give the same rule with only some of its `clauses`."""
        return self

    def in_sets(self, sets: NettingSets) -> Any:
        """Restate the rule for a network in which each party appears once for each of its netting sets."""
        return self

    def merged_with(self, other: Any) -> Any:
        """If the `other` rule changes what this one means, as groups do for a centre, give one rule for both."""
        return None

    def absorbing(self, other: Any) -> Any:
        """Call `merged_with`. Earlier releases documented it under this name, so `&` asks here."""
        return self.merged_with(other)
