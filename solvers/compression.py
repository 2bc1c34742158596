"""Maximal and optimal compression."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from compression_models.errors import InfeasibleError, InputError, NotFound, choose, require_range, require_type
from compression_models.networks.network import Network, with_more_parties
from compression_models.objectives.function import as_objective
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.proofs.verification import verify
from compression_models.rules.basic import Conservative
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Rule, linear_part, require_rule
from compression_models.threads import MAX_WORKERS, available_cores
from solvers.pipeline import Options, run, smallest
from solvers.problem import Problem, Solver
from solvers.registry import choose_solver
from solvers.result import Result
from solvers.running.attempt import Progress
from solvers.running.conflicts import explain
from solvers.running.interrupts import held
from solvers.views import Views, named_views, run_views

PREFERENCES = {"existing-links": False, "fewest-links": True}


def maximal_compression(
    network: Network,
    rule: Rule = Conservative(),  # noqa: B008
    *,
    prefer: str = "existing-links",
    solver: str | Solver = "auto",
    time_limit: float | None = None,
) -> Result:
    """The network with the least gross that `rule` allows, exactly and with a proof.

    Of those networks it is one with the least new debt, or if you `prefer` "fewest-links", one with few links.

    Examples:
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4)])
        >>> maximal_compression(network)
        <Result: optimal, gross 21 -> 9, 2 links>
    """
    return optimal_compression(network, rule, Gross(), prefer=prefer, solver=solver, time_limit=time_limit)


def optimal_compression(
    network: Network,
    rule: Rule,
    objective: Objective | Callable[[Network], float],
    *,
    views: Views = (),
    solver: str | Solver = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    remove_at_least: float | None = None,
    decimals: int | None = None,
    cells: int | None = None,
    prefer: str = "existing-links",
    starts: Iterable[Network] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The network with the lowest objective that the solver finds under `rule`.

    A built-in search never returns worse than the original, the maximal compression or one of `starts`.
    Ctrl-C ends it with the best network so far.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them.
        objective: What to minimise: a `SystemicRisk`, `Entropy()`, or any function of a network.
        views: More objectives to serve, as a list or by name, such as `standard_views(risk)`. The result then
            keeps the largest share of every one's best saving, and is worse than the original in none.
        solver: A name, as `list_solvers` gives them, `module:object`, or a solver.
        seed: Without a time limit, one seed gives one answer.
        time_limit: Seconds for the search, thinning and the bound, and for all views together.
        remove_at_least: Remove at least this share of the gross that maximal compression removes.
        decimals: The decimals of the answer. By default, the fewest that hold it.
        cells: For `exact` and `pyomo:NAME`: how many cells stand in for the systematic shock.
        prefer: For the gross, plain or weighted: "existing-links" or "fewest-links", as in `maximal_compression`.
        starts: More networks to start from. The rule must allow them.
        workers: Threads for the search. The answer does not depend on it.
        progress: Called with the seconds so far and the best value so far.

    Examples:
        >>> from netcompress import Entropy, Rerouting
        >>> network = Network.from_obligations([("A", "C", 1), ("A", "D", 1), ("B", "C", 1), ("B", "D", 1)])
        >>> optimal_compression(network, Rerouting(), Entropy(), solver="exact")
        <Result: optimal, entropy 1.386294361 -> 0, 2 links>
    """
    goal, others = as_objective(objective), named_views(views)
    _check_options(network, rule, seed, time_limit, workers)
    if (fewest := choose("preference", prefer, PREFERENCES)) and (others or not goal.is_linear):
        raise InputError("The fewest links are sought among networks with the least gross, and for no other objective.")
    if (larger := with_parties_for(network, rule)) is not network:
        network, starts = larger, [with_more_parties(start, larger.parties) for start in starts]
        goal = goal.among(network) if isinstance(goal, Gross) else goal
    if rule.moves_cash and not goal.is_linear:
        raise InputError("With cash, net positions change, so only the gross can be minimised.")
    if decimals is not None:
        network = network.with_decimals(decimals)
    is_thread_safe = all(each.is_thread_safe for each in (goal, *others.values()))
    workers = workers or (min(available_cores(), MAX_WORKERS) if is_thread_safe else 1)
    problem = Problem(
        network=network,
        rule=rule,
        goal=goal,
        starts=list(starts),
        seed=seed,
        workers=workers,
        cells=cells,
        decimals=decimals,
    )
    options = Options(time_limit=time_limit, remove_at_least=remove_at_least, progress=progress, fewest_links=fewest)
    try:
        if others:
            with held():
                return run_views(problem, others, partial(choose_solver, solver), options)
        return run(problem, _chosen(solver, problem), options)
    except NotFound:
        raise
    except InfeasibleError:
        if conflict := explain(rule, lambda trial: _is_feasible(replace(problem, rule=linear_part(trial)))):
            raise InfeasibleError(conflict) from None
        raise


def uninterrupted(network: Network, rule: Rule, objective: Objective, **options: Any) -> Result:
    """For one search of many, where Ctrl-C should end them all."""
    result = optimal_compression(network, rule, objective, **options)
    if result.reason == "interrupted":
        raise KeyboardInterrupt
    return result


def _chosen(solver: str | Solver, problem: Problem) -> Solver:
    found = choose_solver(solver, problem)
    if problem.cells is not None and not (problem.goal.risk and found.supports == "program"):
        raise InputError("--cells is for a risk that is written as a program. Use --solver exact, or leave it out.")
    return found


def _check_options(network: Network, rule: Rule, seed: int, time_limit: float | None, workers: int | None) -> None:
    require_type(network, Network)
    require_rule(rule)
    require_range("seed", seed, 0)
    if time_limit is not None:
        require_range("time limit", time_limit, 0, above=True)
    if workers is not None:
        require_range("number of workers", workers, 1, 256)


def _is_feasible(problem: Problem) -> bool:
    try:
        return not verify(problem.network, problem.network, problem.rule) or smallest(problem) is not None
    except InfeasibleError as error:
        return isinstance(error, NotFound)
