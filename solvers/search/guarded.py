"""Searching within safeguards that are not linear.

A descent minimises an augmented Lagrangian, which needs only one weighted sum of the banks' gradients. It aims a
little inside each limit. A point that is still outside is pulled back towards one that is known to be allowed.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from compression_models.arrays import Floats
from compression_models.objectives.objective import Evaluator
from compression_models.safeguards.guard import Guard, violation
from solvers.problem import Problem, ignore
from solvers.search.descent import Descent, Member, best_member

OUTSIDE = 1e100  # the value of a point that breaks a safeguard, times one plus its violation
STIFFNESS = 8.0  # the first penalty on the unguarded optimum, in multiples of its saving
LEAST_AIM = 1e-7


def evaluated(problem: Problem, x: Floats) -> Member:
    """Only a point within the safeguards counts as progress. Of the others, the nearer is the better."""
    if excess := violation(problem.safeguards, x):
        return x, OUTSIDE * (1 + excess)
    value = problem.objective(x)
    problem.progress(x, value)
    return x, value


def pulled_back(problem: Problem, x: Floats, anchor: Floats, shares: Iterable[float]) -> Floats:
    """The first allowed point that lies one of these shares of the way to the anchor, or else `x` as it is."""
    trials = (x + share * (anchor - x) for share in (0, *shares, 1))
    return next((trial for trial in trials if not violation(problem.safeguards, trial)), x)


@dataclass(frozen=True, eq=False)
class Penalty:
    """A price and a stiffness for each entry of the guards' excesses, and how far inside the limits to aim."""

    guards: Sequence[Guard]
    prices: Floats
    stiffness: Floats
    aim: float = LEAST_AIM

    @classmethod
    def first(cls, guards: Sequence[Guard], start: Floats, unguarded: Floats, saving: float) -> Penalty:
        """Stiff enough to outweigh what the move to the unguarded optimum saves. Large banks have more at stake."""
        moves = (guard.sizes @ (guard.excess(unguarded) - guard.excess(start)) ** 2 for guard in guards)
        parts = [guard.sizes * STIFFNESS * saving / max(move, 1e-10) for guard, move in zip(guards, moves, strict=True)]
        return cls(guards, np.zeros(sum(map(len, parts))), np.concatenate(parts))

    def excess(self, x: Floats) -> Floats:
        return np.concatenate([guard.excess(x) for guard in self.guards])

    def added_to(self, objective: Evaluator) -> Evaluator:
        ends = np.cumsum([len(guard.sizes) for guard in self.guards])[:-1]

        def both(x: Floats) -> tuple[float, Floats]:
            assert objective.value_and_gradient is not None
            value, gradient = objective.value_and_gradient(x)
            excesses, pulls = zip(*(guard.linearised(x) for guard in self.guards), strict=True)
            forces = self._forces(np.concatenate(excesses))
            for pull, own in zip(pulls, np.split(forces, ends), strict=True):
                gradient = gradient + pull(own) if own.any() else gradient
            return value + self._cost(forces), gradient

        return Evaluator(lambda x: objective(x) + self._cost(self._forces(self.excess(x))), both)

    def updated(self, excess: Floats, earlier: Floats, allowance: float, least_aim: float = LEAST_AIM) -> Penalty:
        """New prices, more stiffness where the excess hardly fell, and the aim that costs the `allowance`."""
        prices, is_slow = self._forces(excess), (excess > 0) & (excess + self.aim > 0.4 * (earlier + self.aim))
        aim = float(np.clip(allowance / (prices.sum() + 1e-300), least_aim, 1e-4))
        return Penalty(self.guards, prices, np.where(is_slow, 3, 1) * self.stiffness, aim)

    def _forces(self, excess: Floats) -> Floats:
        return np.maximum(0, self.prices + self.stiffness * (excess + self.aim))

    def _cost(self, forces: Floats) -> float:
        return float(((forces**2 - self.prices**2) / self.stiffness).sum() / 2)


class GuardedDescent(Descent):
    """A descent that ends within the safeguards. Its `penalty` is then a warm start for others."""

    def __init__(self, problem: Problem, baseline: float, precision: float, penalty: Penalty) -> None:
        super().__init__(problem, baseline, precision)
        self.penalty = penalty

    def run(self, x: Floats, rounds: int, route: Sequence[Evaluator]) -> Member:
        problem, objective = self.problem, self.problem.objective
        best, excess = evaluated(problem, x), np.full(len(self.penalty.prices), np.inf)
        smooth = (objective, *objective.guides)[-1]
        for stage in route:
            if stage in objective.guides:
                x, excess = self._step(stage, x, max(2, rounds // 3), excess)
            else:  # a detour, in other units than the penalty's
                x = self.minimise(stage, x, max(2, rounds // 3), stage(problem.start))
        for _ in range(min(4 + rounds, 30)):
            x, excess = self._step(smooth, x, min(rounds, 8), excess)
            found = evaluated(problem, x)
            gain, unused = best[1] - found[1], float(self.penalty.prices @ np.maximum(-excess, 0))
            best = best_member([best, found, *(self._retreats(x) if found[1] >= OUTSIDE else ())])
            is_settled = found[1] < OUTSIDE and max(gain, unused) <= 3 * self._allowance(found[1])
            if is_settled or not problem.seconds_left():
                break
        return best

    def _step(self, stage: Evaluator, x: Floats, rounds: int, earlier: Floats) -> tuple[Floats, Floats]:
        penalised = self.penalty.added_to(stage)
        x = self.minimise(penalised, x, rounds, stage(self.problem.start))
        x = self.settle(penalised, x, np.flatnonzero(x), 0.01 * self._allowance(self.problem.objective(x)))
        excess = self.penalty.excess(x)
        self.penalty = self.penalty.updated(excess, earlier, self._allowance(self.problem.objective(x)))
        return x, excess

    def _allowance(self, value: float) -> float:
        """What aiming inside may cost."""
        return min(100 * self.precision, 2e-3) * abs(self.baseline - value)

    def _retreats(self, x: Floats) -> Iterator[Member]:
        for start in self.problem.starts:
            anchor = self.problem.polytope.point(start)
            yield evaluated(self.problem, pulled_back(self.problem, x, anchor, np.geomspace(1e-4, 0.7, 14)))


class Descents:
    """Makes the descents of one search. Within safeguards, a first one finds the prices that the others start from."""

    def __init__(self, problem: Problem, baseline: float) -> None:
        self.problem, self.baseline = problem, baseline
        self.penalty: Penalty | None = None
        self.pilots: list[Member] = []
        if problem.safeguards:
            guides, unwatched = problem.objective.guides, replace(problem, on_progress=ignore)
            unguarded, value = Descent(unwatched, baseline, 1e-3).run(problem.start, 4, guides[:1])
            saving = abs(baseline - value) or 1e-9 * abs(baseline) or 1.0
            first = Penalty.first(problem.safeguards, problem.start, unguarded, saving)
            pilot = GuardedDescent(problem, baseline, 1e-5, first)
            self.pilots.append(pilot.run(problem.start, 20, guides))
            self.penalty = replace(pilot.penalty, stiffness=np.minimum(pilot.penalty.stiffness, 10 * first.stiffness))

    def __call__(self, precision: float = 1e-6) -> Descent:
        if self.penalty is None:
            return Descent(self.problem, self.baseline, precision)
        return GuardedDescent(self.problem, self.baseline, precision, self.penalty)
