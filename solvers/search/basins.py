"""Look for the best pattern of defaults by annealing, which gradient descent cannot do."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import TYPE_CHECKING

from compression_models.risk.systemic import SystemicRisk
from solvers.annealing.sampling import clearing_risks, has_many_basins
from solvers.annealing.schedule import MOVES_PER_PAIR, Schedule
from solvers.problem import Problem, has_one_point, with_share_of_time, with_time_limit
from solvers.search.base import ParallelMap, random_stream
from solvers.search.descent import NOISE, Member, best_member
from solvers.search.guarded import OUTSIDE, Descents, evaluated
from solvers.search.stopping import SMALL

if TYPE_CHECKING:
    from solvers.annealing.annealer import Annealer

TIME_SHARE = 0.9  # of the search's time. Descents get the rest.
RUNS = 6  # in each round. With a time limit there is one for each worker instead.
MOST_WORK = 5e7  # of a short run, in moves times the work of a move. That takes under a second.
LEAST_GAIN = 1e-3  # as a share of the saving. Less than this is no progress.
REPEATS = 8  # of the best value by fresh runs, after which more runs are unlikely to beat it


def annealer_for(problem: Problem) -> Annealer | None:
    """An annealer, if the objective has many basins and is one that the annealer can evaluate."""
    if not any(map(has_many_basins, clearing_risks(problem.goal))) or has_one_point(problem):
        return None
    from solvers.annealing.annealer import Annealer

    return Annealer(problem)


def is_rugged(problem: Problem) -> bool:
    """Whether the risk jumps as banks fail in single scenarios. Descents then say little, even if they agree."""
    return any(has_many_basins(risk) and risk.tail is None for risk in clearing_risks(problem.goal))


def with_annealer_compiled(problem: Problem) -> Problem:
    seconds = problem.seconds_left()
    annealer_for(problem)
    return with_time_limit(problem, seconds)


def best_basins(
    problem: Problem,
    starts: list[Member],
    known: list[Member],
    descents: Descents,
    parallel: ParallelMap,
    *,
    is_easy: bool,
) -> Record:
    """Anneal in rounds of runs until that stops paying. The best few networks may include `known` ones."""
    if (annealer := annealer_for(problem)) is None:
        return Record(problem, [], 0)
    own, runs = with_share_of_time(problem, TIME_SHARE), RUNS if problem.deadline is None else max(2, problem.workers)
    short_run = min(MOVES_PER_PAIR * annealer.parties**2 + 15_000, MOST_WORK / annealer.work_per_move)
    patience = min(100 * short_run, 20 * MOST_WORK / annealer.work_per_move)
    if is_easy:  # the descents agree, so one short round is enough to test them
        patience, runs = 0, 2
    record = Record(problem, [best_member(starts + known)], patience)

    def anneal(number: int, moves: int, k: int) -> tuple[Member, bool]:
        """Every third run reheats the best network. The others begin afresh, and so are independent evidence."""
        rng, is_reheating = random_stream(problem, 2**20 + number, k), (number * runs + k) % 3 == 0 and number > 1
        schedule = Schedule.at_random(moves, annealer.parties, rng, is_reheating=is_reheating)
        seconds = own.seconds_left() / math.ceil((runs - k) / problem.workers)
        x = annealer.run(record.best[0][0] if is_reheating else starts[k % len(starts)][0], schedule, rng, seconds)
        found = evaluated(problem, x)
        return found if found[1] < OUTSIDE else descents(1e-4).run(x, 4, problem.objective.guides[-1:]), is_reheating

    for number in count(1):
        moves = int(short_run * min(4, number & -number))  # of lengths 1, 2, 1, 4, 1, 2, 1, 4 and so on
        if own.seconds_left():
            record.add(parallel(partial(anneal, number, moves), range(runs)), moves)
        if record.is_settled or not own.seconds_left():
            break
    return record


@dataclass
class Record:
    """The best networks so far, and the evidence that there is no better one. `patience` is in moves."""

    problem: Problem
    best: list[Member]
    patience: float
    moves: int = 0
    moves_at_last_gain: int = 0
    repeats: int = 0  # fresh runs that found the best value again
    meets_bound: bool = False

    def add(self, ends: list[tuple[Member, bool]], moves: int) -> None:
        earlier, self.moves = self.best[0][1], self.moves + moves * len(ends)
        self.best = sorted([*self.best, *(end for end, _ in ends)], key=lambda member: member[1])[:3]
        near = self.best[0][1] + LEAST_GAIN * abs(self.problem.objective(self.problem.start) - self.best[0][1])
        if earlier > near:
            self.moves_at_last_gain, self.repeats = self.moves, 0
        repeats = sum(value <= near for (_, value), was_reheated in ends if not was_reheated)
        if self.repeats < 2 <= self.repeats + repeats:  # a value that was found twice is worth checking
            self.meets_bound = _meets_bound(self.problem, self.best[0])
        self.repeats += repeats

    @property
    def is_settled(self) -> bool:
        """A user who sets a time limit is prepared to wait five times as long."""
        factor = 1 if self.problem.deadline is None else 5
        waited = self.moves - self.moves_at_last_gain
        has_stalled = waited >= max(factor * self.patience, self.moves_at_last_gain)
        return self.meets_bound or has_stalled or self.repeats >= factor * REPEATS


def _meets_bound(problem: Problem, member: Member) -> bool:
    """Whether the bound leaves nothing to search for. It is only computed where that is quick."""
    from solvers.bounds.risk import risk_bound

    if not isinstance(problem.goal, SystemicRisk) or problem.polytope.size > SMALL:
        return False
    (x, value), baseline = member, problem.objective(problem.start)
    bound = risk_bound(problem, x, value)
    return bound is not None and value - bound <= 1e-4 * abs(baseline - value) + NOISE * abs(value)
