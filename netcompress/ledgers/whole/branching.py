"""Whole trades by HiGHS's branch and bound."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from compression_models.arrays import Flags
from compression_models.programs.highs_model import highs_from_arrays, make_integer, set_start
from netcompress.ledgers.whole.trades import Trades
from solvers.linear.waiting import run_interruptibly


def branch(
    trades: Trades, start: Flags | None, most_nodes: int, seconds_left: Callable[[], float]
) -> tuple[Flags | None, float]:
    """Its choice, if that holds in whole units, and a worth that no choice exceeds: minus infinity if there is none.

    A party pays at least its balance, and those that share a purse pay no more than it holds.
    """
    count, n, scale = len(trades.units), len(trades.purses), trades.scale
    sharing = sparse.csr_array((np.ones(n), (trades.purses, np.arange(n))), shape=(len(trades.cash), n))
    blocks = [
        [trades.matrix * (trades.units / scale), -sparse.eye_array(n)],
        [None, sharing],
        [trades.limits / scale, None],
    ]
    lower = np.concatenate([np.full(n + len(trades.cash), -np.inf), trades.least / scale])
    upper = np.concatenate([np.zeros(n), trades.cash / scale, trades.most / scale])
    unit = trades.worth.mean() or 1.0
    options: dict[str, Any] = {
        "mip_feasibility_tolerance": 1e-9,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.4 / unit,
        "mip_max_nodes": most_nodes,
    }
    columns = np.zeros(count + n), np.append(np.ones(count), trades.cash[trades.purses] / scale)
    highs = highs_from_arrays(
        np.append(-trades.worth / unit, np.zeros(n)), sparse.block_array(blocks), *columns, lower, upper, **options
    )
    make_integer(highs, np.arange(count))
    if start is not None:
        set_start(highs, np.append(start, np.maximum(trades.paid(start), 0) / scale))
    highs.setOptionValue("time_limit", seconds_left())
    if count > 100:
        run_interruptibly(highs, seconds_left)
    else:  # a thread would take longer than the solve
        highs.run()
    info, ended = highs.getInfo(), np.array(highs.getSolution().col_value)[:count] > 0.5
    if highs.getModelStatus().name == "kInfeasible":
        return None, -math.inf if start is None else math.inf
    is_valid = info.primal_solution_status == 2 and trades.allows(ended)
    return ended if is_valid else None, -info.mip_dual_bound * unit if math.isfinite(info.mip_dual_bound) else math.inf
