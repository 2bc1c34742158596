"""The protocol for a rule: which networks may replace a given one.

Every rule keeps each party's net position. A built-in rule states the rest twice, on purpose: `constrain` gives
solvers their feasible set, and `breaches` checks a finished network against the definition, sharing no code with it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.errors import InputError
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets
from compression_models.overrides import defining_class, offers
from compression_models.rules.checking import constraint_breaches
from compression_models.rules.constraints import CLOSED, Bounds, Links, Rows
from compression_models.rules.structure import RuleStructure


class Rule(RuleStructure):
    """Which networks may replace a given one. Subclass it and write `constrain`.

    Net positions are always kept, so a rule only states what else must hold. Combine rules with `&`. A rule of your
    own usually goes with `Conservative()` or `Nonconservative()`, and then works with every solver and model.

    Attributes:
        name: What results and error messages call the rule.

    Example:
        >>> import netcompress as nc
        >>> class KeepHalf(nc.Rule):
        ...     name = "keep half of each debt"
        ...     def constrain(self, links):
        ...         yield nc.Bounds(floor=links.original / 2)
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 8)])
        >>> nc.maximal_compression(network, nc.Conservative() & KeepHalf())
        <Result: optimal, gross 18 -> 10, 2 links>
    """

    name = "rule"

    def constrain(self, links: Links) -> Iterable[Bounds | Rows]:
        """State the rule as bounds and linear constraints. This is the one method that a subclass must write.

        Args:
            links: The pairs of parties to constrain, with what each owes now. Amounts are whole numbers of the
                network's smallest unit, such as cents.

        Returns:
            Any number of `Bounds` and `Rows`, each with one entry or column for each of the `links`.
        """
        raise InputError(f"The rule {type(self).__name__} must define `constrain(self, links)`.")

    def breaches(self, change: Change) -> Iterable[Breach]:
        """Optional: check a proposal independently of `constrain`, with messages of your own.

        By default a proposal is checked against the constraints themselves.

        Args:
            change: The networks to compare, as `change.original` and `change.proposal`.

        Returns:
            A `Breach` for each way in which the proposal breaks the rule.
        """
        return constraint_breaches(self.name, self.constrain, change)

    @property
    def parts(self) -> tuple[Rule, ...]:
        """The rules that were combined with `&` to make this one."""
        return (self,)

    def __and__(self, other: Rule) -> Rule:
        if not isinstance(other, Rule):
            return NotImplemented
        parts = list(self.parts)
        for part in other.parts:
            for known in list(parts):
                if both := known.absorbing(part) or part.absorbing(known):
                    parts.remove(known)
                    part = both
            parts.append(part)
        return Intersection(tuple(parts))

    def __str__(self) -> str:
        return " & ".join(part.name for part in self.parts)


@dataclass(frozen=True, repr=False)
class Intersection(Rule):
    """The networks that all of several rules allow. This is what `&` makes."""

    rules: tuple[Rule, ...]

    @property
    def parts(self) -> tuple[Rule, ...]:
        return self.rules

    @property
    def only_shrinks(self) -> bool:  # type: ignore[override]
        return any(rule.only_shrinks for rule in self.rules)

    @property
    def keeps_gross(self) -> bool:  # type: ignore[override]
        return any(rule.keeps_gross for rule in self.rules)

    @property
    def moves_cash(self) -> bool:  # type: ignore[override]
        return any(rule.moves_cash for rule in self.rules)

    def frozen(self, network: Network) -> Flags:
        return np.any([rule.frozen(network) for rule in self.rules], axis=0)

    def cliques(self, network: Network) -> Ints:
        labels = np.array([rule.cliques(network) for rule in self.rules])
        closed = (labels == CLOSED).any(axis=0)
        return np.where(closed, CLOSED, np.unique(labels, axis=1, return_inverse=True)[1].ravel())

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        for rule in self.rules:
            yield from rule.constrain(links)

    def named_pairs(self, network: Network) -> Ints:
        return np.unique(np.concatenate([super().named_pairs(network), *(r.named_pairs(network) for r in self.rules)]))

    def prescribed(self, network: Network) -> Network | None:
        return next((found for rule in self.rules if (found := rule.prescribed(network)) is not None), None)

    def new_parties(self) -> Iterable[str]:
        return [party for rule in self.rules for party in rule.new_parties()]

    def cash_of(self, network: Network) -> tuple[Ints, Ints] | None:
        return next(filter(None, (rule.cash_of(network) for rule in self.rules)), None)

    def in_sets(self, sets: NettingSets) -> Rule:
        return Intersection(tuple(part for rule in self.rules for part in rule.in_sets(sets).parts))

    def most_new_debt(self, network: Network) -> int | None:
        budgets = (rule.most_new_debt(network) for rule in self.rules)
        return min((budget for budget in budgets if budget is not None), default=None)

    @property
    def is_linear(self) -> bool:  # type: ignore[override]
        return all(rule.is_linear for rule in self.rules)

    def breaches(self, change: Change) -> Iterator[Breach]:
        for rule in self.rules:
            yield from all_breaches(rule, change)

    def __repr__(self) -> str:
        return " & ".join(map(repr, self.rules))


def all_breaches(rule: Rule, change: Change) -> Iterator[Breach]:
    """A subclass that changes `constrain` inherits a check that does not know of the change, so check both."""
    yield from rule.breaches(change)
    if defining_class(rule, "breaches") is not Rule and not offers(rule, "breaches", given="constrain"):
        yield from constraint_breaches(rule.name, rule.constrain, change)


def require_rule(rule: object) -> None:
    if not isinstance(rule, Rule):
        advice = (
            " For the whole rule of an instance, use netcompress.rule_of(instance)." if isinstance(rule, str) else ""
        )
        raise InputError(f"A rule is an object such as Conservative(), not {rule!r}.{advice}")


def linear_part(rule: Rule) -> Rule:
    """The rule without those of its safeguards that are not linear."""
    return rule if rule.is_linear else Intersection(tuple(part for part in rule.parts if part.is_linear))


def require_linear(rule: Rule) -> None:
    require_rule(rule)
    for part in rule.parts:
        if not part.is_linear:
            raise InputError(f"The safeguard '{part.name}' is not linear, so a model cannot hold it. Use `optimize`.")
