"""A comparison as a summary, as JSON and as a page."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial
from html import escape
from typing import Any

from compression_models.networks.network import Network
from compression_models.risk.attribution import bank_risks
from compression_models.risk.views import recovery_rates
from netcompress.comparison.curves import price_chart, price_table, recovery_chart
from netcompress.comparison.findings import Findings
from netcompress.comparison.models import models_section, models_table
from netcompress.comparison.notes import rule_notes
from netcompress.comparison.tables import comparison_table, frontier_points, frontier_table, harm_table, summary_table
from netcompress.comparison.verdicts import cautions, finding, focus, saving_decimals, verdict
from netcompress.presentation import charts, consequences
from netcompress.presentation.banks import chance_changes, gains_sentence, risk_sections
from netcompress.presentation.content import Chart, Page, Section, listed
from netcompress.presentation.networks import network_charts
from netcompress.presentation.results import result_json, verification_table
from netcompress.presentation.wording import money_unit, risk_settings, unit_of

GLOSSARY = {
    "bilateral": "Bilateral compression cancels what two parties owe each other.",
    "conservative": "Conservative compression cancels debts around cycles, and creates none.",
    "nonconservative-0": "Nonconservative-0 may create debts between banks, but keeps those to external creditors.",
    "nonconservative": "Nonconservative compression may change any debt, if no party owes more in total.",
    "central": "Central netting replaces each bank's debts to the others by one balance with a centre.",
    "rerouting": "Rerouting may change any debt, if each party owes the same total.",
}


def comparison_text(comparison: Findings) -> str:
    """The summary. The networks' sizes, each rule's verdict and each bank's figures are left to the report."""
    risks = {name: bank_risks(network, comparison.risk) for name, network in _networks(comparison).items()}
    gains = (gains_sentence(name, change) for name, change in chance_changes(risks).items())
    asked_for = (
        consequences.views_table(comparison.rules[focus(comparison)].optimal),
        frontier_table(comparison),
        price_table(comparison, saving_decimals(comparison)),
    )
    parts = [
        finding(comparison),
        summary_table(comparison),
        *(table for table in asked_for if table.rows),
        "\n".join(f"Caution: {caution}" for caution in cautions(comparison)),
        models_table(comparison),
        "\n  ".join([f"Who gains and who loses under the {focus(comparison)} rule:", *gains]),
        "\n".join(f"Note: {note}" for note in rule_notes(comparison)),
    ]
    return "\n\n".join(filter(None, map(str, parts)))


def comparison_html(comparison: Findings) -> str:
    headline = "".join(f"<p>{escape(text)}</p>" for text in (finding(comparison), *cautions(comparison)))
    return headline + "".join(table(comparison).html() for table in (comparison_table, harm_table, models_table))


def comparison_json(comparison: Findings) -> dict[str, Any]:
    def figures(network: Network, risk: float) -> dict[str, Any]:
        banks = [asdict(bank) for bank in bank_risks(network, comparison.risk)]
        return {"risk": risk, "gross": network.gross, "links": network.links, "banks": banks}

    rules = {
        name: {
            "verdict": verdict(comparison, name),
            "harmful": entry.harmful,
            "break_even_recovery": entry.break_even_recovery,
            "derivative": entry.derivative,
            "maximal_is_optimal": entry.maximal_is_optimal,
            "maximal": figures(entry.maximal, entry.maximal_risk),
            "optimal": result_json(entry.optimal) | figures(entry.optimal.network, entry.optimal.objective),
            "frontier": [{"gross": p.network.gross, "risk": p.objective, "bound": p.bound} for p in entry.frontier],
            "prices": [{"limit": limit, "saving": result.saving} for limit, result in entry.prices],
        }
        for name, entry in comparison.rules.items()
    }
    original = figures(comparison.network, comparison.original_risk)
    content = {"objective": comparison.risk.name, "finding": finding(comparison), "original": original, "rules": rules}
    return content | {"models": list(map(asdict, comparison.models)), "notes": rule_notes(comparison)}


def comparison_page(comparison: Findings, currency: str = "") -> Page:
    words, rules, name = comparison.risk.words, comparison.rules, focus(comparison)
    label, networks = f"Saving over the original ({unit_of(words, currency)})", _networks(comparison)
    series = {"Maximal": [comparison.original_risk - entry.maximal_risk for entry in rules.values()]}
    series["Safest found"] = [entry.optimal.saving for entry in rules.values()]
    overview = partial(charts.bars, names=list(rules), series=series, x_label=label)
    glossary = " ".join(GLOSSARY[rule] for rule in rules if rule in GLOSSARY)
    verdicts = [f"{rule.capitalize()}. {verdict(comparison, rule)}" for rule in rules]
    sections = [
        Section(
            "Each rule",
            [*filter(None, [glossary]), *rule_notes(comparison)],
            [comparison_table(comparison)],
            [Chart("rules", f"What each network saves, measured by {words.subject}.", overview)],
        ),
        Section(
            "Is maximal compression harmful?",
            verdicts,
            [harm_table(comparison)],
            [recovery_chart(comparison, name, label)] if recovery_rates(comparison.risk) else [],
        ),
        models_section(comparison, label),
    ]
    if (table := frontier_table(comparison)).rows:
        points = {
            rule: list(zip(*frontier_points(comparison, e), strict=True)) for rule, e in rules.items() if e.frontier
        }
        curves = {rule: (removed, gain) for rule, (removed, _, gain, _) in points.items()}
        removed_label = f"Gross removed ({money_unit(currency)})"
        trace = partial(charts.lines, series=curves, x_label=removed_label, y_label=label, markers=True)
        sections.append(
            Section(
                "The trade-off",
                (),
                [table],
                [Chart("frontier", "How the saving changes as more debt must be removed.", trace)],
            )
        )
    if (table := price_table(comparison, saving_decimals(comparison))).rows:
        sections.append(Section("The price of a safeguard", (), [table], [price_chart(comparison, label)]))
    focused = f"This and the next sections follow the {name} rule"
    if len(rules) > 1:
        focused += ", which gives the safest network"
    *pictures, safest = network_charts(networks, currency)
    sections += [
        Section("The networks", [f"{focused}."], charts=[*pictures, replace(safest, name="network-optimal")]),
        Section(
            "Who pays for the safest network", consequences.who_pays(rules[name].optimal) or ["It is the original."]
        ),
        *consequences.view_sections(rules[name].optimal),
        *risk_sections(networks, comparison.risk, currency),
        Section("Verification", tables=[verification_table(rules[name].optimal)]),
    ]
    solvers = listed(list(dict.fromkeys(entry.optimal.solver for entry in rules.values())))
    settings = [*risk_settings(comparison.risk), ("Solver", solvers), ("Seed", str(rules[name].optimal.seed))]
    return Page("Which compression is safest?", finding(comparison), sections, settings, cautions(comparison))


def _networks(comparison: Findings) -> dict[str, Network]:
    entry = comparison.rules[focus(comparison)]
    return {"Original": comparison.network, "Maximal": entry.maximal, "Safest": entry.optimal.network}
