"""Restate a maximal compression with as few links as can be found."""

from __future__ import annotations

import time
from dataclasses import replace

from solvers.finishing.notes import result_notes
from solvers.interrupts import defer_interrupts
from solvers.links.fewest import fewest_links
from solvers.problem import Problem, StopReason, with_time_limit
from solvers.result import Result, Status


def with_fewest_links(problem: Problem, result: Result, time_limit: float | None) -> Result:
    """The status then speaks of the links too: it is `optimal` only if no network as small has fewer."""
    if result.status != Status.OPTIMAL or not problem.rule.is_linear:
        note = "The least gross is not proved, so no network with fewer links was sought."
        return replace(result, status=Status.FEASIBLE, links_bound=0, notes=(*result.notes, note))
    began, seconds = time.monotonic(), time_limit and max(time_limit - result.seconds, 0.1)
    with defer_interrupts(problem.cancelled):
        network, bound = fewest_links(with_time_limit(problem, seconds), result.network, result.potentials)
    if network.links > bound:
        reason = StopReason.INTERRUPTED if problem.cancelled.is_set() else StopReason.LINKS_UNPROVED
        result = replace(result, status=Status.FEASIBLE, reason=reason)
    return replace(
        result,
        network=network,
        links_bound=bound,
        notes=tuple(result_notes(problem.network, network, problem.rule, problem.goal)),
        seconds=result.seconds + time.monotonic() - began,
    )
