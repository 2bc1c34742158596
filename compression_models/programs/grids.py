"""Find the decimals that hold a rule's limits exactly.

A polytope rounds each limit inwards to the network's smallest unit. That loses nothing for maximal compression, which
keeps the input's decimals. A search may add decimals, though, so a floor of 2.5 must not become 3 for it: its bound
would then be false.
"""

from __future__ import annotations

import numpy as np

from compression_models.errors import InfeasibleError
from compression_models.networks import money
from compression_models.networks.network import Network
from compression_models.programs.formulation import build_polytope, essential_pairs, most_links
from compression_models.programs.polytope import Polytope, refine
from compression_models.rules.rule import Rule

MOST_PAIRS = 100_000  # beyond this, only the existing and the named pairs are looked at


def with_decimals_for_limits(network: Network, rule: Rule) -> Network:
    """The network with the fewest decimals at which the rule allows as much as it does with many more."""
    *coarser, finest = decimal_grids(network)
    pairs = essential_pairs(network, rule) if most_links(network, rule) > MOST_PAIRS else None
    full = build_polytope(network.with_decimals(finest), rule, pairs)
    for decimals in coarser:
        try:
            if _is_same(refine(build_polytope(network.with_decimals(decimals), rule, pairs), finest), full):
                return network.with_decimals(decimals)
        except InfeasibleError:  # a floor and a cap have no whole unit between them
            continue
    return full.network


def decimal_grids(network: Network) -> list[int]:
    """The input's decimals, and then more, two at a time, for as long as a float has digits to fill them."""
    finest = money.finest_decimals(float(network.gross)) - 4
    return [network.decimals, *range(network.decimals + 2, finest + 1, 2)]


def _is_same(one: Polytope, other: Polytope) -> bool:
    sides = ((one.row_lower, other.row_lower), (one.row_upper, other.row_upper))
    has_same_bounds = np.array_equal(one.floor, other.floor) and np.array_equal(one.cap, other.cap)
    return has_same_bounds and all(a.shape == b.shape and np.allclose(a, b, rtol=1e-14, atol=0) for a, b in sides)
