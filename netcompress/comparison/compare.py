"""Original, maximal and optimal side by side: is maximal compression harmful here?"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from compression_models.errors import InfeasibleError, InputError
from compression_models.networks.network import Network
from compression_models.proofs.verification import verify
from compression_models.risk.capabilities import copy_with
from compression_models.risk.system import SystemSpace
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Bilateral, Conservative, FixedExternal, Nonconservative, Rerouting
from compression_models.rules.central import with_parties_for
from compression_models.rules.rule import Intersection, Rule, require_rule
from compression_models.safeguards.kinds import LimitedSafeguard
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.comparison.page import comparison_html, comparison_page, comparison_text
from netcompress.presentation.content import Page
from solvers.compression import uninterrupted
from solvers.large.search import LARGE
from solvers.least_removal import smallest_within_safeguards
from solvers.problem import Problem, on_links_of
from solvers.result import Result, with_bound
from solvers.solver import Solver
from solvers.views import Views, named_views

PAPER_RULES: dict[str, Rule] = {
    "bilateral": Bilateral(),
    "conservative": Conservative(),
    "nonconservative-0": Nonconservative() & FixedExternal(),
    "nonconservative": Nonconservative(),
}
DEFAULT_RULES = {**PAPER_RULES, "rerouting": Rerouting()}
FRONTIER = (1.0, 0.9, 0.75, 0.5, 0.25)
LIMITS = (0, 0.03, 0.1, 0.3, 0.6)  # of a priced safeguard, as shares of what the optimum without it needs
STEP = 1e-5  # for the directional derivative, as a share of the way back to the original


class Comparison(Findings):
    """What `compare` returns.

    Attributes:
        network: The obligations as they are.
        risk: What they were judged by.
        original_risk: The risk of `network`.
        rules: A `RuleComparison` for each rule's name.
        priced: The name of the safeguard whose price was traced, or "" if there was none.
        models: A `ModelScore` for each rule under each built-in contagion model, starting with the model of `risk`.
    """

    @property
    def page(self) -> Page:
        """The content of the comparison's report."""
        return comparison_page(self)

    def to_pandas(self) -> Any:
        """Give the findings as a table.

        Returns:
            A pandas DataFrame with a row for each rule and contagion model, and the columns of a `ModelScore`.
        """
        import pandas as pd

        return pd.DataFrame(self.models)

    def __repr__(self) -> str:
        return comparison_text(self)

    def _repr_html_(self) -> str:
        return comparison_html(self)


