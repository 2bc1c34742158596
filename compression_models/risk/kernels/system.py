"""The plain values that the compiled risk kernels take."""

from typing import NamedTuple

import numpy as np

from compression_models.arrays import Floats, Ints

EXTERNAL_PAYMENTS, WEALTH, PAYING_IN_FULL, SOLVENT = range(4)
TOLERANCE = 1e-12  # a deficit below this share of a bank's debts is rounding error
FLOAT_ERROR = 1e-14  # what a bound allows for the error of a sum, as a share of the sizes of its terms


class Rates(NamedTuple):
    """The parameters of Eisenberg-Noe and Rogers-Veraart clearing: the paper's μ, α_x and α_L."""

    margin: float
    recovery_external: float
    recovery_interbank: float

    @property
    def has_default_costs(self) -> bool:
        return min(self.recovery_external, self.recovery_interbank) < 1


class DenseSystem(NamedTuple):
    """At the market level q, bank i holds `safe[i] + risky[i] * q` before it posts collateral.

    Each unit of its debt takes the share `collateral_rate[i]` of those assets as collateral.
    """

    obligations: Floats  # n by n + 1, with the external creditor last
    safe: Floats
    risky: Floats
    collateral_rate: Floats
    rates: Rates


class SparseSystem(NamedTuple):
    """A `DenseSystem` as a list of links, in which a pair may come more than once. Creditor n is the external one."""

    debtors: Ints
    creditors: Ints
    amounts: Floats
    safe: Floats
    risky: Floats
    collateral_rate: Floats
    rates: Rates

    def debts(self) -> Floats:
        return np.bincount(self.debtors, self.amounts, len(self.safe)).astype(float, copy=False)

    def claims(self) -> Floats:
        """What each bank is owed, and then the external creditor."""
        return np.bincount(self.creditors, self.amounts, len(self.safe) + 1).astype(float, copy=False)


class Tail(NamedTuple):
    """A lognormal distribution of q, cut off above `top` and rescaled. With no `spread`, all the weight is on `top`."""

    centre: float  # the mean of log q
    spread: float  # its standard deviation
    top: float


class Ranges(NamedTuple):
    """What the polytope allows, in the input's units.

    Bank i's claims are `first[i]` to `first[i + 1]`, each with its `debtor`, its `floor`, and its `room` above that.
    `rooms` holds the same by creditor and debtor, where that is quicker. With one row, it serves every creditor.
    """

    first: Ints
    debtor: Ints
    floor: Floats
    room: Floats
    rooms: Floats
    net: Floats
    least_debts: Floats
    most_debts: Floats


class Profile(NamedTuple):
    """What is kept of a sweep. Segment s covers `levels[s + 1] <= q < levels[s]`."""

    levels: Floats
    totals: Floats  # by segment; of the external creditor's inflow and of the banks'; at q = 0 and its slope
    own: Floats  # the same for all endowments less all debts
    thresholds: Floats  # for paying in full and for solvency
    wealth: Floats  # each bank's, over the measure's tail
    equity: Floats  # the mean of its positive part, over all outcomes
