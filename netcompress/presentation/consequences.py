"""Who pays for a saving, and what it rests on, in a supervisor's words."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from compression_models.networks.change import Change
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.effects import NOTICEABLE, BankEffect
from compression_models.risk.stress import Scenarios
from compression_models.risk.views import break_even_recovery, is_harmful, recovery_rates
from compression_models.rules.central import leaves_no_choice
from netcompress.phrases import counted, series
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Section, Table, decimals_for, listed, number, printable
from netcompress.presentation.wording import percent, which_banks
from solvers.result import Result
from solvers.views import MAIN

MUCH_BETTER = 2.0  # maximal compression does much better in a view if it saves this many times as much
LEAST_SAMPLE = 100  # this many scenarios were probably drawn, and not written one by one
RATE_DECIMALS = 6  # a break-even recovery rate is computed to this many decimals
SCANNED_BANKS = 500  # above this, a report does not wait for the scan over recovery rates
_VIEW_WORDS: dict[str, Callable[[str], str]] = {
    "recovery": lambda value: "defaults cost nothing" if float(value) == 1 else f"the recovery rate is {value}",
    "recovery-external": lambda value: f"the external recovery rate is {value}",
    "recovery-interbank": lambda value: f"the interbank recovery rate is {value}",
    "sigma": lambda value: f"volatility is {100 * float(value):.6g}%",
    "contagion": lambda value: f"the contagion model is {value}",
    "objective": lambda value: f"we measure {AGGREGATES[value].subject}",
}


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


def cautions(result: Result, subject: str = "this network") -> list[str]:
    """What belongs in the headline: harm that no safeguard limits, and models under which the result fails."""
    return [*fit_cautions(result), *harm_cautions(result, subject), *model_cautions(result, subject)]


def fit_cautions(result: Result) -> list[str]:
    """A caution if the search was fitted to the user's own sample of scenarios, and nothing checks the saving."""
    stress = result.risk.stress if result.risk else None
    if not isinstance(stress, Scenarios) or result.saving <= 0 or leaves_no_choice(result.rule) or result.held_out:
        return []
    if not stress.sampled and len(stress.weights) < LEAST_SAMPLE:
        return []
    return [
        f"The search was fitted to your {len(stress.weights):,} scenarios. If they are a sample, the saving may be "
        "smaller on other draws. To check this, give more of them with --test-scenarios."
    ]


def harm_cautions(result: Result, subject: str = "this network") -> list[str]:
    """A caution if banks become more likely to default, and the user has set no limit on that."""
    if _limits_harm(result) or not likelier_to_default(result):
        return []
    return [_with_remedy(result, f"In {subject}, {_default_rise(result)}", "To limit this, use --max-default-rise.")]


def model_cautions(result: Result, subject: str = "this network", *, searched: bool = True) -> list[str]:
    """A caution for each standard view in which the result loses, or falls far behind maximal compression.

    The remedy is a flag of the search, so it is given only for a network that we have `searched` for.
    """
    found, optimised, rivals = [], {view.view for view in result.views}, maximal_savings(result)
    for score in (score for score in result.sensitivity if score.view not in optimised):
        words, rival, noise = view_words(score.view), rivals.get(score.view, 0.0), 1e-9 * abs(score.before)
        is_far_behind = rival > max(MUCH_BETTER * score.saving, 0) + noise
        if not is_far_behind and score.saving >= -noise:
            continue
        unit = " banks" * _counts_banks(result, score.view)
        own = f"saves only {amount(score.saving)}{unit}" if score.saving > noise else "saves nothing"
        own = f"is worse than the original by {amount(-score.saving)}{unit}" if score.saving < -noise else own
        maximal = f"maximal compression saves {amount(rival)}{unit}, but " * is_far_behind
        fault = f"If {words}, {maximal}{subject} {own}."
        remedy = f"To allow for this, use --robust or --view {score.view}."
        found.append(_with_remedy(result, fault, remedy) if searched else fault)
    return found


def _counts_banks(result: Result, view: str) -> bool:
    aggregate = AGGREGATES.get(view.removeprefix("objective="))
    return aggregate.is_count if aggregate else result.goal.words.unit == "banks"


def _limits_harm(result: Result) -> bool:
    return any(part.flag in ("max-default-rise", "max-equity-loss") for part in result.rule.parts)


def _with_remedy(result: Result, fault: str, remedy: str) -> str:
    return fault if leaves_no_choice(result.rule) else f"{fault} {remedy}"


