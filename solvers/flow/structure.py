"""Recognise the rules that the flow methods can take without a variable for each pair.

A part of a rule is known by the class that wrote its `constrain`. So a subclass with constraints of its own is not
mistaken for its parent, and goes to a linear program like any other rule of a user's.
"""

from __future__ import annotations

from compression_models.overrides import defining_class
from compression_models.rules.basic import Bilateral, Conservative, FixedExternal, Hybrid, Nonconservative, Rerouting
from compression_models.rules.cash import Cash
from compression_models.rules.central import Central
from compression_models.rules.groups import Groups
from compression_models.rules.limits import Limits
from compression_models.rules.linear import GrossAtMost, LinearRule
from compression_models.rules.rule import Rule
from compression_models.safeguards.growth import MaxExposure, MaxNewDebt
from compression_models.safeguards.guard import Safeguard
from compression_models.safeguards.large_exposures import ExposureLimit

_FREEZE_LINKS = {FixedExternal, Groups}
_LIMIT_GROWTH = {MaxExposure, MaxNewDebt}
_BOUND_LINKS = {Conservative, Cash, Central, Limits, MaxExposure, ExposureLimit, *_FREEZE_LINKS}
_CAP_TOTAL_DEBTS = {Nonconservative, Hybrid, Rerouting}
_TREAT_NEW_PAIRS_ALIKE = {Limits, ExposureLimit, LinearRule, GrossAtMost, Safeguard, *_FREEZE_LINKS, *_LIMIT_GROWTH}


def kinds(rule: Rule) -> set[type | None]:
    """The classes behind the rule's parts. Limits on growth are left out where nothing may grow anyway."""
    found = {defining_class(part, "constrain") for part in rule.parts}
    return found - _LIMIT_GROWTH if rule.only_shrinks else found


def main_kind(rule: Rule) -> type | None:
    """The class of a rule that stands alone, apart from parts that only keep some links as they are."""
    main = kinds(rule) - _FREEZE_LINKS
    return main.pop() if len(main) == 1 else None


def only_bounds_links(rule: Rule) -> bool:
    """Whether net positions and a floor and cap for each link are all that the rule asks."""
    return kinds(rule) <= _BOUND_LINKS


def is_transportation(rule: Rule) -> bool:
    """Whether any pair that the rule does not name may be linked, as long as no party's total debt grows."""
    return kinds(rule) - _FREEZE_LINKS - {Limits} in ({Nonconservative}, {Hybrid})


def has_own_limits(rule: Rule) -> bool:
    """Whether it may bring amounts other than the network's own, which could have more decimals."""
    return not kinds(rule) <= {Conservative, Bilateral, Safeguard, *_CAP_TOTAL_DEBTS, *_FREEZE_LINKS}


def can_price_pairs(rule: Rule) -> bool:
    """Whether pairs can be left out of a model, and added when their reduced costs call for them."""
    found = kinds(rule)
    return rule.only_shrinks or (bool(found & _CAP_TOTAL_DEBTS) and found <= _CAP_TOTAL_DEBTS | _TREAT_NEW_PAIRS_ALIKE)
