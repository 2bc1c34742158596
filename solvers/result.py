"""What a compression returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.networks.change import Change
from compression_models.networks.money import to_decimal
from compression_models.networks.network import Network, is_owed, owes
from compression_models.objectives.objective import Objective
from compression_models.risk.effects import BankEffect, bank_effects
from compression_models.risk.sampling import HeldOut
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import standard_views
from compression_models.rules.rule import Rule
from solvers.problem import StopReason
from solvers.tables import Columns, obligations_table, parties_table, records_table


class Status(StrEnum):
    """`optimal` rests on a proof. `feasible` means that the network is verified, but a better one may exist."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


@dataclass(frozen=True)
class ViewScore:
    """How a result fares under an alternative model. Lower values are better.

    Attributes:
        view: The name of the alternative model.
        before: Its objective for the original network.
        after: Its objective for the result.
    """

    view: str
    before: float
    after: float

    @property
    def saving(self) -> float:
        """By how much it fell."""
        return self.before - self.after


@dataclass(frozen=True)
class ViewShare(ViewScore):
    """An alternative model that the result was also optimised for.

    Attributes:
        best: The best saving found for this view alone.
        share: The result's saving over that. None where nothing can be saved; the result is then no worse.
        goal: The view's objective.
    """

    best: float
    share: float | None
    goal: Objective = field(repr=False, compare=False)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A verified network, with what is known about it. The compression functions return it.

    All figures are those of the final network, after rounding. `to_pandas` gives its tables, and
    `netcompress.summary(result)` describes it in words, with any cautions.

    Attributes:
        original: The network that was compressed.
        network: The network that replaces it.
        rule: What it was verified against.
        goal: What was minimised.
        objective_before: The goal's value for the original. Lower is better.
        objective: The goal's value for the new network.
        bound: No network under the rule has a lower value. None if nothing is proved.
        status: Whether the network is proved optimal.
        reason: Why the solver stopped, as a `StopReason` or in a plug-in's own words.
        solver: The solver's name.
        seed: The seed of the search.
        seconds: The time taken, from the start of the solver.
        history: (seconds, best value) at each improvement. The last value is `objective`. With views, or if the
            solver reports no progress, that is the only entry.
        notes: Sentences that the user should read, such as a plug-in's own claims.
        potentials: For maximal conservative compression, the proof that `verify_certificate` checks.
        zero_entropy: For the entropy, whether the rule allows a value of zero. None if that is not known.
        views: With views, a `ViewShare` for each, the main model first. The figures above are the main model's.
        links_bound: With `prefer="fewest-links"`: no network with the least gross has fewer links.
        party_of: With netting sets: the real party behind each of the networks'.
        maximal: The maximal compression that a search started from, if the whole rule allows it.
        generations: For the genetic searches, the best value in each generation.

    Example:
        >>> import netcompress as nc
        >>> result = nc.maximal_compression(nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        >>> print(result.status, result.saving, result.network.gross)
        optimal 8.0 6
    """

    original: Network
    network: Network
    rule: Rule
    goal: Objective
    objective_before: float
    objective: float
    bound: float | None
    status: Status
    reason: StopReason | str
    solver: str
    seed: int
    seconds: float
    history: tuple[tuple[float, float], ...] = ()
    notes: tuple[str, ...] = ()
    potentials: dict[str, int] | None = None
    zero_entropy: bool | None = None
    views: tuple[ViewShare, ...] = ()
    links_bound: int | None = None
    party_of: Mapping[str, str] = field(default_factory=dict)
    maximal: Network | None = None
    generations: tuple[float, ...] = ()

    @property
    def risk(self) -> SystemicRisk | None:
        """The objective, if it is a systemic risk, and otherwise None."""
        return self.goal if isinstance(self.goal, SystemicRisk) else None

    @property
    def saving(self) -> float:
        """By how much the objective fell."""
        return self.objective_before - self.objective

    @property
    def saving_share(self) -> float | None:
        """The saving as a share of the whole: of the objective's value for the original, unless that is zero."""
        return self.saving / abs(self.objective_before) if self.objective_before else None

    @property
    def possible_saving(self) -> float | None:
        """No network under the rule saves more."""
        return None if self.bound is None else self.objective_before - self.bound

    @property
    def gap(self) -> float | None:
        """The share of the possible saving that may have been missed."""
        if self.bound is None:
            return None
        missed = self.objective - self.bound
        return missed / max(missed, self.objective_before - self.bound) if missed > 0 else 0.0

    @cached_property
    def new_debt(self) -> Decimal:
        """The sum of all increases in links."""
        if self.rule.only_shrinks:
            return to_decimal(0, self.network.decimals)
        change = Change.between(self.original, self.network)
        return to_decimal(change.new_debt, change.decimals)

    @cached_property
    def payments(self) -> dict[str, Decimal] | None:
        """With cash: what each party pays in, which is negative if it receives."""
        if not self.rule.moves_cash:
            return None
        before, after = self.original.with_decimals(self.network.decimals), self.network
        paid, totals = (owes(before) - is_owed(before) - owes(after) + is_owed(after)).tolist(), Counter[str]()
        for name, units in zip(after.names if paid[-1] else after.parties, paid, strict=False):
            totals[self.party_of.get(name, name)] += units
        return {party: to_decimal(units, after.decimals) for party, units in totals.items()}

    @property
    def least_share(self) -> float | None:
        """With views: the least share of a view's best saving that the network keeps."""
        return min((view.share for view in self.views if view.share is not None), default=None)

    @cached_property
    def banks(self) -> tuple[BankEffect, ...]:
        """For a risk: each bank's chance of default, expected equity and largest exposure, before and after."""
        return bank_effects(self.original, self.network, self.risk) if self.risk else ()

    @cached_property
    def sensitivity(self) -> tuple[ViewScore, ...]:
        """For a risk: the result scored under each of the `standard_views`."""
        return tuple(ViewScore(name, before, view(self.network)) for name, view, before in self._standard_views)

    @cached_property
    def maximal_sensitivity(self) -> tuple[ViewScore, ...]:
        """For a risk: the maximal compression scored under each of the `standard_views`."""
        if self.maximal is None:
            return ()
        return tuple(ViewScore(name, before, view(self.maximal)) for name, view, before in self._standard_views)

    @cached_property
    def _standard_views(self) -> list[tuple[str, Objective, float]]:
        views = standard_views(self.risk) if self.risk else {}
        return [(name, view, view(self.original)) for name, view in views.items()]

    @cached_property
    def held_out(self) -> HeldOut | None:
        """The saving on scenarios that the search never saw. Trust this one before `saving`.

        Those are the risk's `test_scenarios`, or fresh draws of a copula or Bernoulli stress. Otherwise it is None.
        """
        return self.risk.held_out(self.original, self.network) if self.risk else None

    def to_pandas(self, table: str = "parties", *, risk: SystemicRisk | None = None) -> Any:
        """Give one of the result's tables as a pandas DataFrame, with amounts as floats.

        Args:
            table: Which table. "parties", or "banks", has each party's debts and claims before and after, and under a
                risk also its chance of default, expected equity and largest exposure. "maximal_banks" is the same for
                the maximal compression. "obligations" has each pair's amount before and after. The others are
                "views", "sensitivity", "maximal_sensitivity", "history" and "generations", as in those attributes.
            risk: The model under which to judge the banks. By default it is the objective, if that is a risk.
                Pass one to see what a maximal compression does to each bank.

        Returns:
            A DataFrame. It is empty if the result has no such rows.

        Raises:
            InputError: If there is no such table, or "maximal_banks" is asked for and `maximal` is None.

        Example:
            >>> import netcompress as nc
            >>> result = nc.maximal_compression(nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
            >>> result.to_pandas("obligations")
              debtor creditor  before  after
            0      A        B    10.0    6.0
            1      B        A     4.0    0.0
        """
        import pandas as pd

        def parties(network: Network | None) -> Columns:
            if network is None:
                raise InputError("This result holds no maximal compression. Call `maximal_compression` for one.")
            return parties_table(self.original, network, risk or self.risk)

        scores = ("view", "before", "after", "saving")
        tables: dict[str, Callable[[], Columns]] = {
            "parties": lambda: parties(self.network),
            "banks": lambda: parties(self.network),
            "maximal_banks": lambda: parties(self.maximal),
            "obligations": lambda: obligations_table(self.original, self.network),
            "views": lambda: records_table(self.views, (*scores, "best", "share")),
            "sensitivity": lambda: records_table(self.sensitivity, scores),
            "maximal_sensitivity": lambda: records_table(self.maximal_sensitivity, scores),
            "history": lambda: {"seconds": [t for t, _ in self.history], "best": [v for _, v in self.history]},
            "generations": lambda: {"generation": range(1, len(self.generations) + 1), "best": self.generations},
        }
        return pd.DataFrame(choose("table", table, tables)())

    def __repr__(self) -> str:
        values = f"{self.objective_before:,.10g} -> {self.objective:,.10g}"
        return f"<Result: {self.status}, {self.goal.name} {values}, {self.network.links:,} links>"

    def _repr_html_(self) -> str:
        from html import escape

        rows = [
            ("", "before", "after"),
            (self.goal.name, f"{self.objective_before:,.10g}", f"{self.objective:,.10g}"),
            ("gross", f"{self.original.gross:,f}", f"{self.network.gross:,f}"),
            ("links", f"{self.original.links:,}", f"{self.network.links:,}"),
        ]
        cells = ("".join(f"<td>{escape(cell)}</td>" for cell in row) for row in dict.fromkeys(rows))
        bound = "" if self.bound is None else f"; bound {self.bound:,.10g}"
        caption = escape(f"{self.status} ({self.solver}: {self.reason}){bound}")
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return f"<table><caption>{caption}</caption><tr>{'</tr><tr>'.join(cells)}</tr></table>{notes}"


def with_bound(result: Result, bound: float | None) -> Result:
    """The result with this bound from elsewhere, if that is tighter than its own."""
    if bound is None or (result.bound is not None and result.bound >= bound):
        return result
    return replace(result, bound=min(bound, result.objective))
