"""The summary of a result or a proposal: the answer, what the reader must know, and how the answer was reached."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from compression_models.rules.groups import WithinSets
from compression_models.rules.rule import Rule
from netcompress.phrases import counted
from netcompress.presentation.consequences import (
    fit_cautions,
    harm_cautions,
    model_cautions,
    side_effects,
    views_sentence,
)
from netcompress.presentation.results import finding, payments_table, result_table, risk_json
from netcompress.presentation.wording import held_out_sentence, proposal_sentence
from solvers.result import Result

MOST_PAYMENTS = 10
_PROPOSAL = "the proposal"


def result_text(result: Result, currency: str = "") -> str:
    """The summary of one result. It is meant to fit on one screen, and leaves the details to the report."""
    answer = f"{currency}: {finding(result)}" if currency else finding(result)
    cautions = [*fit_cautions(result), *harm_cautions(result), *_first(model_cautions(result))]
    figures = _effects(result) if result.risk else str(result_table(result))
    payments = str(table) if (table := payments_table(result, MOST_PAYMENTS)).rows else ""
    paragraphs = [answer, views_sentence(result), _warnings(cautions), figures, payments, "\n".join(_method(result))]
    return "\n\n".join(filter(None, paragraphs))


def proposal_text(result: Result) -> str:
    """What `verify` says about the risk of an allowed proposal. It has no report, so it gives every caution."""
    paragraphs = [_proposal_finding(result), _warnings(_proposal_cautions(result)), _effects(result)]
    return "\n\n".join(filter(None, paragraphs))


def proposal_json(result: Result) -> dict[str, Any]:
    """The figures of `proposal_text`, under the keys that `optimize` uses."""
    return {
        "finding": _proposal_finding(result),
        "objective": result.goal.name,
        "objective_before": result.objective_before,
        "objective_after": result.objective,
        "new_debt": result.new_debt,
        **risk_json(result),
        "cautions": _proposal_cautions(result),
    }


def _proposal_finding(result: Result) -> str:
    fresh = [held_out_sentence(result, _PROPOSAL, searched=False)] if result.held_out else []
    return " ".join([proposal_sentence(result), *fresh])


def _proposal_cautions(result: Result) -> list[str]:
    return [*harm_cautions(result, _PROPOSAL), *model_cautions(result, _PROPOSAL, searched=False)]


def _warnings(cautions: list[str]) -> str:
    return "\n".join(f"Caution: {caution}" for caution in cautions)


def _effects(result: Result) -> str:
    return " ".join([_size(result), *side_effects(result)])


def _first(cautions: list[str]) -> list[str]:
    """The first caution about another model, with a count of the rest."""
    if len(cautions) < 2:
        return cautions
    return [f"{cautions[0]} --report lists {counted(len(cautions) - 1, 'more such caution')}."]


def _size(result: Result) -> str:
    before, after = result.original, result.network
    if before == after:
        return f"The network is unchanged, with a gross of {before.gross:,f} in {counted(before.links, 'link')}."
    gross = _movement(before.gross, round(after.gross, before.decimals), ",f")
    return f"The gross {gross}, and the number of links {_movement(before.links, after.links, ',')}."


def _movement(before: Decimal | int, after: Decimal | int, style: str) -> str:
    if before == after:
        return f"stays at {before:{style}}"
    return f"{'falls' if after < before else 'rises'} from {before:{style}} to {after:{style}}"


def _verified(rule: Rule) -> list[str]:
    exactly = " exactly" if rule.is_linear else ""  # Safeguards on risk are checked in floating point.
    names = [str(part) for part in rule.parts if not isinstance(part, WithinSets)] or [str(rule)]
    lines = [f"Verified{exactly} against the rule: {' & '.join(names)}."]
    if any(isinstance(part, WithinSets) for part in rule.parts):
        lines.append("No debt was set off against one in another netting set.")
    return lines


def _method(result: Result) -> list[str]:
    return [
        *(f"Note: {note}" for note in result.notes),
        *_verified(result.rule),
        f"Status: {result.status}. Solver: {result.solver} ({result.reason}, {result.seconds:.2f} s).",
    ]
