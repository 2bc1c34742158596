"""From what a solver returned to a verified network."""

from __future__ import annotations

import math

import numpy as np

from compression_models.arrays import Floats
from compression_models.errors import NotFound, SolverError
from compression_models.networks.network import Network, with_parties_of
from compression_models.objectives.objective import NOISE
from compression_models.proofs.verification import verify
from compression_models.rules.rule import Rule
from compression_models.safeguards.guard import safeguards_of
from solvers.finishing.rounding import round_faithfully
from solvers.problem import Problem, Solution

FEASIBILITY = 1e-6  # how far outside the scaled polytope a solver's point may lie
RETREATS = (0, 1e-5, 1e-4, 1e-3, 0.01, 0.03, 0.1, 0.3)  # shares of the way back to a start
TIE = 1e-5  # networks tie if their objectives differ by less than this share of the saving


def round_exactly(problem: Problem, solution: Solution, solver: str) -> Network:
    """The answer in exact amounts. A finished network stays as it is, unless it has too many decimals."""
    x = solution.x
    if isinstance(x, Network):
        if problem.decimals is None or x.decimals <= problem.decimals:
            return x
        x = problem.polytope.point(verified(problem, x, solver))
    return rounded(problem, checked_point(problem, x, solver), problem.goal(problem.network), problem.decimals)


def rounded_within_safeguards(problem: Problem, x: Floats, before: float, decimals: int | None) -> Network:
    """Where rounding crosses a safeguard, step back towards a start, ever further. That is the last resort."""
    for back in RETREATS if problem.starts else RETREATS[:1]:
        network = rounded(problem, x + back * (problem.start - x), before, decimals)
        if not _breaks_a_safeguard(problem, network):
            return network
    if not problem.starts:
        raise NotFound(
            f"No network was found that meets the rule '{problem.rule}', and the original does not meet it either."
        )
    return problem.starts[0]


def _breaks_a_safeguard(problem: Problem, network: Network) -> bool:
    return any(verify(problem.network, network, part) for part in safeguards_of(problem.rule))


def verified(problem: Problem, network: Network, solver: str) -> Network:
    """The solver's network with the original's parties. It is an error if the rule does not allow it."""
    require_allowed(problem.network, network, problem.rule, f"The solver {solver!r}")
    return with_parties_of(problem.network, network)


def checked_point(problem: Problem, x: object, solver: str) -> Floats:
    """Refuse anything but a point of the polytope, within the tolerance that solvers are allowed."""
    polytope = problem.polytope
    try:
        point = np.array(x, dtype=float)
    except (TypeError, ValueError):
        point = np.array(np.nan)
    if point.shape != (polytope.size,):
        raise SolverError(f"The solver {solver!r} must return a network or a point of {polytope.size:,} numbers.")
    if not np.isfinite(point).all():
        raise SolverError(f"The solver {solver!r} returned a point with NaN or infinite entries.")
    if (violation := polytope.violation(point)) > FEASIBILITY:
        raise SolverError(
            f"The solver {solver!r} returned an infeasible network: it breaks the rule '{problem.rule}' by "
            f"{violation * polytope.scale:,.6g}. `problem.project` gives the nearest feasible point."
        )
    return np.clip(point, polytope.lower, polytope.upper)


def require_allowed(before: Network, after: Network, rule: Rule, who: str) -> None:
    if breaches := verify(before, after, rule):
        others = f" There are {len(breaches) - 1:,} more breaches." if len(breaches) > 1 else ""
        raise SolverError(f"{who} returned an infeasible network. {breaches[0]}{others}")


def tie(before: float, value: float) -> float:
    """How much worse than `value` a network may be and still count as equally good."""
    return TIE * abs(before - value) + NOISE * abs(value)


def rounded(problem: Problem, x: Floats, before: float, decimals: int | None, most: float = math.inf) -> Network:
    """The point as exact amounts, on a grid that is fine enough to lose a tie, or `most`, of its objective."""
    value = problem.objective(x)
    if problem.goal.is_linear and decimals is None:
        decimals = problem.network.decimals

    def error(network: Network) -> float:
        return math.inf if _breaks_a_safeguard(problem, network) else problem.goal(network) - value

    return round_faithfully(problem.polytope, x, error, min(tie(before, value), most), decimals)


def best_of(problem: Problem, found: Network, before: float) -> Network:
    """The best of a search's answer and its starts. A tie goes to the original, or else to fewer links."""
    value = problem.goal(found)
    starts = [(problem.goal(start), start) for start in problem.starts]
    least = min((figure for figure, _ in starts), default=value)
    least += NOISE * abs(least)
    tied = [start for figure, start in starts if figure <= min(least, value + tie(before, value))]
    tied += [found] if value <= least else []
    return min(tied, key=lambda network: (network is not problem.network, network.links))
