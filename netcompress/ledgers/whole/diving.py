"""A good choice of whole trades, by fixing them one after another in a linear program.

The largest trade that the program cuts is fixed first, whichever way costs less. Some cash is held back meanwhile,
and then repairs what rounding the small trades has overdrawn.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import scipy

from compression_models.arrays import Flags, Floats, Ints
from compression_models.programs.highs_model import highs_from_arrays
from netcompress.ledgers.whole.trades import Trades

RESERVE = 0.15  # of each party's cash
OVERDRAFTS = (8.0, 60.0)  # the cost of a unit of the reserve, and of a unit beyond it
CAREFUL_WORK = 8e6  # steps that try both ways, times trades
STEPS = 1_400


def dive(trades: Trades, cash: Ints, seconds_left: Callable[[], float]) -> Iterator[Flags]:
    """Yield choices along the way, in each of which no party pays more than its own `cash`."""
    units, n, scale = trades.units / trades.scale, len(cash), trades.scale
    count, price = len(units), trades.weights / trades.weights.max(initial=1)
    matrix = scipy.sparse.hstack([trades.incidence, -scipy.sparse.eye_array(n), -scipy.sparse.eye_array(n)])
    upper = np.concatenate([units, RESERVE * cash / scale, np.full(n, np.inf)])
    cost, sides = np.append(-price, np.repeat(OVERDRAFTS, n)), (np.full(n, -np.inf), (1 - RESERVE) * cash / scale)
    highs = highs_from_arrays(cost, matrix, np.zeros(len(upper)), upper, *sides, presolve="off")

    def fix(chosen: Ints, values: Floats) -> float:
        highs.changeColsBounds(len(chosen), chosen.astype(np.int32), values, values)
        highs.setOptionValue("time_limit", highs.getRunTime() + seconds_left())
        highs.run()
        return float(highs.getInfo().objective_function_value)

    fix(np.zeros(0, np.int64), np.zeros(0))
    for step in range(STEPS):
        if highs.getModelStatus().name != "kOptimal":
            return
        share = np.array(highs.getSolution().col_value)[:count] / units
        cut = np.flatnonzero((share > 1e-7) & (share < 1 - 1e-7))
        if step % 100 == 99 or not len(cut) or seconds_left() < 0.5:
            yield repair(trades, cash, share > 0.5)
        if not len(cut) or not seconds_left():
            return
        cut = cut[np.argsort(-units[cut], kind="stable")]
        if step < min(800, CAREFUL_WORK / count):
            other, nearer = (units[cut[:1]] * way for way in ((0, 1) if share[cut[0]] > 0.5 else (1, 0)))
            if fix(cut[:1], other) < fix(cut[:1], nearer):
                fix(cut[:1], other)
        else:
            cut = cut[: max(8, len(cut) // 30)]
            fix(cut, np.where(share[cut] > 0.8, units[cut], 0))


def repair(trades: Trades, cash: Ints, choice: Flags) -> Flags:
    """Change a choice until nobody pays more than its cash, and then terminate every further trade that fits.

    An overdrawn party keeps one of its debts or terminates one of its claims, whichever passes the least shortfall on.
    """
    debtors, creditors, units, matrix = trades.debtors, trades.creditors, trades.units, trades.incidence.tocsr()
    choice, room = choice.copy(), np.append(cash - trades.payments(choice), units.sum())
    was_changed, overdrawn = np.zeros(len(units), dtype=bool), list(np.flatnonzero(room < 0))
    while overdrawn:
        i = overdrawn.pop(int(np.argmin(room[overdrawn[:200]])))
        if room[i] >= 0:
            continue
        own = matrix.indices[matrix.indptr[i] : matrix.indptr[i + 1]]
        own = own[np.where(debtors[own] == i, choice[own], ~choice[own] & ~was_changed[own])]
        other, gain = np.where(choice[own], creditors[own], debtors[own]), np.minimum(units[own], -room[i])
        passed_on = np.maximum(0, units[own] - np.maximum(room[other], 0))
        best = np.argmin((passed_on + 0.05 * units[own] * choice[own]) / gain + 1e-3 * gain / room[i])
        k, j = own[best], other[best]
        choice[k], was_changed[k] = not choice[k], True
        room[i], room[j] = room[i] + units[k], room[j] - units[k]
        overdrawn += [each for each in (i, j) if room[each] < 0]
    values = trades.rough_values
    while len(fitting := np.flatnonzero(~choice & (units <= room[debtors]))):
        for k in fitting[np.argsort(-values[fitting], kind="stable")].tolist():
            if units[k] <= room[debtors[k]]:
                choice[k] = True
                room[debtors[k]] -= units[k]
                room[creditors[k]] += units[k]
    return choice
