"""The least gross where it needs no solver."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from compression_models.arrays import look_up
from compression_models.errors import InfeasibleError
from compression_models.networks.network import Network, link_keys, pair_keys, relink
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.rules.basic import Bilateral, Hybrid, Nonconservative, Rerouting
from compression_models.rules.central import Central
from compression_models.rules.rule import Rule
from solvers.flow.structure import kinds, main_kind
from solvers.flow.transport import settled_directly
from solvers.linear.backends import INFEASIBLE


def closed_form(rule: Rule, goal: Objective) -> Callable[[Network, Rule], Network] | None:
    if kinds(rule) == {Central} and len(rule.parts) == 1:
        return _prescribed
    return _LEAST_GROSS.get(main_kind(rule)) if goal == Gross() else None


def _prescribed(network: Network, rule: Rule) -> Network:
    only = rule.prescribed(network)
    assert only is not None
    if any(part.clauses for part in rule.parts) and verify(network, only, rule):
        raise InfeasibleError(INFEASIBLE)
    return only


def _set_off(network: Network, rule: Rule) -> Network:
    """Take the smaller of two opposite debts from both."""
    reverse = look_up(link_keys(network), network.units, pair_keys(network, network.creditors, network.debtors))
    setoff = np.where(rule.frozen(network), 0, np.minimum(network.units, reverse))
    return relink(network, network.debtors, network.creditors, network.units - setoff)


_LEAST_GROSS: dict[type | None, Callable[[Network, Rule], Network]] = {
    Bilateral: _set_off,
    Nonconservative: settled_directly,
    Hybrid: settled_directly,
    Rerouting: lambda network, rule: network,
}
