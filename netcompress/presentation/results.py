"""A compression in words, as JSON and as a page."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from compression_models.networks.network import Network, owes
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.proofs.verification import verify
from compression_models.risk.direct_impact import DirectImpact
from compression_models.rules.central import leaves_no_choice
from compression_models.rules.groups import Groups
from compression_models.rules.rule import Rule
from netcompress.ledgers.whole.solver import WholeTrades
from netcompress.phrases import counted, uncapitalised
from netcompress.presentation import charts
from netcompress.presentation.banks import BARS, risk_sections
from netcompress.presentation.consequences import cautions, effects_table, maximal_verdict, view_sections, who_pays
from netcompress.presentation.content import Chart, Page, Section, Table, decimals_for, number
from netcompress.presentation.networks import network_charts
from netcompress.presentation.wording import (
    difference,
    held_out_sentence,
    money_unit,
    risk_settings,
    rounded_up,
    saving_sentence,
    stated,
    unit_of,
)
from solvers.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def finding(result: Result) -> str:
    """The answer in a few sentences, which lead a summary and a report."""
    before, after, goal = result.original.gross, result.network.gross, result.goal
    if not goal.is_linear:
        decimals = _decimals(result)
        value = stated(goal.words, result.objective, decimals)
        value = f"{uncapitalised(value)}. {saving_sentence(result, decimals)}"
        if result.held_out is not None:
            return (
                f"{held_out_sentence(result, 'the best network found')} On the scenarios that the search used, {value}"
            )
        return f"In the {'optimal network' if result.status == 'optimal' else 'best network found'}, {value}"
    change = f"removes {before - after:,f} of the" if after <= before else f"adds {after - before:,f} to the"
    share = abs(before - after) / (before or 1)
    sentences = [f"Compression {change} {before:,f} owed ({share:.1%}).", _proof_of_gross(result)]
    if (least := result.links_bound) is not None:
        fewest = (
            f"The result has {counted(least, 'link')}, and no network with this total has fewer."
            if least == result.network.links
            else f"The result has {result.network.links:,} links. No network with this total has fewer than {least:,}."
        )
        sentences += [fewest] if least else []
    if result.payments is not None:
        sentences += _cash_sentences(result.payments, result.network, result.rule)
    return " ".join(sentences)


def _cash_sentences(payments: Mapping[str, Decimal], remaining: Network, rule: Rule) -> list[str]:
    paid = [amount for amount in payments.values() if amount > 0]
    receivers = sum(amount < 0 for amount in payments.values())
    used = (
        f"{counted(len(paid), 'party pays', 'parties pay')} a total of {sum(paid, Decimal()):,f} in cash, "
        f"and {counted(receivers, 'receives', 'receive')} it."
    )
    # Once every net debtor has paid in its net debt, the rest cancels out, unless limits or groups hold some back.
    is_held = any(part.clauses or type(part) is Groups for part in rule.parts)
    shortfall = 0 if is_held else remaining.gross - remaining.excess
    rest = f"The {remaining.gross:,f} that remains could be settled too, with a further {shortfall:,f} in cash."
    return [used if paid else "No cash is paid in.", *([rest] if shortfall else [])]


def _is_least(result: Result) -> bool:
    return result.status == "optimal" or (bool(result.links_bound) and result.bound == result.objective)


def _proof_of_gross(result: Result) -> str:
    if leaves_no_choice(result.rule):
        return "The rule allows no other network."
    which = "choice of whole trades" if result.solver == WholeTrades.name else "compression under this rule"
    if _is_least(result):
        better = "removes more" if result.network.gross <= result.original.gross else "adds less"
        return f"No {which} {better if result.goal == Gross() else 'leaves a lower weighted gross'}."
    if result.possible_saving is None or result.goal != Gross():
        return "This is the best found, and is not proved optimal."
    most = rounded_up(result.possible_saving, result.original.decimals)
    return f"This is the best found. No {which} removes more than {most}."


def payments_table(result: Result, most: int | None = None) -> Table:
    paying = sorted(
        ((party, paid) for party, paid in (result.payments or {}).items() if paid), key=lambda p: -abs(p[1])
    )
    rows = [
        [party, f"{paid:,f}" if paid > 0 else "", f"{-paid:,f}" if paid < 0 else ""] for party, paid in paying[:most]
    ]
    caption = f"The {len(rows)} largest payments follow. --payments FILE lists all." if len(rows) < len(paying) else ""
    return Table(["party", "pays in", "receives"], rows, caption)


def result_table(result: Result) -> Table:
    networks, goal = (result.original, result.network), result.goal
    rows = [
        ["gross (the total owed)", *(f"{each.gross:,f}" for each in networks)],
        ["links (pairs with a debt)", *(f"{each.links:,}" for each in networks)],
    ]
    if goal.is_linear:
        rows.insert(1, ["excess (beyond net positions)", *(f"{each.excess:,f}" for each in networks)])
    if result.new_debt and not result.risk:
        rows.append(["new debt", "", f"{result.new_debt:,f}"])
    if goal != Gross():
        words, decimals = goal.words, _decimals(result)
        values = (result.objective_before, result.objective)
        rows.insert(0, [words.label, *(number(words.sign * value, decimals) for value in values)])
        if result.held_out is None and (errors := _standard_errors(result))[0] is not None:
            rows.insert(1, ["standard error", *(number(error or 0, decimals) for error in errors)])
    if isinstance(goal, DirectImpact):
        rows.insert(1, ["single-hit DebtRank", *(number(goal.debtrank(each), 4) for each in networks)])
    return Table(["", "before", "after"], rows)


def result_json(result: Result) -> dict[str, Any]:
    goal, networks = result.goal, {"before": result.original, "after": result.network}
    exact = list(map(goal.exact, networks.values())) if goal.is_linear else [result.objective_before, result.objective]
    errors = _standard_errors(result)
    return {
        "status": str(result.status),
        "reason": str(result.reason),
        "solver": result.solver,
        "rule": str(result.rule),
        "objective": goal.name,
        "objective_before": exact[0],
        "objective_after": exact[1],
        "bound": exact[1] if _is_least(result) and goal.is_linear else result.bound,
        "gap": result.gap,
        "standard_error": errors[1],
        **({"zero_entropy": result.zero_entropy} if isinstance(goal, Entropy) else {}),
        **{f"debtrank_{when}": goal.debtrank(n) for when, n in networks.items() if isinstance(goal, DirectImpact)},
        **{f"{name}_{when}": getattr(n, name) for name in ("gross", "excess", "links") for when, n in networks.items()},
        "new_debt": result.new_debt,
        **({} if result.links_bound is None else {"links_bound": result.links_bound}),
        **({} if result.payments is None else {"payments": result.payments}),
        **_views_json(result),
        **(risk_json(result) if result.risk else {}),
        **({"generations": result.generations} if result.generations else {}),
        "seed": result.seed,
        "seconds": result.seconds,
        "notes": result.notes,
    }


def _views_json(result: Result) -> dict[str, Any]:
    views = [_picked(view, "view", "before", "after", "best", "share") for view in result.views]
    return {"views": views, "least_share": result.least_share} if views else {}


def risk_json(result: Result) -> dict[str, Any]:
    figures = ("default_before", "default_after", "equity_before", "equity_after")
    return {
        "saving": result.saving,
        "saving_share": result.saving_share,
        **({"held_out": asdict(result.held_out)} if result.held_out else {}),
        "cautions": cautions(result),
        "sensitivity": list(map(asdict, result.sensitivity)),
        "banks": [_picked(bank, "bank", *figures) for bank in result.banks],
        "exposures": [_picked(bank, "bank", "exposure_before", "exposure_after") for bank in result.banks],
    }


def _picked(record: object, *names: str) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


def results_json(results: Mapping[str, Result]) -> dict[str, Any]:
    """With several currencies each has its own figures, and those at the top are null."""
    each = {currency: result_json(result) for currency, result in results.items()}
    top = dict(next(iter(each.values())))
    if len(each) > 1:
        top = dict.fromkeys(top) | {key: top[key] for key in ("rule", "objective", "seed")}
        top |= {key: ", ".join(dict.fromkeys(one[key] for one in each.values())) for key in ("solver", "reason")}
        top["status"] = "optimal" if all(one["status"] == "optimal" for one in each.values()) else "feasible"
        top["seconds"] = sum(result.seconds for result in results.values())
        top["notes"] = [f"{currency}: {note}" for currency, result in results.items() for note in result.notes]
    return top | ({"currencies": each} if any(each) else {})


def effect_sections(result: Result, currency: str, name: str = "Compressed") -> list[Section]:
    """What the new network, which the charts call `name`, changes for the parties."""
    networks = {"Original": result.original, name: result.network}
    sections = [Section("Who pays", paying)] if (paying := who_pays(result)) else []
    sections += view_sections(result)
    if (payments := payments_table(result)).rows:
        sections.append(Section("Who pays in, and who receives", tables=[payments]))
    sections.append(
        Section("Before and after", result.notes, [result_table(result)], network_charts(networks, currency))
    )
    if result.risk:
        return sections + risk_sections(networks, result.risk, currency, effects_table(result))
    return sections + _debts_sections(result, currency)


def result_page(result: Result, currency: str = "") -> Page:
    goal, sections = result.goal, effect_sections(result, currency)
    if len(result.history) > 1:
        bound = ", and the bound that no network can pass" * (result.bound is not None)
        caption = f"The best saving found so far{bound}."
        text = f"The solver {result.solver} ran for {result.seconds:.1f} s ({result.reason})."
        chart = Chart("progress", caption, partial(_progress, result, currency))
        sections.append(Section("The search", [text], charts=[chart]))
    sections.append(Section("Verification", tables=[verification_table(result)]))
    settings = [("Rule", str(result.rule)), ("Solver", result.solver), ("Seed", str(result.seed))]
    settings += [("Seconds", f"{result.seconds:.2f}")]
    settings += risk_settings(result.risk) if result.risk else [("Minimised", goal.name)]
    title = "Maximal compression" if goal.is_linear else "Optimal compression"
    warned = [*cautions(result), *maximal_verdict(result)]
    return Page(f"{title}: {result.rule}", finding(result), sections, settings, warned)


def results_page(results: Mapping[str, Result]) -> Page:
    """One page for all the currencies of a ledger."""
    pages = {code: result_page(result, code or result.original.currency) for code, result in results.items()}
    first = next(iter(pages.values()))
    if list(pages) == [""]:
        return first
    sections = [
        replace(
            section,
            title=f"{currency}: {section.title.lower()}",
            charts=[replace(chart, name=f"{currency}-{chart.name}") for chart in section.charts],
        )
        for currency, page in pages.items()
        for section in page.sections
    ]
    findings = " ".join(f"{currency}: {page.finding}" for currency, page in pages.items())
    warned = [f"{currency}: {caution}" for currency, page in pages.items() for caution in page.cautions]
    return Page(first.title, findings, sections, first.settings, warned)


def verification_table(result: Result) -> Table:
    broken = [breach.rule for breach in verify(result.original, result.network, result.rule)]
    checks = {"amounts": "No amount is negative", "net position": "Every net position is exactly what it was"}
    if result.rule.moves_cash:
        del checks["net position"]
    checks |= {part.name: f"The rule '{part.name}' holds" for part in result.rule.parts}
    rows = [
        [text, counted(broken.count(key), "breach", "breaches") if key in broken else "passed"]
        for key, text in checks.items()
    ]
    proof = "proved" if result.status == "optimal" else "not proved"
    return Table(["check", "outcome"], [*rows, ["No network under the rule does better", proof]], words=(0, 1))


def _decimals(result: Result) -> int:
    before = result.objective_before
    possible = 0.0 if result.bound is None or result.status == "optimal" else difference(before, result.bound)
    return decimals_for(difference(before, result.objective) or possible or result.objective)


def _standard_errors(result: Result) -> list[float | None]:
    return list(map(result.goal.standard_error, (result.original, result.network)))


def _debts_sections(result: Result, currency: str) -> list[Section]:
    before, after = (owes(each)[:-1] / 10**each.decimals for each in (result.original, result.network))
    top = np.lexsort((-before, after - before))[:BARS]
    names = [result.original.parties[i] for i in top]
    series = {"Before": before[top], "After": after[top]}
    picture = partial(charts.bars, names=names, series=series, x_label=f"Total debts ({money_unit(currency)})")
    text = f"Total debts fall for {int((after < before).sum()):,} of the {counted(len(before), 'party', 'parties')}."
    chart = Chart("debts", "The parties whose debts fall most.", picture)
    return [Section("Who owes less", [text], charts=[chart])] if (after < before).any() else []


def _progress(result: Result, currency: str, axes: Axes) -> None:
    seconds, values = np.array([*result.history, (result.seconds, result.objective)]).T
    series = {"Best so far": (np.maximum(seconds, 1e-3), result.objective_before - values)}
    if result.possible_saving is not None:
        series["Bound"] = (series["Best so far"][0][[0, -1]], np.full(2, result.possible_saving))
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(charts.plain)
    axes.xaxis.set_minor_formatter("")
    charts.lines(
        axes, series, "Time (seconds)", f"Saving ({unit_of(result.goal.words, currency)})", drawstyle="steps-post"
    )
