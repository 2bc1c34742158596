"""Decide how much of each trade in one currency is terminated, with a bound on what any proposal could terminate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import SolverError
from compression_models.networks import money
from netcompress.swaps.book import SwapBook
from netcompress.swaps.exposures import Exposures
from netcompress.swaps.program import Program, program_of
from netcompress.swaps.relaxation import Relaxation, solved_roughly
from netcompress.swaps.rounding import rounded, scaled_column
from netcompress.swaps.whole import improving_choices
from solvers.linear.backends import OutOfTime
from solvers.linear.solver import LinearSolver
from solvers.problem import Problem, StopReason, with_share_of_time


@dataclass(frozen=True, eq=False)
class Termination:
    """Amounts are in units of the program's decimals.

    Attributes:
        program: The problem that was solved.
        amounts: The amount of each of the book's trades.
        remaining: What remains of each.
        columns: Each column that has tolerances, scaled with what remains.
        bound: The most that any allowed proposal terminates.
        prices: The dual price of each of the program's rows.
        reason: Why the search ended.
    """

    program: Program
    amounts: Ints
    remaining: Ints
    columns: dict[str, Ints]
    bound: int
    prices: Floats
    reason: str


@dataclass(frozen=True, eq=False)
class Search:
    """The search in one currency. The `problem` supplies the deadline and the interrupts, and takes the progress."""

    swaps: SwapBook
    currency: str
    exposures: Exposures
    solver: LinearSolver
    problem: Problem

    def in_part(self) -> Termination:
        """If some limit is too tight to be met in the ledger's decimals, the result gets more."""
        book = self.swaps.ledger.books[self.currency]
        program = program_of(book, self.exposures, book.network.decimals)
        if not program.labels:
            return self._everything(program)
        try:
            start = solved_roughly(program, book, self.solver, self.problem)
        except (OutOfTime, KeyboardInterrupt) as error:
            return self._nothing(program, error)
        finest = money.finest_decimals(float(book.network.gross))
        while True:
            (relaxation := Relaxation(program, start)).solve()
            prices, start = relaxation.prices, relaxation.point + relaxation.rest
            if (terminated := rounded(relaxation)) is not None:
                bound = program.bound(prices)
                reason = StopReason.DUALITY if terminated.sum() == bound else StopReason.ROUNDED
                if found := self._termination(program, terminated, bound, prices, reason):
                    return found
            if program.decimals >= finest:
                raise SolverError(
                    "No rounding of the solution was found that keeps every tolerance. Loosen the tightest limits a "
                    "little, such as from 0 to 0.01."
                )
            more = min(2, finest - program.decimals)
            program, start = program_of(book, self.exposures, program.decimals + more), start * 10**more

    def in_whole_trades(self) -> Termination:
        book = self.swaps.ledger.books[self.currency]
        program = program_of(book, self.exposures, book.network.decimals)
        if not program.labels:
            return self._everything(program)
        try:
            start = solved_roughly(program, book, self.solver, with_share_of_time(self.problem, 0.7))
        except KeyboardInterrupt as error:
            return self._nothing(program, error)
        except OutOfTime:  # The heuristics can do without the linear program.
            point = np.zeros_like(program.amounts)
            prices: Floats = np.zeros(len(program.labels))
        else:
            (relaxation := Relaxation(program, start)).solve()
            point, prices = relaxation.point, relaxation.prices
        gross = int(book.units.sum())
        for best in improving_choices(program, point, prices, program.bound(prices), self.problem):
            self.problem.progress(np.zeros(0), (gross - best.value) / 10**program.decimals)
            if best.is_proved:
                break
        reason = "proved in exact arithmetic" if best.is_proved else self._why_unproved()
        assert best.choice is not None  # Terminating nothing is always allowed.
        found = self._termination(program, program.amounts * best.choice, best.bound, prices, reason)
        assert found is not None  # Whole trades need no rounding.
        return found

    def _why_unproved(self) -> str:
        if self.problem.cancelled.is_set():
            return StopReason.INTERRUPTED
        return "too large to prove" if self.problem.deadline is None else StopReason.TIME_LIMIT

    def _everything(self, program: Program) -> Termination:
        found = self._termination(program, program.amounts, int(program.amounts.sum()), np.zeros(0), "no limit binds")
        assert found is not None
        return found

    def _nothing(self, program: Program, cause: BaseException) -> Termination:
        """A linear solver that is stopped has no allowed point to give."""
        if isinstance(cause, KeyboardInterrupt):
            self.problem.cancelled.set()
        reason = StopReason.INTERRUPTED if self.problem.cancelled.is_set() else StopReason.TIME_LIMIT
        prices = np.zeros(len(program.labels))
        found = self._termination(program, 0 * program.amounts, program.bound(prices), prices, reason)
        assert found is not None
        return found

    def _termination(
        self, program: Program, terminated: Ints, bound: int, prices: Floats, reason: str
    ) -> Termination | None:
        """None if the scaled figures cannot be rounded within the tolerances."""
        book = self.swaps.ledger.books[self.currency]
        amounts = money.regrid(book.units, book.network.decimals, program.decimals)
        remaining = amounts.copy()
        remaining[program.places] -= terminated
        columns = scaled_columns(self.swaps, self.currency, self.exposures, remaining, amounts)
        return None if columns is None else Termination(program, amounts, remaining, columns, bound, prices, reason)


def scaled_columns(
    swaps: SwapBook, currency: str, exposures: Exposures, remaining: Ints, amounts: Ints
) -> dict[str, Ints] | None:
    """Each column that has tolerances, scaled with what remains. None if one cannot be rounded within them."""
    rows, columns = swaps.ledger.books[currency].rows, {}
    for name, figures in swaps._columns.items():
        if (scaled := scaled_column(exposures, name, figures.units[rows], remaining, amounts)) is None:
            return None
        columns[name] = scaled
    return columns
