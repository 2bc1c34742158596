"""How one run of the annealer cools."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

COOLING = 20  # by this factor the temperature falls before the freezing
FREEZING = 0.12  # the last share of a run, in which the guidance is off and the temperature falls a hundredfold more
HARDENING = 0.75  # the share of a run after which default costs have come in fully
GUIDANCE = 0.8
MOVES_PER_PAIR = 400  # of parties, in a run that has time to settle


@dataclass(frozen=True)
class Schedule:
    """`temperature` is the first one, in multiples of what a typical default in one scenario costs.

    With some `softness`, a bank that is only a little short passes on little of its default costs at first. That breaks
    up cascades, so that the run can find networks in which several banks survive only together.
    """

    moves: int
    temperature: float
    softness: float

    @classmethod
    def at_random(cls, moves: int, parties: int, rng: np.random.Generator, *, is_reheating: bool) -> Schedule:
        """No one schedule suits all problems, so each run draws its own. Reheating stays near the given network."""
        thoroughness = min(1.0, moves / (MOVES_PER_PAIR * parties**2))  # a hurried run cannot recover from softness
        if is_reheating:
            softness = rng.uniform(0, 0.3) if rng.random() < 0.5 * thoroughness else 0.0
            return cls(moves, 10 ** rng.uniform(-2.4, -1.6), softness)
        softness = rng.uniform(0.2, 1.5) if rng.random() < 0.65 else rng.uniform(0, 0.2)
        temperature = 10 ** rng.uniform(-1.9 - 0.4 * thoroughness, -0.95)
        return cls(moves, temperature, softness if rng.random() < thoroughness else 0.0)

    def at(self, progress: float) -> tuple[float, float, float]:
        """The temperature, the guidance and the softness once this share of the run is done."""
        frozen = max(0.0, progress - 1 + FREEZING) / FREEZING
        temperature = self.temperature * COOLING ** -min(1, progress / (1 - FREEZING)) * 100**-frozen
        return temperature, 0.0 if frozen else GUIDANCE, self.softness * max(0.0, 1 - progress / HARDENING) ** 2
