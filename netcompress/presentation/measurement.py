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

LISTED = 10  # the most rows of a ranking in a summary, which lists twice as many scenarios


class ByBank(NamedTuple):
    sentence: str
    sections: list[Section]
    summary: list[Section]  # the same, without what is too long for the screen
    json: dict[str, Any]  # Its key `banks` has a record for each bank.


def by_bank(network: Network, measured: Objective) -> ByBank:
    if isinstance(measured, DirectImpact):
        return _impacts(network, measured)
    assert isinstance(measured, SystemicRisk)
    return _defaults(network, measured)


def outcome_records(network: Network, risk: SystemicRisk) -> list[dict[str, Any]]:
    """A record for each of the user's own scenarios and each bank."""
    stress = risk.scenarios
    names = stress.names or [str(k + 1) for k in range(len(stress.weights))]
    scenarios = zip(names, stress.weights.tolist(), bank_fates(network, risk), strict=True)
    return [{"scenario": name, "weight": weight, **asdict(fate)} for name, weight, fates in scenarios for fate in fates]


def _defaults(network: Network, risk: SystemicRisk) -> ByBank:
    banks = bank_risks(network, risk)
    records = list(map(asdict, banks))
    if isinstance(risk.stress, Scenarios) and len(risk.stress.weights) == 1:
        (fates,) = bank_fates(network, risk)
        records = [record | asdict(fate) for record, fate in zip(records, fates, strict=True)]
        sections = [fates_section(fates)]
        return ByBank(defaults_sentence(fates), sections, sections, {"banks": records})
    each_bank, content = banks_section(banks, risk.words.when), {"banks": records}
    sections = [each_bank]
    if outcomes := scenario_outcomes(network, risk):
        content["scenarios"] = list(map(asdict, outcomes))
        sections.insert(0, Section("Each scenario", tables=[scenarios_table(outcomes, risk.words.label)]))
    summary = sections if len(outcomes) <= 2 * LISTED else [each_bank]
    return ByBank(weakest_bank_sentence(banks), sections, summary, content)


def _impacts(network: Network, measured: DirectImpact) -> ByBank:
    impacts, debtranks = measured.by_bank(network)
    banks = sorted(zip(measured.banks.names, impacts.tolist(), debtranks.tolist(), strict=True), key=lambda b: -b[2])
    records = [dict(zip(("bank", "direct_impact", "debtrank"), bank, strict=True)) for bank in banks]
    return ByBank(
        f"The single-hit DebtRank, which also counts later rounds of losses, is {number(debtranks.sum(), 4)}.",
        [_ranking(banks, len(banks))],
        [_ranking(banks, LISTED)],
        {"debtrank": float(debtranks.sum()), "banks": records},
    )


def _ranking(banks: list[tuple[str, float, float]], most: int) -> Section:
    rows = [[name, number(impact, 4), number(debtrank, 4)] for name, impact, debtrank in banks[:most]]
    caption = (
        "Each figure is the weighted share of their equity that the other banks lose if this bank defaults. "
        "A bank's weight is its share of the interbank claims in the file that was read. "
        f"The banks are sorted by DebtRank{', and -o FILE lists all' * (len(rows) < len(banks))}."
    )
    return Section("Each bank", tables=[Table(["bank", "direct impact", "DebtRank"], rows, caption)])
