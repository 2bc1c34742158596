"""A system's exact figures under the systematic shock, from one sweep.

For thousands of banks a sweep takes seconds, and one serves every aggregate, measure and volatility. So the
last few are kept.
"""

from __future__ import annotations

import hashlib
import math
import threading

import numpy as np

from compression_models.risk.kernels.system import EXTERNAL_PAYMENTS, PAYING_IN_FULL, Profile, SparseSystem, Tail

MANY_BANKS = 400
SPARSE = 60  # the sparse sweep is the faster where fewer than one pair in this many is linked
KEPT = 12
_kept: dict[bytes, tuple[Profile, Tail, Tail]] = {}
_lock = threading.Lock()


def profile_of(system: SparseSystem, tail: Tail, distribution: Tail, *, any_distribution: bool = False) -> Profile:
    """With `any_distribution`, its `wealth` and `equity` may be for other distributions than these."""
    if len(system.safe) < MANY_BANKS:
        return _dense_profile(system, tail, distribution)
    key = hashlib.blake2b(b"".join(np.asarray(part).tobytes() for part in system)).digest()
    if (known := _kept.get(key)) and (any_distribution or known[1:] == (tail, distribution)):
        return known[0]
    from compression_models.risk.kernels.sparse_sweep import sparse_profile

    profile, is_complete = (
        sparse_profile(system, tail, distribution)
        if SPARSE * len(system.amounts) < len(system.safe) ** 2
        else (None, False)
    )
    profile = profile if is_complete and profile is not None else _dense_profile(system, tail, distribution)
    with _lock:
        _kept[key] = profile, tail, distribution
        if len(_kept) > KEPT:
            del _kept[next(iter(_kept))]
    return profile


def mean_of(profile: Profile, tail: Tail, code: int) -> float:
    """The aggregate's, under the tail."""
    from compression_models.risk.kernels.integrals import below, interval_weights

    if code >= PAYING_IN_FULL:
        return math.fsum(1 - below(tail, level)[0] for level in profile.thresholds[code - PAYING_IN_FULL])
    weights, totals = np.column_stack(interval_weights(tail, profile.levels)), profile.totals
    return math.fsum((weights * (totals[:, 0] if code == EXTERNAL_PAYMENTS else totals[:, 1] + profile.own)).ravel())


def _dense_profile(system: SparseSystem, tail: Tail, distribution: Tail) -> Profile:
    from compression_models.risk.kernels.integrals import expected_equity, interval_weights
    from compression_models.risk.kernels.sweep import dense, sweep

    path, n = sweep(dense(system), 0.0, False), len(system.safe)
    mass, moment = interval_weights(tail, path.levels)
    inflow = mass @ path.inflow_base[:, :n] + moment @ path.inflow_slope[:, :n]
    wealth = path.base + path.slope * moment.sum() + inflow - path.debts
    totals = np.stack([path.inflow_base[:, n:], path.inflow_slope[:, n:]], axis=2)
    own = np.array([(path.base - path.debts).sum(), path.slope.sum()])
    return Profile(path.levels, totals, own, path.thresholds, wealth, expected_equity(path, distribution))
