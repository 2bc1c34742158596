"""The notes under a comparison, on what its verdicts leave open."""

from __future__ import annotations

from compression_models.rules.basic import Bilateral
from compression_models.rules.central import leaves_no_choice
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.comparison.side_constraints import the_rules
from netcompress.presentation.content import listed


def rule_notes(comparison: Findings) -> list[str]:
    notes: dict[str, list[str]] = {}
    for name, entry in comparison.rules.items():
        for note in entry.optimal.notes:
            notes.setdefault(note, []).append(name)
    everywhere = len(comparison.rules)
    from_searches = [
        note if len(names) == everywhere else f"{listed(names).capitalize()}: {note}" for note, names in notes.items()
    ]
    return [*_tie_notes(comparison), *_free_safeguard_notes(comparison), *from_searches]


def _tie_notes(comparison: Findings) -> list[str]:
    if not (names := [name for name, entry in comparison.rules.items() if _may_tie(entry)]):
        return []
    return [
        f"Under {the_rules(names)}, several networks can be equally small and yet differ in risk, so the verdict on "
        "maximal compression is for the one that netcompress chose."
    ]


def _may_tie(entry: RuleComparison) -> bool:
    """Whether debt was removed, under a rule that can have more than one smallest network."""
    rule = entry.optimal.rule
    is_unique = leaves_no_choice(rule) or any(isinstance(part, Bilateral) for part in rule.parts)
    return not is_unique and entry.maximal != entry.optimal.original


def _free_safeguard_notes(comparison: Findings) -> list[str]:
    names = [name for name, entry in comparison.rules.items() if not entry.prices]
    if not comparison.priced or not names:
        return []
    return [
        f"The safeguard --{comparison.priced} costs nothing under {the_rules(names)}, because the safest network "
        "found already meets a limit of 0."
    ]
