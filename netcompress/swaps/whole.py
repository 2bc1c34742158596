"""Terminate whole trades only. That is NP-hard, so heuristics find the choice, and exact methods give the bound."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator

import numpy as np

from compression_models.arrays import Flags, Floats, Ints
from compression_models.networks.money import MAX_UNITS
from netcompress.ledgers.whole.exact import solve_with_cp_sat, try_every_choice
from netcompress.ledgers.whole.trades import Incumbent, LimitRows, Trades
from netcompress.swaps.heuristics import Knapsack
from netcompress.swaps.program import Program
from solvers.problem import Problem, with_share_of_time

MOST_ENUMERATED = 12  # trades
MOST_PROVABLE, PROOF_WORK = 120, 3.0  # trades, and CP-SAT's deterministic time for them
MOST_BRANCHED = 2_000  # trades. Up to here, branch and bound settles the bulkiest ones before the annealing starts.
BULKIEST = 70
ROUNDS, RUNS = 6, 8  # of the search without a time limit, and annealing runs in each
ROUND_FLIPS = 2e7  # the flips that the runs of a round try together, unless that is too few sweeps
LEAST_SWEEPS, MOST_SWEEPS = 1_000, 5_000
NEIGHBOURHOOD, NODES = 140, 300  # the trades that branch and bound chooses afresh in a round, and its work


def improving_choices(
    program: Program, in_part: Ints, prices: Floats, bound: int, problem: Problem
) -> Iterator[Incumbent]:
    """The best allowed choice after each step, with a proved bound. The caller stops once the two meet.

    `in_part`, `prices` and `bound` come from the linear program. The problem supplies the clock and the seed.
    """
    trades, count = _in_integers(program), len(in_part)
    if count <= MOST_ENUMERATED:
        yield try_every_choice(trades)
        return
    lot = int(np.gcd.reduce(program.amounts))  # Any total of whole trades is a multiple of it.
    best = Incumbent(np.zeros(count, dtype=bool), 0, bound // lot * lot)
    start = in_part > program.amounts // 2
    yield (best := best.improved(trades, start))
    if count <= MOST_PROVABLE and problem.seconds_left():
        yield (best := solve_with_cp_sat(trades, best, PROOF_WORK, with_share_of_time(problem, 0.3).seconds_left))
    searching = with_share_of_time(problem, 0.5) if count <= MOST_PROVABLE else problem
    knapsack = Knapsack.of(program, searching.seconds_left)
    prices = prices * knapsack.scales / program.amounts.mean()
    random = np.random.default_rng(problem.seed)
    if not knapsack.sides.all():
        yield (best := best.improved(trades, knapsack.dived()))
    elif count <= MOST_BRANCHED:
        start = knapsack.branched(start, np.arange(count), NODES, whole=np.argsort(-knapsack.bulk)[:BULKIEST])
    for _ in range(_rounds(knapsack)) if problem.deadline is None else itertools.count():
        if not searching.seconds_left():
            break
        runs = list(_annealing_runs(knapsack, start, prices, random))
        for run in runs:
            yield (best := best.improved(trades, run))
        assert best.choice is not None
        free = _neighbourhood(best.choice, [start, start, *runs], random)
        yield (best := best.improved(trades, knapsack.branched(best.choice, free, NODES)))
    if count <= MOST_PROVABLE and problem.deadline is not None and problem.seconds_left():
        yield solve_with_cp_sat(trades, best, math.inf, problem.seconds_left)


def _in_integers(program: Program) -> Trades:
    """The problem as the exact solvers of whole trades take it. No cash moves, so all trades get one nominal party."""
    most = np.array([min(side // 1, MAX_UNITS) for side in program.allowed], dtype=np.int64)
    zeros = np.zeros(len(program.amounts), dtype=np.int64)
    return Trades(
        zeros, zeros, program.amounts, zeros + 1, zeros[:1], zeros[:1], LimitRows(program.matrix, -most, most)
    )


def _rounds(knapsack: Knapsack) -> int:
    most = ROUNDS if knapsack.sides.all() else ROUNDS // 2
    return max(1, min(most, int(most * ROUND_FLIPS / (len(knapsack.gains) * LEAST_SWEEPS))))


def _annealing_runs(knapsack: Knapsack, start: Flags, prices: Floats, random: np.random.Generator) -> Iterator[Flags]:
    """Under a limit of 0 each run needs a costly repair, so there is only one."""
    sweeps = ROUND_FLIPS / len(start)
    runs = min(max(int(sweeps / MOST_SWEEPS), 1), RUNS) if knapsack.sides.all() else 1
    for _ in range(runs):
        yield knapsack.annealed(start, prices, int(np.clip(sweeps / runs, LEAST_SWEEPS, MOST_SWEEPS)), random)


def _neighbourhood(best: Flags, others: list[Flags], random: np.random.Generator) -> Ints:
    """The trades on which other good choices most often disagree with the best, and some more at random."""
    doubt = np.sum([other != best for other in others], axis=0) + 1.5 * random.random(len(best))
    return np.sort(np.argsort(-doubt)[:NEIGHBOURHOOD])
