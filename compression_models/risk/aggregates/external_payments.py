"""The aggregate `external-payments`."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from compression_models.arrays import Floats
from compression_models.networks.network import Network, is_external
from compression_models.risk.aggregates.aggregate import Aggregate
from compression_models.risk.kernels.system import EXTERNAL_PAYMENTS
from compression_models.risk.outcome import Outcome, Outcomes


@dataclass(frozen=True)
class ExternalPayments(Aggregate):
    """What the external creditors receive from all banks together (the paper's Λ⁰).

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "EXTERNAL", 8)])
        >>> ExternalPayments()(nc.Clearing().clear(network, {"A": 4, "B": 5}))
        8.0
    """

    name = "external-payments"
    label = "external payments"
    subject = "external payments"
    template = "External creditors receive {}"
    code = EXTERNAL_PAYMENTS

    def __call__(self, outcome: Outcome) -> float:
        return float(outcome.external_payments.sum())

    def many(self, outcomes: Outcomes) -> Floats:
        return outcomes.paid_outside

    def gradient(self, outcomes: Outcomes) -> Mapping[str, Floats | float]:
        return {"paid_outside": 1.0}

    def notes(self, network: Network, margin: float, value: Callable[[], float]) -> Iterator[str]:
        if not is_external(network).any():
            yield (
                f"Nobody owes {network.external!r}, so external creditors receive nothing in any network. "
                f"List each bank's deposits and other external liabilities as a debt to {network.external!r}. If they "
                "are a column of the banks file, use --deposits-column. If their creditor has another name, "
                "use --external."
            )
