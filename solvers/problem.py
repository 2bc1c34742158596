"""What a solver receives, and what it returns."""

from __future__ import annotations

import math
import operator
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property, reduce
from typing import Any, TypeVar

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.clock import COMPILATION, working_time
from compression_models.networks.network import Network, link_keys
from compression_models.objectives.function import as_objective
from compression_models.objectives.objective import Evaluator, Objective
from compression_models.programs.formulation import build_polytope, essential_pairs
from compression_models.programs.polytope import Polytope
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule
from compression_models.safeguards.guard import Guard, safeguards_of
from solvers.projection.nearest import Projection

T = TypeVar("T")
OnProgress = Callable[[Floats, float], None]
GRACE = 0.3  # seconds that each step after the search may take, even when the time is up


def ignore(x: Floats, value: float) -> None:
    """Where progress goes when nobody watches."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem:
    """What a solver is asked to do: minimise `objective(x)` over `polytope`, within the `safeguards`.

    `optimal_compression` builds it for you. It never changes; `dataclasses.replace` makes a variant.

    Args:
        network: The original obligations.
        rule: Which networks may replace them.
        goal: The objective as the user gave it, which is a function of a network.
        starts: Allowed networks to start from: the original, the maximal compression and any that the user gave.
        seed: The seed for all random choices.
        deadline: The `time.monotonic()` by which the solver should return, or None.
        workers: How many threads the solver may use.
        pairs: The keys of the only pairs in the polytope, for the solver `sparse`. Other solvers get None.
        cells: For a solver that writes a risk as a program, the number of quadrature intervals that the user chose.
        decimals: The decimals that the user wants in the answer, or None. netcompress does the rounding.
        on_progress: Receives what the solver passes to `progress`.
        cancelled: Is set when the user interrupts the run.
        maximal: The maximal compression under the rule's linear part, once it is known.
        wants_bound: False for a search that only serves another, and so needs no lower bound.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 8), ("B", "A", 4)])
        >>> problem = nc.Problem(network=network, rule=nc.Conservative(), goal=nc.Gross())
        >>> problem.start, problem.objective(problem.start)
        (array([1. , 0.5]), 12.0)
    """

    network: Network
    rule: Rule
    goal: Objective
    starts: Sequence[Network] = ()
    seed: int = 0
    deadline: float | None = None
    workers: int = 1
    pairs: Ints | None = None
    cells: int | None = None
    decimals: int | None = None
    on_progress: OnProgress = ignore
    cancelled: threading.Event = field(default_factory=threading.Event)
    maximal: Network | None = None
    wants_bound: bool = True
    _compiled_before: float = field(default_factory=COMPILATION.seconds)  # when the deadline was set
    _built: dict[str, tuple[tuple[Any, ...], Any]] = field(default_factory=dict)  # shared with the variants

    def __post_init__(self) -> None:
        object.__setattr__(self, "goal", as_objective(self.goal))

    @cached_property
    def polytope(self) -> Polytope:
        """The feasible set, scaled so that the largest amount is near 1."""
        links = self._once("links", build_polytope, self.network, self.rule, self.pairs)
        return self._once("polytope", lambda goal, links: goal.variables(links), self.goal, links)

    @cached_property
    def objective(self) -> Evaluator:
        """The objective as a function of `x`, with its gradient if it has one."""
        return self._once("objective", lambda goal, polytope: goal.bind(polytope), self.goal, self.polytope)

    @cached_property
    def project(self) -> Projection:
        """Call it on any point to get the nearest one in the polytope."""
        return self._once("projection", Projection, self.polytope)

    @cached_property
    def safeguards(self) -> tuple[Guard, ...]:
        """The parts of the rule that are not linear. An answer that breaks one is refused."""
        return self._once("safeguards", bind_safeguards, self.rule, self.polytope)

    @property
    def start(self) -> Floats:
        """A point of the polytope: the original network, or if the rule forbids that, the maximal compression."""
        if self.starts:
            return self.polytope.point(self.starts[0])
        x = self.polytope.point(self.network)
        return x if self.rule.is_linear else self.project(x)

    def progress(self, x: Floats, value: float) -> None:
        """Report a feasible point. The best one so far goes into the history, and is the answer after Ctrl-C.

        Args:
            x: The point.
            value: Its objective.
        """
        self.on_progress(x, value)

    def seconds_left(self) -> float:
        """Give the time until the deadline. It is infinite without one, and zero once the user has interrupted."""
        if self.cancelled.is_set():
            return 0.0
        return math.inf if self.deadline is None else max(0.0, self.deadline - self._compiled_before - working_time())

    def _once(self, name: str, build: Callable[..., T], *inputs: Any) -> T:
        """Reuse what a variant of this problem last built from the very same inputs."""
        known = self._built.get(name)
        if known is None or not all(map(operator.is_, known[0], inputs)):
            known = self._built[name] = inputs, build(*inputs)
        return known[1]


def bind_safeguards(rule: Rule, polytope: Polytope) -> tuple[Guard, ...]:
    return tuple(part.bind(polytope) for part in safeguards_of(rule))


def systemic_risk(problem: Problem) -> SystemicRisk:
    """The problem's objective, for code that only runs when that is a risk."""
    assert isinstance(problem.goal, SystemicRisk)
    return problem.goal


