"""Figures in plain words."""

from __future__ import annotations

import math

from compression_models.objectives.words import Words
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion_table import model_text
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from netcompress.presentation.content import decimals_for, number
from solvers.result import Result


def stated(words: Words, value: float, decimals: int) -> str:
    return f"{words.template.format(number(words.sign * value, decimals))} {words.when}".strip()


def unit_of(words: Words, currency: str = "") -> str:
    return words.unit or money_unit(currency)


def money_unit(currency: str) -> str:
    return currency or "input units"


def percent(share: float) -> str:
    """To two digits, however small."""
    return f"{100 * share:,.{min(max(1 - math.floor(math.log10(abs(100 * share) or 10)), 0), 8)}f}%"


def rounded_up(value: float, decimals: int) -> str:
    """A bound stays a bound."""
    return number(math.ceil(value * 10**decimals - 1e-6) / 10**decimals, decimals)


def saving_sentence(result: Result, decimals: int) -> str:
    saving, possible = result.saving, result.possible_saving
    if saving < 0:
        cost = f"The original is ruled out, and this is {number(-saving, decimals)} worse"
        if result.status == "optimal":
            return f"{cost}; no network that is allowed does better."
        room = (
            ""
            if possible is None
            else f"; the best allowed is at most {rounded_up(possible - saving, decimals)} better"
        )
        return f"{cost}{room}."
    whole = "" if result.saving_share is None else f" ({percent(result.saving_share)} of the whole)"
    found = f"This saves {number(saving, decimals)}{whole}" if saving else "Nothing better than the original was found"
    if result.least_share is not None:  # the main model's gap would be the views' price, not the search's fault
        bound = (
            "" if possible is None else f" No network saves more than {rounded_up(possible, decimals)} in this model."
        )
        return f"{found}. {share_sentence(result.least_share)}{bound}"
    if result.status == "optimal" and result.gap:
        most = rounded_up(possible or 0, decimals)
        return f"{found}, which is optimal within a tolerance: no network saves more than {most}."
    if result.status == "optimal":
        return f"{found}, and no network saves more." if saving else "No network does better than the original."
    if possible is None or result.gap is None:
        return f"{found}; no bound is known."
    return f"{found}; no network saves more than {rounded_up(possible, decimals)} (a gap of {result.gap:.2%})."


def share_sentence(least: float) -> str:
    return f"It keeps at least {math.floor(1000 * least + 1e-6) / 10:g}% of the best saving found in each view."


def held_out_sentence(result: Result, subject: str = "this") -> str:
    fresh = result.held_out
    assert fresh is not None
    decimals = decimals_for(fresh.saving, fresh.standard_error)
    effect = f"{'saves' if fresh.saving >= 0 else 'loses'} {number(abs(fresh.saving), decimals)}"
    error = f"with a standard error of {number(fresh.standard_error, decimals)}"
    doubt = " That may be chance." if 0 < fresh.saving < 2 * fresh.standard_error else ""
    return f"On {fresh.draws:,} draws that the search never saw, {subject} {effect}, {error}.{doubt}"


def risk_settings(risk: SystemicRisk) -> list[tuple[str, str]]:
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
