"""What a rule is.

Every rule keeps each party's net position. A rule says the rest twice, on purpose: `constrain` gives
solvers its polytope, and `breaches` checks a finished network against the definition, sharing no code with it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from compression_models.arrays import Flags, Ints
from compression_models.errors import InputError
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets
from compression_models.rules.constraints import CLOSED, Bounds, Links, Rows


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a rule tells solvers about itself. Saying nothing is always safe, only slower.

    Attributes:
        closed_form: How the least gross is found with no solver, where the links of `frozen` stay as they are.
        only_bounds: It bounds links, and adds no rows.
        only_freezes: It does nothing but hold the links of `frozen`, and keep new links within `cliques`.
        only_shrinks: No obligation grows.
        only_pairs: It does nothing but bound the pairs of `named_pairs`.
        only_limits_growth: It allows any network in which no obligation grows.
        keeps_gross: Every network under it has the same gross.
        moves_cash: Net positions change by payments, which it checks itself.
        is_open: Within a clique, any pair that is not named may be linked, if no party's total debt grows.
    """

    closed_form: Literal["setoff", "direct", "original", "prescribed"] | None = None
    only_bounds: bool = False
    only_freezes: bool = False
    only_shrinks: bool = False
    only_pairs: bool = False
    only_limits_growth: bool = False
    keeps_gross: bool = False
    moves_cash: bool = False
    is_open: bool = False


class Rule:
    """Which networks may replace a given one. Rules intersect with `&`.

    Examples:
        >>> from netcompress import FixedExternal, Nonconservative
        >>> Nonconservative() & FixedExternal()
        Nonconservative() & FixedExternal()
    """

    name, traits = "rule", Traits()
    explanation = ""  # for a statement: why a party's debts have changed as they have
    flag = ""  # for a safeguard, its flag in the commands
    is_priceable = False  # it treats each pair that it does not name by itself, with no floor
    is_linear = True  # its polytope says all of it

    def __init_subclass__(cls) -> None:
        """A subclass with constraints of its own does not inherit what its parent says of the parent's."""
        if "constrain" in vars(cls) and "is_priceable" not in vars(cls):
            cls.is_priceable = False
        if "constrain" in vars(cls) and "traits" not in vars(cls):
            cls.traits = Traits(only_shrinks=cls.traits.only_shrinks, moves_cash=cls.traits.moves_cash)

    @property
    def only_shrinks(self) -> bool:
        return self.traits.only_shrinks

    @property
    def moves_cash(self) -> bool:
        return self.traits.moves_cash

    def cliques(self, network: Network) -> Ints:
        """A label for each party. A new link needs one label at both ends; `CLOSED` allows none."""
        return np.zeros(len(network.parties), dtype=np.int64)

    def frozen(self, network: Network) -> Flags:
        """The network's links that a closed form must leave as they are."""
        return np.zeros(network.links, dtype=bool)

    def constrain(self, links: Links) -> Iterable[Bounds | Rows]:
        raise NotImplementedError

    def most_new_debt(self, network: Network) -> int | None:
        """The most units by which links may grow in all, or None."""
        return None

    def breaches(self, change: Change) -> Iterable[Breach]:
        raise NotImplementedError

    def notes(self) -> Iterable[str]:
        """What a user should know before relying on it."""
        return ()

    @property
    def parts(self) -> tuple[Rule, ...]:
        return (self,)

    @property
    def clauses(self) -> tuple[Any, ...]:
        """The user's own limits in this rule, which an error may name as being in conflict."""
        return ()

    def with_clauses(self, kept: Sequence[Any]) -> Rule:
        """The rule with only these of its clauses."""
        return self if kept else Intersection(())

    def named_pairs(self, network: Network) -> Ints:
        """The keys of the pairs that it says something special about."""
        return np.zeros(0, dtype=np.int64)

    def prescribed(self, network: Network) -> Network | None:
        """The one network that it allows, if it is that strict."""
        return None

    def new_parties(self) -> Iterable[str]:
        """Those that it brings in, whether or not the network has them."""
        return ()

    def cash_of(self, network: Network) -> tuple[Ints, Ints] | None:
        """If parties pay in: the purse of each, and the units in each purse."""
        return None

    def absorbing(self, other: Rule) -> Rule | None:
        """One rule for both, where the other changes what this one means."""
        return None

    def in_sets(self, sets: NettingSets) -> Rule:
        """The same rule for a network in which each party appears once for each of its netting sets."""
        return self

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
    rules: tuple[Rule, ...]

    @property
    def parts(self) -> tuple[Rule, ...]:
        return self.rules

    @property
    def traits(self) -> Traits:  # type: ignore[override]
        shrinks = any(rule.traits.only_shrinks for rule in self.rules)
        binding = [rule for rule in self.rules if not (shrinks and rule.traits.only_limits_growth)]
        each = [rule.traits for rule in binding]
        main = {type(rule): rule.traits for rule in binding if not rule.traits.only_freezes}
        form = next(iter(main.values())).closed_form if len(main) == 1 else None
        return Traits(
            closed_form=form if form != "prescribed" or len(binding) == 1 else None,
            only_bounds=all(traits.only_bounds for traits in each),
            only_freezes=not main,
            only_shrinks=shrinks,
            moves_cash=any(traits.moves_cash for traits in each),
            is_open=[traits.is_open for traits in main.values() if not traits.only_pairs] == [True],
            keeps_gross=any(traits.keeps_gross for traits in each),
        )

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
            yield from rule.breaches(change)

    def __repr__(self) -> str:
        return " & ".join(map(repr, self.rules))


def require_rule(rule: object) -> None:
    if not isinstance(rule, Rule):
        raise InputError(f"A rule is an object such as Conservative(), not {rule!r}.")


def linear_part(rule: Rule) -> Rule:
    return rule if rule.is_linear else Intersection(tuple(part for part in rule.parts if part.is_linear))


def require_linear(rule: Rule) -> None:
    require_rule(rule)
    for part in rule.parts:
        if not part.is_linear:
            raise InputError(f"The safeguard '{part.name}' is not linear, so a model cannot hold it. Use `optimize`.")
