"""From a network and a rule to the polytope that every model and solver starts from."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

import numpy as np
import scipy

from compression_models.arrays import Flags, Ints, look_up, run_starts
from compression_models.errors import InfeasibleError, InputError, require_type
from compression_models.networks.network import MAX_DENSE_PARTIES, Network, link_keys, pair_keys
from compression_models.programs.polytope import Polytope, original_units, pair_numbers, split
from compression_models.rules.constraints import (
    CLOSED,
    UNBOUNDED,
    Bounds,
    Links,
    Role,
    Rows,
    balance_rows,
    well_formed,
    within,
)
from compression_models.rules.rule import Rule, require_rule


def build_polytope(network: Network, rule: Rule, pairs: Ints | None = None) -> Polytope:
    """The networks that `rule` allows in place of `network`, as far as it is linear."""
    polytope, budget = link_polytope(network, rule, pairs), rule.most_new_debt(network)
    return polytope if budget is None else _within_budget(polytope, budget, always=pairs is not None)


def link_polytope(network: Network, rule: Rule, pairs: Ints | None = None) -> Polytope:
    """The same with one variable for each pair, which leaves out any budget of new debt.

    With `pairs`, as sorted keys, only those are linked.
    """
    require_type(network, Network)
    require_rule(rule)
    links = _candidates(network, rule) if pairs is None else _links(network, pairs)
    floor, cap = np.zeros_like(links.original), np.full_like(links.original, UNBOUNDED)
    rows: dict[str, Rows] = {}
    for piece in _constraints(rule, links):
        if isinstance(piece, Rows):
            name = piece.name if piece.name not in rows else f"{piece.name}_{len(rows)}"
            rows[name] = replace(piece, name=name)
            continue
        if piece.floor is not None:
            np.maximum(floor, piece.floor, out=floor)
        if piece.cap is not None:
            np.minimum(cap, piece.cap, out=cap)
    if (cap == UNBOUNDED).any():
        raise InputError(
            f"The rule '{rule}' lets obligations grow without end. "
            "Combine it with a rule such as Conservative() or Nonconservative(), using &."
        )
    if (floor > cap).any():
        raise InfeasibleError(f"No network meets the rule '{rule}'.")
    net = [] if any(block.role.keeps_net_positions for block in rows.values()) else [balance_rows(links)]
    polytope = Polytope(network, links.debtors, links.creditors, floor, cap, (*net, *rows.values()))
    possible = (cap > 0) | (links.original > 0)
    return polytope if possible.all() else split(polytope, np.flatnonzero(possible), floor[possible], cap[possible])


def _constraints(rule: Rule, links: Links) -> Iterator[Bounds | Rows]:
    for part in rule.parts:
        yield from well_formed(part.name, part.constrain(links), links)


def _within_budget(polytope: Polytope, budget: int, *, always: bool) -> Polytope:
    """A row over what links gain."""
    tranches = in_two_tranches(polytope)
    if not (is_gain := gains(tranches)).any() and not always:
        return polytope
    row = Rows(
        "new_debt", scipy.sparse.csc_array(is_gain[None].astype(np.int8)), None, np.array([budget]), role=Role.ALL_LINKS
    )
    cap = np.where(is_gain, np.clip(budget, tranches.floor, tranches.cap), tranches.cap)
    return replace(tranches, cap=cap, rows=(*tranches.rows, row))


def in_two_tranches(polytope: Polytope) -> Polytope:
    """Each link as what it keeps of the original and what it gains, unless links come in tranches already."""
    original = original_units(polytope)
    if not ((original > 0) & (polytope.cap > original) & ~gains(polytope)).any():
        return polytope
    kept, gained = np.flatnonzero(original), np.flatnonzero(polytope.cap > original)
    order = np.argsort(np.concatenate([kept, gained]), kind="stable")
    floor, cap = (
        np.concatenate([np.minimum(side, original)[kept], np.maximum(side - original, 0)[gained]])[order]
        for side in (polytope.floor, polytope.cap)
    )
    return split(polytope, np.concatenate([kept, gained])[order], floor, cap)


def gains(polytope: Polytope) -> Flags:
    """The tranches that lie beyond their link's original amount."""
    pair = pair_numbers(polytope)
    is_last = np.diff(pair, append=-1) != 0
    return is_last & ((original_units(polytope) == 0) | (np.diff(pair, prepend=-1) == 0))


def most_links(network: Network, rule: Rule) -> int:
    """At least as many as the polytope has pairs, found without building it."""
    cliques = rule.cliques(network)
    sizes = np.unique(cliques[cliques != CLOSED], return_counts=True)[1]
    return int(sizes @ sizes + (~within(cliques, network.debtors, network.creditors)).sum())


def essential_pairs(network: Network, rule: Rule) -> Ints:
    """The links, the pairs that the rule names, and each party's with the external creditor, where it may link them."""
    n, cliques, named = len(network.parties), rule.cliques(network), rule.named_pairs(network)
    outward = pair_keys(network, members := np.flatnonzero(cliques != CLOSED), np.full(len(members), n))
    return np.unique(np.concatenate([link_keys(network), named[within(cliques, *np.divmod(named, n + 1))], outward]))


def new_link_caps(network: Network, rule: Rule, keys: Ints, named: Ints) -> Ints:
    """The most that the rule lets each of these pairs owe. It must see the pairs that it has `named` too."""
    links = _links(network, both := np.union1d(keys, named))
    caps = (piece.cap for piece in _constraints(rule, links) if isinstance(piece, Bounds) and piece.cap is not None)
    return reduce(np.minimum, caps)[np.searchsorted(both, keys)]


def _candidates(network: Network, rule: Rule) -> Links:
    if (only := rule.prescribed(network)) is not None:
        return _links(network, np.union1d(link_keys(network), link_keys(only)))
    cliques = rule.cliques(network)
    members = np.flatnonzero(cliques != CLOSED)
    if not len(members):
        return Links(network, network.debtors, network.creditors, network.units)
    members = members[np.argsort(cliques[members], kind="stable")]
    groups = np.split(members, run_starts(cliques[members])[1:])
    if sum(len(group) ** 2 for group in groups) > MAX_DENSE_PARTIES**2:
        raise InputError(
            f"The rule '{rule}' needs a variable for every pair here, which is limited to "
            f"{MAX_DENSE_PARTIES:,} parties, and there are {len(members):,}. "
            "The conservative rule has no such limit."
        )
    keys = np.unique(np.concatenate([link_keys(network), *(_pairs(network, group) for group in groups)]))
    return _links(network, keys)


def _links(network: Network, keys: Ints) -> Links:
    debtors, creditors = np.divmod(keys, len(network.names))
    return Links(network, debtors, creditors, look_up(link_keys(network), network.units, keys))


def _pairs(network: Network, group: Ints) -> Ints:
    debtors, creditors = np.meshgrid(group, np.append(group, len(network.parties)))
    return pair_keys(network, debtors, creditors)[debtors != creditors]
