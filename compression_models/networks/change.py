"""A network before and after, side by side: what verification looks at. No polytope is involved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from compression_models.arrays import Flags, Ints, look_up, sum_by
from compression_models.networks import money
from compression_models.networks.network import Network


@dataclass(frozen=True)
class Breach:
    """One way in which a proposal breaks a rule. `verify` returns a list of these.

    Attributes:
        rule: The name of the rule that is broken.
        parties: The parties concerned: one party, or a debtor and a creditor.
        message: A sentence that says what is wrong.

    Example:
        >>> print(Breach("no loans to B", ("A", "B"), "'A' owes 'B' 5."))
        no loans to B: 'A' owes 'B' 5.
    """

    rule: str
    parties: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"


@dataclass(frozen=True, eq=False)
class Change:
    """Every pair that is linked before or after, in order, with both amounts in units of one grid."""

    names: tuple[str, ...]
    debtors: Ints
    creditors: Ints
    before: NDArray[Any]
    after: NDArray[Any]
    decimals: int
    original: Network
    proposal: Network

    @classmethod
    def between(cls, before: Network, after: Network) -> Change:
        """Lay two networks side by side, over the parties of both and with the decimals of the finer."""
        parties = before.parties
        if after.parties != parties:
            parties = tuple(sorted({*parties, *after.parties}))
        names, decimals = (*parties, before.external), max(before.decimals, after.decimals)
        old_keys, old = _entries(before, parties, decimals)
        new_keys, new = _entries(after, parties, decimals)
        keys, places = old_keys, np.searchsorted(old_keys, new_keys)
        if len(created := new_keys[np.append(old_keys, -1)[places] != new_keys]):
            keys = np.sort(np.concatenate([old_keys, created]))
            old, places = look_up(old_keys, old, keys), np.searchsorted(keys, new_keys)
        aligned = np.zeros(len(keys), new.dtype)
        aligned[places] = new
        debtors = keys // len(names)
        return cls(names, debtors, keys - debtors * len(names), old, aligned, decimals, before, after)

    @property
    def external(self) -> Flags:
        """Whether each pair has the external creditor."""
        return self.creditors == len(self.names) - 1

    @property
    def new_debt(self) -> int:
        """The units by which links grow, in all."""
        return int(np.maximum(self.after - self.before, 0).sum())

    def owes(self, units: NDArray[Any]) -> NDArray[Any]:
        """What each party owes in all, given `before` or `after`."""
        return sum_by(self.debtors, units, len(self.names))[:-1]

    def is_owed(self, units: NDArray[Any]) -> NDArray[Any]:
        """What each party is owed in all, given `before` or `after`."""
        return sum_by(self.creditors, units, len(self.names))[:-1]

    def between_parties(self, units: NDArray[Any], debtors: Ints, creditors: Ints) -> NDArray[Any]:
        """The entries of `before` or `after` for these pairs of indices, and zero for a pair that is not linked."""
        size = len(self.names)
        return look_up(self.debtors * size + self.creditors, units, debtors * size + creditors)

    def after_by_name(self, pairs: list[tuple[str, str]]) -> NDArray[Any]:
        """The units that the proposal has for these pairs of names."""
        index = {name: i for i, name in enumerate(self.names)}
        ends = np.array([[index.get(name, -1) for name in pair] for pair in pairs], dtype=int).reshape(-1, 2)
        return np.where((ends >= 0).all(axis=1), self.between_parties(self.after, *ends.T), 0)

    def show(self, units: int) -> str:
        """A number of units as an amount, for a message."""
        return f"{money.to_decimal(units, self.decimals):,f}"

    def link_breaches(self, rule: str, broken: Flags, why: str) -> Iterator[Breach]:
        """A breach for each pair that is `broken`. `why` ends its message."""
        for k in np.flatnonzero(broken):
            debtor, creditor = self.names[self.debtors[k]], self.names[self.creditors[k]]
            amounts = f"{self.show(self.after[k])} (before: {self.show(self.before[k])})"
            yield Breach(rule, (debtor, creditor), f"{debtor!r} owes {creditor!r} {amounts}, but {why}.")

    def party_breaches(
        self, rule: str, figure: str, before: NDArray[Any], after: NDArray[Any], broken: Flags
    ) -> Iterator[Breach]:
        """A breach for each party that is `broken`, which says how its `figure` changed."""
        for i in np.flatnonzero(broken):
            moved = f"from {self.show(before[i])} to {self.show(after[i])}"
            yield Breach(rule, (self.names[i],), f"The {figure} of {self.names[i]!r} went {moved}.")


def _entries(network: Network, parties: tuple[str, ...], decimals: int) -> tuple[Ints, NDArray[Any]]:
    place = np.arange(len(parties) + 1)
    if network.parties != parties:
        index = {name: i for i, name in enumerate(parties)}
        place = np.array([*(index[name] for name in network.parties), len(parties)])
    factor = 10 ** (decimals - network.decimals)
    fits = int(network.units.sum()) * factor <= money.MAX_UNITS
    units = network.units if fits else network.units.astype(object)
    return place[network.debtors] * (len(parties) + 1) + place[network.creditors], units * factor
