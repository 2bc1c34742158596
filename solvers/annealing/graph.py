"""A polytope as the arcs on which exchanges are made."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from compression_models.arrays import Floats
from compression_models.networks.network import owes
from compression_models.programs.polytope import Polytope, most_cancelled
from compression_models.rules.constraints import Role
from solvers.annealing.exchanges import LONGEST, Arcs, Flows


class ExchangeGraph:
    def __init__(self, polytope: Polytope) -> None:
        network, count = polytope.network, len(polytope.network.parties)
        self.polytope, self.original_debts = polytope, owes(network)[:-1] / 10.0**network.decimals
        parties = np.arange(count)
        debtor, creditor = (
            np.append(ends, parties).astype(np.int64) for ends in (polytope.debtors, polytope.creditors)
        )
        between = np.full((count, count + 1), -1)
        between[debtor[::-1], creditor[::-1]] = np.arange(len(debtor))[::-1]
        into = np.argsort(creditor, kind="stable")
        # Exchanges keep net positions and respect total debts by themselves. The other rows have to be watched.
        is_other = np.concatenate(
            [
                np.full(rows.matrix.shape[0], rows.role not in (Role.NET_POSITION, Role.TOTAL_DEBT))
                for rows in polytope.rows
            ]
        )
        self.rows = sparse.hstack([polytope.matrix[is_other], sparse.csc_array((is_other.sum(), count))], format="csc")
        self.arcs = Arcs(
            debtor=debtor,
            creditor=creditor,
            floor=np.append(polytope.lower * polytope.scale, np.zeros(count)),
            cap=np.append(polytope.upper * polytope.scale, most_cancelled(polytope) / 10.0**network.decimals),
            first_into=np.searchsorted(creditor[into], np.arange(count + 2)),
            into=into,
            between=between,
            first_entry=self.rows.indptr.astype(np.int64),
            entry_row=self.rows.indices.astype(np.int64),
            entry_value=self.rows.data.astype(float),
            row_lower=polytope.row_lower[is_other] * polytope.scale,
            row_upper=polytope.row_upper[is_other] * polytope.scale,
        )

    def flows_at(self, x: Floats) -> Flows:
        arcs, count, polytope = self.arcs, len(self.original_debts), self.polytope
        links = np.clip(x, polytope.lower, polytope.upper) * polytope.scale
        cancelled = np.clip(self.original_debts - np.bincount(polytope.debtors, links, count), 0, arcs.cap[len(x) :])
        amount = np.append(links, cancelled)
        in_use = np.flatnonzero(amount > 0)
        in_use = in_use[np.argsort(arcs.debtor[in_use], kind="stable")]
        used_count, place = np.bincount(arcs.debtor[in_use], minlength=count), np.zeros(len(amount), dtype=np.int64)
        place[in_use] = np.arange(len(in_use)) - (np.cumsum(used_count) - used_count)[arcs.debtor[in_use]]
        used = np.zeros((count, np.bincount(arcs.debtor).max(initial=0)), dtype=np.int64)
        used[arcs.debtor[in_use], place[in_use]] = in_use
        rows = self.rows @ amount
        return Flows(amount, used, used_count, place, rows, np.zeros(len(rows)), np.zeros(2 * LONGEST, dtype=np.int64))

    def point(self, amounts: Floats) -> Floats:
        polytope = self.polytope
        return np.clip(amounts[: polytope.size] / polytope.scale, polytope.lower, polytope.upper)
