"""A bound on the number of banks that pay in full, or are solvent. docs/bounds.md derives it."""

from __future__ import annotations

import math

import numpy as np

from compression_models.risk.clearing.clearing_risk import Intervals
from compression_models.risk.clearing.envelope import Envelope
from compression_models.risk.kernels.integrals import below
from compression_models.risk.kernels.system import FLOAT_ERROR, TOLERANCE, Tail


def count_bound(envelope: Envelope, intervals: Intervals, tail: Tail, *, solvency: bool) -> float:
    """A threshold is at least what it is with no contagion, and at least the top of any interval that is lost."""
    safe, risky = envelope.system.safe_assets, envelope.system.banks.risky_assets
    margin, alpha_x, alpha_l = envelope.risk.rates
    ranges, thresholds = envelope.ranges, np.full(envelope.n, math.inf)
    for debts in (ranges.least_debts, ranges.most_debts):
        kept, claims = np.maximum(0, 1 - envelope.collateral_rate * debts), debts - ranges.net
        tests = [(ranges.net - kept * safe, kept * risky)]
        if not solvency:
            tests.append(((1 - margin) * debts - alpha_l * claims - alpha_x * kept * safe, alpha_x * kept * risky))
        slack = TOLERANCE * debts + FLOAT_ERROR * (safe + np.abs(ranges.net) + debts)
        for deficit, slope in tests:
            level = np.divide(deficit, slope, out=np.full(envelope.n, math.inf), where=slope > 0)
            thresholds = np.minimum(thresholds, np.where(deficit > slack, level, 0))
    shares, doomed = envelope.least_unpaid(intervals.best, intervals.rising)
    lost = doomed if solvency else shares > 0
    by_intervals = lost @ intervals.mass
    return -float(sum(1 - max(below(tail, t)[0], least) for t, least in zip(thresholds, by_intervals, strict=True)))
