"""Which of the European study's findings survive default costs, which the paper's tables leave out."""

from __future__ import annotations

from collections.abc import Iterator

from compression_models.risk.views import with_recovery
from netcompress.comparison.compare import Comparison
from netcompress.presentation.consequences import amount, flip_sentence, likelier_to_default
from netcompress.presentation.content import Section, Table
from netcompress.studies.study import Records

RECOVERIES = (0.99, 0.9)
DETAILED_RULE = "nonconservative-0"


def cost_records(comparison: Comparison) -> Iterator[dict]:
    """The savings of the networks found with full recovery, at each recovery rate."""
    for name, entry in comparison.rules.items():
        for recovery in (1.0, *RECOVERIES):
            risk = with_recovery(comparison.risk, recovery, recovery)
            before = risk(comparison.network)
            yield {
                "rule": name,
                "recovery": recovery,
                "original": before,
                "maximal_saving": before - risk(entry.maximal),
                "optimal_saving": before - risk(entry.optimal.network),
                "break_even_recovery": entry.break_even_recovery,
            }


def cost_cautions(comparison: Comparison) -> list[str]:
    """What a reader of the study's headline must also know: who is harmed, and where the verdict changes."""
    if (entry := comparison.rules.get(DETAILED_RULE)) is None:
        return []
    verdict = "is harmful" if entry.harmful else "does no harm"
    harmed = f"{len(likelier_to_default(entry.optimal)):,} of the {len(entry.optimal.banks):,} banks"
    return [
        f"With no margin, the {DETAILED_RULE} optimum for external creditors makes {harmed} more likely to default.",
        f"There maximal compression {verdict} with full recovery. {flip_sentence(entry.break_even_recovery)}",
    ]


def costs_section(records: Records) -> Section:
    """How many findings still hold at each recovery rate, and the savings under one rule."""
    cases: dict[tuple, Records] = {}
    for record in records:
        cases.setdefault((record["objective"], record["margin"], record["rule"]), []).append(record)
    findings = {
        "Maximal compression is worse than the original": lambda r: _exceeds(r, 0, r["maximal_saving"]),
        "The optimum is better than the original": lambda r: _exceeds(r, r["optimal_saving"], 0),
        "The optimum is better than maximal compression": lambda r: _exceeds(
            r, r["optimal_saving"], r["maximal_saving"]
        ),
    }
    counts = []
    for finding, holds in findings.items():
        found = [case for case in cases.values() if holds(case[0])]
        counts.append([finding, *(str(sum(holds(case[k]) for case in found)) for k in range(len(RECOVERIES) + 1))])
    header = ["finding", "with full recovery", *(f"still at {recovery:g}" for recovery in RECOVERIES)]
    survival = Table(header, counts, f"In how many of the {len(cases)} cases each finding holds.")
    rows = [
        [
            objective,
            f"{margin:g}",
            "none" if case[0]["break_even_recovery"] is None else f"{case[0]['break_even_recovery']:.4f}",
            *(amount(case[k][f"{kind}_saving"], sign=True) for k in (0, -1) for kind in ("maximal", "optimal")),
        ]
        for (objective, margin, rule), case in cases.items()
        if rule == DETAILED_RULE
    ]
    savings = [f"{kind} at {recovery:g}" for recovery in (1, RECOVERIES[-1]) for kind in ("maximal", "optimal")]
    caption = f"Savings under {DETAILED_RULE} at two recovery rates, so positive is better."
    detail = Table(["objective", "margin", "harm flips at", *savings], rows, caption, (0, 1))
    text = (
        "The tables above assume that a default destroys nothing. Here the same networks are judged again, "
        "with creditors recovering only a share of a defaulted bank's assets."
    )
    return Section("Which findings survive default costs", [text], [survival, detail])


def _exceeds(record: dict, more: float, less: float) -> bool:
    """Whether `more` is above `less` by more than the rounding error of the record's risk."""
    return more - less > 1e-11 * abs(record["original"])
