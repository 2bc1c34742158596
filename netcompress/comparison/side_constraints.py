"""The side constraints of a comparison, which the short names of its rules do not show."""

from __future__ import annotations

from collections.abc import Sequence

from compression_models.rules.basic import Bilateral, Conservative, FixedExternal, Hybrid, Nonconservative, Rerouting
from compression_models.rules.central import Central
from netcompress.comparison.findings import Findings
from netcompress.presentation.content import listed

_BASE_RULES = (Bilateral, Conservative, Nonconservative, Rerouting, Hybrid, Central)
_FIXED = "fixed external obligations"


def side_constraint_sentences(comparisons: Sequence[Findings]) -> list[str]:
    """A sentence for each set of rules that share side constraints. The comparisons must have the same rule names."""
    names, shared = list(comparisons[0].rules), dict[tuple[str, ...], list[str]]()
    constraints = {name: _side_constraints(comparisons, name) for name in names}
    for constraint in dict.fromkeys(each for own in constraints.values() for each in own):
        shared.setdefault(tuple(name for name in names if constraint in constraints[name]), []).append(constraint)
    sentences = []
    for rules, common in shared.items():
        where = "every rule" if len(rules) == len(names) > 1 else the_rules(list(rules))
        applies = "these side constraints apply" if len(common) > 1 else "this side constraint applies"
        if (rules, common) == (("nonconservative-0",), [_FIXED]):
            sentences.append(f"Nonconservative-0 is the nonconservative rule with {_FIXED}.")
            continue
        sentences.append(f"Under {where}, {applies}: {'; '.join(common)}.")
    return sentences


def the_rules(names: list[str]) -> str:
    if len(names) > 1 and any("&" in name for name in names):
        return f"the rules {listed(list(map(repr, names)))}"
    return f"the {listed(names)} rule{'s' * (len(names) > 1)}"


def _side_constraints(comparisons: Sequence[Findings], name: str) -> list[str]:
    return [
        _FIXED if type(part) is FixedExternal else part.name
        for comparison in comparisons
        for part in comparison.rules[name].optimal.rule.parts
        if part.name != name and type(part) not in _BASE_RULES
    ]
