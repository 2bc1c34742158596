"""What compression within tolerances achieves in one currency, and what it does to each party."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from compression_models.errors import SolverError
from compression_models.networks.money import to_decimal
from netcompress.swaps.exposures import Exposure, Exposures, as_decimal, terminated_figures
from netcompress.swaps.search import Termination
from solvers.result import Status

_LEAST_PRICE = 1e-9  # of a scaled row. A smaller one is rounding error.


class LimitUse(NamedTuple):
    """How far one figure of one party moves.

    Attributes:
        party: The party.
        counterparty: The other party, or "" for the party's whole book.
        netting_set: The netting set, or "" for all of them together.
        column: The ledger's column.
        before: The party's net figure: the sum over its trades as creditor, less that over its trades as debtor.
        change: How much that figure changes. It is checked exactly, and shown to the column's decimals.
        limit: The largest change that is allowed in either direction, or None.
    """

    party: str
    counterparty: str
    netting_set: str
    column: str
    before: Decimal
    change: Decimal
    limit: Decimal | None


class BindingLimit(NamedTuple):
    """A tolerance that keeps more from being terminated.

    Attributes:
        party: The party whose tolerance it is. Between two parties, it is the one with the tighter limit.
        counterparty: The other party, or "" for the party's whole book.
        netting_set: The netting set, or "" for all of them together.
        column: The ledger's column.
        limit: The limit.
        gain: The dual price: the notional that each further unit of the limit would let be terminated, if trades may
            be cut. The true gain is never more, and is less once another limit binds.
    """

    party: str
    counterparty: str
    netting_set: str
    column: str
    limit: Decimal
    gain: float


@dataclass(frozen=True, eq=False, repr=False)
class SwapResult:
    """The figures of one currency of a `SwapProposal`.

    Attributes:
        status: "optimal" if `terminated` equals `most_terminated`, and otherwise "feasible".
        reason: Why the search ended.
        solver: The solver of the linear program.
        whole_trades: Whether each trade was terminated whole or not at all.
        gross_before: The sum of the notionals.
        gross_after: The sum of what remains.
        most_terminated: A proved bound: no proposal with the same decimals, or in whole trades, terminates more.
        trades: The number of trades that had a notional.
        trades_terminated: How many of them are terminated whole.
        trades_reduced: How many are terminated in part.
        binding: The tolerances that bind. Those whose loosening by a given percentage gains most come first.
        usage: Each party's use of each of its limits.
        seconds: The time taken.
        notes: Anything else that a reader should know.
    """

    status: Status
    reason: str
    solver: str
    whole_trades: bool
    gross_before: Decimal
    gross_after: Decimal
    most_terminated: Decimal
    trades: int
    trades_terminated: int
    trades_reduced: int
    binding: tuple[BindingLimit, ...]
    usage: tuple[LimitUse, ...]
    seconds: float
    notes: tuple[str, ...]

    @property
    def terminated(self) -> Decimal:
        """The notional that is terminated."""
        return self.gross_before - self.gross_after

    def __repr__(self) -> str:
        return f"<SwapResult: {self.status}, gross {self.gross_before:,f} -> {self.gross_after:,f}>"


def usage_of(exposures: Exposures, found: Termination) -> tuple[LimitUse, ...]:
    """Every tolerance is checked again here, including those that the program had no need of."""
    removed = terminated_figures(exposures.matrix, found.amounts - found.remaining, found.amounts)
    usage = []
    for label, before, gone in zip(exposures.labels, exposures.matrix.sum(axis=1).tolist(), removed, strict=True):
        if label.is_broken_by(gone):
            raise SolverError(f"The solver's answer moves the {label} past its limit.")
        decimals = max(label.decimals, found.program.decimals if label.column == "amount" else 0)
        figure, change = (as_decimal(units * 10 ** (decimals - label.decimals), decimals) for units in (before, -gone))
        usage.append(LimitUse(*label.subject, figure, change, label.limit))
    return tuple(usage)


def binding_limits(found: Termination) -> tuple[BindingLimit, ...]:
    program, binding = found.program, []
    for label, price, scale in zip(program.labels, abs(found.prices).tolist(), program.row_scales, strict=True):
        if isinstance(label, Exposure) and label.is_stated and label.limit is not None and price > _LEAST_PRICE * scale:
            per_unit = 1.0 if label.column == "amount" else 10.0 ** (label.decimals - program.decimals)
            binding.append(BindingLimit(*label.subject, label.limit, price * per_unit))
    return tuple(sorted(binding, key=lambda each: (-each.gain * float(each.limit or "inf"), -each.gain)))


def result_of(
    exposures: Exposures, found: Termination, *, solver: str, whole_trades: bool, seconds: float, notes: list[str]
) -> SwapResult:
    amounts, remaining, decimals = found.amounts, found.remaining, found.program.decimals
    before, after = int(amounts.sum()), int(remaining.sum())
    return SwapResult(
        Status.OPTIMAL if before - after == found.bound else Status.FEASIBLE,
        found.reason,
        solver,
        whole_trades,
        gross_before=to_decimal(before, decimals),
        gross_after=to_decimal(after, decimals),
        most_terminated=to_decimal(found.bound, decimals),
        trades=int((amounts > 0).sum()),
        trades_terminated=int(((amounts > 0) & (remaining == 0)).sum()),
        trades_reduced=int(((remaining > 0) & (remaining < amounts)).sum()),
        binding=binding_limits(found),
        usage=usage_of(exposures, found),
        seconds=seconds,
        notes=tuple(notes),
    )
