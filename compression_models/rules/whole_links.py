"""Whole trades, in a network that has one trade on each link."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from compression_models.networks.change import Breach, Change
from compression_models.rules.basic import Conservative
from compression_models.rules.constraints import Bounds, Links
from compression_models.rules.rule import Intersection, Rule


@dataclass(frozen=True)
class WholeLinks(Rule):
    """Each obligation is terminated in full or left as it is. Its linear constraints only say that none grows."""

    name, only_shrinks, is_linear = "whole trades", True, False

    def constrain(self, links: Links) -> Iterator[Bounds]:
        yield Bounds(cap=links.original)

    def breaches(self, change: Change) -> Iterator[Breach]:
        is_cut = (change.after != 0) & (change.after != change.before)
        yield from change.link_breaches(self.name, is_cut, "a trade is terminated in full or left as it is")


def has_whole_links(rule: Rule) -> bool:
    return WholeLinks() in rule.parts


def without_whole_links(rule: Rule) -> Rule:
    """The rule under which trades may also be terminated in part."""
    if not has_whole_links(rule):
        return rule
    return Intersection(tuple(part for part in rule.parts if part != WholeLinks())) & Conservative()