def maximal_savings(result: Result) -> dict[str, float]:
    return {score.view: score.saving for score in result.maximal_sensitivity}


def maximal_verdict(result: Result) -> list[str]:
    """Said only where maximal compression does harm, since that is the verdict that default costs overturn."""
    risk, maximal = result.risk, result.maximal
    if not risk or maximal is None or len(result.banks) > SCANNED_BANKS:
        return []
    if not is_harmful(result.objective_before, after := risk(maximal)):
        return []
    loss = f"Maximal compression would be worse than the original by {amount(after - result.objective_before)}."
    if (assumed := recovery_rates(risk)) is None:
        return [loss]
    return [f"{loss} {flip_sentence(break_even_recovery(result.original, maximal, risk), assumed)}"]


def break_even_text(rate: float, assumed: Sequence[float], least_decimals: int = 3) -> str:
    """The rate with enough decimals to tell it from full recovery and from each of the `assumed` rates."""
    for decimals in range(least_decimals, RATE_DECIMALS):
        if all(round(rate, decimals) != round(other, decimals) for other in (1, *assumed)):
            return f"{rate:.{decimals}f}"
    return f"{rate:.{RATE_DECIMALS}f}"


def flip_sentence(rate: float | None, assumed: Sequence[float] = ()) -> str:
    if rate is None:
        return "That holds at every recovery rate that was tried, from 0.5 to 1."
    shown = break_even_text(rate, assumed)
    loss = percent(1 - rate)
    return f"The verdict first changes at a recovery rate of {shown}, where a default destroys {loss} of assets."


def who_pays(result: Result) -> list[str]:
    """For a report: the harm to banks and shareholders, the new debt and the exposures, with the worst cases."""
    banks = result.banks
    if not banks or result.network == result.original:
        return []
    lines = [_default_rise(result)] if likelier_to_default(result) else ["No bank becomes more likely to default."]
    lines += [equity_sentence(result), *_scope_of_effects(result)]
    return [*lines, _new_debt(result), *_median_exposure(banks), *_highest_exposure(banks)]


def side_effects(result: Result) -> list[str]:
    """For a summary: the main sentences of `who_pays`, apart from any that a caution has given already."""
    if not result.banks or result.network == result.original:
        return []
    defaults = [] if harm_cautions(result) else who_pays(result)[:1]
    effects = [*defaults, equity_sentence(result), *_scope_of_effects(result)]
    return [_new_debt(result), *effects, *_median_exposure(result.banks)]


def _scope_of_effects(result: Result) -> list[str]:
    if not (result.risk and result.risk.test_scenarios):
        return []
    return ["The effects on single banks were not measured on the test scenarios, and may differ there."]


def _default_rise(result: Result) -> str:
    harmed = likelier_to_default(result)
    worst = max(harmed, key=lambda bank: bank.default_rise)
    count = f"{len(harmed):,} of the {len(result.banks):,} banks become{'s' * (len(harmed) == 1)}"
    name = printable(worst.bank) + " most of all" * (len(harmed) > 1)
    style = f".{max(2, -math.floor(math.log10(100 * worst.default_rise)))}%"  # enough decimals to show the rise
    chances = f"from {worst.default_before:{style}} to {worst.default_after:{style}}"
    return f"{count} more likely to default ({name}, {chances})."


def equity_sentence(result: Result) -> str:
    if not (harmed := poorer(result)):
        return "No bank loses expected equity."
    worst = max(harmed, key=lambda bank: bank.equity_loss)
    loss = f"{'up to ' * (len(harmed) > 1)}{percent(worst.equity_loss)} ({printable(worst.bank)})"
    return f"Expected equity falls at {counted(len(harmed), 'bank')}, by {loss}."


def _new_debt(result: Result) -> str:
    if not result.new_debt:
        return "No debt is new."
    change = Change.between(result.original, result.network)
    after, gained = change.after[~change.external], np.maximum(change.after - change.before, 0)[~change.external]
    before = change.before[~change.external]
    shares = [percent(gained.sum() / max(each.sum(), 1)) for each in (after, before)]
    of_original = "" if shares[0] == shares[1] or not before.any() else f", or {shares[1]} of what there was before"
    return f"New debt is {shares[0]} of the interbank debt that remains{of_original}."


