"""Turn whatever a user passes as an objective into an `Objective` that can be trusted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Evaluator, Objective, finite
from compression_models.overrides import offers
from compression_models.programs.polytope import Polytope
from compression_models.rules.rule import Rule

_PROTOCOL = ("__call__", "gradient", "lower_bound", "pyomo_expression")


@dataclass(frozen=True)
class Function(Objective):
    """A callable, with only those of its optional methods that were written for its own `__call__`."""

    function: Any

    def __call__(self, network: Network) -> float:
        return finite(self.function(network), "objective")

    @property
    def name(self) -> str:  # type: ignore[override]
        return str(self.function.name) if self._offers("name") else Objective.name

    @property
    def is_thread_safe(self) -> bool:  # type: ignore[override]
        return self._offers("is_thread_safe") and self.function.is_thread_safe

    def gradient(self, network: Network) -> Floats:
        return self.function.gradient(network)

    def lower_bound(self, network: Network, rule: Rule) -> float | None:
        return self.function.lower_bound(network, rule) if self._offers("lower_bound") else None

    def pyomo_expression(self, model: Any) -> Any:
        return self.function.pyomo_expression(model)

    def bind(self, polytope: Polytope) -> Evaluator:
        is_current = self._offers("bind") and offers(self.function, "bind", given="gradient")
        return self.function.bind(polytope) if is_current else super().bind(polytope)

    def _offers(self, method: str) -> bool:
        return offers(self.function, method, given="__call__")


def as_objective(objective: Objective | Callable[[Network], float]) -> Objective:
    """Wrap a plain function, or a subclass that overrides part of a finished objective such as `Gross`.

    Such a subclass must not be taken for its parent, whose kernels and bounds would skip the override.
    """
    if not callable(objective) or isinstance(objective, type):
        raise InputError(f"An objective is a function of a network, such as Entropy(), not {objective!r}.")
    return objective if isinstance(objective, Objective) and not _overrides_parent(objective) else Function(objective)


def name_in_messages(goal: Objective) -> str:
    """The objective's name. A user's objective that has none is called after its class or its function."""
    if goal.name != Objective.name:
        return goal.name
    own = goal.function if isinstance(goal, Function) else goal
    name = getattr(own, "__name__", type(own).__name__)
    return f"your objective {name!r}" if name.isidentifier() else "your objective"


def _overrides_parent(objective: Objective) -> bool:
    classes = [each for each in type(objective).__mro__ if each is not Objective]
    first = max((k for k, each in enumerate(classes) if "__call__" in vars(each)), default=0)
    overrides = any(method in vars(subclass) for subclass in classes[:first] for method in _PROTOCOL)
    return overrides or (objective.is_linear and not offers(objective, "cost", given="exact"))
