"""Descent for thousands of banks.

It works on a surrogate that clears a few hundred market levels at once. Each round prices all pairs for a vertex,
steps towards it, and then settles the amounts on the links in use. Only exact figures decide what is returned.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, cast

import numpy as np

from compression_models.arrays import Floats
from compression_models.networks.network import Network
from compression_models.objectives.objective import Evaluator
from compression_models.programs.polytope import AnyPair
from compression_models.risk.gradients import FactoredGradient
from compression_models.rules.rule import Intersection
from compression_models.safeguards.guard import Guard, Safeguard, safeguards_of, violation
from solvers.bounds.table import leaving_time_for_bound
from solvers.finishing.answers import best_of, rounded_within_safeguards, tie
from solvers.flow.structure import can_price_pairs
from solvers.large.mix import Mix
from solvers.large.preparation import precompute_summary, prepared_for_pricing
from solvers.large.steps import Steps
from solvers.problem import (
    Problem,
    Solution,
    StopReason,
    bind_safeguards,
    for_finishing,
    with_share_of_time,
    with_time_limit,
)
from solvers.search.descent import NOISE, Descent, line_search
from solvers.search.guarded import OUTSIDE, Penalty, pulled_back
from solvers.search.sparsification import sparsify
from solvers.solver import BaseSolver

LARGE = 250  # banks, from which it is the better search
LEVELS = (128, 512)  # of the surrogates, for the first rounds and for the last
EXACT_UP_TO = 700  # banks, for which the amounts are settled once more on the exact risk
PRECISION = (1e-3, 5e-5)  # a stage ends when its last two rounds have each added less than this to the saving
ROUNDS = 60
SETTLING = 8  # projected gradient steps in a round
FINISHING = 0.1  # the share of the time that is kept for sparsifying and rounding
LEAST_SHARE = 0.3  # of the time, which the search gets however long the summary's figures take


@dataclass(frozen=True)
class Sparse(BaseSolver):
    """Its problem holds only the pairs that its starts use. It finds others for itself, by pricing."""

    name, supports = "sparse", "differentiable"

    @property
    def solves(self) -> str:
        return "the built-in risks with a gradient"

    def refusal(self, problem: Problem) -> str | None:
        is_factored = problem.goal.is_factored and all(each.is_factored for each in safeguards_of(problem.rule))
        fits = is_factored and can_price_pairs(problem.rule)
        return super().refusal(problem) or (None if fits else "takes only the built-in risks and rules")

    def is_good_choice(self, problem: Problem) -> bool:
        return len(problem.network.parties) >= LARGE

    def prepare(self, problem: Problem) -> Problem:
        return prepared_for_pricing(problem)

    def solve(self, problem: Problem) -> Solution:
        seconds, reporting = problem.seconds_left(), 2 * precompute_summary(problem, problem.maximal)
        available = leaving_time_for_bound(problem).seconds_left() - reporting
        problem = with_time_limit(problem, max(available, LEAST_SHARE * seconds))
        search = _Search(with_share_of_time(problem, 1 - FINISHING))
        try:
            search.run()
        except KeyboardInterrupt:
            problem.cancelled.set()
        reason = StopReason.CONVERGED if search.problem.seconds_left() else StopReason.TIME_LIMIT
        network = search.finished(problem)
        precompute_summary(problem, network)
        return Solution(network, reason)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.steps, self.before = problem, Steps(problem), problem.goal(problem.network)
        self.penalty: Penalty | None = None
        self._use(LEVELS[0])
        self.start = Mix.of(problem.polytope, problem.start)
        starts = (Mix.of_network(start, problem.network.decimals) for start in problem.starts)
        self.here = self.best = min([self.start, *starts], key=lambda mix: self._evaluated(self._on(mix), mix))
        self.value = math.inf

    def run(self) -> None:
        for levels, precision in zip(LEVELS, PRECISION, strict=True):
            if not self.problem.seconds_left():
                return
            self._use(levels)
            self.value = self._evaluated(self._on(self.best), self.best)
            objective = self._on(self.here).objective
            guides = range(len(objective.guides))
            route = [partial(_guide, k) for k in (guides[1:-1] if levels == LEVELS[0] else guides[-1:])]
            detour = [partial(_detour, k) for k in range(3)] if objective.detours and levels == LEVELS[0] else []
            stages: list[Any] = route or [lambda objective: objective]
            share = (0.4 if levels == LEVELS[0] else 1) / len(stages + detour)
            budget = share * self.problem.seconds_left()
            for stage in detour:
                self._descend(stage, 3, 1e-2, budget, is_guarded=False)
            for stage in stages:
                self._descend(stage, ROUNDS // len(stages), precision, budget, is_guarded=True)

    def finished(self, problem: Problem) -> Network:
        """Sparsified and rounded on the surrogate, and then judged exactly."""
        own = for_finishing(replace(self._on(self.best), deadline=problem.deadline), 0.5)
        x, baseline = self.best.on(own.polytope), self.baseline
        if (
            not own.safeguards
            and problem.seconds_left()
            and len(problem.network.parties) <= EXACT_UP_TO
            and self.is_smooth
        ):
            exact = replace(own, goal=problem.goal)
            x = Descent(exact, self.before).settle(
                exact.objective, x, np.flatnonzero(x), 1e-6 * abs(baseline - self.value), 30
            )
        if not problem.cancelled.is_set():
            value = own.objective(x)
            x = sparsify(own, x, baseline, value + tie(baseline, value), sparse=True)
        checked = replace(own, rule=problem.rule)
        return best_of(problem, rounded_within_safeguards(checked, x, baseline, problem.decimals), self.before)

    def _use(self, levels: int) -> None:
        problem = self.problem
        self.goal = problem.goal.for_search(problem.network, levels)
        parts = (
            p.for_search(problem.network, levels // 2) if isinstance(p, Safeguard) else p for p in problem.rule.parts
        )
        self.rule, self.baseline = Intersection(tuple(parts)), self.goal(problem.network)
        self.is_smooth = not self._on().objective.guides and getattr(problem.goal, "tail", None) is not None

    def _on(self, *mixes: Mix) -> Problem:
        """The problem on the surrogates, over the links of the starts and of these."""
        assert self.problem.pairs is not None
        pairs = reduce(np.union1d, (mix.keys for mix in mixes), self.problem.pairs)
        return replace(self.problem, goal=self.goal, rule=self.rule, pairs=pairs)

    def _evaluated(self, own: Problem, mix: Mix) -> float:
        x = mix.on(own.polytope)
        if excess := violation(own.safeguards, x):
            return OUTSIDE * (1 + excess)
        value = own.objective(x)
        self.problem.progress(np.zeros(0), value - self.baseline + self.before)
        return value

    def _descend(
        self, pick: Callable[[Evaluator], Evaluator], rounds: int, precision: float, seconds: float, *, is_guarded: bool
    ) -> None:
        began, gains, own = time.monotonic(), deque([math.inf], maxlen=2), self._on(self.here)
        baseline = pick(own.objective)(own.start)
        for _ in range(rounds):
            if not self.problem.seconds_left() or time.monotonic() - began > seconds:
                return
            any_pair = AnyPair.of(own.polytope)
            guards = bind_safeguards(own.rule, any_pair) if self.penalty else ()
            evaluate = self._penalised(pick(own.goal.bind(any_pair)), guards, is_guarded).value_and_gradient
            assert evaluate is not None
            value, slopes = evaluate(self.here.on(own.polytope))
            enough = precision * abs(baseline - value)
            if (vertex := self.steps.towards(cast(FactoredGradient, slopes), self.here, enough)) is None:
                return
            own = self._on(self.here, vertex)
            x, target = self.here.on(own.polytope), vertex.on(own.polytope)
            stage = self._penalised(pick(own.objective), own.safeguards, is_guarded)
            slope = (
                cast(FactoredGradient, slopes).on(own.polytope.debtors, own.polytope.creditors)
                @ (target - x)
                * own.polytope.scale
            )
            length = line_search(stage, x, target, value, float(slope)) if slope < 0 else 0.0
            x = target if length == 1 else x + length * (target - x)
            if length < 1 or self.penalty:
                x = Descent(own, baseline).settle(stage, x, np.flatnonzero(x + target), enough, SETTLING)
            self.here, after = Mix.of(own.polytope, x), stage(x)
            is_within = self._keep_if_best(own, x, is_guarded)
            gains.append(value - after if is_within else math.inf)
            if max(gains) <= enough + NOISE * abs(value):
                return

    def _penalised(self, stage: Evaluator, guards: Sequence[Guard], is_guarded: bool) -> Evaluator:
        return replace(self.penalty, guards=guards).added_to(stage) if self.penalty and is_guarded else stage

    def _keep_if_best(self, own: Problem, x: Floats, is_guarded: bool) -> bool:
        """Whether the point is within the safeguards. Their prices are brought up to date."""
        mix, value = self.here, self._evaluated(own, self.here)
        is_within = value < OUTSIDE
        if own.safeguards and is_guarded:
            saving = abs(self.baseline - own.objective(x)) or 1.0
            if self.penalty is None:
                self.penalty, self.excess = Penalty.first(own.safeguards, own.start, x, saving), np.full(1, np.inf)
            excess = (penalty := replace(self.penalty, guards=own.safeguards)).excess(x)
            self.penalty, self.excess = penalty.updated(excess, self.excess, 0.01 * saving, least_aim=3e-5), excess
        if not is_within:
            mix = Mix.of(own.polytope, pulled_back(own, x, own.start, (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75)))
            value = self._evaluated(own, mix)
        if value < self.value:
            self.best, self.value = mix, value
        return is_within


def _guide(k: int, objective: Evaluator) -> Evaluator:
    return objective.guides[k]


def _detour(k: int, objective: Evaluator) -> Evaluator:
    """Default costs that come in slowly."""
    return objective.detours[1][k]
