"""Figures in plain words."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context

from compression_models.objectives.words import Words
from compression_models.proofs.verification import verify
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion_table import model_text
from compression_models.risk.sampling import HeldOut
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import is_harmful
from netcompress.phrases import counted, some, uncapitalised
from netcompress.presentation.content import decimals_for, number, printable
from solvers.result import Result


def stated(words: Words, value: float, decimals: int) -> str:
    """The value of an objective in a phrase, such as what external creditors receive, and in which outcomes."""
    return f"{words.template.format(number(words.sign * value, decimals))} {words.when}".strip()


def unit_of(words: Words, currency: str = "") -> str:
    """The unit of an objective: its own, such as banks, or else money."""
    return words.unit or money_unit(currency)


def money_unit(currency: str) -> str:
    """What to call the unit of amounts in a label."""
    return currency or "input units"


def percent(share: float) -> str:
    """A share as a percentage with at least two significant digits, however small it is. Only all is 100%."""
    size = 100 * (1 - share if 0.99 < share < 1 else share)
    return f"{100 * share:,.{min(max(1 - math.floor(math.log10(abs(size) or 10)), 0), 8)}f}%"


def rounded_up(value: float, decimals: int) -> str:
    """An upper bound as text. It is rounded up, so that it stays a bound."""
    return number(math.ceil(value * 10**decimals - 1e-6) / 10**decimals, decimals)


def difference(before: float, after: float) -> float:
    """By how much an objective fell. It is zero if the two values differ only by floating-point noise."""
    return before - after if is_harmful(before, after) or is_harmful(after, before) else 0.0


def saving_sentence(result: Result, decimals: int) -> str:
    """What the result saves, and how far that is proved to be from the best."""
    saving, possible = difference(result.objective_before, result.objective), result.possible_saving
    has_gap = bool(result.gap) and result.bound is not None and difference(result.objective, result.bound) > 0
    if saving < 0:
        return _loss_sentence(result, decimals)
    if not saving and result.status == "optimal" and not has_gap:
        return "No allowed network does better than the original."
    found = _improvement_sentence(result, decimals) if saving else "That is no better than the original."
    limit = f"No allowed network saves more than {rounded_up(possible or 0, decimals)}"
    if result.least_share is not None:  # A gap would mostly show the cost of the other models, so none is given.
        return f"{found} {share_sentence(result.least_share)}" if saving else found
    if result.status == "optimal":
        if not has_gap:
            return f"{found} No network saves more."
        missed = Context(2, ROUND_CEILING).create_decimal((possible or 0) - saving)
        return f"{found if saving else 'That is as much as the original.'} It is optimal to within {missed:,f}."
    if possible is None or result.gap is None:
        return f"{found} A better network may exist, as no bound is known."
    if not result.rule.is_linear:  # The gap would mostly show the cost of the safeguards.
        return f"{found} {limit}. That bound ignores your safeguards, so less may be possible within them."
    gap = f"at most {result.gap:.2%}" if result.gap >= 1e-4 else "under 0.01%"
    return f"{found} {limit}, so {gap} of the possible saving was missed."


def _improvement_sentence(result: Result, decimals: int) -> str:
    saving = number(result.saving, decimals)
    share = "" if result.saving_share is None else f" ({percent(result.saving_share)})"
    if result.goal.words.unit == "banks":
        return f"That is {saving} more banks{share} than in the original."
    return f"That is a saving of {saving}{share} over the original."


def _loss_sentence(result: Result, decimals: int) -> str:
    """A result is worse than the original if the rule does not allow the original, or if a plug-in did badly."""
    loss = f"That is {number(-result.saving, decimals)} worse than the original."
    if not (breaches := verify(result.original, result.original, result.rule)):
        return f"{loss} The solver did not improve on the original, which the rule also allows."
    loss += f" The original is not allowed, because it breaks the rule '{breaches[0].rule}'."
    if result.status == "optimal":
        return f"{loss} No allowed network beats this one."
    if result.possible_saving is None:
        return loss
    margin = rounded_up(result.possible_saving - result.saving, decimals)
    return f"{loss} No allowed network beats this one by more than {margin}."


def share_sentence(least: float) -> str:
    """For a result that was optimised for several models: the least share of a best saving that it keeps."""
    share = f"{math.floor(1000 * least + 1e-6) / 10:g}%"
    return f"Under each model, it saves at least {share} as much as the best network found for that model alone."


def proposal_sentence(result: Result) -> str:
    """The risk before and after a network that somebody else has proposed, and the saving or the loss."""
    words, before, after = result.goal.words, result.objective_before, result.objective
    is_same = not difference(before, after)
    decimals = decimals_for(before if is_same else result.saving)
    figures = (
        f"Under the proposal, {uncapitalised(stated(words, after, decimals))}, "
        f"against {number(words.sign * before, decimals)} in the original."
    )
    if is_same:
        return f"{figures} The proposal is neither safer nor riskier by this measure."
    share = "" if result.saving_share is None else f" ({percent(abs(result.saving_share))})"
    verdict = "safer, with a saving" if result.saving > 0 else "riskier, with a loss"
    return f"{figures} By this measure the proposal is {verdict} of {number(abs(result.saving), decimals)}{share}."


def held_out_sentence(result: Result, subject: str = "this network", *, searched: bool = True) -> str:
    """The saving on scenarios that the search never saw, with a warning if it may be chance."""
    fresh = result.held_out
    assert fresh is not None
    doubt = " That may be chance." if 0 < fresh.saving < 2 * fresh.standard_error else ""
    kind = "test scenario" if result.risk and result.risk.test_scenarios else "fresh draw"
    unseen = " that the search never saw" if searched else ""
    return f"On {counted(fresh.draws, kind)}{unseen}, {subject} {held_out_effect(fresh)}.{doubt}"


def held_out_effect(fresh: HeldOut) -> str:
    decimals = decimals_for(fresh.saving, fresh.standard_error)
    effect = f"{'saves' if fresh.saving >= 0 else 'loses'} {number(abs(fresh.saving), decimals)}"
    return f"{effect}, with a standard error of {number(fresh.standard_error, decimals)}"


def risk_settings(risk: SystemicRisk) -> list[tuple[str, str]]:
    """The rows that describe a risk model in a report's table of settings."""
    stress, clearing = risk.stress, risk.clearing
    if isinstance(stress, SystematicShock):
        method = "integrated numerically" if risk.tail is None else "exact"
        shock = (
            f"lognormal market level, {method}: "
            f"sigma {stress.sigma:g}, rate {stress.rate:g}, horizon {stress.horizon:g}"
        )
    else:
        shock = f"{len(stress.returns):,} {'sampled' if stress.sampled else 'given'} scenarios"
    settings = [
        ("Judged by", f"{risk.words.label} {risk.words.when}"),
        ("Stress", shock),
        ("Contagion model", model_text(clearing) or f"{type(clearing).__name__} (your own)"),
    ]
    if isinstance(clearing, Clearing):
        recovery = f"external {clearing.recovery_external:g}, interbank {clearing.recovery_interbank:g}"
        settings += [("Margin", f"{clearing.margin:g}"), ("Recovery rates", recovery)]
    return settings


def which_banks(names: Sequence[str], total: int) -> str:
    """The banks that share a figure, out of `total`: "B1", "each of 2 banks (B1, B4)" or "all 8 banks"."""
    if len(names) == 1:
        return printable(names[0])
    if len(names) == total:
        return "both banks" if total == 2 else f"all {total:,} banks"
    return f"each of {len(names):,} banks ({some([*map(printable, names)], 3)})"
