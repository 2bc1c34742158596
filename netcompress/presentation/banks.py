"""Risk bank by bank and level by level, for the original network and its replacements."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from compression_models.networks.network import Network
from compression_models.risk.attribution import BankRisk, aggregate_curve, bank_risks
from compression_models.risk.effects import NOTICEABLE
from compression_models.risk.measures import tail_of
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from netcompress.phrases import counted
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Section, Table, decimals_for, number
from netcompress.presentation.wording import unit_of, which_banks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Risks = Mapping[str, Sequence[BankRisk]]  # the original first
BARS = 12


def banks_section(risks: Sequence[BankRisk], when: str) -> Section:
    """Each bank's chance of default, its thresholds and its wealth, with a paragraph that explains the columns."""

    def level(threshold: float | None) -> str:
        return "any level" if threshold == math.inf else "never" if not threshold else f"{threshold:.4f}"

    decimals = decimals_for(*(bank.wealth for bank in risks))
    has_levels = any(None not in (bank.payment_threshold, bank.solvency_threshold) for bank in risks)
    header = ["bank", "chance of default", *(["defaults below", "insolvent below"] if has_levels else []), "wealth"]
    rows = [
        [
            bank.bank,
            f"{bank.shortfall_probability:.2%}",
            *([level(bank.payment_threshold), level(bank.solvency_threshold)] if has_levels else []),
            number(bank.wealth, decimals),
        ]
        for bank in risks
    ]
    legend = [
        "A bank defaults when it cannot pay in full, and the chance of that is taken over all outcomes.",
        *["The columns that end in 'below' are market levels: at 0.8, risky assets have lost 20%."] * has_levels,
        f"Wealth is a bank's assets less its debts, {when or 'on average'}.",
        *["Outcomes are ranked by how the whole system does."] * ("worst" in when),
    ]
    return Section("Each bank", [" ".join(legend)], [Table(header, rows)])


def weakest_bank_sentence(risks: Sequence[BankRisk]) -> str:
    weakest = max(risks, key=lambda bank: bank.shortfall_probability)
    if not weakest.shortfall_probability:
        return "No bank defaults in any outcome."
    highest = f"{weakest.shortfall_probability:.2%}"
    exposed = [bank for bank in risks if bank.shortfall_probability]
    tied = [bank.bank for bank in exposed if f"{bank.shortfall_probability:.2%}" == highest]
    if len(tied) == len(risks) > 1:
        return f"Every bank has a {highest} chance of default."
    return f"The highest chance of default is {highest}, at {which_banks(tied, len(risks))}."


def chance_changes(risks: Risks) -> dict[str, np.ndarray]:
    """For each replacement, the change in each bank's chance of default, in percentage points."""
    before, *after = (np.array([100 * bank.shortfall_probability for bank in banks]) for banks in risks.values())
    return {name: chances - before for name, chances in zip(list(risks)[1:], after, strict=True)}


def gains_sentence(name: str, change: np.ndarray) -> str:
    gain, lose = (int((sign * change > NOTICEABLE).sum()) for sign in (-1, 1))
    if not gain + lose:
        return f"{name} network: no bank's chance of default changes."
    return f"{name} network: the chance of default goes down for {counted(gain, 'bank')} and up for {lose:,}."


def gains_table(risks: Risks) -> Table:
    (original, *others), changes = risks.values(), chance_changes(risks)
    moves = [[new.wealth - old.wealth for old, new in zip(original, banks, strict=True)] for banks in others]
    decimals = max(0, decimals_for(*(move for column in moves for move in column)) - 1)
    rows = [
        [
            bank.bank,
            f"{bank.shortfall_probability:.2%}",
            *(number(change[i], 3, sign=True) for change in changes.values()),
            *(number(column[i], decimals, sign=True) for column in moves),
        ]
        for i, bank in enumerate(original)
    ]
    kinds = ("change in chance", "change in wealth")
    header = [
        "bank",
        "chance of default",
        *(f"{kind} ({name.lower()})" if len(changes) > 1 else kind for kind in kinds for name in changes),
    ]
    caption = (
        "Chances are taken over all outcomes, and their changes are in percentage points. "
        "Wealth is taken over the outcomes that the risk measure looks at."
    )
    return Table(header, rows, caption)


