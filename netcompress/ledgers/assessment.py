"""Measure the risk of a proposal that somebody else has made."""

from __future__ import annotations

from compression_models.errors import InputError, require_type
from compression_models.networks.network import Network, with_more_parties, with_parties_of
from compression_models.proofs.verification import verify
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule
from netcompress.ledgers.audit import books_by_original_currency
from netcompress.ledgers.ledger import Ledger
from solvers.problem import StopReason
from solvers.result import Result, Status
from solvers.starts import maximal_network


def assess(original: Network, proposal: Network, rule: Rule, risk: SystemicRisk) -> Result:
    """Measure what somebody else's proposal does to the risk, and to each bank.

    Args:
        original: The obligations as they were.
        proposal: The obligations that are proposed in their place.
        rule: The rule that the proposal must meet.
        risk: The risk model under which to judge it.

    Returns:
        A `Result` for the proposal, with no bound. It has the same tables as a search's, and `write_report` takes it.

    Raises:
        InputError: The rule does not allow the proposal, or it lets parties pay in cash.

    Example:
        >>> import netcompress as nc
        >>> deposits = [("A", "EXTERNAL", 10), ("B", "EXTERNAL", 10)]
        >>> original = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 10), *deposits])
        >>> stress = nc.Scenarios(nc.Banks(["A", "B"], safe_assets=[0, 20], risky_assets=[10, 0]), [[0.5, 1]])
        >>> proposal = nc.Network.from_obligations(deposits)
        >>> round(nc.assess(original, proposal, nc.Conservative(), nc.SystemicRisk(stress=stress)).saving, 2)
        -2.5
    """
    require_type(risk, SystemicRisk)
    if breaches := verify(original, proposal, rule):
        raise InputError(f"The rule does not allow the proposal, and `verify` lists every breach. {breaches[0]}")
    return _assessed(original, proposal, rule, risk, whole_trades=False)


def assess_proposal(
    before: Ledger, after: Ledger, rule: Rule, risk: SystemicRisk, *, currency: str, whole_trades: bool = False
) -> Result:
    """The same for one currency of a ledger whose audit has found the proposal allowed."""
    book, proposed = before.books[currency], books_by_original_currency(before, after).get(currency)
    network = proposed.network if proposed else Network.from_obligations([], external=book.network.external)
    return _assessed(book.network, network, book.rule(rule), risk, whole_trades=whole_trades)


def _assessed(original: Network, network: Network, rule: Rule, risk: SystemicRisk, *, whole_trades: bool) -> Result:
    if rule.moves_cash:
        raise InputError("The risk model does not cover the cash that the parties pay in. Leave out --banks.")
    original = with_more_parties(original, rule.new_parties())
    network = with_parties_of(original, network)
    return Result(
        original=original,
        network=network,
        rule=rule,
        goal=risk,
        objective_before=risk(original),
        objective=risk(network),
        bound=None,
        status=Status.FEASIBLE,
        reason=StopReason.PROPOSED,
        solver="",
        seed=0,
        seconds=0.0,
        maximal=None if whole_trades else _allowed_maximal(original, rule),
    )


def _allowed_maximal(original: Network, rule: Rule) -> Network | None:
    """The maximal compression, with which the cautions compare the proposal, unless it breaks a safeguard."""
    maximal = maximal_network(original, rule)
    return None if verify(original, maximal, rule) else maximal
