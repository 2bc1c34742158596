"""Which of the European study's findings depend on the contagion model, and what capital rules add to them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial

from compression_models.networks.network import Network
from compression_models.risk.measures import Mean
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.valuation.fire_sales import FireSales
from netcompress.comparison.compare import PAPER_RULES, Comparison
from netcompress.comparison.models import models_section
from netcompress.comparison.samples_page import span, verdicts_table
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Section, Table, decimals_for
from netcompress.studies.eba_default_costs import DETAILED_RULE
from netcompress.studies.study import Records, column
from solvers.compression import maximal_compression

IMPACT, RATIOS = 0.1, (0.01, 0.02, 0.03, 0.04, 0.06)
OUTCOMES = ("worst 20%", "all")


def model_records(comparisons: Sequence[Comparison]) -> Records:
    return [{"sample": k, **asdict(score)} for k, each in enumerate(comparisons) for score in each.models]


def contagion_section(comparisons: Sequence[Comparison]) -> Section:
    """The first sample's networks under every model, and with several samples, how often each verdict holds."""
    section = models_section(comparisons[0], "Saving (input units)")
    text = [*section.text, "These are the networks that were found for external payments, with no margin."]
    counts = [verdicts_table(comparisons)] if len(comparisons) > 1 else []
    return replace(section, text=text, tables=[*section.tables, *counts])


def fire_sale_records(comparisons: Sequence[Comparison]) -> Iterator[dict]:
    """What maximal compression saves under each leverage ratio, beside what it saves if sales move no price."""
    for sample, comparison in enumerate(comparisons):
        networks = comparison.network, maximal_compression(comparison.network, PAPER_RULES[DETAILED_RULE]).network
        for outcomes, risk in zip(OUTCOMES, (comparison.risk, replace(comparison.risk, measure=Mean())), strict=True):
            calm_before, calm_after = map(risk, networks)
            for ratio in RATIOS:
                before, after = map(replace(risk, clearing=FireSales(IMPACT, ratio)), networks)
                yield {
                    "sample": sample,
                    "outcomes": outcomes,
                    "ratio": ratio,
                    "below_ratio_before": _banks_below(ratio, risk, networks[0]),
                    "below_ratio_after": _banks_below(ratio, risk, networks[1]),
                    "cost_of_fire_sales": before - calm_before,
                    "maximal_saving": before - after,
                    "saving_without_fire_sales": calm_before - calm_after,
                }


def _banks_below(ratio: float, risk: SystemicRisk, network: Network) -> int:
    """How many banks miss the leverage ratio before any shock."""
    system = risk.system(network)
    return int((system.book_equity < ratio * (system.book_equity + system.debts)).sum())


def fire_sales_section(records: Records) -> Section:
    figures = ("cost_of_fire_sales", "maximal_saving", "saving_without_fire_sales")
    decimals, rows = decimals_for(*(record[key] for record in records for key in figures)), []
    for outcomes in OUTCOMES:
        for ratio in RATIOS:
            alike = partial(column, records, outcomes=outcomes, ratio=ratio)
            below = (span(alike(f"below_ratio_{when}"), 0, sign=False) for when in ("before", "after"))
            amounts = (span(alike(key), decimals, sign=key != figures[0]) for key in figures)
            rows.append([outcomes, f"{ratio:.0%}", *below, *amounts])
    header = ["outcomes", "leverage ratio", "banks below it", "after compression", "cost of fire sales"]
    header += ["compression saves", "with no fire sales"]
    caption = (
        f"Maximal {DETAILED_RULE} compression under fire sales with a price impact of {IMPACT:.0%}, in external "
        "payments. Banks below the ratio are counted before any shock."
    )
    series = {
        f"Outcomes: {outcomes}": (
            [100 * ratio for ratio in RATIOS],
            column(records, "maximal_saving", sample=0, outcomes=outcomes),
        )
        for outcomes in OUTCOMES
    }
    draw = partial(
        charts.lines, series=series, x_label="Leverage ratio (%)", y_label="Saving (input units)", markers=True
    )
    chart = Chart("fire-sales", "What maximal compression saves in the first sample. Below zero it is harmful.", draw)
    text = (
        "The paper leaves the effect of capital rules open. Here a bank whose equity falls below a share of its assets "
        "must sell risky assets, which lowers their price for every bank. Compression shrinks balance sheets and "
        "leaves book equity as it is, so it changes how much must be sold."
    )
    return Section(
        "Capital rules and fire sales", [text, fire_sales_finding(records)], [Table(header, rows, caption)], [chart]
    )


def fire_sales_finding(records: Records) -> str:
    helped = sum(record["maximal_saving"] > record["saving_without_fire_sales"] for record in records)
    harmful, calm = (
        sum(record[key] < 0 for record in records) for key in ("maximal_saving", "saving_without_fire_sales")
    )
    return (
        f"With a leverage rule and fire sales, maximal compression does better than without them in {helped} of "
        f"{len(records)} cases. It is harmful in {harmful} of the cases, against {calm} without fire sales."
    )
