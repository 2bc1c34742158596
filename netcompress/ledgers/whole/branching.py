"""Look for a good choice of whole trades with HiGHS's branch and bound.

HiGHS works within tolerances that can hide a small trade or a few cents. Its choice is therefore only a candidate,
and its bound is never used.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import scipy

from compression_models.arrays import Flags
from compression_models.programs.highs_model import highs_from_arrays, make_integer, set_start
from netcompress.ledgers.whole.trades import Trades
from solvers.linear.waiting import run_interruptibly


def branch_and_bound(
    trades: Trades, start: Flags | None, most_nodes: int, seconds_left: Callable[[], float]
) -> tuple[Flags | None, bool]:
    """The choice that HiGHS finds, if any, and whether HiGHS believes it to be the best.

    The variables are a binary for each trade, then what each party draws from its purse.
    """
    count, n, scale, limits = len(trades), len(trades.purses), trades.scale, trades.limits
    sharing = scipy.sparse.csr_array((np.ones(n), (trades.purses, np.arange(n))), shape=(len(trades.cash), n))
    limit_scales = np.maximum(scale, abs(limits.matrix).sum(axis=1) / 2**20)
    matrix = scipy.sparse.block_array(
        [
            [trades.incidence * (trades.units / scale), -scipy.sparse.eye_array(n)],
            [None, sharing],
            [limits.matrix * (1 / limit_scales[:, None]), None],
        ]
    )
    row_lower = np.concatenate([np.full(n + len(trades.cash), -np.inf), limits.lower / limit_scales])
    row_upper = np.concatenate([np.zeros(n), trades.cash / scale, limits.upper / limit_scales])
    upper = np.append(np.ones(count), trades.cash[trades.purses] / scale)
    typical_value = trades.rough_values.mean() or 1.0
    highs = highs_from_arrays(
        np.append(-trades.rough_values / typical_value, np.zeros(n)),
        matrix,
        np.zeros(count + n),
        upper,
        row_lower,
        row_upper,
        mip_feasibility_tolerance=1e-9,
        mip_rel_gap=0.0,
        mip_abs_gap=0.4 / typical_value,
        mip_max_nodes=most_nodes,
        time_limit=seconds_left(),
    )
    make_integer(highs, np.arange(count))
    if start is not None:
        set_start(highs, np.append(start, np.maximum(trades.payments(start), 0) / scale))
    run_interruptibly(highs, seconds_left)
    if highs.getInfo().primal_solution_status != 2:  # 2 means feasible
        return None, False
    return np.array(highs.getSolution().col_value)[:count] > 0.5, highs.getModelStatus().name == "kOptimal"
