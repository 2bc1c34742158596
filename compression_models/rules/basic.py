"""The rules that a compression starts from: the paper's, and D'Errico and Roukny's hybrid."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from compression_models.arrays import Flags, Ints
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network, is_external, is_owed, owes
from compression_models.rules.constraints import CLOSED, Bounds, Links, Role, Rows, kept, within
from compression_models.rules.rule import Rule

_CHAINS = (
    "You may now owe, or be owed by, someone you never dealt with, because a chain of debts through others "
    "has been replaced by one direct debt."
)


@dataclass(frozen=True)
class Conservative(Rule):
    """Cancel debts around cycles. No obligation grows, and none is created.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4), ("B", "A", 1)])
        >>> nc.maximal_compression(network, nc.Conservative())
        <Result: optimal, gross 22 -> 8, 2 links>
    """

    name, only_shrinks = "conservative", True
    explanation = "Debts were only set off against each other: none has grown, and you have no new counterparty."

    def cliques(self, network: Network) -> Ints:
        return np.full(len(network.parties), CLOSED)

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        # The external creditor owes nothing, so no cycle runs through it.
        yield Bounds(floor=np.where(links.external, links.original, 0), cap=links.original)

    def breaches(self, change: Change) -> Iterator[Breach]:
        yield from change.link_breaches(self.name, change.after > change.before, "no obligation may grow")


@dataclass(frozen=True)
class Bilateral(Conservative):
    """Cancel only what two parties owe each other.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4), ("B", "A", 1)])
        >>> nc.maximal_compression(network, nc.Bilateral())
        <Result: optimal, gross 22 -> 20, 3 links>
    """

    name = "bilateral"

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        back = links.find(links.creditors, links.debtors)
        net = links.original - np.where(back >= 0, links.original[back], 0)
        yield Bounds(floor=np.maximum(net, 0), cap=links.original)
        forth = np.flatnonzero((back >= 0) & (links.debtors < links.creditors))
        signs = np.repeat(np.array([1, -1], dtype=np.int8), len(forth))
        cells = (np.tile(np.arange(len(forth)), 2), np.concatenate([forth, back[forth]]))
        matrix = scipy.sparse.csc_array((signs, cells), shape=(len(forth), len(net)))
        pairs = np.column_stack([links.debtors[forth], links.creditors[forth]])
        yield Rows("pair_position", matrix, net[forth], net[forth], pairs, Role.PAIR_POSITION)

    def breaches(self, change: Change) -> Iterator[Breach]:
        yield from super().breaches(change)
        setoff = change.before - change.after
        unmatched = setoff > np.maximum(change.between_parties(setoff, change.creditors, change.debtors), 0)
        yield from change.link_breaches(self.name, unmatched, "the reverse debt did not fall by as much")


@dataclass(frozen=True)
class Nonconservative(Rule):
    """Create and cancel debts freely, as long as no party owes more in total than before.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4), ("B", "A", 1)])
        >>> nc.maximal_compression(network, nc.Nonconservative())
        <Result: optimal, gross 22 -> 5, 2 links>
    """

    name = "nonconservative"
    explanation = _CHAINS

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield from _totals(links, fixed=False)

    def breaches(self, change: Change) -> Iterator[Breach]:
        before, after = change.owes(change.before), change.owes(change.after)
        yield from change.party_breaches(self.name, "total debt", before, after, after > before)


@dataclass(frozen=True)
class Rerouting(Rule):
    """Change who owes whom, while each party owes the same total as before. The gross cannot fall.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4), ("B", "A", 1)])
        >>> nc.maximal_compression(network, nc.Rerouting())
        <Result: optimal, gross 22 -> 22, 4 links>
    """

    name, keeps_gross = "rerouting", True
    explanation = "Debts were moved between parties, so you may now owe someone you never dealt with."

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield from _totals(links, fixed=True)

    def breaches(self, change: Change) -> Iterator[Breach]:
        before, after = change.owes(change.before), change.owes(change.after)
        yield from change.party_breaches(self.name, "total debt", before, after, after != before)


@dataclass(frozen=True)
class Hybrid(Rule):
    """D'Errico and Roukny's rule: nonconservative among dealers, conservative towards customers.

    A dealer both owes and is owed. Everyone else, the external creditor too, is a customer.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 5), ("B", "C", 5)])
        >>> nc.maximal_compression(network, nc.Hybrid())
        <Result: optimal, gross 10 -> 10, 2 links>
    """

    name = "hybrid"
    explanation = _CHAINS

    def cliques(self, network: Network) -> Ints:
        return np.where((owes(network) > 0) & (is_owed(network) > 0), 0, CLOSED)[:-1]

    def frozen(self, network: Network) -> Flags:
        return is_external(network) | ~within(self.cliques(network), network.debtors, network.creditors)

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield from Nonconservative().constrain(links)
        # A customer is on one side only, so none of its links can fall unless another grows.
        yield kept(links, links.external | ~within(self.cliques(links.network), links.debtors, links.creditors))

    def breaches(self, change: Change) -> Iterator[Breach]:
        before, after = change.owes(change.before), change.owes(change.after)
        yield from change.party_breaches(self.name, "total debt", before, after, after > before)
        dealer = np.append((before > 0) & (change.is_owed(change.before) > 0), False)
        grew = (change.after > change.before) & ~(dealer[change.debtors] & dealer[change.creditors])
        yield from change.link_breaches(self.name, grew, "a customer's obligation may not grow")


@dataclass(frozen=True)
class FixedExternal(Rule):
    """Keep what each party owes to external creditors. Combine it with another rule.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 5), ("B", "EXTERNAL", 5)])
        >>> nc.maximal_compression(network, nc.Nonconservative() & nc.FixedExternal())
        <Result: optimal, gross 10 -> 10, 2 links>
    """

    name = "fixed external"

    def frozen(self, network: Network) -> Flags:
        return is_external(network)

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield kept(links, links.external)

    def breaches(self, change: Change) -> Iterator[Breach]:
        moved = change.external & (change.after != change.before)
        yield from change.link_breaches(self.name, moved, "external obligations are fixed")


def _totals(links: Links, *, fixed: bool) -> Iterator[Bounds | Rows]:
    """With net positions fixed, a cap on what a party owes is a cap on what it is owed too."""
    total, n, size = owes(links.network), len(links.network.parties), len(links.original)
    yield Bounds(cap=np.minimum(total[links.debtors], is_owed(links.network)[links.creditors]))
    matrix = scipy.sparse.csc_array((np.ones(size, np.int8), links.debtors, np.arange(size + 1)), shape=(n, size))
    least, most = total[:-1] if fixed else None, total[:-1]
    yield Rows("total_debt", matrix, least, most, np.arange(n)[:, None], Role.TOTAL_DEBT)
