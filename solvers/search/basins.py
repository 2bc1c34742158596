"""Look for the best pattern of defaults by annealing, which gradient descent cannot do."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from solvers.annealing.sampling import clearing_risks, has_many_basins
from solvers.annealing.schedule import Schedule
from solvers.problem import Problem, has_one_point, with_share_of_time, with_time_limit
from solvers.search.base import ParallelMap, random_stream
from solvers.search.descent import Member
from solvers.search.guarded import OUTSIDE, Descents, evaluated

if TYPE_CHECKING:
    from solvers.annealing.annealer import Annealer

TIME_SHARE = 0.9  # of the search's time. Descents get the rest.
RUNS = 6  # in each round. With a time limit there is one for each worker instead.
MOST_WORK = 5e7  # of a short run, in moves times the work of a move. That takes under a second.
LEAST_GAIN = 1e-3  # as a share of the saving. Less than this is no progress.


def annealer_for(problem: Problem) -> Annealer | None:
    """An annealer, if the objective has many basins and is one that the annealer can evaluate."""
    if not any(map(has_many_basins, clearing_risks(problem.goal))) or has_one_point(problem):
        return None
    from solvers.annealing.annealer import Annealer

    return Annealer(problem)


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
) -> list[Member]:
    """Anneal in rounds of runs until that stops paying. Returns the best few networks, which may be `known` ones."""
    if (annealer := annealer_for(problem)) is None:
        return []
    own, baseline = with_share_of_time(problem, TIME_SHARE), problem.objective(problem.start)
    runs = RUNS if problem.deadline is None else max(2, problem.workers)
    short_run = min(400 * annealer.parties**2 + 15_000, MOST_WORK / annealer.work_per_move)
    best, number, spent, spent_at_last_gain = sorted(starts + known, key=lambda member: member[1])[:1], 0, 0.0, 0.0

    def anneal(k: int) -> Member:
        """Every third run reheats the best network. The others begin afresh."""
        rng, is_reheating = random_stream(problem, 2**20 + number, k), (number * runs + k) % 3 == 0 and number > 1
        schedule = Schedule.at_random(moves, rng, is_reheating=is_reheating)
        seconds = own.seconds_left() / math.ceil((runs - k) / problem.workers)
        x = annealer.run(best[0][0] if is_reheating else starts[k % len(starts)][0], schedule, rng, seconds)
        found = evaluated(problem, x)
        return found if found[1] < OUTSIDE else descents(1e-4).run(x, 4, problem.objective.guides[-1:])

    patience = _patience(problem, short_run, annealer.work_per_move)
    if is_easy and all(risk.tail is not None for risk in clearing_risks(problem.goal)):
        patience, runs = 1, min(runs, 2)  # a systematic shock is smooth, so descents that agree can be trusted
    while own.seconds_left() and spent - spent_at_last_gain < max(patience, spent_at_last_gain):
        number += 1
        moves, earlier = int(short_run * min(4, number & -number)), best[0][1]  # every second round is longer
        best = sorted(best + parallel(anneal, range(runs)), key=lambda member: member[1])[:3]
        spent += runs * moves
        if earlier - best[0][1] > LEAST_GAIN * abs(baseline - best[0][1]):
            spent_at_last_gain = spent
    return best


def _patience(problem: Problem, short_run: float, work_per_move: float) -> float:
    """How many moves without progress end the annealing. A user who sets a time limit is prepared to wait longer."""
    patience = min(100 * short_run, 20 * MOST_WORK / work_per_move)
    return patience if problem.deadline is None else 5 * patience
