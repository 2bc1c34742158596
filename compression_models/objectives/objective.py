"""The protocol for an objective: the figure of a network that a compression minimises."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError
from compression_models.networks import money
from compression_models.networks.network import Network, relink
from compression_models.objectives.words import Words
from compression_models.overrides import offers
from compression_models.programs.polytope import Polytope
from compression_models.rules.rule import Rule

NOISE = 1e-12  # the relative rounding error of a figure that is computed without approximation


@dataclass(frozen=True, eq=False)
class Evaluator:
    """An objective as a function of a polytope's point `x`, in the objective's own units. Call it for the value.

    Attributes:
        value: The function itself.
        value_and_gradient: Returns the value and the gradient together. It is None if there is no gradient.
        cost: For a linear objective, an integer cost for each variable. The gross is `polytope.scale` times `cost @ x`.
            A weighted gross is that product divided by `10**d`, where `d` is the number of decimals in its weights.
        guides: Smoothed versions of an objective that has flat parts or jumps, the smoothest first.
        detours: Continuation paths. Each is a sequence of related objectives, and minimising them in turn can lead
            to a better local optimum.
    """

    value: Callable[[Floats], float]
    value_and_gradient: Callable[[Floats], tuple[float, Floats]] | None = None
    cost: Ints | None = None
    guides: tuple[Evaluator, ...] = ()
    detours: tuple[tuple[Evaluator, ...], ...] = ()

    def __call__(self, x: Floats) -> float:
        """Give the objective's value.

        Args:
            x: A point of the polytope.
        """
        return self.value(x)


class Objective:
    """A figure of a network to be minimised. Subclass it and write `__call__`.

    Any plain function of a network also works as an objective. A subclass can add three optional methods: `gradient`
    allows the faster searches, `lower_bound` lets a result state its gap, and `pyomo_expression` allows `to_pyomo`,
    `export_model` and the Pyomo solvers. If you override `__call__` of a built-in objective, the optional methods
    that it inherits are no longer used, because they describe another function.

    Attributes:
        name: What results and reports call the objective.
        is_thread_safe: Set it to True if several threads may call the objective at once.

    Example:
        >>> import netcompress as nc
        >>> class SumOfSquares(nc.Objective):
        ...     name = "sum of squares"
        ...     def __call__(self, network):
        ...         return (network.to_numpy() ** 2).sum()
        ...     def gradient(self, network):
        ...         return 2 * network.to_numpy()
        >>> print(SumOfSquares()(nc.Network.from_obligations([("A", "B", 3), ("B", "C", 4)])))
        25.0
    """

    name = "objective"
    is_thread_safe = False
    is_linear = False  # only `Gross` and its weighted form are
    is_factored = False  # whether its surrogate gives the gradient for all pairs as a product of thin matrices

    def __call__(self, network: Network) -> float:
        """Compute the objective. This is the one method that a subclass must write.

        Args:
            network: The obligations to judge.

        Returns:
            A finite number. Lower is better.
        """
        raise InputError(f"The objective {type(self).__name__} must define `__call__(self, network)`.")

    def gradient(self, network: Network) -> Floats:
        """Optional: differentiate the objective with respect to every possible obligation.

        Args:
            network: Where to take the gradient.

        Returns:
            An array shaped like `network.to_numpy()`, with a row for each debtor and a column for each creditor.
        """
        raise NotImplementedError

    def lower_bound(self, network: Network, rule: Rule) -> float | None:
        """Optional: give a value that no compression can beat. Results say that the bound is the objective's own.

        Args:
            network: The original obligations.
            rule: Which networks may replace them.

        Returns:
            The bound, or None if none is known for this rule.
        """
        return None

    def pyomo_expression(self, model: Any) -> Any:
        """Optional: write the objective in a Pyomo model. You may add variables and constraints to the model.

        Args:
            model: The rule as a model, with `model.amount[debtor, creditor]` for each pair in `model.links`.

        Returns:
            The Pyomo expression to minimise.
        """
        raise NotImplementedError

    @property
    def has_gradient(self) -> bool:
        """Whether solvers can get a gradient."""
        return self._offers("gradient") or self._offers("bind")

    @property
    def has_program(self) -> bool:
        """Whether the objective can be written as a Pyomo model."""
        return self._offers("pyomo_expression")

    def bind(self, polytope: Polytope) -> Evaluator:
        """Express the objective in a polytope's variables, as solvers need it.

        The default builds a `Network` for each point. Override it for speed, and then give the gradient too.

        Args:
            polytope: The feasible set, which says what each variable stands for.

        Returns:
            The objective and its gradient as functions of the point.
        """
        decimals = min(money.finest_decimals(2 * float(polytope.network.gross)), polytope.network.decimals + 12)
        grid = replace(polytope.network, decimals=decimals)

        def network_at(x: Floats) -> Network:
            units = np.rint(np.maximum(x, 0) * (polytope.scale * 10.0**decimals)).astype(np.int64)
            return relink(grid, polytope.debtors, polytope.creditors, units)

        def value_and_gradient(x: Floats) -> tuple[float, Floats]:
            network = network_at(x)
            gradient = _checked_gradient(self.gradient(network), network)
            return finite(self(network), "objective"), gradient[polytope.debtors, polytope.creditors] * polytope.scale

        return Evaluator(
            lambda x: finite(self(network_at(x)), "objective"), value_and_gradient if self.has_gradient else None
        )

    # The methods below serve the built-in objectives, and are not part of the public protocol.

    def exact(self, network: Network) -> Decimal | float:
        # The value with every digit, if it is an amount of money.
        return self(network)

    def cost(self, polytope: Polytope) -> tuple[Ints, float]:
        # For a linear objective: a whole-number cost for each variable, and what one unit of that cost is worth.
        raise NotImplementedError

    def variables(self, polytope: Polytope) -> Polytope:
        # The same feasible set in the variables that this objective needs.
        return polytope

    def for_search(self, network: Network, levels: int | None = None) -> Objective:
        # A surrogate for a search to minimise. For a large system, it takes the market at this many `levels`.
        return self

    def standard_error(self, network: Network) -> float | None:
        # The sampling error of the value, or None if nothing was sampled.
        return None

    def notes(self, network: Network) -> Iterable[str]:
        # What a user should know before trusting the value for this network.
        return ()

    @property
    def words(self) -> Words:
        # How summaries and reports speak of this objective.
        return Words.plain(self.name, "its own units")

    def _offers(self, method: str) -> bool:
        return offers(self, method, given="__call__")


def finite(value: float, kind: str) -> float:
    """Check the answer of a user's function, which must be a finite number."""
    try:
        if math.isfinite(value):
            return float(value)
    except TypeError:
        pass
    raise InputError(f"The {kind} returned {value!r}, but it must return a finite number.")


def _checked_gradient(gradient: Any, network: Network) -> Floats:
    found, shape = np.asarray(gradient, dtype=float), (len(network.parties), len(network.names))
    if found.shape != shape or not np.isfinite(found).all():
        raise InputError(
            f"The objective's gradient must be an array of finite numbers shaped like `network.to_numpy()`, which is "
            f"{shape}. It returned one of shape {found.shape}{' with NaN or infinity' if found.shape == shape else ''}."
        )
    return found
