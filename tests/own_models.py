"""A contagion model, an aggregate and a measure as a user would write them, outside the package."""

import numpy as np

import netcompress as nc


class AllOrNothing(nc.ContagionModel):
    """A bank that cannot pay in full pays nothing at all."""

    def clear(self, network, endowments):
        obligations = network.to_numpy()
        debts, pays = obligations.sum(axis=1), np.ones(len(endowments), dtype=bool)
        while (fails := pays & (endowments + pays @ obligations[:, :-1] < debts * (1 - 1e-12))).any():
            pays &= ~fails
        return nc.Outcome(network.parties, obligations, endowments, pays * debts)


class Shortfalls(nc.Aggregate):
    name, label = "shortfalls", "sum of negative wealth"

    def __call__(self, outcome):
        return np.minimum(outcome.wealth, 0).sum()


class MeanAndWorst(nc.Measure):
    def __call__(self, values, probabilities):
        return -(values @ probabilities + values.min()) / 2

    def __str__(self):
        return "halfway between the mean and the worst case"
