"""The points of a polytope that cost no more than an optimal one."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from compression_models.arrays import Floats, Ints
from compression_models.programs.polytope import Polytope
from compression_models.proofs.certificate import duality_gap
from compression_models.rules.constraints import Role, Rows


def optimal_face(polytope: Polytope, cost: Ints, units: Ints, duals: Floats) -> Polytope:
    """Whole multipliers that prove the optimum fix variables and rows, and keep a flow a flow. Otherwise a row does."""
    whole = np.rint(duals)
    if not np.allclose(duals, whole, rtol=0, atol=1e-6) or duality_gap(polytope, cost, units, whole):
        row = Rows(
            "least_cost",
            scipy.sparse.csc_array(cost[None].astype(float) / max(1, cost.max())),
            None,
            np.array([cost.astype(float) @ units / max(1, cost.max())]),
        )
        return replace(polytope, rows=(*polytope.rows, row))
    is_fixed = cost != np.rint(polytope.matrix.T @ whole)
    floor, cap = np.where(is_fixed, units, polytope.floor), np.where(is_fixed, units, polytope.cap)
    prices = np.split(whole, np.cumsum([rows.matrix.shape[0] for rows in polytope.rows])[:-1])
    return replace(
        polytope, floor=floor, cap=cap, rows=tuple(map(partial(_tight, units, polytope.cap), polytope.rows, prices))
    )


def _tight(units: Ints, cap: Ints, rows: Rows, prices: Floats) -> Rows:
    """The rows with a price must stay where they are."""
    if not prices.any() or rows.role is Role.NET_POSITION:
        return rows
    activity = rows.matrix @ units
    reach = np.minimum(abs(rows.matrix) @ cap.astype(float) + 1, 2.0**61).astype(activity.dtype)
    lower, upper = (far if side is None else side for side, far in ((rows.lower, -reach), (rows.upper, reach)))
    return replace(rows, lower=np.where(prices != 0, activity, lower), upper=np.where(prices != 0, activity, upper))
