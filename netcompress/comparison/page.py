"""A comparison in words, as JSON and as a page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from html import escape
from typing import Any

from compression_models.networks.network import Network
from compression_models.proofs.verification import verify
from compression_models.risk.attribution import bank_risks
from compression_models.risk.views import recovery_rates
from compression_models.rules.basic import Bilateral
from compression_models.rules.central import leaves_no_choice
from netcompress.comparison.curves import price_chart, price_table, recovery_chart
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.comparison.models import model_cautions, models_section, models_table
from netcompress.comparison.side_constraints import side_constraint_sentences, the_rules
from netcompress.presentation import charts, consequences
from netcompress.presentation.banks import chance_changes, gains_sentence, risk_sections
from netcompress.presentation.content import (
    Chart,
    Page,
    Section,
    Table,
    decimals_for,
    decimals_for_saving,
    listed,
    number,
)
from netcompress.presentation.networks import network_charts
from netcompress.presentation.results import result_json, verification_table
from netcompress.presentation.wording import held_out_sentence, money_unit, percent, risk_settings, rounded_up, unit_of

GLOSSARY = {
    "bilateral": "Bilateral compression cancels what two parties owe each other.",
    "conservative": "Conservative compression cancels debts around cycles, and creates none.",
    "nonconservative-0": "Nonconservative-0 may create debts between banks, but keeps those to external creditors.",
    "nonconservative": "Nonconservative compression may change any debt, if no party owes more in total.",
    "central": "Central netting replaces each bank's debts to the others by one balance with a centre.",
    "rerouting": "Rerouting may change any debt, if each party owes the same total.",
}


def verdict(comparison: Findings, name: str) -> str:
    """The direct comparison, then whether maximal compression is the safest."""
    entry, words, decimals = comparison.rules[name], comparison.risk.words, _decimals(comparison)
    change = words.sign * (entry.maximal_risk - comparison.original_risk)
    effect = f"{'raises' if change > 0 else 'lowers'} {words.subject} by {number(abs(change), decimals)}"
    if entry.maximal == comparison.network:
        direct = "Maximal compression removes nothing"
    elif entry.harmful:
        direct = f"Maximal compression is harmful: it {effect}"
    else:
        direct = f"Maximal compression does no harm: it {effect if change else 'changes nothing'}"
    margin = number(entry.maximal_risk - entry.optimal.objective, decimals)
    if entry.optimal.saving < 0 and entry.maximal_is_optimal:
        return f"{direct}. The rule allows nothing safer."
    safer = "The original is the safest network found" if not entry.optimal.saving else "A safer network exists"
    ending = {
        True: "It is optimal, as the bound proves.",
        False: f"{safer}, better by {margin}.",
        None: "No safer network was found, but it is not proved optimal.",
    }
    return f"{direct}. {ending[entry.maximal_is_optimal]}"


def finding(comparison: Findings) -> str:
    words, decimals, rules = comparison.risk.words, _decimals(comparison), comparison.rules
    if harmful := [name for name, entry in rules.items() if entry.harmful]:
        harm = number(max(entry.maximal_risk for entry in rules.values()) - comparison.original_risk, decimals)
        verb, by = "lowers" if words.sign < 0 else "raises", "by up to" if len(harmful) > 1 else "by"
        effect = f"{verb} {words.subject} {by} {harm}"
        several = "each rule" if len(harmful) == len(rules) else f"{len(harmful)} of the {len(rules)} rules"
        under = several if len(harmful) > 1 else f"the {harmful[0]} rule"
        first = f"Maximal compression is harmful here under {under}: it {f'{effect} {words.when}'.strip()}."
    else:
        gain = comparison.original_risk - min(entry.maximal_risk for entry in rules.values())
        effect = f"{'raises' if words.sign < 0 else 'lowers'} {words.subject} by {'up to ' * (len(rules) > 1)}"
        effect = f"{effect}{number(gain, decimals)}" if gain > 0 else f"does not change {words.subject}"
        first = f"Maximal compression does no harm here: it {f'{effect} {words.when}'.strip()}."
    best = focus(comparison)
    if rules[best].optimal.saving <= 0:
        return f"{first} No safer network than the original was found."
    if rules[best].optimal.held_out:
        return f"{first} {held_out_sentence(rules[best].optimal, f'the safest network found ({best})')}"
    saving = number(rules[best].optimal.saving, decimals)
    return f"{first} The safest network found, under the {best} rule, saves {saving} over the original."


def cautions(comparison: Findings) -> list[str]:
    """Where the verdicts flip, and what the safest network costs."""
    best, rules = focus(comparison), comparison.rules
    flips = {name: rate for name, entry in rules.items() if (rate := entry.break_even_recovery) is not None}
    name = best if best in flips else next(iter(flips), best)
    found = []
    if rules[name].maximal != comparison.network and recovery_rates(comparison.risk) and (flips or rules[name].harmful):
        verdict = "is harmful" if rules[name].harmful else "does no harm"
        flip = _flip_sentence(rules[name], recovery_rates(comparison.risk) or ())
        found.append(f"Maximal {name} compression {verdict} at the recovery rates assumed. {flip}")
    found += consequences.cautions(rules[best].optimal, "the safest network found")
    return [*found, *model_cautions(comparison, best)]


def _flip_sentence(entry: RuleComparison, assumed: Sequence[float]) -> str:
    """The break-even rate is common to all assets, so it lies above or below the assumed rates only if they agree."""
    rate = entry.break_even_recovery
    if rate is None or len(set(assumed)) != 1:
        return consequences.flip_sentence(rate, assumed)
    change = "stops being harmful" if entry.harmful else "becomes harmful"
    loss, side = ("more", "below") if rate <= assumed[0] else ("less", "above")
    return (
        f"It {change} once a default destroys {loss} than {percent(1 - rate)} of assets, "
        f"which is a recovery rate {side} {consequences.break_even_text(rate, assumed)}."
    )


def focus(comparison: Findings) -> str:
    """The rule with the safest network. A tie goes to the earlier, stricter one."""
    best = max(entry.optimal.saving for entry in comparison.rules.values())
    return next(name for name, entry in comparison.rules.items() if entry.optimal.saving >= best - 1e-4 * abs(best))


def comparison_table(comparison: Findings) -> Table:
    words, decimals, before = comparison.risk.words, _decimals(comparison), comparison.original_risk

    def row(rule: str, kind: str, network: Network, risk: float, bound: str = "") -> list[str]:
        figures = number(words.sign * risk, decimals), number(before - risk, decimals, sign=True) if kind else ""
        return [rule, kind, _gross(comparison, float(network.gross)), f"{network.links:,}", *figures, bound]

    rows = [row("original", "", comparison.network, before)]
    for name, entry in comparison.rules.items():
        possible = entry.optimal.possible_saving
        bound = "" if possible is None else rounded_up(possible, decimals)
        rows.append(row(name, "maximal", entry.maximal, entry.maximal_risk))
        rows.append(row(name, "safest", entry.optimal.network, entry.optimal.objective, bound))
    error = comparison.risk.standard_error(comparison.network)
    caption = f"{words.label.capitalize()} {words.when}".strip()
    caption += "." if error is None else f" (sampled: the original's standard error is {number(error, decimals)})."
    caption += " Safest means the best that the search found. No allowed network saves more than the bound."
    caption = " ".join([*side_constraint_sentences([comparison]), caption])
    return Table(["rule", "network", "gross", "links", words.label, "saving", "bound"], rows, caption, (0, 1))


def summary_table(comparison: Findings) -> Table:
    """A row for each rule: what maximal compression saves, and what the safest network found does."""
    decimals, rows = _decimals(comparison), []
    for name, entry in comparison.rules.items():
        possible = entry.optimal.possible_saving
        savings = (comparison.original_risk - entry.maximal_risk, entry.optimal.saving)
        maximal, safest = (number(saving, decimals, sign=True) for saving in savings)
        bound = "" if possible is None else rounded_up(possible, decimals)
        rows.append([name, maximal, _derivative(entry, decimals), safest, bound])
    caption = (
        "A negative saving is harmful. A negative derivative means that undoing a little of the maximal compression "
        "lowers the risk. No allowed network saves more than the upper bound."
    )
    caption = " ".join([*side_constraint_sentences([comparison]), caption, *_missing_derivatives(comparison)])
    return Table(["rule", "saving (maximal)", "derivative", "saving (safest)", "upper bound"], rows, caption)


def harm_table(comparison: Findings) -> Table:
    decimals = _decimals(comparison)
    assumed = recovery_rates(comparison.risk) or ()
    no_flip = "none" if assumed else "not in this model"
    rows = [
        [
            name,
            "harmful" if entry.harmful else "not harmful",
            no_flip if (rate := entry.break_even_recovery) is None else consequences.break_even_text(rate, assumed, 4),
            _derivative(entry, decimals),
            {True: "yes, proved", False: "no", None: "not known"}[entry.maximal_is_optimal],
        ]
        for name, entry in comparison.rules.items()
    ]
    caption = (
        "The paper's two tests of maximal compression. The first compares its risk with the original's. The second "
        "is the derivative of the risk on the way back to the original: if it is negative, a safer network exists."
    )
    caption = " ".join([caption, *_missing_derivatives(comparison)])
    header = ["rule", "against the original", "verdict flips at recovery rate", "derivative", "is it the safest?"]
    return Table(header, rows, caption, (0, 1, 4))


def _derivative(entry: RuleComparison, decimals: int) -> str:
    return number(entry.derivative, decimals, sign=True) if _has_derivative(entry) else ""


def _has_derivative(entry: RuleComparison) -> bool:
    """The derivative is taken on the way back to the original, so the rule must allow the original."""
    return not verify(entry.optimal.original, entry.optimal.original, entry.optimal.rule)


def _missing_derivatives(comparison: Findings) -> list[str]:
    return [
        f"The {name} rule allows only one network, so it has no derivative."
        if leaves_no_choice(entry.optimal.rule)
        else f"The {name} rule has no derivative, because the original network breaks its constraints."
        for name, entry in comparison.rules.items()
        if not _has_derivative(entry)
    ]


def frontier_table(comparison: Findings) -> Table:
    rows = [
        [name, _gross(comparison, removed), f"{share:.0%}", number(gain, _decimals(comparison), sign=True)]
        for name, entry in comparison.rules.items()
        for removed, share, gain in _frontier(comparison, entry)
    ]
    caption = "The safest network found for each amount of debt that must be removed."
    return Table(["rule", "gross removed", "share of the most possible", "saving"], rows, caption)


def comparison_text(comparison: Findings) -> str:
    """The summary. The networks' sizes, each rule's verdict and each bank's figures are left to the report."""
    risks = {name: bank_risks(network, comparison.risk) for name, network in _networks(comparison).items()}
    gains = (gains_sentence(name, change) for name, change in chance_changes(risks).items())
    asked_for = (
        consequences.views_table(comparison.rules[focus(comparison)].optimal),
        frontier_table(comparison),
        price_table(comparison, _decimals(comparison)),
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
        points = {rule: list(zip(*_frontier(comparison, e), strict=True)) for rule, e in rules.items() if e.frontier}
        curves = {rule: (removed, gain) for rule, (removed, _, gain) in points.items()}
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
    if (table := price_table(comparison, _decimals(comparison))).rows:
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


def rule_notes(comparison: Findings) -> list[str]:
    notes: dict[str, list[str]] = {}
    for name, entry in comparison.rules.items():
        for note in entry.optimal.notes:
            notes.setdefault(note, []).append(name)
    everywhere = len(comparison.rules)
    from_searches = [
        note if len(names) == everywhere else f"{listed(names).capitalize()}: {note}" for note, names in notes.items()
    ]
    return [*_tie_notes(comparison), *_free_safeguard_notes(comparison), *from_searches]


def _tie_notes(comparison: Findings) -> list[str]:
    if not (names := [name for name, entry in comparison.rules.items() if _may_tie(entry)]):
        return []
    return [
        f"Under {the_rules(names)}, several networks can be equally small and yet differ in risk, so the verdict on "
        "maximal compression is for the one that netcompress chose."
    ]


def _may_tie(entry: RuleComparison) -> bool:
    """Whether debt was removed, under a rule that can have more than one smallest network."""
    rule = entry.optimal.rule
    is_unique = leaves_no_choice(rule) or any(isinstance(part, Bilateral) for part in rule.parts)
    return not is_unique and entry.maximal != entry.optimal.original


def _free_safeguard_notes(comparison: Findings) -> list[str]:
    names = [name for name, entry in comparison.rules.items() if not entry.prices]
    if not comparison.priced or not names:
        return []
    return [
        f"The safeguard --{comparison.priced} costs nothing under {the_rules(names)}, because the safest network "
        "found already meets a limit of 0."
    ]


def _frontier(comparison: Findings, entry: RuleComparison) -> list[tuple[float, float, float]]:
    """The gross removed, its share of the most, and the gain."""
    gross = comparison.network.gross
    removed = (gross - point.network.gross for point in entry.frontier)
    pairs = zip(removed, entry.frontier, strict=True)
    return list(dict.fromkeys((float(r), float(r / (gross - entry.maximal.gross)), point.saving) for r, point in pairs))


def _gross(comparison: Findings, amount: float) -> str:
    network = comparison.network
    return number(amount, min(network.decimals, decimals_for(float(network.gross) / 100)))


def _decimals(comparison: Findings) -> int:
    risks = [risk for entry in comparison.rules.values() for risk in (entry.maximal_risk, entry.optimal.objective)]
    largest = max(abs(risk - comparison.original_risk) for risk in risks)
    return decimals_for_saving(largest, comparison.original_risk)
