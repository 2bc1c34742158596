"""One network for several views: find each view's own best saving, and then the largest least share of them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import reduce

from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.function import as_objective
from compression_models.objectives.least_share import LeastShare, share_of
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.safeguards.no_worse import NoWorse
from solvers.budget import Budget
from solvers.finishing.notes import result_notes
from solvers.interrupts import defer_interrupts
from solvers.pipeline import solve
from solvers.problem import Problem, StopReason
from solvers.result import Result, Status, ViewShare
from solvers.solver import BaseSolver

MAIN = "main"
ALONE = 0.5  # the share of the time limit for the views' own searches
NOTHING = 1e-9  # a saving below this share of a view's value is none
SolverFor = Callable[[Problem], BaseSolver]
View = Objective | Callable[[Network], float]
Views = Mapping[str, View] | Iterable[View]


def named_views(views: Views) -> dict[str, Objective]:
    if callable(views) or isinstance(views, str):
        raise InputError("The views are a list of objectives, or a dictionary of them by name.")
    named = views if isinstance(views, Mapping) else {f"view {k}": view for k, view in enumerate(views, start=1)}
    if MAIN in named:
        raise InputError(f"The name {MAIN!r} stands for the objective itself. Give the view another.")
    return {str(name): as_objective(view) for name, view in named.items()}


def solve_for_views(problem: Problem, others: Mapping[str, Objective], solver_for: SolverFor, budget: Budget) -> Result:
    """The result is stated in the main model, whose bound holds for it as for any network under the rule."""
    with defer_interrupts(problem.cancelled):
        return _solve_for_views(problem, {MAIN: problem.goal, **others}, solver_for, budget)


def _solve_for_views(problem: Problem, views: Mapping[str, Objective], solver_for: SolverFor, budget: Budget) -> Result:
    for view in views.values():  # refuse what cannot work before any time is spent
        view(problem.network)
    solver_for(replace(problem, goal=LeastShare(tuple(views.values()), problem.network, ())))
    alone: list[Result] = []
    for k, view in enumerate(views.values()):
        own = replace(problem, goal=view, wants_bound=k == 0)
        share = ALONE / (len(views) - k * ALONE)  # of what is left, so that unused time passes on
        alone.append(solve(own, solver_for(own), _part_of(budget, share)))
        problem = replace(problem, maximal=alone[0].maximal)  # the other searches start from it too
        if problem.cancelled.is_set():
            break
    optima = tuple(dict.fromkeys(result.network for result in alone))
    saving = {name: view for name, view in views.items() if _best(view, problem.network, optima)}
    keep = (NoWorse(name, view) for name, view in views.items() if name not in saving)
    rule = reduce(operator.and_, keep, problem.rule)
    goal = LeastShare(tuple(saving.values()), problem.network, optima) if saving else problem.goal
    starts = [start for start in (*optima, *problem.starts) if not verify(problem.network, start, rule)]
    joint = replace(problem, rule=rule, goal=goal, starts=starts, wants_bound=False)
    if saving and not problem.cancelled.is_set():
        last = solve(joint, solver_for(joint), _part_of(budget, 0.95))
    else:
        last = replace(alone[-1], network=min([*starts, *_original(joint, alone[0])], key=goal))
    result = _restated(alone[0], last, views, (*optima, last.network), budget.seconds)
    if cut := sum(each.reason == StopReason.TIME_LIMIT for each in alone):
        note = (
            f"The time limit ended the separate search under {cut} of the {len(views)} models. "
            "More time may find larger savings there, which would lower that percentage."
        )
        result = replace(result, notes=(*result.notes, note))
    return result


def _part_of(whole: Budget, share: float) -> Budget:
    """The budget for one search of several, which may take this share of the time that is left."""
    limit, progress = whole.time_limit, whole.progress
    return Budget(
        limit and max(limit - whole.seconds, 0.1 * limit) * share,
        progress and (lambda _, best: progress(whole.seconds, best)),
    )


def _original(joint: Problem, main: Result) -> list[Network]:
    """The original if it is allowed, or else something to fall back on if no start is."""
    if not verify(joint.network, joint.network, main.rule):
        return [joint.network]
    return [] if joint.starts else [main.network]


def _best(view: Objective, original: Network, networks: Iterable[Network]) -> float:
    before = view(original)
    best = before - min(map(view, networks))
    return best if abs(best) > NOTHING * abs(before) else 0.0


def _restated(
    main: Result, last: Result, views: Mapping[str, Objective], found: Sequence[Network], seconds: float
) -> Result:
    original, network, shares = main.original, last.network, []
    for name, view in views.items():
        before, after, best = view(original), view(network), _best(view, original, found)
        shares.append(ViewShare(name, before, after, best, share_of(before - after, best) if best else None, view))
    # No network has a least share above that of a proved optimum of the main model that is best in every view.
    is_proved = main.status == Status.OPTIMAL and shares[0].after <= main.objective and shares[0].share == 1
    is_proved = is_proved and all(view.share in (None, 1) for view in shares)
    return replace(
        main,
        network=network,
        objective=shares[0].after,
        bound=None if main.bound is None else min(main.bound, shares[0].after),
        status=Status.OPTIMAL if is_proved else Status.FEASIBLE,
        reason=last.reason,
        generations=(),
        solver=last.solver,
        seconds=seconds,
        history=((seconds, shares[0].after),),
        notes=tuple(result_notes(original, network, main.rule, main.goal)),
        potentials=None,
        views=tuple(shares),
    )
