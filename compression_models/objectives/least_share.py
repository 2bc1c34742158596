"""Several objectives as one: the least share that a network keeps of each one's best saving."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE, Evaluator, Objective
from compression_models.programs.polytope import Polytope

SHARPNESS = (5, 20, 80, 300, 1_000)  # of the soft minima that guide a search


def share_of(saving: float, best: float) -> float:
    """The saving over the best one. Where the original is ruled out the best can be a loss, and 1 is still best."""
    return 1 - (best - saving) / abs(best)


@dataclass(frozen=True, eq=False)
class LeastShare(Objective):
    """Minus the least share. Each view's best saving is the best among the `optima`."""

    views: tuple[Objective, ...]
    original: Network
    optima: tuple[Network, ...]

    _smoothed_originals: dict[int, Floats] = field(default_factory=dict, init=False, repr=False)

    name = "least share of several views"

    def __call__(self, network: Network) -> float:
        pairs = zip(self.views, self.scales, strict=True)
        return -min(share_of(before - view(network), best) for view, (before, best) in pairs)

    @property
    def has_gradient(self) -> bool:
        return all(view.has_gradient for view in self.views)

    @property
    def is_thread_safe(self) -> bool:  # type: ignore[override]
        return all(view.is_thread_safe for view in self.views)

    @property
    def is_factored(self) -> bool:  # type: ignore[override]
        return all(view.is_factored for view in self.views)

    def for_search(self, network: Network, levels: int | None = None) -> Objective:
        views = tuple(view.for_search(network, levels) for view in self.views)
        return self if all(map(operator.is_, views, self.views)) else replace(self, views=views)

    def variables(self, polytope: Polytope) -> Polytope:
        return reduce(lambda variables, view: view.variables(variables), self.views, polytope)

    def bind(self, polytope: Polytope) -> Evaluator:
        bound, (befores, bests) = [view.bind(polytope) for view in self.views], np.array(self.scales).T
        if not self.has_gradient:
            return Evaluator(_soft_least(bound, befores, bests, math.inf).value)
        start, guides = polytope.point(self.original), []
        for k, sharpness in enumerate(SHARPNESS):
            stage = [view.guides[min(k, len(view.guides) - 1)] if view.guides else view for view in bound]
            if k not in self._smoothed_originals:
                each = zip(stage, bound, befores, strict=True)
                self._smoothed_originals[k] = np.array(
                    [known if view is own else view(start) for view, own, known in each]
                )
            guides.append(_soft_least(stage, self._smoothed_originals[k], bests, sharpness))
        return replace(_soft_least(bound, befores, bests, math.inf), guides=tuple(guides))

    @cached_property
    def scales(self) -> list[tuple[float, float]]:
        """Each view's value for the original, and its best saving."""
        befores = [view(self.original) for view in self.views]
        return [
            (before, before - min(map(view, self.optima)) or NOISE * abs(before) or 1.0)
            for view, before in zip(self.views, befores, strict=True)
        ]


def _soft_least(views: Sequence[Evaluator], befores: Floats, bests: Floats, sharpness: float) -> Evaluator:
    def least(values: Sequence[float]) -> tuple[float, Floats]:
        """Minus the soft minimum of the shares, and its derivative by each value."""
        shares = 1 - (bests - befores + values) / np.abs(bests)
        if sharpness == math.inf:
            return -float(shares.min()), (np.arange(len(shares)) == shares.argmin()) / np.abs(bests)
        weights = np.exp(sharpness * (shares.min() - shares))
        return float(np.log(weights.sum()) / sharpness - shares.min()), weights / weights.sum() / np.abs(bests)

    def both(x: Floats) -> tuple[float, Floats]:
        found = [view.value_and_gradient(x) for view in views if view.value_and_gradient]
        value, weights = least([value for value, _ in found])
        return value, reduce(
            operator.add, (slopes * weight for (_, slopes), weight in zip(found, weights, strict=True))
        )

    return Evaluator(lambda x: least([view(x) for view in views])[0], both)
