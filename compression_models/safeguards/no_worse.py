"""The safeguard for a view in which nothing can be saved."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network
from compression_models.objectives.objective import NOISE, Objective
from compression_models.programs.polytope import Polytope
from compression_models.safeguards.guard import Guard, Linearised, Safeguard

UNIT = 1e-3  # of the excess, as a share of the view's value


@dataclass(frozen=True)
class NoWorse(Safeguard):
    label: str
    view: Objective

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"no worse in the view {self.label}"

    @property
    def has_gradient(self) -> bool:  # type: ignore[override]
        return self.view.has_gradient

    @property
    def is_factored(self) -> bool:  # type: ignore[override]
        return self.view.is_factored

    def for_search(self, network: Network, levels: int) -> Safeguard:
        return replace(self, view=self.view.for_search(network, levels))

    def breaches(self, change: Change) -> Iterator[Breach]:
        before, after = self.view(change.original), self.view(change.proposal)
        if after - before > NOISE * abs(before):
            yield Breach(self.name, (), f"It loses {after - before:,.6g} there.")

    def bind(self, polytope: Polytope) -> Guard:
        view, before = self.view.bind(polytope), self.view(polytope.network)
        unit = UNIT * abs(before) or 1.0

        def linearised(x: Floats) -> Linearised:
            def gradient(weights: Floats) -> Floats:
                assert view.value_and_gradient is not None
                return view.value_and_gradient(x)[1] * (weights[0] / unit)

            return np.array([(view(x) - before) / unit]), gradient

        return Guard(self.name, np.ones(1), linearised, self.has_gradient)
