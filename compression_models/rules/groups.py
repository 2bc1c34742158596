"""Compression within groups."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets, node_name
from compression_models.rules.constraints import CLOSED, Bounds, Links, Rows, kept, within
from compression_models.rules.rule import Rule


@dataclass(frozen=True)
class Groups(Rule):
    """Compress only within groups of parties. Debts between groups stay as they are. Combine it with another rule.

    Args:
        groups: The group of each party. A party that is not listed takes no part.
        centres: The netting centre of each group, for use with the rule `Central`.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 3), ("B", "A", 2), ("A", "C", 1), ("C", "A", 1)])
        >>> nc.maximal_compression(network, nc.Conservative() & nc.Groups({"A": "north", "B": "north"}))
        <Result: optimal, gross 7 -> 3, 3 links>
    """

    groups: Mapping[str, str]
    centres: Mapping[str, str] = field(default_factory=dict, repr=False)
    name = "groups"

    def cliques(self, network: Network) -> Ints:
        number = {group: k for k, group in enumerate(sorted(set(self.groups.values())))}
        labels = [number[self.groups[party]] if party in self.groups else CLOSED for party in network.parties]
        return np.array(labels, dtype=np.int64)

    def frozen(self, network: Network) -> Flags:
        return ~within(self.cliques(network), network.debtors, network.creditors)

    def in_sets(self, sets: NettingSets) -> Groups:
        members = [(node, self.groups[party], label) for node, party, label in sets.members() if party in self.groups]
        centres = {
            node_name(g, label): node_name(self.centres[g], label) for _, g, label in members if g in self.centres
        }
        return Groups({node: node_name(group, label) for node, group, label in members}, centres)

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield kept(links, ~within(self.cliques(links.network), links.debtors, links.creditors))

    def breaches(self, change: Change) -> Iterator[Breach]:
        group = np.array([self.groups.get(name) for name in change.names], dtype=object)
        takes_part = np.array([name in self.groups for name in change.names])
        free = takes_part[change.debtors] & (change.external | (group[change.debtors] == group[change.creditors]))
        moved = ~free & (change.after != change.before)
        yield from change.link_breaches(self.name, moved, "the two are not in one group")


class WithinSets(Groups):
    """No new debt joins two netting sets."""

    name = "netting sets"

    @classmethod
    def of(cls, sets: NettingSets) -> WithinSets:
        return cls({node: label for node, _, label in sets.members()})

    def in_sets(self, sets: NettingSets) -> Groups:
        return self

    def __repr__(self) -> str:
        return f"<WithinSets: {len(set(self.groups.values())):,} netting sets>"
