"""What happens to each bank in a stress scenario. With a single one, chances of default would say little."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from compression_models.arrays import sum_by
from compression_models.networks.network import Network
from compression_models.risk.clearing import margin_of
from compression_models.risk.kernels.system import TOLERANCE
from compression_models.risk.systemic import SystemicRisk
from netcompress.phrases import counted
from netcompress.presentation.content import Section, Table, decimals_for, number

DIRECT, BY_CONTAGION = "direct", "by contagion"


@dataclass(frozen=True)
class Fate:
    bank: str
    default: str | None
    share_paid: float
    wealth: float


def bank_fates(network: Network, risk: SystemicRisk) -> Iterator[list[Fate]]:
    """For each of the risk's scenarios, each bank's default, payment and wealth, in order of name."""
    outcomes = risk.outcomes(network)
    system = outcomes.system
    claims = sum_by(system.creditors, system.amounts, system.size + 1)[:-1]
    uncovered = (1 - margin_of(risk.clearing)) * system.debts  # Posted collateral pays the rest.
    fails_alone = outcomes.endowments.T + claims < uncovered - TOLERANCE * system.debts
    causes = np.where(fails_alone, DIRECT, BY_CONTAGION)
    for scenario in zip(causes, outcomes.paying_in_full.T, outcomes.unpaid.T, outcomes.wealth.T, strict=True):
        rows = sorted(zip(system.banks.names, *(column.tolist() for column in scenario), strict=True))
        yield [Fate(bank, None if pays else cause, 1 - unpaid, wealth) for bank, cause, pays, unpaid, wealth in rows]


def defaults_sentence(fates: Sequence[Fate]) -> str:
    direct, caught = (sum(fate.default == cause for fate in fates) for cause in (DIRECT, BY_CONTAGION))
    if not direct + caught:
        return "No bank defaults."
    verb = "defaults" if direct == 1 else "default"
    return f"Of the {counted(len(fates), 'bank')}, {direct:,} {verb} directly and {caught:,} by contagion."


def fates_section(fates: Sequence[Fate]) -> Section:
    decimals = decimals_for(*(fate.wealth for fate in fates))
    rows = [[f.bank, f.default or "no", f"{f.share_paid:.2%}", number(f.wealth, decimals)] for f in fates]
    legend = (
        "A default is direct if the shock alone leaves the bank unable to pay. It is by contagion if the bank could "
        "have paid, had the other banks been sound. Wealth is assets less debts."
    )
    return Section(
        "Each bank", [legend], [Table(["bank", "default", "share of debts paid", "wealth"], rows, "", (0, 1))]
    )
