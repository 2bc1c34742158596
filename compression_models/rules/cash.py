"""Set-off with cash."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

import numpy as np

from compression_models.arrays import Ints
from compression_models.errors import InputError, suggestion
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network, net_debts
from compression_models.networks.sets import NettingSets
from compression_models.rules.basic import Bilateral, Conservative, Hybrid, Nonconservative, Rerouting
from compression_models.rules.central import Central
from compression_models.rules.constraints import CLOSED, Bounds, Links, Role, Rows, balance_rows
from compression_models.rules.rule import Rule


@dataclass(frozen=True)
class Cash(Rule):
    """Settle debts by set-off and with the cash that each party offers. Use it in place of `Conservative()`.

    No obligation grows. A party's net debt falls by what it pays in, and its creditors, or theirs, receive the money.

    Args:
        amounts: The most that each party can pay in. A party that is not listed pays nothing.

    Raises:
        InputError: If an amount is negative.

    Example:
        >>> import netcompress as nc
        >>> ring = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 12)])
        >>> nc.maximal_compression(ring, Cash({"A": 12, "B": 4, "C": 3}))
        <Result: optimal, gross 29 -> 2, 1 links>
    """

    amounts: Mapping[str, money.Amount]
    _owners: Mapping[str, str] = field(default_factory=dict, repr=False)  # in netting sets, whose cash each node uses

    name, only_shrinks, moves_cash = "conservative with cash", True, True
    explanation = (
        "Debts were set off against each other or paid in cash: none has grown, and you have no new counterparty."
    )

    def __post_init__(self) -> None:
        for party, amount in self.amounts.items():
            if money.exact(amount) < 0:
                raise InputError(f"The cash of {party!r} is {amount}, but it cannot be negative.")

    def merged_with(self, other: Rule) -> Rule | None:
        if other == Conservative():
            return self
        if isinstance(other, Bilateral | Nonconservative | Rerouting | Hybrid | Central | Cash):
            raise InputError(f"With cash, debts only shrink, so it goes with the conservative rule and not '{other}'.")
        return None

    def in_sets(self, sets: NettingSets) -> Rule:
        return replace(self, _owners=sets.party_of)

    def cliques(self, network: Network) -> Ints:
        return np.full(len(network.parties), CLOSED)

    def cash_of(self, network: Network) -> tuple[Ints, Ints]:
        owners = [self._owners.get(party, party) for party in network.parties]
        account = {owner: k for k, owner in enumerate(dict.fromkeys(owners))}
        if unknown := sorted(self.amounts.keys() - account.keys()):
            raise InputError(
                f"There is cash for {unknown[0]!r}, which is not a party.{suggestion(unknown[0], account)}"
            )
        units, most = np.zeros(len(account), dtype=np.int64), int(network.units.sum())
        for owner, amount in self.amounts.items():
            units[account[owner]] = min(math.floor(money.exact(amount) * 10**network.decimals), most)
        return np.array([account[owner] for owner in owners], dtype=np.int64), units

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        # Where several netting sets draw on one account, each row allows all of it. The flow solver shares it out.
        (accounts, units), balance = self.cash_of(links.network), balance_rows(links)
        yield Bounds(cap=links.original)
        least = net_debts(links.network) - units[accounts]
        yield replace(balance, name="cash", lower=least, upper=None, role=Role.CASH)

    def breaches(self, change: Change) -> Iterator[Breach]:
        yield from change.link_breaches(self.name, change.after > change.before, "no obligation may grow")
        ended, paid = change.before - change.after, Counter[str]()
        for name, units in zip(change.names, (change.owes(ended) - change.is_owed(ended)).tolist(), strict=False):
            paid[self._owners.get(name, name)] += max(units, 0)
        for party, units in paid.items():
            if units and Fraction(units, 10**change.decimals) > (cash := money.exact(self.amounts.get(party, 0))):
                message = f"{party!r} would pay in {change.show(units)}, but has only {_show_cash(cash, change)}."
                yield Breach(self.name, (party,), message)


def _show_cash(cash: Fraction, change: Change) -> str:
    """The cash in the format of the other amounts, with more decimals only if it has more."""
    units = cash * 10**change.decimals
    return change.show(int(units)) if units.denominator == 1 else f"{Decimal(cash.numerator) / cash.denominator:,f}"
