"""The contagion model of the paper."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats
from compression_models.errors import require_range
from compression_models.networks.network import Network, require_dense
from compression_models.risk.banks import Banks, checked_endowments, some_names
from compression_models.risk.capabilities import inherits
from compression_models.risk.clearing.batch import clear_together, clearing_gradient
from compression_models.risk.clearing.payments import greatest_payments, least_payments
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.kernels.system import Rates
from compression_models.risk.outcome import Outcome, Outcomes
from compression_models.risk.system import BankingSystem


@dataclass(frozen=True, kw_only=True)
class Clearing(ContagionModel):
    """Eisenberg-Noe clearing, with the paper's collateral and with Rogers and Veraart's default costs.

    A solvent bank pays in full. Any other pays its collateral plus what is recovered from its endowment and
    its receipts, up to what it owes, to all creditors pro rata.

    A subclass may override `clear`. It is then called for every scenario, with endowments from which the collateral
    has been taken, and the risk has no closed form, gradient, program or bound.

    Args:
        margin: The share μ of its debts that each bank posts as collateral.
        recovery_external: The share α_x of a defaulting bank's endowment that its creditors recover.
        recovery_interbank: The share α_L of a defaulting bank's receipts that its creditors recover.

    Raises:
        InputError: If a share is not between 0 and 1.

    Example:
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> Clearing().clear(network, {"A": 4, "B": 1}).payments
        array([4., 5.])
    """

    margin: float = 0.0
    recovery_external: float = 1.0
    recovery_interbank: float = 1.0

    name = "eisenberg-noe"

    def __post_init__(self) -> None:
        require_range("margin", self.margin, 0, 1)
        require_range("external recovery rate", self.recovery_external, 0, 1)
        require_range("interbank recovery rate", self.recovery_interbank, 0, 1)

    def clear(
        self,
        network: Network,
        endowments: Mapping[str, float] | ArrayLike,
        *,
        least: bool = False,
        banks: Banks | None = None,
    ) -> Outcome:
        """Find the clearing payments in one scenario.

        Args:
            network: The obligations.
            endowments: Each bank's external assets after collateral, by name or in the order of `network.parties`.
            least: Whether to find the least clearing vector. By default it is the greatest.
            banks: Not needed by this model. It is accepted so that all built-in models can be called alike.

        Returns:
            The cleared system.

        Raises:
            InputError: If an endowment is missing, negative or not finite.
        """
        require_dense(len(network.parties), "Clearing")
        assets, obligations = checked_endowments(network, endowments), network.to_numpy()
        payments = (least_payments if least else greatest_payments)(_rates(self), obligations, assets)
        return Outcome(network.parties, obligations, assets, payments)

    def notes(self, system: BankingSystem) -> Iterator[str]:
        if len(weak := np.flatnonzero(system.book_equity < -1e-9 * system.debts)):
            names = some_names([system.banks.names[i] for i in weak])
            yield f"These banks owe more than they own even before the shock: {names}."

    def clear_many(self, system: BankingSystem, assets: Floats) -> Outcomes:
        return clear_together(_rates(self), system, assets)

    def gradient(self, outcomes: Outcomes, paid_outside: Floats, wealth: Floats) -> Any:
        return clearing_gradient(_rates(self), outcomes, paid_outside, wealth)

    def smoothed(self, widths: Floats) -> ContagionModel:
        return _GradualCosts(_rates(self), widths) if _rates(self).has_default_costs else self


@dataclass(frozen=True, eq=False)
class _GradualCosts(ContagionModel):
    """Clearing in which a bank's default costs come in gradually, as its wealth falls through its width."""

    rates: Rates
    widths: Floats

    def clear_many(self, system: BankingSystem, assets: Floats) -> Outcomes:
        return clear_together(self.rates, system, assets, self.widths)

    def gradient(self, outcomes: Outcomes, paid_outside: Floats, wealth: Floats) -> Any:
        return clearing_gradient(self.rates, outcomes, paid_outside, wealth, self.widths)


def exact_rates(model: Any) -> Rates | None:
    """The rates, if the model clears exactly as `Clearing` does. Closed forms, programs and bounds all need them."""
    is_exact = inherits(model, Clearing, "clear", "clear_many", "gradient", "smoothed", "lower_bound")
    return _rates(model) if is_exact else None


def margin_of(model: object) -> float:
    """The share of debts that is posted as collateral. Only `Clearing` and its subclasses define one."""
    return float(model.margin) if isinstance(model, Clearing) else 0.0


def _rates(clearing: Clearing) -> Rates:
    return Rates(float(clearing.margin), float(clearing.recovery_external), float(clearing.recovery_interbank))
