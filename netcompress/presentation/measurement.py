"""The risk of one network, bank by bank: in words, as tables and as JSON."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any, NamedTuple

from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.risk.attribution import bank_risks
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.stress import Scenarios
from compression_models.risk.systemic import SystemicRisk
from netcompress.presentation.banks import banks_section, weakest_bank_sentence
from netcompress.presentation.content import Section, Table, number
from netcompress.presentation.each_scenario import scenario_outcomes, scenarios_table
from netcompress.presentation.one_scenario import bank_fates, defaults_sentence, fates_section


class ByBank(NamedTuple):
    sentence: str
    sections: list[Section]
    json: dict[str, Any]  # Its key `banks` has a record for each bank.


def by_bank(network: Network, measured: Objective, most: int | None = None) -> ByBank:
    """`most` limits the rows of a table that is only a ranking, and twice as many scenarios are listed."""
    if isinstance(measured, DirectImpact):
        return _impacts(network, measured, most)
    assert isinstance(measured, SystemicRisk)
    return _defaults(network, measured, most)


def outcome_records(network: Network, risk: SystemicRisk) -> list[dict[str, Any]]:
    """A record for each of the user's own scenarios and each bank."""
    stress = risk.scenarios
    names = stress.names or [str(k + 1) for k in range(len(stress.weights))]
    scenarios = zip(names, stress.weights.tolist(), bank_fates(network, risk), strict=True)
    return [{"scenario": name, "weight": weight, **asdict(fate)} for name, weight, fates in scenarios for fate in fates]


def _defaults(network: Network, risk: SystemicRisk, most: int | None) -> ByBank:
    banks = bank_risks(network, risk)
    records = list(map(asdict, banks))
    if isinstance(risk.stress, Scenarios) and len(risk.stress.weights) == 1:
        (fates,) = bank_fates(network, risk)
        records = [record | asdict(fate) for record, fate in zip(records, fates, strict=True)]
        return ByBank(defaults_sentence(fates), [fates_section(fates)], {"banks": records})
    sections, content = [banks_section(banks, risk.words.when)], {"banks": records}
    if outcomes := scenario_outcomes(network, risk):
        content["scenarios"] = list(map(asdict, outcomes))
        if most is None or len(outcomes) <= 2 * most:
            sections.insert(0, Section("Each scenario", tables=[scenarios_table(outcomes, risk.words.label)]))
    return ByBank(weakest_bank_sentence(banks), sections, content)


def _impacts(network: Network, measured: DirectImpact, most: int | None) -> ByBank:
    impacts, debtranks = measured.by_bank(network)
    banks = sorted(zip(measured.banks.names, impacts.tolist(), debtranks.tolist(), strict=True), key=lambda b: -b[2])
    rows = [[name, number(impact, 4), number(debtrank, 4)] for name, impact, debtrank in banks[:most]]
    caption = (
        "Each figure is the weighted share of their equity that the other banks lose if this bank defaults. "
        "A bank's weight is its share of the interbank claims in the file that was read. "
        f"The banks are sorted by DebtRank{', and -o FILE lists all' * (len(rows) < len(banks))}."
    )
    records = [dict(zip(("bank", "direct_impact", "debtrank"), bank, strict=True)) for bank in banks]
    return ByBank(
        f"The single-hit DebtRank, which also counts later rounds of losses, is {number(debtranks.sum(), 4)}.",
        [Section("Each bank", tables=[Table(["bank", "direct impact", "DebtRank"], rows, caption)])],
        {"debtrank": float(debtranks.sum()), "banks": records},
    )
