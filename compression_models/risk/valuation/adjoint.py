"""The gradient of a valuation model by every obligation, from one adjoint solve.

With λ the worth of a unit of each bank's equity, a debt of i to j is worth V[i]·λ[j] to its creditor. The other terms
come through the debtor's total debts, and through both parties' book equity.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.risk.gradients import FactoredGradient
from compression_models.risk.valuation.debtors import Debtors
from compression_models.risk.valuation.engine import Engine, ValuationOutcomes

STEP = 1e-6  # of a difference quotient, as a share of the figure that is varied
PASSES = 3_000


def valuation_gradient(
    engine: Engine, outcomes: ValuationOutcomes, paid_outside: Floats, wealth: Floats
) -> FactoredGradient:
    from compression_models.risk.kernels.batch import adjacency
    from compression_models.risk.kernels.valuation import solve_adjoint

    system, debtors = outcomes.system, engine.debtors(outcomes.wealth, outcomes.shocked)
    valuations, cover = engine.valuations(debtors), 1 - outcomes.unpaid
    by_equity, by_debts, by_book = (_slope(engine, debtors, valuations, f) for f in ("equity", "debts", "_book_equity"))
    # An insolvent bank pays outsiders the share cover = 1 + equity / debts of what it owes them.
    outside_share = system.external_debts / np.where(system.debts > 0, system.debts, np.inf)
    through_cover = np.outer(outside_share, paid_outside) * (outcomes.unpaid > 0)
    risky: Floats = np.zeros((0, len(paid_outside)))
    price_by_equity = price_by_debts = risky
    if engine.market:
        risky = engine.risky(outcomes.shocked)
        *slopes, by_holdings = engine.market.price_slopes(debtors, risky * outcomes.price)
        price_by_equity, price_by_debts = (slope / (1 - (by_holdings * risky).sum(axis=0)) for slope in slopes)
    owed = adjacency(system.debtors, system.creditors, system.amounts, system.size)
    worth, passed_on = solve_adjoint(owed, wealth + through_cover, by_equity, price_by_equity, risky, PASSES)

    of_book = (passed_on * by_book).sum(axis=1)
    by_debtor = (passed_on * by_debts + through_cover * outcomes.unpaid - worth).sum(axis=1) - of_book
    if engine.market:
        by_debtor += price_by_debts @ (risky * worth).sum(axis=0)
    paid = np.column_stack([valuations, np.ones(system.size), cover @ paid_outside])
    received = np.zeros((system.size + 1, paid.shape[1]))
    received[:-1, :-2], received[:-1, -2], received[-1, -1] = worth, of_book, 1.0
    return FactoredGradient(paid, received, by_debtor)


def _slope(engine: Engine, debtors: Debtors, valuations: Floats, figure: str) -> Floats:
    """The derivative of the valuations by one figure. It is the flatter one-sided one, so jumps drop out."""
    now = getattr(debtors, figure)
    step = STEP * (np.abs(now) + (np.abs(debtors.book_equity) if figure == "equity" else 0))
    above = engine.valuations(replace(debtors, **{figure: now + step})) - valuations
    below = valuations - engine.valuations(replace(debtors, **{figure: now - step}))
    return np.where(np.abs(above) < np.abs(below), above, below) / np.where(step > 0, step, np.inf)
