"""From a solver's floats to exact amounts. Entries are rounded together, as a flow, so net positions hold."""

import math
from collections.abc import Callable

import numpy as np

from compression_models.arrays import Floats, Ints, sum_by
from compression_models.errors import InfeasibleError, NotFound
from compression_models.networks import money
from compression_models.networks.network import Network, is_owed, owes
from compression_models.programs.grids import decimal_grids
from compression_models.programs.polytope import (
    Polytope,
    around,
    imbalance,
    link_sizes,
    most_cancelled,
    network_at,
    refine,
    split,
)
from solvers.flow.cheapest import arcs, cheapest_flow, joined
from solvers.linear.solver import solve_exactly

MANY_LINKS = 3_000  # from here a flow is much faster than a linear program
DUST = 1e-7  # a link below this share of its parties' size is solver noise


def round_to_grid(polytope: Polytope, x: Floats, decimals: int) -> Network:
    """The network with these decimals that is nearest to `x` and meets the polytope exactly."""
    grid = refine(polytope, decimals)
    return network_at(grid, whole_units(grid, x * (polytope.scale / grid.scale)))


def round_faithfully(
    polytope: Polytope, x: Floats, error: Callable[[Network], float], tolerance: float, decimals: int | None
) -> Network:
    """Round on the coarsest grid where the `error` is within tolerance, unless `decimals` fixes the grid."""
    best: tuple[float, Network] | None = None
    for grid in decimal_grids(polytope.network) if decimals is None else [decimals]:
        try:
            network = round_to_grid(polytope, x, grid)
        except InfeasibleError:
            continue
        lost = error(network)
        if best is None or lost < best[0] - tolerance or lost <= tolerance:
            best = lost, network
        if lost <= tolerance:
            break
    if best is None:
        raise NotFound("The answer could not be rounded to exact amounts that meet all the rules. Allow more decimals.")
    return best[1]


def whole_units(polytope: Polytope, x: Floats) -> Ints:
    original = polytope.point(polytope.network)
    x = np.select([np.abs(x - original) <= DUST * original, x > DUST * link_sizes(polytope)], [original, x])
    units = np.clip(np.rint(x * polytope.step).astype(np.int64), polytope.floor, polytope.cap)
    if not (missed := imbalance(polytope, units)):
        return units
    window = around(polytope, units, min(2 * math.ceil(missed) + 8, money.MAX_UNITS))
    # Best mend the links that have changed anyway, then the others, and open a link only if need be.
    price = np.select([units == 0, x == original], [1_000, 10], default=1)
    if np.count_nonzero(units) > MANY_LINKS and (moved := _moved_by_flow(polytope, window, units, price)) is not None:
        return moved
    try:
        return units + _least_move(window, np.flatnonzero(units), price)
    except InfeasibleError:
        return units + _least_move(window, np.arange(polytope.size), price)


def _least_move(window: Polytope, columns: Ints, price: Ints) -> Ints:
    """The cheapest move of these columns into the polytope, as a downward and an upward part of each."""
    zero, move = np.zeros(len(columns), dtype=np.int64), np.zeros(window.size, dtype=np.int64)
    floor, cap = np.concatenate([window.floor[columns], zero]), np.concatenate([zero, window.cap[columns]])
    halves = split(window, np.tile(columns, 2), floor, cap)
    move[columns] = solve_exactly(halves, np.concatenate([-price[columns], price[columns]]))[0].reshape(2, -1).sum(0)
    return move


def _moved_by_flow(polytope: Polytope, window: Polytope, units: Ints, price: Ints) -> Ints | None:
    """The same as a flow from debtors to creditors, whose diagonal is the cancelled debt. None if other rows object."""
    network, n, everyone = polytope.network, len(polytope.network.parties), np.arange(len(polytope.network.parties))
    debtors, creditors = polytope.debtors, n + polytope.creditors
    debts, claims = (
        total - sum_by(ends, units, n + 1)
        for total, ends in ((owes(network), debtors), (is_owed(network), polytope.creditors))
    )
    most = most_cancelled(polytope)
    cancelled = np.clip(debts[:n], 0, most)
    parts = [
        arcs(debtors, creditors, window.cap, np.minimum(price, 20)),
        arcs(creditors, debtors, -window.floor, np.minimum(price, 20)),
    ]
    parts += [arcs(everyone, n + everyone, most - cancelled, 0), arcs(n + everyone, everyone, cancelled, 0)]
    supply = np.append(debts[:n] - cancelled, np.append(cancelled, 0) - claims)
    if (solved := cheapest_flow(joined(parts), supply)) is None:
        return None
    moved = units + solved[0][: polytope.size] - solved[0][polytope.size : 2 * polytope.size]
    return None if imbalance(polytope, moved) else moved
