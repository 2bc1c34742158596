"""The European study's tables and findings, from its numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial

from compression_models.networks.network import Network
from netcompress.phrases import counted
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Page, Section, Table, decimals_for, number
from netcompress.presentation.networks import network_charts
from netcompress.studies.study import Records, column

TITLES = {"external-payments": "Payments to external creditors", "paying-in-full": "Banks that pay in full"}
ROUNDING = 0.002  # the paper's levels are sums of up to three figures with three decimals


def eba_page(records: Records, pictures: Mapping[str, Network], banks: int, seed: int, *, synthetic: bool) -> Page:
    """The report of the study. Its headline, charts and comparison with the paper are for the first sample."""
    first = [record for record in records if record["sample"] == 0]
    samples, with_paper = len(set(column(records, "sample"))), "paper_optimal" in first[0]
    sections = [_changes_section(records, objective, samples) for objective in TITLES]
    sections.append(_levels_section(first, banks))
    if with_paper:
        sections.append(_paper_section(first))
    text = "All networks are simulated from the totals. The optimal ones maximise external payments, with no margin."
    sections.append(Section("The networks", [text], charts=network_charts(pictures)))
    payments = [record for record in first if record["objective"] == "external-payments"]
    harmful = sum(record["maximal"] > record["original"] for record in payments)
    gain = max(record["original"] - record["optimal"] for record in payments)
    finding = (
        f"For these {banks} {'synthetic ' if synthetic else ''}banks, maximal compression lowers what external "
        f"creditors receive in the worst 20% of outcomes in {harmful} of {len(payments)} cases. "
        f"Optimal compression raises it by up to {number(gain, decimals_for(gain))}."
    )
    settings = [("Risk", "expected shortfall at 80%; sigma 0.2; rate 0; full recovery; 20% of external assets risky")]
    settings += [("Networks", f"{counted(samples, 'Gandy-Veraart sample')}, link probability 0.5"), ("Seed", str(seed))]
    return Page(
        f"Compression of {'a synthetic' if synthetic else 'a calibrated'} banking system", finding, sections, settings
    )


def _changes_section(records: Records, objective: str, samples: int) -> Section:
    """For one objective, the change in risk under each margin and rule."""
    own = [record for record in records if record["objective"] == objective]
    first, with_paper = [record for record in own if record["sample"] == 0], "paper_optimal" in own[0]
    decimals = 3 if objective == "paying-in-full" else decimals_for(*(r["maximal"] - r["original"] for r in own)) + 1
    rows = []
    for record in first:
        alike = [r for r in own if (r["margin"], r["rule"]) == (record["margin"], record["rule"])]
        changes = [[r[kind] - r["original"] for r in alike] for kind in ("maximal", "optimal", "bound")]
        cells = [_range_text(values, decimals) for values in (*changes, column(alike, "derivative"))]
        if with_paper:
            cells += [
                f"{number(record[f'paper_{k}'] - record['paper_original'], decimals, sign=True)}†"
                for k in ("maximal", "optimal")
            ]
        rows.append([f"{record['margin']:g}", record["rule"], *cells])
    header = ["margin", "rule", "maximal", "optimal", "bound", "derivative"]
    caption = f"{TITLES[objective]}: the change in risk from the original, so negative is better."
    if samples > 1:
        caption += f" Ranges are over {samples} sampled networks."
    if with_paper:
        header += ["paper, maximal", "paper, optimal"]
        caption += " † Measured from the paper's own sample, which is not public."
    unit, pictures = "banks" if objective == "paying-in-full" else "input units", []
    for kind in ("maximal", "optimal"):
        series = {
            f"Margin {margin:g}": [r["original"] - r[kind] for r in first if r["margin"] == margin]
            for margin in dict.fromkeys(column(first, "margin"))
        }
        draw = partial(
            charts.bars,
            names=column(first, "rule", margin=0),
            series=series,
            x_label=f"Gain over the original ({unit})",
        )
        pictures.append(
            Chart(f"{objective}-{kind}", f"{kind.capitalize()} compression. Right of zero is better.", draw)
        )
    text = (
        "No network beats the bound. A negative derivative, from the maximal network towards the original, "
        "shows that the maximal network is not optimal."
    )
    return Section(TITLES[objective], [text], [Table(header, rows, caption, (0, 1))], pictures)


def _range_text(values: Sequence[float], decimals: int) -> str:
    ends = (number(end(values), decimals, sign=True) for end in (min, max))
    return " to ".join(dict.fromkeys(ends))


def _levels_section(records: Records, banks: int) -> Section:
    """The external payments and defaults themselves, of which the other tables give only the changes."""
    rows, with_paper = [], "paper_optimal" in records[0]
    for margin in dict.fromkeys(column(records, "margin")):
        paid, counts = (
            next(r for r in records if (r["objective"], r["margin"], r["rule"]) == (o, margin, "conservative"))
            for o in TITLES
        )
        for label, key, paper_key, mark in (
            ("original", "original", "paper_original", "†"),
            ("no links", "no_links", "paper_maximal", ""),
        ):
            paper = [f"{banks + counts[paper_key]:.3f}{mark}"] if with_paper else []
            rows.append([f"{margin:g}", label, number(-paid[key], 1), f"{banks + counts[key]:.3f}", *paper])
    header = ["margin", "network", "external payments", "defaults"]
    caption = "Means over the worst 20% of outcomes. With no interbank links, the sample does not matter."
    if with_paper:
        header.append("defaults in the paper")
        caption += " † From the paper's own sample."
    return Section("Levels", tables=[Table(header, rows, caption, (0, 1))])


def _paper_section(records: Records) -> Section:
    """Our optima beside the paper's, under the rules for which the sampled network does not matter."""
    rows = []
    for record in (record for record in records if record["rule"].startswith("nonconservative")):
        lead = record["paper_optimal"] - record["optimal"]
        decimals = 3 if record["objective"] == "paying-in-full" else 1
        outcome = "better" if lead > ROUNDING else "equal" if lead >= -ROUNDING else "worse"
        figures = (number(-record[key], decimals) for key in ("paper_optimal", "optimal", "bound"))
        rows.append([record["objective"], f"{record['margin']:g}", record["rule"], *figures, outcome])
    text = "The nonconservative rules depend on the totals alone, so this is exactly the problem that the paper solved."
    caption = "These are aggregates, so more is better. Equal means within the paper's rounding."
    table = Table(["objective", "margin", "rule", "paper", "ours", "bound", "ours is"], rows, caption, (0, 1, 2, 6))
    return Section("Beside the paper's optima", [text], [table])
