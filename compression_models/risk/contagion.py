"""The protocol of a contagion model: how losses spread once the shock has hit the banks' external assets."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.system import BankingSystem
from compression_models.rules.rule import Rule


class ContagionModel:
    """How losses spread between banks. Pass one to `SystemicRisk` as `clearing`.

    A model must define `clear`, and any object that has it will do. The other methods are optional. They make a
    search faster or give a bound, and are used only if they are defined in the class that defines `clear`, or in a
    subclass of it. So a subclass that overrides `clear` inherits none of them.

    Example:
        Each bank pays from its own assets, and no claim on a bank is worth anything:

        >>> import numpy as np
        >>> import netcompress as nc
        >>> class OnItsOwn(nc.ContagionModel):
        ...     def clear(self, network, endowments):
        ...         obligations = network.to_numpy()
        ...         payments = np.minimum(obligations.sum(axis=1), endowments)
        ...         return nc.Outcome(network.parties, obligations, endowments, payments)
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> stress = nc.Scenarios(nc.Banks(["A", "B"], safe_assets=[4, 1], risky_assets=[0, 0]), [[1, 1]])
        >>> nc.SystemicRisk(stress=stress, clearing=OnItsOwn())(network)
        -1.0
    """

    def clear(self, network: Network, endowments: Floats) -> Outcome:
        """Work out what each bank pays in one scenario. Every model defines this.

        A model that needs the balance sheets adds a keyword parameter called `banks`. It then receives a `Banks` in
        the order of `network.parties`, with the assets that they would have without a shock. The book equity is
        `banks.book_equity(network)`, and the risky assets after the shock are `endowments - banks.safe_assets`.

        Args:
            network: The obligations. Every bank of the stress is one of its parties.
            endowments: Each bank's external assets after the shock, in the order of `network.parties`.

        Returns:
            The outcome, with its banks in the same order. No bank may pay less than nothing or more than it owes.
        """
        raise NotImplementedError

    def clear_many(self, system: BankingSystem, assets: Floats) -> Outcomes:
        """Optional: clear many scenarios at once. Without it, `clear` is called for each.

        Args:
            system: The obligations and the balance sheets.
            assets: External assets after the shock, with a row for each bank and a column for each scenario.

        Returns:
            The same figures as `clear` gives.
        """
        raise NotImplementedError

    def gradient(self, outcomes: Outcomes, paid_outside: Floats, wealth: Floats) -> Any:
        """Optional: differentiate a weighted sum of the outcomes. With it, the gradient-based solvers can be used.

        Args:
            outcomes: The cleared scenarios.
            paid_outside: The weight of each entry of `outcomes.paid_outside`.
            wealth: The weight of each entry of `outcomes.wealth`.

        Returns:
            The derivative of the sum by each obligation, as a matrix laid out like `outcomes.system.obligations`.
        """
        raise NotImplementedError

    def smoothed(self, widths: Floats) -> ContagionModel:
        """Optional: a variant without jumps, on which a gradient-based search can see a default coming.

        Args:
            widths: For each bank, the range of its wealth around zero over which to spread the jump.

        Returns:
            A model with a `gradient`, or this model itself if it has no jumps.
        """
        raise NotImplementedError

    def lower_bound(self, risk: Any, network: Network, rule: Rule) -> float | None:
        """Optional: a value of the risk that no network can beat. Without it, a result has no bound.

        The bound is taken on trust, unless the network that was found beats it.

        Args:
            risk: The `SystemicRisk` that is being minimised.
            network: The original obligations.
            rule: Which networks may replace them.

        Returns:
            The bound, or None if none is known for this stress, aggregate and measure.
        """
        raise NotImplementedError

    def notes(self, system: BankingSystem) -> Iterator[str]:
        """Optional: sentences that a reader should see beside any result for this system.

        Args:
            system: The original obligations and the balance sheets.
        """
        yield from ()

    def __repr__(self) -> str:
        settings = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"{type(self).__name__}({settings})"
