"""What a compression does to each bank."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.risk.bank_figures import default_chances, expected_equities
from compression_models.risk.system import BankingSystem
from compression_models.risk.systemic import SystemicRisk

NOTICEABLE = 1e-9  # a smaller change in a chance, or in a share of equity, is put down to rounding


@dataclass(frozen=True)
class BankEffect:
    """One bank before and after a compression. Chances and means are over all outcomes.

    Attributes:
        bank: The bank's name.
        default_before: Its chance of not paying in full.
        default_after: The same after the compression.
        equity_before: Its expected equity: the mean of the positive part of its wealth.
        equity_after: The same after the compression.
        exposure_before: Its largest claim on a bank, as a share of its capital. None if it has no capital.
        exposure_after: The same after the compression.
    """

    bank: str
    default_before: float
    default_after: float
    equity_before: float
    equity_after: float
    exposure_before: float | None
    exposure_after: float | None

    @property
    def default_rise(self) -> float:
        """By how much its chance of default rises."""
        return self.default_after - self.default_before

    @property
    def equity_loss(self) -> float:
        """The share of its expected equity that it loses."""
        return 1 - self.equity_after / self.equity_before if self.equity_before else 0.0


def bank_effects(before: Network, after: Network, risk: SystemicRisk) -> tuple[BankEffect, ...]:
    """In order of name."""
    systems = risk.system(before), risk.system(after)
    banks = risk.stress.banks
    book_equity = banks.safe_assets + banks.risky_assets + systems[0].claims - systems[0].debts
    capital = book_equity if banks.capital is None else banks.capital
    columns = [figure(risk, system).tolist() for figure in (default_chances, expected_equities) for system in systems]
    rows = zip(banks.names, *columns, *(_exposures(system, capital) for system in systems), strict=True)
    return tuple(BankEffect(*row) for row in sorted(rows))


def _exposures(system: BankingSystem, capital: Floats) -> list[float | None]:
    largest = np.zeros(len(capital) + 1)
    np.maximum.at(largest, system.creditors, system.amounts)
    return [float(claim / own) if own > 0 else None for claim, own in zip(largest[:-1], capital, strict=True)]
