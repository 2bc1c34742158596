"""Floors and caps on pairs."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from compression_models.arrays import Ints
from compression_models.errors import InfeasibleError, InputError
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets
from compression_models.rules.constraints import UNBOUNDED, Bounds, Links, Rows, keys_of, places_of
from compression_models.rules.linear import LinearRule
from compression_models.rules.rule import Intersection, Rule


@dataclass(frozen=True)
class Limit:
    """The least and the most that one party may owe another after compression. Pass a list of them to `Limits`.

    Args:
        debtor: The party that owes.
        creditor: The party that is owed.
        floor: The least amount, or None.
        cap: The greatest amount, or None. A cap of 0 forbids the link.
        source: Where the limit came from, such as a file and row. Error messages repeat it.

    Raises:
        InputError: If the floor or the cap is negative.

    Example:
        >>> print(Limit("A", "B", floor=5))
        'A' owes 'B' at least 5
    """

    debtor: str
    creditor: str
    floor: money.Amount | None = None
    cap: money.Amount | None = None
    source: str = ""

    def __post_init__(self) -> None:
        if any(side is not None and money.exact(side) < 0 for side in (self.floor, self.cap)):
            raise InputError(f"A limit cannot be negative: {self}.")

    def __str__(self) -> str:
        sides = {"at least": self.floor, "at most": self.cap}
        wanted = " and ".join(f"{words} {side}" for words, side in sides.items() if side is not None)
        return f"{self.debtor!r} owes {self.creditor!r} {wanted}" + (f" ({self.source})" if self.source else "")


@dataclass(frozen=True, init=False)
class Limits(Rule):
    """Floors and caps on what some pairs may owe. Combine it with another rule.

    Args:
        limits: A `Limit` for each pair that has one.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 8)])
        >>> nc.maximal_compression(network, nc.Conservative() & nc.Limits([nc.Limit("A", "B", floor=5)]))
        <Result: optimal, gross 18 -> 8, 2 links>
    """

    limits: tuple[Limit, ...]
    name = "limits"

    def __init__(self, limits: Iterable[Limit]) -> None:
        object.__setattr__(self, "limits", tuple(limits))

    @property
    def parts(self) -> tuple[Rule, ...]:
        return (self,) if self.limits else ()

    @property
    def clauses(self) -> tuple[Any, ...]:
        return self.limits

    def with_clauses(self, kept: Sequence[Any]) -> Rule:
        return Limits(kept)

    def named_pairs(self, network: Network) -> Ints:
        return keys_of(network, ((limit.debtor, limit.creditor) for limit in self.limits), "A limit")

    def in_sets(self, sets: NettingSets) -> Rule:
        # A limit is on what the one owes the other in all sets together, unless it is for one set already.
        kept, totals = [], []
        for limit in self.limits:
            pairs = (
                [(limit.debtor, limit.creditor)]
                if limit.debtor in sets.party_of
                else sets.pairs(limit.debtor, limit.creditor)
            )
            if not pairs and money.exact(limit.floor or 0):
                raise InfeasibleError(f"No netting set holds both parties where {limit}.")
            if len(pairs) > 1 and (money.exact(limit.floor or 0) or money.exact(limit.cap or 0)):
                totals.append(
                    LinearRule(
                        dict.fromkeys(pairs, 1), limit.floor, limit.cap, name=f"{limit} in all netting sets together"
                    )
                )
            else:
                kept += [replace(limit, debtor=debtor, creditor=creditor) for debtor, creditor in pairs]
        return Intersection((*Limits(kept).parts, *totals))

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        places = places_of(links, [(limit.debtor, limit.creditor) for limit in self.limits], "A limit")
        grid, most = 10**links.network.decimals, money.MAX_UNITS
        floor, cap = np.zeros_like(links.original), np.full_like(links.original, UNBOUNDED)
        for k, limit in zip(places, self.limits, strict=True):
            least = min(math.ceil(money.exact(limit.floor or 0) * grid), most)
            if k < 0 and least:
                raise InfeasibleError(f"The rule allows no link where {limit}.")
            if k >= 0:
                floor[k] = max(floor[k], least)
            if k >= 0 and limit.cap is not None:
                cap[k] = min(int(cap[k]), math.floor(money.exact(limit.cap) * grid))
        yield Bounds(floor, cap)

    def breaches(self, change: Change) -> Iterator[Breach]:
        pairs = [(limit.debtor, limit.creditor) for limit in self.limits]
        for limit, pair, units in zip(self.limits, pairs, change.after_by_name(pairs), strict=True):
            amount = Fraction(int(units), 10**change.decimals)
            if amount < money.exact(limit.floor or 0) or (limit.cap is not None and amount > money.exact(limit.cap)):
                yield Breach(self.name, pair, f"The amount is {change.show(units)}, but the limit is that {limit}.")
