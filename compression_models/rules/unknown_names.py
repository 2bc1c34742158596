"""Notices about names in a rule that are no party, and so may be misspelt."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from compression_models.errors import Notice, nearest_name, suggestion
from compression_models.rules.groups import Groups
from compression_models.rules.rule import Rule


class UnknownName(Notice):
    """A rule names a party that has no obligations."""


def warn_of_unknown_names(rule: Rule, parties: Iterable[str]) -> None:
    """Point out members of groups that are not among the parties, and a centre that is nearly one of them."""
    centres, groupings = set(rule.new_parties()), [part.groups for part in rule.parts if isinstance(part, Groups)]
    known = set(parties) if centres or groupings else set()
    for members in groupings:
        if unknown := sorted(members.keys() - known - centres):
            others = f", nor do {len(unknown) - 1:,} more" if len(unknown) > 1 else ""
            advice = suggestion(unknown[0], sorted(known - members.keys()))
            _warn(f"The groups name {unknown[0]!r}, which has no obligations{others}.{advice}")
    for centre in sorted(centres - known):
        if twin := nearest_name(centre.strip(), sorted(known, reverse=True)):
            _warn(f"The centre {centre!r} is taken as a new party, apart from {twin!r}. Did you mean that one?")


def _warn(message: str) -> None:
    warnings.warn(message, UnknownName, stacklevel=1)  # One place of origin, so that Python shows each only once.
