"""The paper's aggregation functions Λ. To add one, write its file in this folder and list its class below."""

from compression_models.risk.aggregates.aggregate import Aggregate
from compression_models.risk.aggregates.counts import PayingInFull, Solvent
from compression_models.risk.aggregates.external_payments import ExternalPayments
from compression_models.risk.aggregates.wealth import Wealth

__all__ = ["AGGREGATES", "Aggregate", "ExternalPayments", "PayingInFull", "Solvent", "Wealth"]

AGGREGATES: dict[str, Aggregate] = {kind.name: kind() for kind in (ExternalPayments, PayingInFull, Solvent, Wealth)}
