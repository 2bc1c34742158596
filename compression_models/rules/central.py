"""Netting through a centre."""

from __future__ import annotations

import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import permutations
from typing import Any

import numpy as np

from compression_models.arrays import Ints, look_up
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network, link_keys, pair_keys, positions, relink, with_more_parties
from compression_models.networks.sets import NettingSets
from compression_models.rules.constraints import CLOSED, Bounds, Links, Rows
from compression_models.rules.groups import Groups, WithinSets
from compression_models.rules.limits import Limits
from compression_models.rules.rule import Rule
from compression_models.rules.unknown_names import warn_of_unknown_names

EVERYONE = "all"


@dataclass(frozen=True)
class Central(Rule):
    """Net through a centre: each party owes its net position to the centre, or is owed it by the centre.

    Debts to the external creditor stay as they are. With `Groups`, so do those between groups, and a group may
    have its own centre. With `Limits`, what a floor or a lock holds stays with its pair.

    Args:
        centre: The name of the centre, which may be a new party. It can be None if every group has its own.

    Example:
        >>> import netcompress as nc
        >>> chain = nc.Network.from_obligations([("A", "B", 4), ("B", "C", 3)])
        >>> [(d, c, int(a)) for d, c, a in nc.maximal_compression(chain, Central("Z")).network.obligations()]
        [('A', 'Z', 4), ('Z', 'B', 1), ('Z', 'C', 3)]
    """

    centre: str | None = None
    _groups: Groups | None = field(default=None, repr=False)
    _limits: Limits = field(default_factory=lambda: Limits([]), repr=False)

    name = "central"
    explanation = (
        "Your debts and claims are replaced by a balance with the netting centre. So you may owe the centre, or be "
        "owed by it, without having dealt with it."
    )

    def merged_with(self, other: Rule) -> Rule | None:
        if isinstance(other, Limits):
            return replace(self, _limits=Limits([*self._limits.limits, *other.limits]))
        if isinstance(other, WithinSets):
            return self
        return replace(self, _groups=other) if isinstance(other, Groups) and self._groups is None else None

    def in_sets(self, sets: NettingSets) -> Rule:
        _refuse_external(sets.network, self)
        everyone = Groups(dict.fromkeys(sets.parties, EVERYONE))
        groups = (self._groups or everyone).groups
        split = Groups(groups, {group: self._centre_of(group) for group in set(groups.values())}).in_sets(sets)
        return reduce(operator.and_, self._limits.in_sets(sets).parts, Central(None, split))

    def new_parties(self) -> Iterable[str]:
        return {self._centre_of(group) for group in (self._groups.groups.values() if self._groups else [EVERYONE])}

    def cliques(self, network: Network) -> Ints:
        return np.full(len(network.parties), CLOSED)

    def prescribed(self, network: Network) -> Network:
        index = {name: i for i, name in enumerate(network.parties)}
        if absent := [centre for centre in self.new_parties() if centre not in index]:
            raise InputError(f"The network lacks the centre {absent[0]!r}. Add it with `parties=`.")
        groups = [self._group_of(party) for party in network.parties]
        number = {group: k for k, group in enumerate(dict.fromkeys(groups))}
        label = np.array([-1 if group is None else number[group] for group in groups] + [-1])
        centre = np.array([-1 if group is None else index[self._centre_of(group)] for group in groups] + [-1])
        debtors, creditors = network.debtors, network.creditors
        is_own = ((label[debtors] == label[creditors]) & (label[debtors] >= 0)) | (centre[debtors] == creditors)
        via = np.where(is_own, centre[debtors], np.where(centre[creditors] == debtors, debtors, -1))
        moved = np.where(via >= 0, network.units - self._kept_by_floors(network), 0)
        ends, hubs = np.append(debtors, creditors), np.tile(np.maximum(via, 0), 2)
        net = np.append(moved, -moved) * np.where(ends == hubs, 0, np.where(ends < hubs, 1, -1))
        owed = relink(network, np.minimum(ends, hubs), np.maximum(ends, hubs), net)  # by the earlier name, if positive
        payers, payees = (np.where(owed.units > 0, *pair) for pair in permutations((owed.debtors, owed.creditors)))
        links = ((debtors, payers), (creditors, payees), (network.units - moved, np.abs(owed.units)))
        return relink(network, *map(np.concatenate, links))

    @property
    def clauses(self) -> tuple[Any, ...]:
        return self._limits.clauses

    def with_clauses(self, kept: Sequence[Any]) -> Rule:
        return replace(self, _limits=Limits(kept))

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        only = self.prescribed(links.network)
        units = look_up(link_keys(only), only.units, pair_keys(only, links.debtors, links.creditors))
        yield Bounds(units, units)
        yield from self._limits.constrain(links)

    def breaches(self, change: Change) -> Iterator[Breach]:
        group = np.array([*map(self._group_of, change.names[:-1]), None], dtype=object)
        names, centre = (
            np.array(change.names, dtype=object),
            np.array([g and self._centre_of(g) for g in group], dtype=object),
        )
        debtors, creditors = change.debtors, change.creditors
        with_centre = (centre[debtors] == names[creditors]) | (centre[creditors] == names[debtors])
        among_members = (group[debtors] == group[creditors]) & group[debtors].astype(bool) & ~with_centre
        kept = np.zeros_like(change.before)
        for limit in (limit for limit in self._limits.limits if limit.floor):
            pair = (names[debtors] == limit.debtor) & (names[creditors] == limit.creditor)
            kept[pair] = np.clip(
                math.ceil(money.exact(limit.floor or 0) * 10**change.decimals), kept[pair], change.before[pair]
            )
        free = change.after - kept
        both_ways = with_centre & (free > 0) & (change.between_parties(free, creditors, debtors) > 0)
        outside = ~among_members & ~with_centre & (change.after != change.before)
        yield from change.link_breaches(self.name, among_members & (free > 0), "it must go through the centre")
        yield from change.link_breaches(self.name, both_ways, "a party either pays the centre or is paid by it")
        yield from change.link_breaches(
            self.name, outside, "that debt is not cleared through the centre, so it must not change"
        )
        yield from self._limits.breaches(change)

    def _group_of(self, party: str) -> str | None:
        return EVERYONE if self._groups is None else self._groups.groups.get(party)

    def _centre_of(self, group: str) -> str:
        if not (centre := (self._groups.centres.get(group) if self._groups else None) or self.centre):
            whose = "" if self._groups is None else f" The group {group!r} has none in the column 'centre'."
            raise InputError(f"The central rule needs a centre.{whose} Name one with --centre.")
        return centre

    def _kept_by_floors(self, network: Network) -> Ints:
        """What floors and locks keep on each link."""
        kept, keys = np.zeros_like(network.units), link_keys(network)
        floors = [limit for limit in self._limits.limits if limit.floor]
        ends = positions(network, (name for limit in floors for name in (limit.debtor, limit.creditor)), "A limit")
        for limit, k in zip(
            floors, look_up(keys, np.arange(len(keys)), pair_keys(network, ends[::2], ends[1::2]), -1), strict=True
        ):
            if k >= 0:
                kept[k] = min(
                    network.units[k], max(kept[k], math.ceil(money.exact(limit.floor or 0) * 10**network.decimals))
                )
        return kept


def leaves_no_choice(rule: Rule) -> bool:
    """Whether the rule allows one network at most, as netting through a centre does."""
    return any(isinstance(part, Central) for part in rule.parts)


def with_parties_for(network: Network, rule: Rule) -> Network:
    """The network with the parties that the rule brings in, once the names in the rule have been checked."""
    warn_of_unknown_names(rule, network.parties)
    _refuse_external(network, rule)
    return with_more_parties(network, rule.new_parties())


def _refuse_external(network: Network, rule: Rule) -> None:
    if network.external in rule.new_parties():
        raise InputError(f"The centre cannot be {network.external!r}, the external creditor. Choose another name.")