def compare(
    network: Network,
    risk: SystemicRisk,
    *,
    rules: Mapping[str, Rule] | Iterable[Rule] | Rule | None = None,
    views: Views = (),
    frontier: bool = False,
    price_of: LimitedSafeguard | None = None,
    solver: str | Solver = "auto",
    seed: int = 0,
    time_limit: float | None = None,
    workers: int | None = None,
    progress: Callable[[float, float], None] | None = None,
) -> Comparison:
    """Compress under each rule, maximally and optimally, and apply the paper's two tests of harm.

    Each search also starts from the earlier rules' answers, so a looser rule never comes out worse.

    Args:
        network: The obligations as they are.
        risk: What to judge them by.
        rules: By default the paper's four, and rerouting.
        views: For the optimal compressions, as in `optimal_compression`.
        frontier: Also trace the risk against the gross removed.
        price_of: A safeguard, such as `MaxNewDebt(0.1)`. Also trace the saving against its limit.
        solver: For the optimal compressions.
        seed: For every search.
        time_limit: Seconds for each search.
        workers: Threads for each search.
        progress: Called as in `optimal_compression`.

    Returns:
        The figures under each rule. It prints as a summary, and `write_report` makes a page of it.

    Raises:
        InputError: If there is no rule, or an argument is not of its kind.
        InfeasibleError: If no network meets one of the rules.

    Example:
        >>> import netcompress as nc
        >>> system = nc.generate("harmful", parties=6)
        >>> risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
        >>> compare(system.network, risk, rules=[Conservative()]).rules["conservative"].harmful
        True
    """
    rules = DEFAULT_RULES if rules is None else [rules] if isinstance(rules, Rule) else rules
    named = dict(rules) if isinstance(rules, Mapping) else {str(rule): rule for rule in rules}
    if not named or not isinstance(risk, SystemicRisk):
        raise InputError("A comparison needs a SystemicRisk and at least one rule.")
    for rule in named.values():
        require_rule(rule)
        network = with_parties_for(network, rule)
    if price_of is not None and not isinstance(price_of, LimitedSafeguard):
        raise InputError(f"`price_of` takes a safeguard, such as MaxNewDebt(0.1), not {price_of!r}.")
    settings: dict[str, Any] = {"views": named_views(views), "seed": seed, "time_limit": time_limit}
    settings |= {"workers": workers, "progress": progress}
    is_small = len(network.parties) < LARGE
    tracer = "local" if solver == "auto" and risk.has_gradient and is_small and not views else solver
    original_risk, entries = risk(network), dict[str, RuleComparison]()
    for name, rule in named.items():
        search = partial(uninterrupted, network, rule, risk, **settings)
        maximal = smallest_within_safeguards(Problem(network=network, rule=rule, goal=risk, seed=seed))
        earlier = (entry.optimal.network for entry in entries.values())
        optimal = search(solver=solver, starts=[start for start in earlier if not verify(network, start, rule)])
        points: list[Result] = []
        if frontier and maximal.gross < network.gross:
            points = _frontier(partial(search, solver=tracer), optimal, maximal)
            optimal = points[0]
        slope = _derivative(Problem(network=network, rule=rule, goal=risk), risk, maximal)
        within = partial(uninterrupted, network, objective=risk, solver=tracer, **settings)
        prices = _prices(within, optimal, price_of) if price_of else ()
        entries[name] = RuleComparison(maximal, risk(maximal), slope, optimal, tuple(points), prices)
    return Comparison(network, risk, original_risk, entries, price_of.flag if price_of else "")


def _derivative(problem: Problem, risk: SystemicRisk, maximal: Network) -> float:
    """A one-sided difference, because the risk can have a kink exactly at the maximal network."""
    problem = on_links_of(problem, maximal)
    start, end = problem.polytope.point(maximal), problem.polytope.point(problem.network)
    space = SystemSpace(risk.stress, problem.polytope)
    here, nearby = (risk.method.value(space.system_at(start + step * (end - start))) for step in (0, STEP))
    return (nearby - here) / STEP if abs(nearby - here) > 8 * np.spacing(abs(here)) else 0.0


def _frontier(search: Callable[..., Result], optimal: Result, maximal: Network) -> list[Result]:
    """From the most removed to the least. Each point starts from the one before, so risk never rises."""
    gross, points = optimal.original.gross, list[Result]()
    reached = float((gross - optimal.network.gross) / (gross - maximal.gross))
    for along in FRONTIER if reached < 1 else ():
        share = round(reached + along * (1 - reached), 6)
        points.append(search(remove_at_least=share, starts=[point.network for point in points[-1:]]))
    if points and points[-1].objective < optimal.objective:
        optimal = search(starts=[points[-1].network])
    # A bound on the networks that remove some debt also holds for those that remove more.
    return list(accumulate([optimal, *reversed(points)], lambda looser, stricter: with_bound(stricter, looser.bound)))


def _prices(
    search: Callable[..., Result], optimal: Result, safeguard: LimitedSafeguard
) -> tuple[tuple[float, Result], ...]:
    """From the strictest limit to none. Each point starts from the one before, so the saving never falls."""
    others = Intersection(tuple(part for part in optimal.rule.parts if part.flag != safeguard.flag))
    free = optimal if others.parts == optimal.rule.parts else search(rule=others, starts=[optimal.network])
    if not (needed := safeguard.needed(free.original, free.network)):
        return ()
    own = [part.limit for part in (safeguard, *optimal.rule.parts) if isinstance(part, type(safeguard))]
    limits = {*own, *(float(f"{share * needed:.2g}") for share in LIMITS)}
    points: list[tuple[float, Result]] = []
    for limit in sorted(limit for limit in limits if limit < needed):
        rule, starts = others & copy_with(safeguard, limit=limit), [result.network for _, result in points[-1:]]
        with suppress(InfeasibleError):
            points.append((limit, search(rule=rule, starts=starts)))
    return (*points, (needed, free))
