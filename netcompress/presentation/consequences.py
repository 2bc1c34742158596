"""Who pays for a saving, and what it rests on, in a supervisor's words."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from compression_models.networks.change import Change
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.effects import NOTICEABLE, BankEffect
from compression_models.risk.views import break_even_recovery, is_harmful, recovery_rates
from compression_models.rules.central import leaves_no_choice
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Section, Table, decimals_for, listed, number, printable
from netcompress.presentation.wording import percent
from solvers.result import Result
from solvers.views import MAIN

MUCH_BETTER = 2.0  # maximal compression does much better in a view if it saves this many times as much
SCANNED_BANKS = 500  # above this, a summary does not wait for the scan over recovery rates
_VIEW_WORDS: dict[str, Callable[[str], str]] = {
    "recovery": lambda value: "defaults cost nothing" if float(value) == 1 else f"defaults cost {_cost(value)}",
    "recovery-external": lambda value: f"defaults cost {_cost(value)} of own assets",
    "recovery-interbank": lambda value: f"defaults cost {_cost(value)} of receipts",
    "sigma": lambda value: f"volatility is {100 * float(value):.6g}%",
    "contagion": lambda value: f"losses spread by the model {value}",
    "objective": lambda value: f"we judge by {AGGREGATES[value].subject}",
}


def _cost(recovery: str) -> str:
    return f"{100 * (1 - float(recovery)):.6g}%"


def view_words(name: str) -> str:
    """What follows "if": a view's name in words, where we have them."""
    if name == MAIN:
        return "all is as assumed"
    try:
        return listed([_VIEW_WORDS[key](value) for key, value in (part.split("=") for part in name.split(","))])
    except (KeyError, ValueError):
        return name


def amount(value: float, *, sign: bool = False) -> str:
    return number(value, min(decimals_for(value), 4 if abs(value) > 1e-3 else 8), sign=sign)


def likelier_to_default(result: Result) -> list[BankEffect]:
    return [bank for bank in result.banks if bank.default_rise > NOTICEABLE]


def poorer(result: Result) -> list[BankEffect]:
    return [bank for bank in result.banks if bank.equity_loss > NOTICEABLE]


def cautions(result: Result, subject: str = "It") -> list[str]:
    """What belongs in the headline: harm that no safeguard limits, and views in which the result fails."""
    if not result.risk:
        return []
    found, flags = [], {part.flag for part in result.rule.parts}
    if not flags & {"max-default-rise", "max-equity-loss"} and (harmed := likelier_to_default(result)):
        harm = f"{subject} harms {len(harmed):,} of the {len(result.banks):,} banks, which become likelier to default."
        found.append((harm, "--max-default-rise limits that."))
    served, rivals = {view.view for view in result.views}, maximal_savings(result)
    for score in (score for score in result.sensitivity if score.view not in served):
        remedy, noise = f"--view {score.view} or --robust guards against that.", 1e-9 * abs(score.before)
        words, rival = view_words(score.view), rivals.get(score.view, 0.0)
        if rival > max(MUCH_BETTER * score.saving, 0) + noise:
            own = f"saves {amount(score.saving)}" if score.saving >= 0 else f"loses {amount(-score.saving)}"
            found.append((f"If {words}, it {own}, where maximal compression saves {amount(rival)}.", remedy))
        elif score.saving < -noise:
            found.append((f"If {words}, it is worse than the original by {amount(-score.saving)}.", remedy))
    has_choice = not leaves_no_choice(result.rule)
    return [f"{fault} {remedy}" if has_choice else fault for fault, remedy in found]


def maximal_savings(result: Result) -> dict[str, float]:
    return {score.view: score.saving for score in result.maximal_sensitivity}


def maximal_verdict(result: Result) -> list[str]:
    """Said only where maximal compression does harm, since that is the verdict that default costs overturn."""
    risk, maximal = result.risk, result.maximal
    if not risk or maximal is None or len(result.banks) > SCANNED_BANKS:
        return []
    if not is_harmful(result.objective_before, after := risk(maximal)):
        return []
    loss = f"Maximal compression would lose {amount(after - result.objective_before)}."
    if recovery_rates(risk) is None:
        return [loss]
    return [f"{loss} {flip_sentence(break_even_recovery(result.original, maximal, risk))}"]


