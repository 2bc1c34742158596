"""A risk figure taken apart: bank by bank, and level by level."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats
from compression_models.errors import require_type
from compression_models.networks.network import Network
from compression_models.risk.bank_figures import default_chances, thresholds
from compression_models.risk.capabilities import measure_offers
from compression_models.risk.clearing import exact_rates
from compression_models.risk.clearing.closed_form import exact_profile
from compression_models.risk.measures import tail_of, weights_of
from compression_models.risk.quadrature import chances_below
from compression_models.risk.simulation import aggregate_values, clear_scenarios
from compression_models.risk.stress import SystematicShock
from compression_models.risk.system import BankingSystem
from compression_models.risk.systemic import SystemicRisk


@dataclass(frozen=True)
class BankRisk:
    """One bank's part in a risk figure.

    Attributes:
        bank: The bank's name.
        payment_threshold: The least market level q at which it pays in full (the paper's q*); infinite if it
            never does. None unless the shock is systematic and a higher level never makes a bank fail.
        solvency_threshold: The same for being solvent.
        shortfall_probability: The chance, over all outcomes, that it does not pay in full.
        wealth: Its wealth, over the outcomes that the risk measure weighs.
    """

    bank: str
    payment_threshold: float | None
    solvency_threshold: float | None
    shortfall_probability: float
    wealth: float


def bank_risks(network: Network, risk: SystemicRisk) -> list[BankRisk]:
    """Each bank's thresholds, chance of falling short and wealth, in order of name.

    Args:
        network: The obligations.
        risk: The stress and the contagion model. Its measure decides over which outcomes wealth is averaged.

    Returns:
        A `BankRisk` for each bank of the stress.

    Raises:
        InputError: If a party of the network is not among the banks, or cannot post the margin.

    Example:
        >>> from netcompress import Banks
        >>> shock = SystematicShock(Banks(["A"], safe_assets=[8], risky_assets=[2]))
        >>> network = Network.from_obligations([("A", "EXTERNAL", 9)])
        >>> bank_risks(network, SystemicRisk(stress=shock))[0].payment_threshold
        0.5
    """
    require_type(risk, SystemicRisk)
    system = risk.system(network)
    paying, solvent = thresholds(risk, system, "paying_in_full"), thresholds(risk, system, "solvent")
    if paying is not None and isinstance(risk.stress, SystematicShock):
        chances = chances_below(risk.stress, paying)
    else:
        chances = default_chances(risk, system)
    levels = ([None] * system.size if each is None else each.tolist() for each in (paying, solvent))
    rows = zip(system.banks.names, *levels, chances.tolist(), _measured_wealth(risk, system).tolist(), strict=True)
    return [BankRisk(*row) for row in sorted(rows)]


def _measured_wealth(risk: SystemicRisk, system: BankingSystem) -> Floats:
    """Each bank's wealth over the outcomes that the measure weighs, or over all if the measure does not say."""
    stress = risk.stress
    if isinstance(stress, SystematicShock) and (rates := exact_rates(risk.clearing)):
        return exact_profile(rates, system, stress, tail_of(risk.measure, stress)).wealth
    scenarios = risk.scenarios
    outcomes = clear_scenarios(risk.clearing, system, scenarios.assets)
    if not measure_offers(risk.measure, "weights"):
        return outcomes.wealth @ scenarios.weights
    values = aggregate_values(risk.clearing, risk.aggregate, system, scenarios.assets)
    return outcomes.wealth @ weights_of(risk.measure, values, scenarios.weights)


def aggregate_curve(network: Network, risk: SystemicRisk, levels: ArrayLike) -> Floats:
    """The aggregate when all risky assets are multiplied by each of the `levels`."""
    system = risk.system(network)
    return aggregate_values(risk.clearing, risk.aggregate, system, system.assets_at(np.asarray(levels, dtype=float)))