def has_one_point(problem: Problem) -> bool:
    return np.array_equal(problem.polytope.floor, problem.polytope.cap)


def on_links_of(problem: Problem, *networks: Network) -> Problem:
    """The problem over the essential pairs only, plus the links of its starts and of these networks."""
    keys = map(link_keys, (*problem.starts, *networks))
    return replace(problem, pairs=reduce(np.union1d, keys, essential_pairs(problem.network, problem.rule)))


def with_time_limit(problem: Problem, seconds: float | None) -> Problem:
    """The same problem, with a deadline this many seconds from now."""
    deadline = None if seconds in (None, math.inf) else time.monotonic() + (seconds or 0)
    return replace(problem, deadline=deadline, _compiled_before=COMPILATION.seconds())


def with_share_of_time(problem: Problem, share: float) -> Problem:
    """The same problem, with only this share of the time that is left."""
    return problem if problem.deadline is None else with_time_limit(problem, share * problem.seconds_left())


def for_finishing(problem: Problem, share: float = 1.0) -> Problem:
    """The problem for a step after the search, which gets a moment even after the deadline or an interrupt."""
    finishing = with_time_limit(problem, max(GRACE, share * problem.seconds_left()))
    cancelled = threading.Event() if problem.cancelled.is_set() else problem.cancelled
    return replace(finishing, cancelled=cancelled, on_progress=ignore)


class StopReason(StrEnum):
    """Why a solver stopped. Each member is also the text that summaries print.

    Example:
        >>> StopReason.TIME_LIMIT == "time limit"
        True
    """

    FINISHED = "finished"
    TIME_LIMIT = "time limit"
    INTERRUPTED = "interrupted"
    CONVERGED = "converged"
    STALLED = "stalled"
    GENERATION_LIMIT = "generation limit"
    CALLBACK = "stopped by the callback"
    ONE_NETWORK = "only one network is allowed"
    BOUND_MET = "the bound is met"
    CLOSED_FORM = "closed form"
    DUALITY = "proved by duality"
    ROUNDED = "rounded to the grid"
    ZERO_FOUND = "zero entropy found"
    ZERO_IMPOSSIBLE = "zero entropy is impossible"
    LINKS_UNPROVED = "the least gross is proved, but not the fewest links"
    PROPOSED = "proposed"  # No solver ran, because the network is somebody's proposal.

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False)
class Solution:
    """A solver's answer. It is then rounded to exact amounts and verified.

    Args:
        x: A point of the problem's polytope, feasible to 1e-6, or a finished `Network`.
        reason: Why the solver stopped, as a `StopReason` or in your own words.
        optimal: Whether the solver claims that the answer is optimal. It is reported as a claim, not as a proof.
        bound: A lower bound that the solver claims, which is reported likewise.
        generations: For a genetic search, the best value in each generation.

    Example:
        >>> import netcompress as nc
        >>> Solution(nc.Network.from_obligations([("A", "B", 6)]), "converged").reason
        'converged'
    """

    x: Floats | Network
    reason: StopReason | str = StopReason.FINISHED
    optimal: bool = False
    bound: float | None = None
    generations: tuple[float, ...] = field(default=(), kw_only=True)


@dataclass(frozen=True, eq=False)
class Proved(Solution):
    """An answer whose claims rest on a proof. Only this sets a built-in solver's answer apart from a plug-in's."""

    potentials: dict[str, int] | None = None
    note: str | None = None
    zero_impossible: bool = False