def _median_exposure(banks: Sequence[BankEffect]) -> list[str]:
    pairs = [(bank.exposure_before, bank.exposure_after) for bank in banks if bank.exposure_before is not None]
    if not pairs:
        return []
    exposures = np.array(pairs, dtype=float)
    median, highest = (_exposure_change(*each) for each in (np.median(exposures, axis=0), exposures.max(axis=0)))
    return [f"The median bank's largest exposure {median} of its capital, and the highest of all {highest}."]


def _exposure_change(before: float, after: float) -> str:
    old, new = f"{before:,.0%}", f"{after:,.0%}"
    return f"stays at {old}" if old == new else f"goes from {old} to {new}"


def _highest_exposure(banks: Sequence[BankEffect]) -> list[str]:
    known = [bank for bank in banks if bank.exposure_before is not None]
    if not known:
        return []
    highest = f"{max(bank.exposure_after or 0 for bank in known):,.0%}"
    tied = [bank.bank for bank in known if f"{bank.exposure_after:,.0%}" == highest]
    return [f"The highest exposure of any bank is now {highest} of capital, at {which_banks(tied, len(banks))}."]


def sensitivity_table(result: Result) -> Table:
    """The standard views for which the result was not optimised."""
    optimised, rivals = {view.view for view in result.views}, maximal_savings(result)
    rows = [
        [
            view_words(score.view),
            *(amount(saving) for saving in (score.saving, rivals.get(score.view)) if saving is not None),
        ]
        for score in result.sensitivity
        if score.view not in optimised
    ]
    return Table(["if", "this network saves", *(["maximal compression saves"] if rivals else [])], rows)


def views_sentence(result: Result) -> str:
    """For a summary: the saving under each alternative model that the result was optimised for, and their cost."""
    if not result.views:
        return ""
    main, *others = result.views
    sentences = [f"The saving is {listed([f'{amount(view.saving)} if {view_words(view.view)}' for view in others])}."]
    if fruitless := [f"if {view_words(view.view)}" for view in others if view.share is None]:
        sentences.append(
            f"No network that was found saves anything {series(fruitless, 'or')}. The result must be no worse than "
            "the original there, which can rule out most changes."
        )
    if main.share is not None and main.share < 1:
        sentences.append(f"The best network found for the main model alone saves {amount(main.best)}.")
    return " ".join(sentences)


def views_table(result: Result) -> Table:
    rows = [
        [view_words(v.view), amount(v.saving), amount(v.best), "no worse" if v.share is None else f"{v.share:.1%}"]
        for v in result.views
    ]
    return Table(["if", "saving", "best found", "share"], rows)


def effects_table(result: Result) -> Table:
    def of_capital(exposure: float | None) -> str:
        return "no capital" if exposure is None else f"{exposure:,.0%}"

    rows = [
        [
            bank.bank,
            f"{bank.default_before:.2%}",
            number(100 * bank.default_rise, 3, sign=True),
            amount(bank.equity_before),
            f"{number(-100 * bank.equity_loss, 3, sign=True)}%",
            of_capital(bank.exposure_before),
            of_capital(bank.exposure_after),
        ]
        for bank in sorted(result.banks, key=lambda bank: -bank.default_rise)
    ]
    header = ["bank", "chance of default", "change in points", "expected equity", "change in equity"]
    caption = (
        "The most harmed banks come first. Chances and means are taken over all outcomes. "
        "A bank's exposure is its largest claim on another bank, as a share of its own capital."
    )
    return Table([*header, "exposure before", "exposure after"], rows, caption)


def view_sections(result: Result) -> list[Section]:
    sections = []
    if shares := [view for view in result.views if view.share is not None]:
        names, series = [view_words(v.view) for v in shares], {"Share": [100 * (v.share or 0) for v in shares]}
        picture = partial(charts.bars, names=names, series=series, x_label="Share of the best saving (%)")
        chart = Chart("views", "The network's saving under each model, as a share of the best found there.", picture)
        text = (
            "The network was optimised for several models at once. Its share under a model is its saving there, "
            "divided by the best saving found for that model alone. The search made the smallest share as large "
            "as it could."
        )
        sections.append(Section("The models side by side", [text], [views_table(result)], [chart]))
    if (table := sensitivity_table(result)).rows:
        text = (
            "This table scores the same network with one assumption changed at a time. "
            "A negative saving means that it is then worse than the original."
        )
        sections.append(Section("What the answer rests on", [text], [table]))
    return sections
