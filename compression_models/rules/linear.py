"""Linear constraints across links."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np
import scipy

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.networks.sets import NettingSets
from compression_models.rules.constraints import Bounds, Links, Role, Rows, keys_of, places_of
from compression_models.rules.rule import Intersection, Rule


@dataclass(frozen=True)
class LinearRule(Rule):
    """One linear constraint on named pairs: `lower <= sum(coefficient * amount) <= upper`.

    With whole coefficients up to 1,024 it holds exactly. Otherwise the sum is allowed a relative error of 1e-14.

    Args:
        coefficients: The coefficient of each (debtor, creditor) pair. Other pairs do not count.
        lower: The least value of the sum, in the input's units, or None.
        upper: The greatest value of the sum, or None.
        name: What results and error messages call the rule.

    Raises:
        InputError: If it has neither limit, or every coefficient is zero.

    Example:
        >>> from netcompress import Nonconservative
        >>> rule = LinearRule({("A", "C"): 1, ("B", "C"): 1}, upper=50, name="exposure of C")
        >>> str(Nonconservative() & rule)
        'nonconservative & exposure of C'
    """

    coefficients: Mapping[tuple[str, str], float]
    lower: money.Amount | None = None
    upper: money.Amount | None = None
    name: str = "linear rule"

    def __post_init__(self) -> None:
        if self.lower is None and self.upper is None:
            raise InputError(f"The rule {self.name!r} needs a lower side, an upper side or both.")
        if not any(map(money.exact, self.coefficients.values())):
            raise InputError(f"The rule {self.name!r} needs a coefficient that is not zero.")

    @property
    def clauses(self) -> tuple[Any, ...]:
        return (self,)

    def with_clauses(self, kept: Sequence[Any]) -> Rule:
        return self if kept else Intersection(())

    def named_pairs(self, network: Network) -> Ints:
        return keys_of(network, self.coefficients, f"The rule {self.name!r}")

    def in_sets(self, sets: NettingSets) -> Rule:
        own = {each: factor for pair, factor in self.coefficients.items() for each in sets.pairs(*pair)}
        return replace(self, coefficients=own or self.coefficients)

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        places = places_of(links, list(self.coefficients), f"The rule {self.name!r}")
        values = np.array(list(self.coefficients.values()), dtype=float)
        columns, factors = places[places >= 0], values[places >= 0]
        scale = 1.0 if self._is_whole else _row_scale(factors if factors.any() else values)
        cells = (factors.astype(np.int64) if self._is_whole else factors / scale, (np.zeros_like(columns), columns))

        def in_units(side: money.Amount) -> Any:
            units = money.exact(side) * 10**links.network.decimals / Fraction(scale)
            return int(units) if units.denominator == 1 and abs(units) <= money.MAX_UNITS else float(units)

        lower, upper = (None if side is None else in_units(side) for side in (self.lower, self.upper))
        yield Rows(self.name, scipy.sparse.csc_array(cells, shape=(1, len(links.original))), lower, upper)

    def breaches(self, change: Change) -> Iterator[Breach]:
        grid, factors = 10**change.decimals, [money.exact(value) for value in self.coefficients.values()]
        amounts = change.after_by_name(list(self.coefficients))
        terms = [factor * int(units) / grid for factor, units in zip(factors, amounts, strict=True)]
        # Fractional coefficients are floats, so the sum is then granted their rounding error.
        noise = 0 if self._is_whole else max(map(abs, factors)) / grid / 10**5 + sum(map(abs, terms)) / 10**14
        for words, side, sign in (("at least", self.lower, -1), ("at most", self.upper, 1)):
            if side is not None and sign * (sum(terms) - money.exact(side)) > noise:
                yield Breach(self.name, (), f"The sum is {float(sum(terms)):,}, but it must be {words} {side}.")

    def notes(self) -> Iterator[str]:
        yield (
            "The status and the bound compare the result only with networks that have the same number of decimals. "
            "Under a linear rule, finer amounts may do slightly better. To allow them, give the input more decimals."
        )

    @property
    def _is_whole(self) -> bool:
        return all(value == round(value) and abs(value) <= 2**10 for value in map(float, self.coefficients.values()))


def _row_scale(coefficients: Floats) -> float:
    """Solvers drop tiny coefficients. Dividing by this brings the largest near 1, unless the smallest needs more."""
    sizes = np.abs(coefficients[coefficients != 0])
    return 2.0 ** math.ceil(math.log2(np.clip(2**10 * sizes.min(), sizes.max() / 2**30, sizes.max())))


@dataclass(frozen=True)
class GrossAtMost(Rule):
    """A cap on the gross of the whole network."""

    amount: money.Amount
    name = "gross cap"

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        cap = math.floor(money.exact(self.amount) * 10**links.network.decimals)
        ones = scipy.sparse.csc_array(np.ones((1, len(links.original)), np.int8))
        yield Rows("gross_cap", ones, None, np.array([cap]), role=Role.ALL_LINKS)

    def breaches(self, change: Change) -> Iterator[Breach]:
        gross = int(change.after.sum())
        if Fraction(gross, 10**change.decimals) > money.exact(self.amount):
            yield Breach(self.name, (), f"The gross is {change.show(gross)}, above {self.amount}.")
