"""The comparisons of several networks in words, as JSON and as a page."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from netcompress.comparison.curves import price_table
from netcompress.comparison.findings import Findings
from netcompress.comparison.models import by_model, rates_remark
from netcompress.comparison.notes import rule_notes
from netcompress.comparison.page import comparison_json
from netcompress.comparison.side_constraints import side_constraint_sentences
from netcompress.comparison.tables import frontier_table
from netcompress.phrases import counted
from netcompress.presentation import charts
from netcompress.presentation.consequences import likelier_to_default, views_table
from netcompress.presentation.content import Chart, Page, Section, Table, decimals_for_saving, listed, number
from netcompress.presentation.wording import risk_settings, unit_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Samples = Sequence[Findings]


def harmful_counts(samples: Samples) -> dict[str, int]:
    return {rule: sum(sample.rules[rule].harmful for sample in samples) for rule in samples[0].rules}


def samples_json(samples: Samples) -> dict[str, Any]:
    return {
        "objective": samples[0].risk.name,
        "finding": _finding(samples),
        "harmful_in": harmful_counts(samples),
        "samples": list(map(comparison_json, samples)),
    }


def samples_page(samples: Samples, names: Sequence[str] = (), currency: str = "") -> Page:
    names = names or [str(k + 1) for k in range(len(samples))]
    risk, first = samples[0].risk, next(iter(samples[0].rules.values())).optimal
    label = f"Saving ({unit_of(risk.words, currency)})"
    chart = Chart("samples", "One mark for each network. Left of zero is harmful.", partial(_marks, samples, label))
    notes = Counter(note for sample in samples for note in rule_notes(sample))
    said = [note if n == len(samples) else f"{note} ({n} of {len(samples)} networks)" for note, n in notes.items()]
    sections = [
        Section("Each rule", said, [_ranges_table(samples)], [chart]),
        Section("What depends on the contagion model", tables=[verdicts_table(samples)]),
        Section("Each network", tables=[_networks_table(samples, names), *_traced_tables(samples, names)]),
    ]
    settings = [*risk_settings(risk), ("Networks", str(len(samples))), ("Seed", str(first.seed))]
    return Page("Does the verdict hold in every network?", _finding(samples), sections, settings, _cautions(samples))


def span(values: Iterable[float], decimals: int, *, sign: bool = True) -> str:
    """The least and the greatest value, or one figure if they look the same."""
    ordered = sorted(values)
    return " to ".join(dict.fromkeys(number(end, decimals, sign=sign) for end in (ordered[0], ordered[-1])))


def _savings(samples: Samples, rule: str) -> tuple[list[float], list[float]]:
    """What maximal and optimal compression save in each network."""
    maximal = [sample.original_risk - sample.rules[rule].maximal_risk for sample in samples]
    return maximal, [sample.rules[rule].optimal.saving for sample in samples]


def _decimals(samples: Samples) -> int:
    largest = max(np.abs(_savings(samples, rule)).max() for rule in samples[0].rules)
    return decimals_for_saving(largest, samples[0].original_risk)


def _best_rule(samples: Samples) -> str:
    """The rule whose safest networks save most on average. A tie goes to the earlier, stricter one."""
    totals = {rule: sum(_savings(samples, rule)[1]) for rule in samples[0].rules}
    best = max(totals.values())
    return next(rule for rule, total in totals.items() if total >= best - 1e-4 * abs(best))


def _finding(samples: Samples) -> str:
    """The rule under which maximal compression does most harm, and the one with the safest networks."""
    counts, decimals, words = harmful_counts(samples), _decimals(samples), samples[0].risk.words
    rule, best = max(counts, key=lambda rule: (counts[rule], -sum(_savings(samples, rule)[0]))), _best_rule(samples)
    savings = _savings(samples, rule)[0]
    if min(savings) < 0 < max(savings):
        effect = f"changes {words.subject} by {span((-words.sign * saving for saving in savings), decimals)}"
    else:
        verb = "raises" if -words.sign * sum(savings) > 0 else "lowers"
        effect = f"{verb} {words.subject} by {span(map(abs, savings), decimals, sign=False)}"
    safest = f"The safest networks found ({best}) save {span(_savings(samples, best)[1], decimals, sign=False)}."
    if not any(_savings(samples, best)[1]):
        safest = "No safer network than the original was found."
    return (
        f"Maximal {rule} compression is harmful in {counts[rule]} of {counted(len(samples), 'network')}. "
        f"It {', '.join(filter(None, (effect, words.when)))}. {safest}"
    )


def _cautions(samples: Samples) -> list[str]:
    found, best = [], _best_rule(samples)
    if (distinct := len({sample.network for sample in samples})) < len(samples):
        found.append(f"Some networks are repeats, so the counts rest on only {counted(distinct, 'distinct network')}.")
    if split := [rule for rule, count in harmful_counts(samples).items() if 0 < count < len(samples)]:
        found.append(f"Under {listed(split)}, the verdict depends on which network is the true one.")
    flipped = sum(len({s.harmful for s in sample.models if s.rule == best}) > 1 for sample in samples)
    if flipped:
        found.append(
            f"Under the {best} rule, the verdict depends on the contagion model in {flipped} of {len(samples)} "
            f"networks.{rates_remark(samples[0])}"
        )
    results = [sample.rules[best].optimal for sample in samples]
    if any(harmed := [len(likelier_to_default(result)) for result in results]):
        found.append(
            f"The safest networks make {span(harmed, 0, sign=False)} of the {len(results[0].banks):,} banks more "
            "likely to default. To limit this, use --max-default-rise."
        )
    if fresh := [result.held_out.saving for result in results if result.held_out]:
        found.append(f"On draws that the search never saw, the safest networks save {span(fresh, _decimals(samples))}.")
    return found


def _ranges_table(samples: Samples) -> Table:
    decimals = _decimals(samples)
    rows = [
        [rule, f"{count} of {len(samples)}", *(span(each, decimals) for each in _savings(samples, rule))]
        for rule, count in harmful_counts(samples).items()
    ]
    caption = "The range of savings over the networks. A negative saving is worse than the original."
    caption = " ".join([*side_constraint_sentences(samples), caption])
    return Table(["rule", "maximal is harmful in", "saving (maximal)", "saving (safest)"], rows, caption)


def verdicts_table(samples: Samples) -> Table:
    models = by_model([score for sample in samples for score in sample.models])
    rows = []
    for rule in samples[0].rules:
        verdicts = ([score.harmful for score in scores if score.rule == rule] for scores in models.values())
        rows.append([rule, *(f"{sum(each)} of {len(each)}" for each in verdicts)])
    caption = "The number of networks in which maximal compression is harmful, under each contagion model."
    return Table(["rule", *models], rows, caption)


def _networks_table(samples: Samples, names: Sequence[str]) -> Table:
    decimals, words, rules = _decimals(samples), samples[0].risk.words, samples[0].rules
    columns = [[number(saving, decimals, sign=True) for saving in _savings(samples, rule)[0]] for rule in rules]
    rows = [
        [names[k], number(words.sign * sample.original_risk, decimals), *(column[k] for column in columns)]
        for k, sample in enumerate(samples)
    ]
    caption = f"For each network: {words.subject}, and what maximal compression saves."
    return Table(["network", "original", *rules], rows, caption)


def _traced_tables(samples: Samples, names: Sequence[str]) -> list[Table]:
    """The frontier, the price of a safeguard and the views, where they were asked for."""
    best = _best_rule(samples)
    return [
        replace(table, caption=f"Network {name}. {table.caption}".strip())
        for name, sample in zip(names, samples, strict=True)
        for table in (
            frontier_table(sample),
            price_table(sample, _decimals(samples)),
            views_table(sample.rules[best].optimal),
        )
        if table.rows
    ]


def _marks(samples: Samples, x_label: str, axes: Axes) -> None:
    rules = list(samples[0].rules)
    savings, places = np.array([_savings(samples, rule) for rule in rules]), np.arange(len(rules)).repeat(len(samples))
    series = {"Maximal": (savings[:, 0].ravel(), places - 0.12), "Safest": (savings[:, 1].ravel(), places + 0.12)}
    axes.axvline(0, color=charts.GREY, linewidth=0.8)
    charts.lines(axes, series, x_label, "", markers=True, linestyle="none")
    axes.set_yticks(range(len(rules)), [charts.short(rule) for rule in rules], parse_math=False, fontsize=8.5)
    axes.set_ylim(len(rules) - 0.5, -0.5)
