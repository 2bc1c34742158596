"""The summary of a result: the answer, what the reader must know, and how the answer was reached."""

from __future__ import annotations

from decimal import Decimal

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
from netcompress.presentation.results import finding, payments_table, result_table
from solvers.result import Result

MOST_PAYMENTS = 10
_MOST_DECIMALS = 6  # in a sentence. Amounts that were floats have many more.


def result_text(result: Result, currency: str = "") -> str:
    """The summary of one result. It is meant to fit on one screen, and leaves the details to the report."""
    answer = f"{currency}: {finding(result)}" if currency else finding(result)
    cautions = [*fit_cautions(result), *harm_cautions(result), *_first(model_cautions(result))]
    figures = effects_paragraph(result) if result.risk else str(result_table(result))
    payments = str(table) if (table := payments_table(result, MOST_PAYMENTS)).rows else ""
    paragraphs = [
        answer,
        views_sentence(result),
        caution_lines(cautions),
        figures,
        payments,
        "\n".join(_method(result)),
    ]
    return "\n\n".join(filter(None, paragraphs))


def caution_lines(cautions: list[str]) -> str:
    return "\n".join(f"Caution: {caution}" for caution in cautions)


def effects_paragraph(result: Result) -> str:
    return " ".join([_size(result), *side_effects(result)])


def _first(cautions: list[str]) -> list[str]:
    """The first caution about another model, with a count of the rest."""
    if len(cautions) < 2:
        return cautions
    return [f"{cautions[0]} --report lists {counted(len(cautions) - 1, 'more such caution')}."]


def _size(result: Result) -> str:
    before, after = result.original, result.network
    old, new = (round(each.gross, min(before.decimals, _MOST_DECIMALS)) for each in (before, after))
    if before == after:
        return f"The network is unchanged, with a gross of {old:,f} in {counted(before.links, 'link')}."
    gross = _movement(old, new, ",f")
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
