"""Measure the risk of a proposal that somebody else has made."""

from __future__ import annotations

from compression_models.errors import InputError
from compression_models.networks.network import Network, with_more_parties, with_parties_of
from compression_models.proofs.verification import verify
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule
from netcompress.ledgers.audit import books_by_original_currency
from netcompress.ledgers.ledger import Ledger
from solvers.result import Result, Status
from solvers.starts import maximal_network


def assess_proposal(
    before: Ledger, after: Ledger, rule: Rule, risk: SystemicRisk, *, currency: str, whole_trades: bool = False
) -> Result:
    """An allowed proposal in the form of a search's result, so that the same summary can describe it."""
    if rule.moves_cash:
        raise InputError("The risk model does not cover the cash that the parties pay in. Leave out --banks.")
    book, proposed = before.books[currency], books_by_original_currency(before, after).get(currency)
    rule = book.rule(rule)
    network = proposed.network if proposed else Network.from_obligations([], external=book.network.external)
    original = with_more_parties(book.network, rule.new_parties())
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
        reason="proposed",
        solver="",
        seed=0,
        seconds=0.0,
        maximal=None if whole_trades else _allowed_maximal(original, rule),
    )


def _allowed_maximal(original: Network, rule: Rule) -> Network | None:
    """The maximal compression, with which the cautions compare the proposal, unless it breaks a safeguard."""
    maximal = maximal_network(original, rule)
    return None if verify(original, maximal, rule) else maximal
