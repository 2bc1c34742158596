"""The greatest and the least clearing vector in one scenario, by elimination."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.kernels.system import DenseSystem, Rates
from compression_models.risk.outcome import Outcome

NO_COSTS = Rates(0.0, 1.0, 1.0)


def greatest_payments(rates: Rates, obligations: Floats, endowments: Floats) -> Floats:
    from compression_models.risk.kernels.sweep import sweep

    margin, alpha_x, alpha_l = rates
    nothing = np.zeros(len(endowments))
    path = sweep(DenseSystem(np.array(obligations), np.array(endowments), nothing, nothing, rates), 0.0, False)
    recovered = margin * path.debts + alpha_x * endowments + alpha_l * path.inflow_base[-1, : len(endowments)]
    return np.where(path.thresholds[0] > 0, np.clip(recovered, 0, path.debts), path.debts)


def least_payments(rates: Rates, obligations: Floats, endowments: Floats) -> Floats:
    """Presume every bank insolvent, and acquit those that the least payments so far prove solvent.

    With the acquitted fixed, this is plain Eisenberg-Noe clearing in which unrecovered receipts leak out.
    Its solution is unique among the banks that any cash reaches; the others pay nothing.
    """
    margin, alpha_x, alpha_l = rates
    debts, interbank = obligations.sum(axis=1), alpha_l * obligations[:, :-1]
    leaking = np.column_stack([interbank, np.maximum(debts - interbank.sum(axis=1), 0)])
    acquitted = np.zeros(len(debts), dtype=bool)
    while True:
        cash = np.where(acquitted, debts, margin * debts + alpha_x * endowments)
        reached = cash > 0
        while (further := ~reached & (reached @ interbank > 0)).any():
            reached |= further
        payments = np.minimum(greatest_payments(NO_COSTS, leaking * reached[:, None], cash), debts)
        solvent = Outcome((), obligations, endowments, payments).solvent
        if not (solvent & ~acquitted).any():
            return payments
        acquitted |= solvent