def risk_sections(
    networks: Mapping[str, Network], risk: SystemicRisk, currency: str, table: Table | None = None
) -> list[Section]:
    risks = {name: bank_risks(network, risk) for name, network in networks.items()}
    changes, names = chance_changes(risks), [bank.bank for bank in next(iter(risks.values()))]
    most = np.sort(np.argsort(-np.abs(list(changes.values())).max(axis=0), kind="stable")[:BARS])
    most = most[np.argsort(list(changes.values())[-1][most], kind="stable")]
    gains = partial(
        charts.bars,
        names=[names[i] for i in most],
        series={name: change[most] for name, change in changes.items()},
        x_label="Change in chance (percentage points)",
    )
    which = f" The {BARS} banks that move most are shown." if len(names) > BARS else ""
    pictures = [
        Chart(
            "gains",
            f"The change in the chance of default, that is, of not paying in full. Left is safer.{which}",
            gains,
        )
    ]
    sections = []
    if isinstance(risk.stress, SystematicShock):
        caption = "Each mark is a bank. One above zero now defaults after a smaller fall in the market than before."
        if all(bank.payment_threshold is not None for banks in risks.values() for bank in banks):
            pictures.append(Chart("thresholds", caption, partial(_thresholds, risks)))
        sections.append(_market_section(networks, risk, risk.stress, currency))
    text = [gains_sentence(name, change) for name, change in changes.items()]
    return [*sections, Section("Who gains and who loses", text, [table or gains_table(risks)], pictures)]


def _market_section(
    networks: Mapping[str, Network], risk: SystemicRisk, shock: SystematicShock, currency: str
) -> Section:
    (centre, spread), words, tail = shock.log_law, risk.words, tail_of(risk.measure, shock)
    levels = np.exp(centre + spread * np.linspace(-3.5, 2, 160 if len(shock.banks.names) <= 300 else 40))
    curves = {name: aggregate_curve(network, risk, levels) for name, network in networks.items()}
    original, *others = curves

    def picture(series: Mapping[str, np.ndarray], y_label: str, axes: Axes) -> None:
        if tail is not None and levels[0] < tail.top < levels[-1]:
            axes.axvspan(levels[0] if tail.spread else tail.top, tail.top, color="#dddddd", zorder=0)
        charts.lines(axes, {name: (levels, y) for name, y in series.items()}, "Market level (1 is no change)", y_label)

    changes = {name: curves[name] - curves[original] for name in others}
    ordered = {name: curves[name] for name in (*others, original)}
    label = words.label.capitalize()
    return Section(
        "As the market falls",
        ["One market level multiplies all risky assets. Grey marks the levels that the risk measure looks at."],
        charts=[
            Chart(
                "market",
                f"{label} at each market level.",
                partial(picture, ordered, f"{label} ({unit_of(words, currency)})"),
            ),
            Chart(
                "market-change",
                "The difference from the original network. Above zero is better.",
                partial(picture, changes, f"Change from the original ({unit_of(words, currency)})"),
            ),
        ],
    )


def _thresholds(risks: Risks, axes: Axes) -> None:
    before, *after = (np.array([bank.payment_threshold for bank in banks], dtype=float) for banks in risks.values())
    with np.errstate(invalid="ignore"):
        series = {name: (before, levels - before) for name, levels in zip(list(risks)[1:], after, strict=True)}
    axes.axhline(0, color=charts.GREY, linewidth=0.8)
    labels = ("Market level at which it defaulted before", "Change in that level")
    charts.lines(axes, series, *labels, markers=True, linestyle="none")
