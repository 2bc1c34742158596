"""Descent for thousands of banks.

It works on a stand-in that clears a few hundred market levels at once. Each round prices all pairs for a vertex,
steps towards it, and then settles the amounts on the links in use. Only exact figures decide what is returned.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, ClassVar, cast

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Evaluator
from compression_models.risk.gradients import FactoredGradient
from compression_models.rules.rule import Intersection
from compression_models.safeguards.guard import Safeguard, safeguards_of, violation
from solvers.finishing.answers import best_of, rounded_within_safeguards, tie
from solvers.finishing.thinning import thin_out
from solvers.large.kernels import load_kernels
from solvers.large.mix import Mix
from solvers.large.steps import Steps
from solvers.problem import Manner, Problem, Solution, Support, timed, with_any_pair, with_goal, with_rule
from solvers.search.descent import NOISE, Descent, line_search
from solvers.search.guarded import OUTSIDE, Penalty, pulled_back

LARGE = 250  # banks, from which it is the better search
LEVELS = (128, 512)  # of the stand-ins, for the first rounds and for the last
EXACT_UP_TO = 700  # banks, for which the amounts are settled once more on the exact risk
PRECISION = (1e-3, 5e-5)  # a stage ends when its last two rounds have each added less than this to the saving
ROUNDS = 60
SETTLING = 8  # projected gradient steps in a round
FINISHING = 0.1  # the share of the time that is kept for thinning and rounding


def suits(problem: Problem) -> bool:
    """Whether the problem has what pricing needs. A rule of the user's own may say too little of itself."""
    parts = problem.rule.parts
    has_totals = problem.rule.only_shrinks or any(part.traits.is_open or part.traits.keeps_gross for part in parts)
    is_known = problem.rule.only_shrinks or all(part.is_priceable for part in parts)
    return (
        has_totals and is_known and problem.goal.is_factored and all(s.is_factored for s in safeguards_of(problem.rule))
    )


def _pays(problem: Problem) -> bool:
    return len(problem.network.parties) >= LARGE and suits(problem)


@dataclass(frozen=True)
class Large:
    name: ClassVar[str] = "sparse"
    supports: ClassVar[Support] = "differentiable"
    manner: ClassVar[Manner] = Manner(
        is_sparse=True, heeds_interrupts=True, own_errors=(Exception,), pays=_pays, warm_up=load_kernels
    )

    def solve(self, problem: Problem) -> Solution:
        if not suits(problem):
            raise InputError("The solver 'sparse' takes the built-in risks and rules. Use the solver 'hybrid'.")
        search = _Search(
            timed(problem, problem.deadline and (1 - FINISHING) * problem.seconds_left(), problem.on_progress)
        )
        reason = "converged"
        try:
            search.run()
        except KeyboardInterrupt:
            reason = "interrupted"
        reason = reason if search.problem.seconds_left() else "time limit"
        return Solution(search.finished(problem), reason)


class _Search:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.steps, self.before = problem, Steps(problem), problem.goal(problem.network)
        self.penalty: Penalty | None = None
        self._use(LEVELS[0])
        self.start = Mix.of(problem.polytope, problem.start)
        starts = (Mix.of_network(start, problem.network.decimals) for start in problem.starts)
        self.here = self.best = min([self.start, *starts], key=lambda mix: self._judged(self._on(mix), mix))
        self.value = math.inf

    def run(self) -> None:
        for levels, precision in zip(LEVELS, PRECISION, strict=True):
            if not self.problem.seconds_left():
                return
            self._use(levels)
            self.value = self._judged(self._on(self.best), self.best)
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
        """Thinned out and rounded on the stand-in, and then judged exactly."""
        own = timed(
            self._on(self.best), problem.deadline and max(0.3, problem.seconds_left() / 2), cancelled=threading.Event()
        )
        x, baseline = self.best.on(own.polytope), self.baseline
        if (
            not own.safeguards
            and problem.seconds_left()
            and len(problem.network.parties) <= EXACT_UP_TO
            and self.is_smooth
        ):
            exact = with_goal(own, problem.goal)
            x = Descent(exact, self.before).settle(
                exact.objective, x, np.flatnonzero(x), 1e-6 * abs(baseline - self.value), 30
            )
        if not problem.cancelled.is_set():
            value = own.objective(x)
            x = thin_out(own, x, baseline, value + tie(baseline, value), sparse=True)
        checked = with_rule(own, problem.rule)
        return best_of(problem, rounded_within_safeguards(checked, x, baseline, problem.decimals), self.before)

    def _use(self, levels: int) -> None:
        problem = self.problem
        self.goal = problem.goal.for_search(problem.network, levels)
        parts = (
            p.for_search(problem.network, levels // 2) if isinstance(p, Safeguard) else p for p in problem.rule.parts
        )
        self.rule, self.baseline = Intersection(tuple(parts)), self.goal(problem.network)
        self.is_smooth = not self._on().objective.guides and getattr(problem.goal.risk, "tail", None) is not None

    def _on(self, *mixes: Mix) -> Problem:
        """The problem on the stand-ins, over the links of the starts and of these."""
        assert self.problem.pairs is not None
        pairs = reduce(np.union1d, (mix.keys for mix in mixes), self.problem.pairs)
        return replace(self.problem, goal=self.goal, rule=self.rule, pairs=pairs)

    def _judged(self, own: Problem, mix: Mix) -> float:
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
            wide = with_any_pair(own)
            evaluate = self._stage(wide, pick, is_guarded).value_and_gradient
            assert evaluate is not None
            value, slopes = evaluate(self.here.on(own.polytope))
            enough = precision * abs(baseline - value)
            if (vertex := self.steps.towards(cast(FactoredGradient, slopes), self.here, enough)) is None:
                return
            own = self._on(self.here, vertex)
            x, stage, target = self.here.on(own.polytope), self._stage(own, pick, is_guarded), vertex.on(own.polytope)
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

    def _stage(self, own: Problem, pick: Callable[[Evaluator], Evaluator], is_guarded: bool) -> Evaluator:
        stage = pick(own.objective)
        return replace(self.penalty, guards=own.safeguards).added_to(stage) if self.penalty and is_guarded else stage

    def _keep_if_best(self, own: Problem, x: Floats, is_guarded: bool) -> bool:
        """Whether the point is within the safeguards. Their prices are brought up to date."""
        mix, value = self.here, self._judged(own, self.here)
        is_within = value < OUTSIDE
        if own.safeguards and is_guarded:
            saving = abs(self.baseline - own.objective(x)) or 1.0
            if self.penalty is None:
                self.penalty, self.excess = Penalty.first(own.safeguards, own.start, x, saving), np.full(1, np.inf)
            excess = (penalty := replace(self.penalty, guards=own.safeguards)).excess(x)
            self.penalty, self.excess = penalty.updated(excess, self.excess, 0.01 * saving, least_aim=3e-5), excess
        if not is_within:
            mix = Mix.of(own.polytope, pulled_back(own, x, own.start, (0.003, 0.01, 0.03, 0.1, 0.25, 0.5, 0.75)))
            value = self._judged(own, mix)
        if value < self.value:
            self.best, self.value = mix, value
        return is_within


def _guide(k: int, objective: Evaluator) -> Evaluator:
    return objective.guides[k]


def _detour(k: int, objective: Evaluator) -> Evaluator:
    """Default costs that come in slowly."""
    return objective.detours[1][k]
