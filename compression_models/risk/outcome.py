"""What a contagion model returns: a cleared system in one scenario, or in many at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.risk.kernels.system import TOLERANCE
from compression_models.risk.system import BankingSystem


@dataclass(frozen=True, eq=False)
class Outcome:
    """A cleared system in one scenario. A contagion model returns it, and an aggregate turns it into one figure.

    Attributes:
        banks: The names of the banks. Every array follows this order.
        obligations: A matrix by debtor and creditor, with the external creditor in the last column.
        endowments: Each bank's external assets after the shock.
        payments: What each bank pays in all, which is shared among its creditors pro rata.
        valuations: The share of its face value at which other banks value a claim on each bank. Leave it out if
            that is the share that the bank pays.

    Example:
        >>> outcome = Outcome(("A", "B"), np.array([[0, 10, 0], [0, 0, 8]]), np.array([4, 1]), np.array([4, 5]))
        >>> outcome.external_payments, outcome.wealth
        (array([0., 5.]), array([-6., -3.]))
    """

    banks: tuple[str, ...]
    obligations: Floats
    endowments: Floats
    payments: Floats
    valuations: Floats | None = field(default=None, kw_only=True)

    @property
    def debts(self) -> Floats:
        """What each bank owes in all."""
        return self.obligations.sum(axis=1)

    @property
    def fractions_paid(self) -> Floats:
        """The share of its debts that each bank pays; one for a bank that owes nothing."""
        debts = self.debts
        return np.divide(self.payments, debts, out=np.ones(len(debts)), where=debts > 0)

    @property
    def external_payments(self) -> Floats:
        """What each bank pays to the external creditor."""
        return self.fractions_paid * self.obligations[:, -1]

    @property
    def wealth(self) -> Floats:
        """Each bank's endowment, plus the value of its claims, less its debts. Posted collateral is not counted."""
        valuations = self.fractions_paid if self.valuations is None else self.valuations
        return self.endowments + valuations @ self.obligations[:, :-1] - self.debts

    @property
    def paying_in_full(self) -> Flags:
        """Whether each bank pays all that it owes."""
        return self.fractions_paid >= 1 - TOLERANCE

    @property
    def solvent(self) -> Flags:
        """Whether each bank's wealth is at least zero."""
        return self.wealth >= -TOLERANCE * self.debts

    def to_pandas(self) -> Any:
        """A DataFrame with a row for each bank: its endowment, debts, payments and wealth, and whether it defaults."""
        import pandas as pd

        figures = {"endowment": self.endowments, "debts": self.debts, "payments": self.payments, "wealth": self.wealth}
        return pd.DataFrame({"bank": self.banks, **figures, "defaults": ~self.paying_in_full})


@dataclass(frozen=True, eq=False)
class Outcomes:
    """A cleared system in many scenarios. Iterating over it gives the `Outcome` of each.

    An array with two axes has a row for each bank and a column for each scenario.

    Attributes:
        system: The obligations and the banks that were cleared.
        assets: Each bank's external assets after the shock.
        unpaid: The share of its debts that each bank leaves unpaid. It is exactly 0 for a bank that pays in full.
        wealth: Each bank's wealth, which is negative if it is insolvent.
        paid_outside: What the external creditor receives in each scenario.
        valuations: As in `Outcome`.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "EXTERNAL", 10)])
        >>> stress = nc.Scenarios(nc.Banks(["A"], safe_assets=[0], risky_assets=[10]), [[1.2], [0.5]])
        >>> nc.SystemicRisk(stress=stress).outcomes(network).wealth
        array([[ 2., -5.]])
    """

    system: BankingSystem
    assets: Floats
    unpaid: Floats
    wealth: Floats
    paid_outside: Floats
    valuations: Floats | None = field(default=None, kw_only=True)

    @property
    def endowments(self) -> Floats:
        """The assets, less any collateral that is posted from them."""
        return self.assets

    @property
    def paying_in_full(self) -> Flags:
        """Whether each bank pays all that it owes."""
        return self.unpaid == 0

    @property
    def solvent(self) -> Flags:
        """Whether each bank's wealth is at least zero."""
        return self.wealth >= -TOLERANCE * self.system.debts[:, None]

    @cached_property
    def slack(self) -> Floats:
        """The loss that each bank could bear and still pay in full. It is negative for a bank that does not."""
        shortfall = self.unpaid * self.system.debts[:, None]
        return np.where(shortfall > 0, np.minimum(self.wealth, -shortfall), np.maximum(self.wealth, 0))

    def __iter__(self) -> Iterator[Outcome]:
        names, obligations, endowments = self.system.banks.names, self.system.obligations, self.endowments
        debts = obligations.sum(axis=1)
        for s in range(len(self.paid_outside)):
            valuations = None if self.valuations is None else self.valuations[:, s]
            payments = (1 - self.unpaid[:, s]) * debts
            yield Outcome(names, obligations, endowments[:, s].copy(), payments, valuations=valuations)

    def to_pandas(self, names: Sequence[str] = ()) -> Any:
        """A DataFrame with a row for each scenario and bank, and the same columns as for an `Outcome`.

        Args:
            names: What to call the scenarios, such as the stress's `names`. By default they are numbered from 0.
        """
        import pandas as pd

        count, debts = len(self.paid_outside), np.broadcast_to(self.system.debts[:, None], self.unpaid.shape)
        figures: dict[str, Any] = {"endowment": self.endowments, "debts": debts}
        figures |= {"payments": (1 - self.unpaid) * debts}
        figures |= {"wealth": self.wealth, "defaults": ~self.paying_in_full}
        scenarios = np.array(names) if len(names) else np.arange(count)
        keys = {"scenario": scenarios.repeat(self.system.size), "bank": self.system.banks.names * count}
        return pd.DataFrame(keys | {name: values.T.ravel() for name, values in figures.items()})

    def select(self, scenarios: Ints) -> Self:
        """The outcomes of some of the scenarios.

        Args:
            scenarios: Their numbers, in rising order and without repeats.
        """
        if len(scenarios) == len(self.paid_outside):
            return self
        values: dict[str, Any] = {name: getattr(self, name) for name in self.__dataclass_fields__}
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                values[name] = value.take(scenarios, axis=-1)
        return type(self)(**values)

    def slack_by_wealth(self) -> tuple[Floats | float, Floats | float]:
        """The derivatives of `slack`: by the bank's wealth, and by its total debt while its wealth stays the same."""
        return 1.0, 0.0
