"""What a compression returns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from functools import cached_property

from compression_models.networks.change import Change
from compression_models.networks.money import to_decimal
from compression_models.networks.network import Network, is_owed, owes
from compression_models.objectives.objective import Objective
from compression_models.risk.effects import BankEffect, bank_effects
from compression_models.risk.sampling import HeldOut
from compression_models.risk.views import standard_views
from compression_models.rules.rule import Rule


class Status(StrEnum):
    """`optimal` rests on a proof. `feasible` means that the network is verified, but a better one may exist."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


@dataclass(frozen=True)
class ViewScore:
    """The objective of a `view` for the original and for the result. Lower is better."""

    view: str
    before: float
    after: float

    @property
    def saving(self) -> float:
        """By how much it fell."""
        return self.before - self.after


@dataclass(frozen=True)
class ViewShare(ViewScore):
    """A view that the result had to serve.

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
    """A verified network, with what is known about it. All figures are those of the rounded network.

    Attributes:
        original: The network that was compressed.
        network: The network that replaces it.
        rule: What it was verified against.
        goal: What was minimised.
        objective_before: The goal's value for the original. Lower is better.
        objective: The goal's value for the new network.
        bound: No network under the rule has a lower value. None if nothing is proved.
        status: Whether the network is proved optimal.
        reason: Why the solver stopped.
        solver: The solver's name.
        seed: The seed of the search.
        seconds: The time taken, from the start of the solver.
        history: (seconds, best value) at each improvement.
        notes: Sentences that the user should read, such as a plug-in's own claims.
        potentials: For maximal conservative compression, the proof that `verify_certificate` checks.
        zero_entropy: For the entropy, whether the rule allows a value of zero. None if that is not known.
        views: With views, a `ViewShare` for each, the main model first. The figures above are the main model's.
        links_bound: With `prefer="fewest-links"`: no network with the least gross has fewer links.
        party_of: With netting sets: the real party behind each of the networks'.
        maximal: The maximal compression that a search started from, if the whole rule allows it.
    """

    original: Network
    network: Network
    rule: Rule
    goal: Objective
    objective_before: float
    objective: float
    bound: float | None
    status: Status
    reason: str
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
        return bank_effects(self.original, self.network, self.goal.risk) if self.goal.risk else ()

    @cached_property
    def sensitivity(self) -> tuple[ViewScore, ...]:
        """For a risk: the result scored under each of the `standard_views`."""
        return tuple(ViewScore(name, before, view(self.network)) for name, view, before in self._standard_views)

    @cached_property
    def maximal_sensitivity(self) -> tuple[ViewScore, ...]:
        """The same for `maximal`."""
        if self.maximal is None:
            return ()
        return tuple(ViewScore(name, before, view(self.maximal)) for name, view, before in self._standard_views)

    @cached_property
    def _standard_views(self) -> list[tuple[str, Objective, float]]:
        views = standard_views(self.goal.risk) if self.goal.risk else {}
        return [(name, view, view(self.original)) for name, view in views.items()]

    @cached_property
    def held_out(self) -> HeldOut | None:
        """Under sampled stress: the saving on draws that the search never saw. Trust this one before `saving`."""
        return self.goal.risk.held_out(self.original, self.network) if self.goal.risk else None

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
