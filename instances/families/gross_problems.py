"""Families whose objective is the gross: maximal compression with side constraints, with cash, and in whole trades."""

from __future__ import annotations

from dataclasses import replace
from decimal import Decimal

import numpy as np

from compression_models.errors import require_range
from compression_models.networks.network import Network, is_external, owes, relink
from compression_models.rules.limits import Limit
from instances.families import synthetic
from instances.instance import Instance

Rng = np.random.Generator


def limited(rng: Rng, *, parties: int = 20, links: int | None = None) -> Instance:
    """A fifth of the debts keep at least half of their amount, and another fifth may not grow.

    Where the rule allows new debt, it may add up to 5% of the gross.
    """
    network = _trades(rng, parties, links)
    limits = [
        Limit(debtor, creditor, floor=Decimal(amount // 2)) if draw < 0.2 else Limit(debtor, creditor, cap=amount)
        for (debtor, creditor, amount), draw in zip(network.obligations(), rng.random(network.links), strict=True)
        if draw < 0.4
    ]
    return Instance(network=network, limits=tuple(limits), max_new_debt=0.05)


def cash(rng: Rng, *, parties: int = 20, links: int | None = None, cash_share: float = 0.05) -> Instance:
    """Each party offers cash of up to twice `cash_share` of its debts."""
    require_range("share of cash", cash_share, 0, 1)
    network = _trades(rng, parties, links)
    offers = np.floor(owes(network)[:-1] * rng.uniform(0, 2 * cash_share, len(network.parties)))
    return Instance(network=network, cash=dict(zip(network.parties, map(Decimal, offers.tolist()), strict=True)))


def whole_trades(rng: Rng, *, parties: int = 20, links: int | None = None, cash_share: float = 0.05) -> Instance:
    """The same as `cash`, but each obligation is one trade, which is terminated in full or not at all."""
    return replace(cash(rng, parties=parties, links=links, cash_share=cash_share), whole_trades=True)


def _trades(rng: Rng, parties: int, links: int | None) -> Network:
    """Debts between random pairs, in whole amounts that are small enough for any solver's tolerances."""
    system, _ = synthetic.random(rng, parties=parties, links=links)
    own = ~is_external(system)
    network = relink(system, system.debtors[own], system.creditors[own], system.units[own])
    return Network.from_obligations((d, c, int(10 * amount) + 1) for d, c, amount in network.obligations())
