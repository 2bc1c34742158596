"""The fixed point of a valuation model: the greatest equities that are consistent with the valuations they imply.

    E[i] = assets[i] + Σj L[j,i]·V[j](E[j]) − debts[i]

Every claim starts at its face value, and is marked down until nothing moves.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import InputError
from compression_models.risk.kernels.system import TOLERANCE
from compression_models.risk.outcome import Outcomes
from compression_models.risk.system import BankingSystem
from compression_models.risk.valuation.debtors import Debtors
from compression_models.threads import blocks

SETTLED = 1e-13  # a scenario is settled once no valuation falls by more
MOST_ROUNDS = 100_000
BLOCK = 32_000  # banks times scenarios that are iterated together, so that they stay in the processor's cache
MANY, STRIDE = 1_000, 12  # from this many scenarios, only one in `STRIDE` is solved at first
PROBES = (0.382, 0.707)  # shares of the way between two knots


class Market(Protocol):
    """A common price that multiplies all risky assets. `holdings` are their values at that price."""

    def price(self, debtors: Debtors, holdings: Floats) -> Floats:
        """The price in each scenario, given what the banks then sell."""

    def price_slopes(self, debtors: Debtors, holdings: Floats) -> tuple[Floats, Floats, Floats]:
        """Its derivatives by each bank's equity, debts and holdings."""


@dataclass(frozen=True, eq=False)
class ValuationOutcomes(Outcomes):
    """`assets` are at the common `price`, and `shocked` are the same at a price of one."""

    shocked: Floats
    price: Floats


