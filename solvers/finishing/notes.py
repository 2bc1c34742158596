"""What a user should be told about a result."""

from collections.abc import Iterator

import numpy as np

from compression_models.arrays import sum_by
from compression_models.networks.network import Network, is_external
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.rules.rule import Rule
from solvers.problem import Solution


def result_notes(before: Network, after: Network, rule: Rule, goal: Objective) -> Iterator[str]:
    if rule.keeps_gross and goal == Gross() and after is before:
        yield "Rerouting keeps every party's total debt, so the gross cannot fall and the original is returned."
    old, new = _external(before), _external(after)
    if not rule.moves_cash and (moved := np.count_nonzero(~np.isclose(old, new, rtol=1e-15, atol=0))):
        ended = np.count_nonzero((old > 0) & (new == 0))
        yield (
            f"The external obligations of {moved:,} parties changed"
            + (f", {ended:,} of them to zero" if ended else "")
            + ". To keep them as they are, use --fix-external (FixedExternal() in Python)."
        )
    yield from dict.fromkeys(note for part in rule.parts for note in part.notes())
    yield from goal.notes(before)


def claims(solver: str, solution: Solution) -> Iterator[str]:
    if solution.optimal:
        yield f"The solver {solver!r} claims that its answer is optimal. The status does not rest on that claim."
    if solution.bound is not None:
        yield f"The solver {solver!r} claims a lower bound of {solution.bound}, which was not checked."


def _external(network: Network) -> np.ndarray:
    outside = is_external(network)
    return sum_by(network.debtors[outside], network.amounts[outside], len(network.parties))
