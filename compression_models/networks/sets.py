"""Netting sets. A party appears in the network once for each set that it has trades in, so one solve serves all."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from compression_models.arrays import Ints
from compression_models.errors import InputError
from compression_models.networks.network import Network


def node_name(party: str, label: str) -> str:
    """What the network calls a party within one netting set."""
    return f"{party} [{label}]"


@dataclass(frozen=True, eq=False)
class NettingSets:
    """For each party of the `network`, the real party's name and the number of its set among the `labels`."""

    network: Network
    parties: Sequence[str]
    sets: Ints
    labels: Sequence[str]

    @cached_property
    def party_of(self) -> dict[str, str]:
        return dict(zip(self.network.parties, self.parties, strict=True))

    @cached_property
    def _sets_of(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for party, number in zip(self.parties, self.sets.tolist(), strict=True):
            found.setdefault(party, []).append(number)
        return found

    def pairs(self, debtor: str, creditor: str) -> list[tuple[str, str]]:
        """The pair in each set that holds both. The external creditor is in them all."""
        own, is_outside = self._sets_of.get(debtor, []), creditor == self.network.external
        shared = (self.labels[k] for k in (own if is_outside else sorted({*own} & {*self._sets_of.get(creditor, [])})))
        return [(node_name(debtor, label), creditor if is_outside else node_name(creditor, label)) for label in shared]

    def members(self) -> Iterator[tuple[str, str, str]]:
        """Each party of the network, with the real party and the label of the set."""
        return zip(self.network.parties, self.parties, (self.labels[k] for k in self.sets.tolist()), strict=True)

    def among(self, network: Network) -> NettingSets:
        """The same for a network with more parties, each of which is named for its set."""
        known = {node: (party, k) for node, party, k in zip(self.network.parties, self.parties, self.sets, strict=True)}
        number = {label: k for k, label in enumerate(self.labels)}
        for node in set(network.parties) - known.keys():
            cuts = (found.start() for found in re.finditer(r" \[", node))
            if (at := next((at for at in cuts if node[at + 2 : -1] in number), None)) is None:
                raise InputError(f"The party {node!r} is in none of the ledger's netting sets.")
            known[node] = node[:at], number[node[at + 2 : -1]]
        parties, sets = zip(*map(known.__getitem__, network.parties), strict=True)
        return NettingSets(network, parties, np.array(sets), self.labels)
