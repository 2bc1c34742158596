"""The greatest and the least clearing vector in one scenario, by elimination."""

from __future__ import annotations

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.kernels.system import DenseSystem, Rates
from compression_models.risk.outcome import Outcome

NO_COSTS = Rates(0.0, 1.0, 1.0)


def greatest_payments(rates: Rates, obligations: Floats, endowments: Floats) -> Floats:
    """Sweep a system that holds no risky assets, so that each bank defaults at every market level or at none."""
    from compression_models.risk.kernels.sweep import sweep

    zeros = np.zeros(len(endowments))
    system = DenseSystem(np.array(obligations), np.array(endowments), risky=zeros, collateral_rate=zeros, rates=rates)
    path = sweep(system, lowest=0.0, adjoint=False)
    defaults, receipts = path.thresholds[0] > 0, path.inflow_base[-1, : len(endowments)]
    recovered = rates.margin * path.debts + rates.recovery_external * endowments + rates.recovery_interbank * receipts
    return np.where(defaults, np.clip(recovered, 0, path.debts), path.debts)


def least_payments(rates: Rates, obligations: Floats, endowments: Floats) -> Floats:
    """Start with every bank in default, and take out of default those that the least payments so far prove solvent.

    For a fixed set of solvent banks, this is plain Eisenberg-Noe clearing in which the default costs on interbank
    receipts go to the external creditor. Its solution is unique among the banks that any cash reaches, and the other
    banks pay nothing.
    """
    debts, interbank = obligations.sum(axis=1), rates.recovery_interbank * obligations[:, :-1]
    costs_paid_outside = np.column_stack([interbank, np.maximum(debts - interbank.sum(axis=1), 0)])
    proved_solvent = np.zeros(len(debts), dtype=bool)
    while True:
        cash = np.where(proved_solvent, debts, rates.margin * debts + rates.recovery_external * endowments)
        reached = cash > 0
        while (further := ~reached & (reached @ interbank > 0)).any():
            reached |= further
        payments = np.minimum(greatest_payments(NO_COSTS, costs_paid_outside * reached[:, None], cash), debts)
        solvent = Outcome((), obligations, endowments, payments).solvent  # solvency needs no names of banks
        if not (solvent & ~proved_solvent).any():
            return payments
        proved_solvent |= solvent
