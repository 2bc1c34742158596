"""When no network meets a rule, find a few of its limits that cannot hold together."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from compression_models.errors import InfeasibleError, NotFound, SolverError
from compression_models.networks.network import Network
from compression_models.proofs.verification import verify
from compression_models.rules.basic import Nonconservative
from compression_models.rules.rule import Intersection, Rule, linear_part
from solvers.linear.backends import INFEASIBLE
from solvers.problem import Problem
from solvers.starts import maximal_network

Item = tuple[int, Any]  # a clause, after the place of the part that holds it


@contextmanager
def explaining_conflicts(problem: Problem) -> Iterator[None]:
    """If the block proves that no network is allowed, raise an error that names the rule and any limits to blame."""
    try:
        yield
    except NotFound:
        raise
    except InfeasibleError as error:
        if conflict := _explain(problem.rule, partial(_may_be_feasible, problem.network)):
            raise InfeasibleError(conflict) from None
        if error.args == (INFEASIBLE,):  # A solver that sees only a polytope cannot name the rule.
            raise InfeasibleError(f"No network meets the rule '{problem.rule}'.{_breaches_now(problem)}") from None
        raise


def _breaches_now(problem: Problem) -> str:
    """What the original breaks is what would have to change."""
    if not (breaches := verify(problem.network, problem.network, linear_part(problem.rule))):
        return ""
    shown = " ".join(breach.message for breach in breaches[:3])
    if len(breaches) <= 3:
        return f" These breaches of the original cannot all be removed. {shown}"
    return (
        f" The original has {len(breaches):,} breaches, which cannot all be removed. These are the first three, and "
        f"the cause may be another. {shown} To list them all, run `netcompress verify FILE FILE` with the original as "
        "both files, and the same limits."
    )


def _may_be_feasible(network: Network, rule: Rule) -> bool:
    try:
        return not verify(network, network, linear_part(rule)) or maximal_network(network, rule) is not None
    except InfeasibleError as error:
        return isinstance(error, NotFound)
    except SolverError:  # It leaves this question open, and must not hide the proof that is being explained.
        return True


def _explain(rule: Rule, is_feasible: Callable[[Rule], bool]) -> str | None:
    """A sentence that names limits in conflict, none of which can be left out. None if limits are not the cause."""
    parts = rule.parts
    items = [(place, clause) for place, part in enumerate(parts) for clause in part.clauses]

    def keeping(chosen: list[Item]) -> Rule:
        kept = (
            part.with_clauses([clause for at, clause in chosen if at == place]) if part.clauses else part
            for place, part in enumerate(parts)
        )
        return Intersection(tuple(each for part in kept for each in part.parts))

    def holds(chosen: list[Item]) -> bool:
        return is_feasible(keeping(chosen))

    if not items or not holds([]) or holds(items):
        return None
    conflict = _needed([], items, holds)
    subject = "These limits cannot all hold" if len(conflict) > 1 else "This limit cannot hold"
    clauses = "; ".join(str(clause) for _, clause in conflict)
    reason = " Under this rule, no party's total debt may grow." * (Nonconservative() in parts)
    return f"{subject} under the rule '{keeping([])}': {clauses}.{reason}"


def _needed(kept: list[Item], items: list[Item], holds: Callable[[list[Item]], bool]) -> list[Item]:
    """Junker's QuickXplain: a minimal part of `items` that fails with `kept`, which holds by itself."""
    if len(items) == 1:
        return items
    first, second = items[: len(items) // 2], items[len(items) // 2 :]
    of_second = _needed(kept + first, second, holds) if holds(kept + first) else []
    of_first = _needed(kept + of_second, first, holds) if not of_second or holds(kept + of_second) else []
    return of_first + of_second
