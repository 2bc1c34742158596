"""The protocol of an aggregate."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.outcome import Outcome, Outcomes


class Aggregate:
    """One figure for the health of a cleared system, where more is better. Pass one to `SystemicRisk`.

    To minimise a cost, return its negative. Leave `label` unset, so that reports show the cost itself as "risk".

    An aggregate must define `__call__`, and a plain function of an `Outcome` will do too. The other methods are
    optional. They are used only if they are defined in the class that defines `__call__`, or in a subclass of it.

    Attributes:
        name: What commands, files and JSON call it.
        label: What a table or an axis calls it. Without a label, results show the risk as a plain number.
        is_count: Whether its unit is banks. Otherwise it is money.
        code: The number by which the compiled kernels of `Clearing` know it, or None. Only an aggregate that has one
            gets closed forms, programs and bounds.

    Example:
        >>> import netcompress as nc
        >>> class WeakestBank(nc.Aggregate):
        ...     def __call__(self, outcome):
        ...         return outcome.wealth.min()
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> float(WeakestBank()(nc.Clearing().clear(network, [4, 1])))
        -6.0
    """

    name: ClassVar[str] = "risk"
    label: ClassVar[str] = ""
    is_count: ClassVar[bool] = False
    code: ClassVar[int | None] = None

    def __call__(self, outcome: Outcome) -> float:
        """The figure for one scenario. Every aggregate defines this.

        Args:
            outcome: The cleared system.

        Returns:
            A finite number.
        """
        raise NotImplementedError

    def many(self, outcomes: Outcomes) -> Floats:
        """Optional: the figure for many scenarios at once. Without it, the aggregate is called for each.

        Args:
            outcomes: The cleared scenarios.

        Returns:
            One number for each scenario.
        """
        raise NotImplementedError

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        """Optional: the derivatives of the figure. With them, the gradient-based solvers can be used.

        Args:
            outcomes: The cleared scenarios.

        Returns:
            The derivative by each array of `outcomes` that the figure depends on, under that array's name. The names
            are `paid_outside`, `wealth` and `slack`, and the figure may depend on nothing else. A number stands for
            an array that is full of it.
        """
        raise NotImplementedError

    def smoothed(self, widths: Floats) -> Aggregate:
        """Optional: a variant without steps, on which a gradient-based search can see a step coming.

        Args:
            widths: For each bank, the range of its wealth over which to spread a step.

        Returns:
            An aggregate with a `gradient`.
        """
        raise NotImplementedError

    def notes(self, network: Network, margin: float, value: Callable[[], float]) -> Iterator[str]:
        """Optional: warnings for a system in which the figure says less than it seems to.

        Args:
            network: The obligations.
            margin: The share of debts that is posted as collateral.
            value: Works out the measured figure for this network.
        """
        yield from ()

    @property
    def subject(self) -> str:
        """The figure as part of a sentence, as in "it raises ..."."""
        return f"the {self.label}"

    @property
    def template(self) -> str:
        """A sentence that states the figure, with `{}` in the place of its value."""
        return f"The {self.label} is {{}}"
