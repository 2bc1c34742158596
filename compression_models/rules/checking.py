"""Check a proposal directly against a rule's constraints, for a rule that has no check of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from compression_models.arrays import Ints
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import MAX_DENSE_PARTIES, with_more_parties
from compression_models.rules.constraints import Bounds, Links, Rows, well_formed


def constraint_breaches(
    name: str, constrain: Callable[[Links], Iterable[Bounds | Rows]], change: Change
) -> Iterator[Breach]:
    """The rule states its constraints on the original's grid. The proposal may have more decimals."""
    links = _pairs_to_check(change)
    after = change.between_parties(change.after, links.debtors, links.creditors)
    finer = 10 ** (change.decimals - links.network.decimals)

    def link_breach(k: int, side: str, limit: int) -> Breach:
        debtor, creditor = change.names[links.debtors[k]], change.names[links.creditors[k]]
        wanted = f"{side} {change.show(int(limit) * finer)}"
        message = f"{debtor!r} owes {creditor!r} {change.show(after[k])}, but the amount must be {wanted}."
        return Breach(name, (debtor, creditor), message)

    for piece in well_formed(name, constrain(links), links):
        if isinstance(piece, Rows):
            above, below = piece.in_finer_units(finer).slack(after.astype(np.int64))
            for row in np.flatnonzero((above < 0) | (below < 0)):
                side = "below its lower" if above[row] < 0 else "above its upper"
                yield Breach(name, (), f"Row {row + 1} of the constraint {piece.name!r} is {side} limit.")
            continue
        if piece.floor is not None:
            yield from (link_breach(k, "at least", piece.floor[k]) for k in _where(after // finer < piece.floor))
        if piece.cap is not None:
            yield from (link_breach(k, "at most", piece.cap[k]) for k in _where(-(-after // finer) > piece.cap))


def _pairs_to_check(change: Change) -> Links:
    """Take every pair, since a floor may concern one that neither network links. A huge network has too many."""
    original, count = with_more_parties(change.original, change.names[:-1]), len(change.names)
    debtors, creditors = change.debtors, change.creditors
    if count - 1 <= MAX_DENSE_PARTIES:
        debtors, creditors = np.nonzero(~np.eye(count - 1, count, dtype=bool))
    coarser = 10 ** (change.decimals - original.decimals)
    units: Ints = (change.between_parties(change.before, debtors, creditors) // coarser).astype(np.int64)
    return Links(original, debtors, creditors, units)


def _where(flags: np.ndarray) -> list[int]:
    return np.flatnonzero(flags).tolist()
