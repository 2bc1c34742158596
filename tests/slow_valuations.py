"""The valuation models straight from their definitions, in plain NumPy. It shares no code with the package."""

import numpy as np


def iterate_valuations(matrix, safe, risky, returns, model):
    """Each bank's equity and what outsiders receive, for each row of returns."""
    debts, claims = matrix.sum(axis=1), matrix[:, :-1]
    book, shocked = safe + risky + claims.sum(axis=0) - debts, risky * returns
    valuations, price = np.ones(shocked.shape), np.ones((len(shocked), 1))
    for _ in range(100_000):
        equity = safe + shocked * price + valuations @ claims - debts
        new, new_price = _valuations(model, equity, debts, book), price
        if model.name == "fire-sales":
            sold = np.clip((equity + debts - equity / model.ratio) / np.maximum(shocked * price, 1e-200), 0, 1)
            new_price = (1 - model.impact) ** (sold @ risky / risky.sum())[:, None]
        if max(np.abs(new - valuations).max(), np.abs(new_price - price).max()) <= 1e-13:
            return equity, _cover(equity, debts) @ matrix[:, -1]
        valuations, price = new, new_price
    raise AssertionError("The iteration has not converged.")


def _cover(equity, debts):
    return np.clip((equity + debts) / np.where(debts > 0, debts, 1e-200), 0, 1)


def _valuations(model, equity, debts, book):
    if model.name == "cascade":
        return np.where(equity >= 0, 1, model.recovery)
    if model.name == "fire-sales":
        return _cover(equity, debts)
    cushion = np.clip(equity / np.where(book > 0, book, np.inf), 0, 1)
    if model.name == "debtrank":
        return cushion
    return np.where(
        equity >= 0, model.recovery + (1 - model.recovery) * cushion, model.recovery * _cover(equity, debts)
    )
