"""Choose the fewest links by branch and bound, with a binary variable for each link that may be open or closed.

HiGHS cannot tell a cent from nothing beside amounts of millions. So it gets a relaxation whose numbers are all whole
and at most 2^20, far inside its tolerances, and whose bound is therefore a true one. Each choice that it makes is then
tried exactly. One that fails is cut off, and HiGHS is asked again.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Flags, Ints
from compression_models.errors import NetcompressError
from compression_models.networks.network import Network, net_debts
from compression_models.programs.highs_model import check, highs_from_arrays, make_integer, set_start
from compression_models.programs.polytope import (
    Polytope,
    is_well_scaled,
    network_at,
    pair_numbers,
    trusted_grain,
    widen,
)
from solvers.linear.infeasibility import ProvedInfeasible
from solvers.linear.solver import solve_exactly
from solvers.linear.waiting import run_interruptibly
from solvers.problem import Problem

FEW_PARTIES = 20  # with a net position. Up to here, branch and bound runs to the end.
MOST_CUTS = 60


def branch_on_links(problem: Problem, face: Polytope, is_open: Flags, units: Ints) -> tuple[Network, int]:
    """A network of the face with few of the open links, and a number of them that none gets below."""
    pair, size, grain = pair_numbers(face), face.size, trusted_grain(face)
    amount = scipy.sparse.csr_array((np.ones(size), (pair, np.arange(size))))[is_open]
    is_few = np.count_nonzero(net_debts(face.network)) <= FEW_PARTIES
    highs, bound = _model(widen(face, grain), grain, amount, nodes=2**31 - 1 if is_few else 500), 0
    for _ in range(MOST_CUTS if is_few else 1):
        set_start(highs, np.append(units / grain, amount @ units > 0))
        run_interruptibly(highs, problem.seconds_left)
        info = highs.getInfo()
        if info.primal_solution_status != 2:
            break
        if math.isfinite(info.mip_dual_bound) and is_well_scaled(face):
            bound = max(bound, math.ceil(info.mip_dual_bound - 1e-4))
        is_used = ~is_open
        is_used[is_open] = np.array(highs.getSolution().col_value)[size:] > 0.5
        try:
            chosen = replace(face, cap=np.where(is_used[pair], face.cap, 0))
            found = network_at(face, solve_exactly(chosen, np.zeros(size, np.int64))[0])
        except ProvedInfeasible as proof:
            could_help = ~is_used & np.isin(np.arange(len(is_used)), pair[proof.too_low])
            columns = np.flatnonzero(could_help[is_open]).astype(np.int32) + size
            check(highs.addRow(1, np.inf, len(columns), columns, np.ones(len(columns))), "a cut")
        except NetcompressError:
            break
        else:
            return min(network_at(face, units), found, key=lambda each: each.links), bound
        if not problem.seconds_left():
            break
    return network_at(face, units), bound


def _model(relaxed: Polytope, grain: int, amount: Any, nodes: int) -> Any:
    """Amounts x in multiples of the grain, and choices z, with x <= cap · z. It minimises the sum of the choices."""
    count, size, stretch = amount.shape[0], relaxed.size, relaxed.step / grain
    matrix = scipy.sparse.block_array(
        [[relaxed.matrix, None], [amount, -scipy.sparse.diags_array(amount @ relaxed.cap / grain)]]
    )
    columns = np.append(relaxed.floor / grain, np.zeros(count)), np.append(relaxed.cap / grain, np.ones(count))
    rows = (
        np.append(relaxed.row_lower * stretch, np.full(count, -np.inf)),
        np.append(relaxed.row_upper * stretch, np.zeros(count)),
    )
    options: dict[str, Any] = {"mip_feasibility_tolerance": 1e-9, "mip_rel_gap": 0.0, "mip_max_nodes": nodes}
    highs = highs_from_arrays(np.repeat([0.0, 1.0], [size, count]), matrix, *columns, *rows, **options)
    make_integer(highs, np.arange(size, size + count))
    return highs