def flip_sentence(rate: float | None) -> str:
    if rate is None:
        return "That verdict holds at every recovery rate from 0.5 to 1."
    shown = f"{rate:.3f}" if rate < 0.9995 else f"{rate:.6f}".rstrip("0").rstrip(".")
    return f"That verdict flips at a recovery rate of {shown}, where defaults cost {percent(1 - rate)} of assets."


def who_pays(result: Result) -> list[str]:
    banks, lines = result.banks, []
    if not banks or result.network == result.original:
        return []
    if harmed := likelier_to_default(result):
        worst = max(harmed, key=lambda bank: bank.default_rise)
        lines.append(
            f"Likelier to default: {len(harmed):,} of {len(banks):,} banks. Most of all {printable(worst.bank)}, "
            f"from {worst.default_before:.2%} to {worst.default_after:.2%}."
        )
    if harmed := poorer(result):
        worst = max(harmed, key=lambda bank: bank.equity_loss)
        lines.append(
            f"Poorer: the shareholders of {len(harmed):,} of {len(banks):,} banks. "
            f"Most of all {printable(worst.bank)}, by {percent(worst.equity_loss)} of expected equity."
        )
    return [*(lines or ["No bank becomes likelier to default, or poorer."]), _new_debt(result), *_exposures(banks)]


def _new_debt(result: Result) -> str:
    change = Change.between(result.original, result.network)
    after, gained = change.after[~change.external], np.maximum(change.after - change.before, 0)[~change.external]
    if not result.new_debt:
        return "No debt is new."
    share = percent(gained.sum() / max(after.sum(), 1))
    return f"New debt: {amount(float(result.new_debt))}. Of what banks owe each other afterwards, {share} is new."


def _exposures(banks: Sequence[BankEffect]) -> list[str]:
    known = [bank for bank in banks if bank.exposure_before is not None]
    if not known:
        return []
    old, new = np.array([(bank.exposure_before, bank.exposure_after) for bank in known]).T
    return [
        f"Largest claim on one bank, in times capital: the median bank's goes from {np.median(old):,.2f} to "
        f"{np.median(new):,.2f}. The highest is {new.max():,.2f} ({printable(known[new.argmax()].bank)}), and was "
        f"{old.max():,.2f}."
    ]


def sensitivity_table(result: Result) -> Table:
    """The standard views that the result did not have to serve."""
    served, rivals = {view.view for view in result.views}, maximal_savings(result)
    rows = [
        [
            view_words(score.view),
            *(amount(saving) for saving in (score.saving, rivals.get(score.view)) if saving is not None),
        ]
        for score in result.sensitivity
        if score.view not in served
    ]
    return Table(["if", "this saves", *(["maximal compression saves"] if rivals else [])], rows)


def views_table(result: Result) -> Table:
    rows = [
        [view_words(v.view), amount(v.saving), amount(v.best), "no worse" if v.share is None else f"{v.share:.1%}"]
        for v in result.views
    ]
    return Table(["if", "this saves", "best for this view alone", "share"], rows)


def effects_table(result: Result) -> Table:
    def times(exposure: float | None) -> str:
        return "no capital" if exposure is None else f"{exposure:,.2f}"

    rows = [
        [
            bank.bank,
            f"{bank.default_before:.2%}",
            number(100 * bank.default_rise, 3, sign=True),
            amount(bank.equity_before),
            f"{number(-100 * bank.equity_loss, 3, sign=True)}%",
            times(bank.exposure_before),
            times(bank.exposure_after),
        ]
        for bank in sorted(result.banks, key=lambda bank: -bank.default_rise)
    ]
    header = ["bank", "chance of default", "change in points", "expected equity", "change in equity"]
    caption = (
        "Over all outcomes, with the most harmed first. An exposure is the largest claim on one bank, over capital."
    )
    return Table([*header, "exposure before", "exposure after"], rows, caption)


def view_sections(result: Result) -> list[Section]:
    sections = []
    if shares := [view for view in result.views if view.share is not None]:
        names, series = [view_words(v.view) for v in shares], {"Share": [100 * (v.share or 0) for v in shares]}
        picture = partial(charts.bars, names=names, series=series, x_label="Share of the best saving (%)")
        chart = Chart("views", "What the network keeps of each view's own best saving.", picture)
        text = "A view is another set of assumptions. The network was chosen to make the least of these shares large."
        sections.append(Section("The views side by side", [text], [views_table(result)], [chart]))
    if (table := sensitivity_table(result)).rows:
        text = "The same network, with one assumption changed at a time. A negative saving is worse than the original."
        sections.append(Section("What the answer rests on", [text], [table]))
    return sections
