"""Exposures that are known, such as those in a register, and the most even network around them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.errors import InputError, suggestion
from compression_models.networks import money

Known = Iterable[tuple[str, str, money.Amount]]
_MOST_WORK = 2 * 10**9  # in cells that are scaled, for totals that leave some pairs almost nothing


def known_cells(known: Known, names: Sequence[str], decimals: int) -> tuple[Ints, Flags]:
    """The known amounts as a matrix in whole units, and whether each cell is still to be estimated."""
    place = {name: i for i, name in enumerate(names)}
    units, is_open = np.zeros((len(names), len(names)), np.int64), ~np.eye(len(names), dtype=bool)
    for debtor, creditor, amount in known:
        for name in map(str, (debtor, creditor)):
            if name not in place:
                advice = suggestion(name, names) or " Give only the debts between those banks."
                raise InputError(f"The known exposures name {name!r}, which is not among the totals.{advice}")
        cell, exact = (place[str(debtor)], place[str(creditor)]), money.exact(amount) * 10**decimals
        if debtor == creditor or not 0 <= exact <= money.MAX_UNITS:
            raise InputError(f"{debtor!r} cannot owe {creditor!r} {amount}. Correct the known exposures.")
        if exact.denominator > 1:
            raise InputError(f"The known exposure of {amount} has more than {decimals} decimals. Raise --decimals.")
        units[cell] += int(exact)
        is_open[cell] = False
    return units, is_open


def remaining_totals(totals: Ints, known: Ints, names: Sequence[str], side: str) -> Ints:
    """Each bank's interbank assets or liabilities, less the part that is known."""
    if (too_large := known > totals).any():
        raise InputError(f"The known exposures of {names[int(too_large.argmax())]!r} add up to more than its {side}.")
    return totals - known


def even_network(debts: Ints, claims: Ints, is_open: Flags) -> Ints:
    """The maximum-entropy matrix on the open cells: scale rows and columns in turn, round down, and place the rest."""
    even = is_open * np.outer(debts > 0, claims > 0).astype(float)
    for _ in range(min(3_000, _MOST_WORK // even.size)):
        even *= debts[:, None] / np.maximum(even.sum(axis=1, keepdims=True), 1e-300)
        if np.allclose(even.sum(axis=0), claims, rtol=1e-13, atol=0):
            break
        even *= claims / np.maximum(even.sum(axis=0), 1e-300)
    for totals, axis in ((debts[:, None], 1), (claims, 0)):
        even *= np.minimum(1, totals / np.maximum(even.sum(axis=axis, keepdims=True), 1e-300))
    return _completed((even * (1 - 1e-14)).astype(np.int64), debts, claims, is_open)


def _completed(matrix: Ints, debts: Ints, claims: Ints, is_open: Flags) -> Ints:
    """Meet the totals exactly, by a maximum flow from debtors to creditors that may also take back what is placed."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    n, (debtors, creditors) = len(matrix), is_open.nonzero()
    source, sink, banks, rest = 2 * n, 2 * n + 1, np.arange(n), int(debts.sum() - matrix.sum())
    flow = SimpleMaxFlow()
    added = flow.add_arcs_with_capacity(debtors, n + creditors, np.full(len(debtors), rest))
    taken = flow.add_arcs_with_capacity(n + creditors, debtors, matrix[is_open])
    flow.add_arcs_with_capacity(np.full(n, source), banks, debts - matrix.sum(axis=1))
    flow.add_arcs_with_capacity(n + banks, np.full(n, sink), claims - matrix.sum(axis=0))
    if flow.solve(source, sink) != flow.OPTIMAL or flow.optimal_flow() < rest:
        raise InputError(
            "No network has both the totals and the known exposures: what remains of some banks' totals has no pair "
            "left to go to. Check the totals, or leave out some of the known pairs."
        )
    matrix[is_open] += flow.flows(added) - flow.flows(taken)
    return matrix
