"""A safeguard that no polytope can hold, and the form in which a solver sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.programs.polytope import Polytope
from compression_models.rules.constraints import Bounds, Links, Rows
from compression_models.rules.rule import Rule

Linearised = tuple[Floats, Callable[[Floats], Floats]]  # figures, and from their weights to the gradient of the sum
TOLERANCE = 1e-9  # a solver's floats miss net positions by enough to show this much excess


@dataclass(frozen=True, eq=False)
class Guard:
    """A safeguard as a function of a polytope's `x`. It holds where no entry of `excess(x)` is above zero.

    Aim a little inside, at about −1e-6, so that rounding cannot cross it.

    Attributes:
        name: The safeguard and its limit.
        sizes: A weight for each entry of `excess(x)`: the share of the system that the entry concerns.
        linearised: Gives `excess(x)` together with a function from weights to `gradient(x, weights)`.
        has_gradient: Whether `gradient` works. It does not for a view or a contagion model that has none.
    """

    name: str
    sizes: Floats
    linearised: Callable[[Floats], Linearised]
    has_gradient: bool = True

    def excess(self, x: Floats) -> Floats:
        """How far each bank, in the order of the banks file, is past its limit.

        Args:
            x: A point of the polytope.
        """
        return self.linearised(x)[0]

    def gradient(self, x: Floats, weights: Floats) -> Floats:
        """The gradient of `weights @ excess(x)`, at the cost of about one evaluation.

        Args:
            x: A point of the polytope.
            weights: One for each entry of `excess(x)`.
        """
        return self.linearised(x)[1](np.array(weights, dtype=float))


class Safeguard(Rule):
    """The original always meets it."""

    is_linear, has_gradient, is_factored = False, True, True

    def constrain(self, links: Links) -> Iterable[Bounds | Rows]:
        return ()

    def bind(self, polytope: Polytope) -> Guard:
        raise NotImplementedError

    def for_search(self, network: Network, levels: int) -> Safeguard:
        """A cheaper surrogate for a large system, which takes the market at this many levels."""
        return self


def safeguards_of(rule: Rule) -> list[Safeguard]:
    return [part for part in rule.parts if isinstance(part, Safeguard)]


def violation(guards: Sequence[Guard], x: Floats) -> float:
    """The largest excess, or zero where all hold."""
    worst = max((float(guard.excess(x).max(initial=0)) for guard in guards), default=0.0)
    return worst if worst > TOLERANCE else 0.0
