"""Maximal and optimal compression."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from compression_models.errors import InputError, choose, require_range, require_type
from compression_models.networks.network import Network, with_more_parties
from compression_models.objectives.function import as_objective
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.programs.grids import with_decimals_for_limits
from compression_models.proofs.verification import verify
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Conservative
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Rule, require_rule
from compression_models.threads import MAX_WORKERS, available_cores
from solvers.budget import Budget, Progress
from solvers.conflicts import explaining_conflicts
from solvers.flow.structure import has_own_limits
from solvers.least_removal import with_least_removal
from solvers.links.preference import with_fewest_links
from solvers.pipeline import solve
from solvers.problem import Problem, StopReason
from solvers.registry import choose_solver
from solvers.result import Result
from solvers.solver import BaseSolver, Solver, SolverOptions
from solvers.views import Views, named_views, solve_for_views

PREFERENCES = {"existing-links": False, "fewest-links": True}


def maximal_compression(
    network: Network,
    rule: Rule = Conservative(),  # noqa: B008
    *,
    prefer: str = "existing-links",
    solver: str | Solver = "auto",
    solver_options: SolverOptions | None = None,
    time_limit: float | None = None,
) -> Result:
    """Remove as much debt as the rule allows, exactly and with a proof.

    The result keeps the input's decimals, and its status and bound compare it only with such networks. That matters
    only under a `LinearRule` or your own rows of constraints, where finer amounts may allow a smaller gross.

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them. By default, debts are only cancelled around cycles.
        prefer: Which network to return if several have the least gross. "existing-links" creates the least new debt,
            and "fewest-links" looks for the smallest number of obligations.
        solver: A name from `list_solvers`, `module:object`, or a solver. The default picks the fastest.
        solver_options: Settings for that solver, such as `{"presolve": "on"}` for "highs".
        time_limit: The most seconds to spend on a linear program, or on looking for the fewest links.

    Returns:
        The compressed network, already verified, and what is proved about it.

    Raises:
        InputError: If an argument cannot be used, or the solver cannot take this rule.
        InfeasibleError: If no network meets the rule. The message names limits that conflict.
        SolverError: If the solver fails, or its answer does not pass verification.

    Example:
        >>> network = Network.from_obligations([("A", "B", 10), ("B", "C", 7), ("C", "A", 4)])
        >>> maximal_compression(network)
        <Result: optimal, gross 21 -> 9, 2 links>
    """
    return optimal_compression(
        network, rule, Gross(), prefer=prefer, solver=solver, solver_options=solver_options, time_limit=time_limit
    )


def optimal_compression(
    network: Network,
    rule: Rule,
    objective: Objective | Callable[[Network], float],
    *,
    views: Views = (),
    solver: str | Solver = "auto",
    solver_options: SolverOptions | None = None,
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
    """Search for the network with the lowest objective, such as systemic risk, among those that the rule allows.

    A built-in search never returns a worse network than the original, the maximal compression or any of `starts`.
    Ctrl-C or SIGTERM ends the search and returns the best network so far, with the `reason` "interrupted".

    Args:
        network: The obligations as they are.
        rule: Which networks may replace them. For an `Instance`, pass `rule_of(instance)`.
        objective: What to minimise: a `SystemicRisk`, `Entropy()`, an `Objective`, or any function of a network.
        views: Alternative models to optimise for too, as a list or by name, such as `standard_views(risk)`. The
            result then keeps as large a share as it can of every model's best saving, and loses in none of them.
        solver: A name from `list_solvers`, `module:object`, or a solver such as `Genetic(population=100)`.
        solver_options: Settings for that solver, such as `{"generations": 50}` for "genetic". HiGHS, SCIP, Pyomo and
            CVXPY get them as their own options.
        seed: The seed of the search. Without a time limit, one seed always gives the same answer.
        time_limit: Seconds for the search and the bound, and for all views together. Compilation is not counted.
        remove_at_least: Remove at least this share, from 0 to 1, of the gross that maximal compression removes.
        decimals: The decimals of the answer. By default it has the fewest that keep its saving.
        cells: For the solvers `exact` and `pyomo:NAME`, the number of quadrature intervals for a systematic shock.
        prefer: When minimising the gross, "existing-links" or "fewest-links", as in `maximal_compression`.
        starts: More networks to start from. The rule must allow them.
        workers: The number of threads. Without a time limit, the answer does not depend on it.
        progress: Called as `progress(seconds, best)` with the time so far and the best value so far.

    Returns:
        The best network found, already verified, with a lower bound where one is known.

    Raises:
        InputError: If an argument cannot be used, or the solver cannot take this objective or rule.
        InfeasibleError: If no network meets the rule, or none was found.
        SolverError: If the solver fails, or its answer does not pass verification.

    Example:
        >>> from netcompress import Entropy, Rerouting
        >>> network = Network.from_obligations([("A", "C", 1), ("A", "D", 1), ("B", "C", 1), ("B", "D", 1)])
        >>> optimal_compression(network, Rerouting(), Entropy(), solver="exact")
        <Result: optimal, entropy 1.386294361 -> 0, 2 links>
    """
    goal, others = as_objective(objective), named_views(views)
    _check_arguments(network, rule, goal, seed, time_limit, workers)
    if (wants_fewest_links := choose("preference", prefer, PREFERENCES)) and (others or not goal.is_linear):
        raise InputError("--prefer fewest-links works only when the gross is minimised. Leave it out.")
    if (larger := with_parties_for(network, rule)) is not network:
        network, starts = larger, [with_more_parties(start, larger.parties) for start in starts]
        goal = goal.among(network) if isinstance(goal, Gross) else goal
    is_thread_safe = all(each.is_thread_safe for each in (goal, *others.values()))
    problem = Problem(
        network=network if decimals is None else network.with_decimals(decimals),
        rule=rule,
        goal=goal,
        starts=list(starts),
        seed=seed,
        workers=workers or (min(available_cores(), MAX_WORKERS) if is_thread_safe else 1),
        cells=cells,
        decimals=decimals,
    )
    solver_for, budget = partial(_choose, solver, solver_options), Budget(time_limit, progress)
    chosen = solver_for(problem)
    with explaining_conflicts(problem):
        if decimals is None and not goal.is_linear and has_own_limits(rule):
            problem = replace(problem, network=with_decimals_for_limits(network, rule))
        if remove_at_least is not None:
            problem = with_least_removal(problem, remove_at_least)
            chosen = solver_for(problem)
        _check_starts(problem)
        result = solve_for_views(problem, others, solver_for, budget) if others else solve(problem, chosen, budget)
    if decimals is None and problem.network is not network:
        result = replace(result, original=network, network=network if result.network == network else result.network)
    return with_fewest_links(problem, result, time_limit) if wants_fewest_links else result


def uninterrupted(network: Network, rule: Rule, objective: Objective, **options: Any) -> Result:
    """Run one search of many, where Ctrl-C should end them all."""
    result = optimal_compression(network, rule, objective, **options)
    if result.reason == StopReason.INTERRUPTED:
        raise KeyboardInterrupt
    return result


def _choose(solver: str | Solver, options: SolverOptions | None, problem: Problem) -> BaseSolver:
    found = choose_solver(solver, problem, options)
    if problem.cells is not None and not (isinstance(problem.goal, SystemicRisk) and found.supports == "program"):
        raise InputError("--cells is for a risk that is written as a program. Use --solver exact, or leave it out.")
    return found


def _check_arguments(
    network: Network, rule: Rule, goal: Objective, seed: int, time_limit: float | None, workers: int | None
) -> None:
    require_type(network, Network)
    require_rule(rule)
    require_range("seed", seed, 0)
    if time_limit is not None:
        require_range("time limit", time_limit, 0, above=True)
    if workers is not None:
        require_range("number of workers", workers, 1, 256)
    if rule.moves_cash and not goal.is_linear:
        raise InputError("With cash, net positions change, so only the gross can be minimised.")


def _check_starts(problem: Problem) -> None:
    for start in problem.starts:
        if start.names != problem.network.names or verify(problem.network, start, problem.rule):
            raise InputError(f"A start must have the network's parties, and the rule '{problem.rule}' must allow it.")
