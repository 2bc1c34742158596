"""The same risk under other assumptions. Each view is named as `--view` would give it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise

from compression_models.errors import InputError, require_type
from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE
from compression_models.risk.aggregates import ExternalPayments, PayingInFull
from compression_models.risk.capabilities import copy_with
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion_table import TYPICAL, model_text
from compression_models.risk.stress import MAX_SIGMA, DrawnScenarios, SystematicShock
from compression_models.risk.systemic import SystemicRisk

LOWEST_RECOVERY = 0.5
# Default costs of a thousandth can already turn a verdict, so the scan is finest near full recovery.
SCAN = (1.0, 0.999, 0.997, 0.99, 0.98, 0.96, 0.93, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 0.55, LOWEST_RECOVERY)


def standard_views(risk: SystemicRisk) -> dict[str, SystemicRisk]:
    """The views of `--robust`, by name. Each changes one thing, and those that mean nothing here are left out.

    They are both recovery rates times 0.9; σ halved; σ times 1.5; the number of banks that pay in full, or
    external payments if it is that already; and, where there are default costs, full recovery. Only `Clearing` has
    the two recovery rates.

    Args:
        risk: The main model.

    Returns:
        A `SystemicRisk` for each view, under the text that `--view` would take for it.

    Raises:
        InputError: If `risk` is not a `SystemicRisk`.

    Example:
        >>> from netcompress import Banks
        >>> banks = Banks(["A"], safe_assets=[8], risky_assets=[2])
        >>> list(standard_views(SystemicRisk(stress=SystematicShock(banks))))
        ['recovery=0.9', 'sigma=0.1', 'sigma=0.3', 'objective=paying-in-full']
    """
    require_type(risk, SystemicRisk)
    views = {}
    if rates := recovery_rates(risk):
        views = dict(_recovering(risk, 0.9 * rates[0], 0.9 * rates[1]))
    for factor in (0.5, 1.5):
        views.update(_more_volatile(risk, factor))
    other = ExternalPayments() if risk.aggregate == PayingInFull() else PayingInFull()
    views[f"objective={other.name}"] = replace(risk, aggregate=other)
    return views | dict(_recovering(risk, 1.0, 1.0))


def under_each_model(risk: SystemicRisk) -> dict[str, SystemicRisk]:
    """The risk itself, and then the same under every other built-in contagion model, by the models' names.

    If it has a margin or default costs, the same model without them counts as another one.
    """
    model = risk.clearing
    others = {model_text(each) or "": replace(risk, clearing=each) for each in TYPICAL}
    if has_rates(model):
        return {"your settings": risk} | others
    others = {name: each for name, each in others.items() if type(each.clearing) is not type(model)}
    return {model_text(model) or type(model).__name__: risk} | others


def has_rates(model: object) -> bool:
    """Whether it is Eisenberg and Noe's model with a margin or default costs."""
    return isinstance(model, Clearing) and (model.margin, model.recovery_external, model.recovery_interbank) != (
        0,
        1,
        1,
    )


def recovery_rates(risk: SystemicRisk) -> tuple[float, float] | None:
    """The external and the interbank recovery rate, or None if the contagion model has no such rates."""
    model = risk.clearing
    return (model.recovery_external, model.recovery_interbank) if isinstance(model, Clearing) else None


def with_recovery(risk: SystemicRisk, external: float, interbank: float) -> SystemicRisk:
    if recovery_rates(risk) is None:
        raise InputError(f"The contagion model {risk.clearing!r} has no external and interbank recovery rates.")
    return replace(risk, clearing=copy_with(risk.clearing, recovery_external=external, recovery_interbank=interbank))


def _recovering(risk: SystemicRisk, external: float, interbank: float) -> Iterator[tuple[str, SystemicRisk]]:
    if recovery_rates(risk) not in (None, (external, interbank)):
        apart = f"recovery-external={external:g},recovery-interbank={interbank:g}"
        name = f"recovery={external:g}" if external == interbank else apart
        yield name, with_recovery(risk, round(external, 12), round(interbank, 12))


def _more_volatile(risk: SystemicRisk, factor: float) -> Iterator[tuple[str, SystemicRisk]]:
    drawn = risk.stress.distribution if isinstance(risk.stress, DrawnScenarios) else None
    shock = drawn.shock if drawn and drawn.probability is None else risk.stress
    if isinstance(shock, SystematicShock) and (sigma := round(shock.sigma * factor, 12)) <= MAX_SIGMA:
        shock = replace(shock, sigma=sigma)
        yield f"sigma={sigma:g}", replace(risk, stress=replace(drawn, shock=shock).sample() if drawn else shock)


def is_harmful(before: float, after: float) -> bool:
    return after - before > 10 * NOISE * abs(after)


def break_even_recovery(original: Network, compressed: Network, risk: SystemicRisk) -> float | None:
    """The common recovery rate, nearest the assumed one, at which the compression starts or stops doing harm.

    It is None if the verdict is the same from 0.5 to 1, or if the contagion model has no recovery rates.
    """
    if (rates := recovery_rates(risk)) is None:
        return None

    @cache
    def harms(rate: float) -> bool:
        view = with_recovery(risk, rate, rate)
        return is_harmful(view(original), view(compressed))

    def flip(high: float, low: float) -> float:
        while high - low > 1e-6:
            middle = (low + high) / 2
            low, high = (middle, high) if harms(middle) == harms(low) else (low, middle)
        return round((low + high) / 2, 6)

    assumed = max(sum(rates) / 2, LOWEST_RECOVERY)
    steps = pairwise(sorted({*SCAN, assumed}, reverse=True))
    nearest, distance = None, math.inf
    for away, high, low in sorted((max(low - assumed, assumed - high), high, low) for high, low in steps):
        if away < distance and harms(high) != harms(low) and abs((rate := flip(high, low)) - assumed) < distance:
            nearest, distance = rate, abs(rate - assumed)
    return nearest