class _State(NamedTuple):
    valuations: Floats
    equity: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Engine:
    """One model on one system.

    Attributes:
        is_built_in: If so, a valuation depends on a scenario only through the equity, and is piecewise linear in it.
            A better scenario can then start a worse one, and solutions can be interpolated.
    """

    name: str
    value: Callable[[Debtors], Any]
    market: Market | None
    system: BankingSystem
    is_built_in: bool
    knows_book_equity: bool = True

    @cached_property
    def _claims(self) -> Any:
        from compression_models.risk.kernels.batch import adjacency

        return adjacency(self.system.creditors, self.system.debtors, self.system.amounts, self.system.size + 1)

    def debtors(self, equity: Floats, assets: Floats) -> Debtors:
        book_equity = self.system.book_equity[:, None] if self.knows_book_equity else None
        return Debtors(equity, assets, self.system.debts[:, None], book_equity)

    def valuations(self, debtors: Debtors) -> Floats:
        answer = self.value(debtors)
        try:
            found = np.asarray(answer, dtype=float)
            return np.ascontiguousarray(found if found.shape == debtors.equity.shape else found + 0 * debtors.equity)
        except (TypeError, ValueError):
            raise InputError(f"{self.name}.value must return an array shaped like `debtors.equity`.") from None

    def risky(self, assets: Floats) -> Floats:
        return np.maximum(assets - self.system.safe_assets[:, None], 0)

    def clear(self, assets: Floats) -> ValuationOutcomes:
        from compression_models.risk.kernels.valuation import unpaid_shares

        system, count = self.system, assets.shape[1]
        is_fine = self.is_built_in and count >= max(MANY, STRIDE * system.size) and system.size
        found = self._solve_at_knots(np.ascontiguousarray(assets)) if is_fine else self._solve(assets)
        unpaid = unpaid_shares(found.equity, system.debts, TOLERANCE)
        outside = system.external_debts.sum() - system.external_debts @ unpaid
        at_price = assets if self.market is None else assets - self.risky(assets) * (1 - found.price)
        return ValuationOutcomes(
            system, at_price, unpaid, found.equity, outside, assets, found.price, valuations=found.valuations
        )

    def _solve_at_knots(self, assets: Floats) -> _State:
        """Solve every few scenarios, and the others only where a straight line between those is no solution.

        More assets never lower an equity, so between two knots on a rising line the greatest solution lies between
        theirs. If every valuation is linear over that range, the only solution in it is the interpolated one. The
        built-in valuations are linear in a few pieces, so two probes show whether they are.
        """
        from compression_models.risk.kernels.interpolation import interpolated, is_rising_line, shares_between

        steepest = assets[(assets[:, -1] - assets[:, 0]).argmax()]
        levels = (steepest - steepest[0]) / (steepest[-1] - steepest[0] or 1)
        if not is_rising_line(assets, levels):
            return self._solve(assets)
        knots = np.append(np.arange(0, len(levels) - 1, STRIDE), len(levels) - 1)
        shares = shares_between(levels, knots)
        solved = self._solve(at_knots := assets.take(knots, axis=1))
        valuations, equity = (interpolated(each, knots, shares) for each in (solved.valuations, solved.equity))
        found = _State(valuations, equity, interpolated(solved.price[None], knots, shares)[0])
        is_straight = np.diff(solved.price) == 0
        rise_in_value, rise_in_equity = np.diff(solved.valuations), np.diff(solved.equity)
        for share in PROBES:  # no built-in valuation looks at the assets
            probed = self.valuations(self.debtors(solved.equity[:, :-1] + share * rise_in_equity, at_knots[:, :-1]))
            off_line = probed - solved.valuations[:, :-1] - share * rise_in_value
            is_straight &= np.abs(off_line).max(axis=0) <= 10 * SETTLED
        bent = np.flatnonzero(~is_straight.repeat(np.diff(knots)))
        for whole, piece in zip(found, self._solve(assets.take(bent, axis=1)), strict=True):
            whole[..., bent] = piece
        return found

    def _solve(self, assets: Floats) -> _State:
        found = _State(np.empty(assets.shape), np.empty(assets.shape), np.empty(assets.shape[1]))
        for part in reversed(blocks(assets.shape[1], max(16, BLOCK // max(self.system.size, 1)))):
            settled = self._settle(np.ascontiguousarray(assets[:, part]), self._start(assets, part, found), MOST_ROUNDS)
            for whole, piece in zip(found, settled, strict=True):
                whole[..., part] = piece
        return found

    def _start(self, assets: Floats, part: slice, found: _State) -> _State:
        """Face values, or else the solution of the next scenario if that has more assets than all of these."""
        own, count, after = assets[:, part], part.stop - part.start, slice(part.stop, part.stop + 1)
        if not (self.is_built_in and part.stop < assets.shape[1] and (own <= assets[:, after]).all()):
            return _State(np.ones(own.shape), own + (self.system.claims - self.system.debts)[:, None], np.ones(count))
        price = found.price[part.stop]
        equity = found.equity[:, after] - (assets[:, after] - own) * price
        return _State(found.valuations[:, after].repeat(count, axis=1), equity, np.full(count, price))

    def _settle(self, assets: Floats, state: _State, rounds: int) -> _State:
        """Iterate in place. Once half of the scenarios have settled, go on with the others alone."""
        from compression_models.risk.kernels.valuation import revalue

        debtors, fallen = self.debtors(state.equity, assets), np.empty(assets.shape[1])
        risky = self.risky(assets) if self.market else assets
        for left in range(rounds, 0, -1):
            new = self.valuations(debtors)
            price = self.market.price(debtors, risky * state.price) if self.market else state.price
            if new.shape != assets.shape or not revalue(self._claims, new, state.valuations, state.equity, fallen):
                raise self._fault(new, assets.shape)
            if self.market:
                state.equity[:] -= risky * (state.price - price)
                np.maximum(fallen, state.price - price, out=fallen)
                state.price[:] = price
            moving = (fallen > SETTLED).nonzero()[0]
            if 2 * len(moving) <= len(fallen):
                if len(moving):
                    rest = _State(*(array.take(moving, axis=-1) for array in state))
                    for array, piece in zip(state, self._settle(assets.take(moving, axis=1), rest, left), strict=True):
                        array[..., moving] = piece
                return state
        raise InputError(
            f"The contagion model {self.name} has not converged after {MOST_ROUNDS:,} rounds. That happens when losses "
            "circle among banks that owe almost nothing to anyone else, or when a valuation keeps creeping down."
        )

    def _fault(self, valuations: Floats, shape: tuple[int, ...]) -> InputError:
        if valuations.shape != shape or not (np.abs(valuations - 0.5) <= 0.5 + 1e-9).all():
            return InputError(f"{self.name}.value must return a number from 0 to 1 for each bank and scenario.")
        return InputError(
            f"The contagion model {self.name} is not monotone: a claim gained value while its debtor lost equity. "
            "A model like that needs its own `clear`, as a ContagionModel."
        )
