"""What `compress` and `optimize` print: the answer, what the reader must know, and how the answer was reached."""

from __future__ import annotations

from netcompress.phrases import counted
from netcompress.presentation.consequences import harm_cautions, model_cautions, side_effects, views_table
from netcompress.presentation.results import finding, payments_table, result_table
from solvers.result import Result

MOST_PAYMENTS = 10


def result_text(result: Result, currency: str = "") -> str:
    """The summary of one result. It is meant to fit on one screen, and leaves the details to the report."""
    answer = f"{currency}: {finding(result)}" if currency else finding(result)
    warned = [f"Caution: {caution}" for caution in [*harm_cautions(result), *_first(model_cautions(result))]]
    figures = " ".join([_size(result), *side_effects(result)]) if result.risk else str(result_table(result))
    tables = (str(table) for table in (views_table(result), payments_table(result, MOST_PAYMENTS)) if table.rows)
    return "\n\n".join(filter(None, [answer, "\n".join(warned), figures, *tables, "\n".join(_method(result))]))


def _first(cautions: list[str]) -> list[str]:
    """The first caution about another model, with a count of the rest."""
    if len(cautions) < 2:
        return cautions
    return [f"{cautions[0]} The report has {counted(len(cautions) - 1, 'more such caution')}."]


def _size(result: Result) -> str:
    before, after = result.original, result.network
    if before == after:
        return f"The network is unchanged, with a gross of {before.gross:,f} in {counted(before.links, 'link')}."
    return (
        f"The gross goes from {before.gross:,f} to {after.gross:,f}, "
        f"and the number of links from {before.links:,} to {after.links:,}."
    )


def _method(result: Result) -> list[str]:
    return [
        *(f"Note: {note}" for note in result.notes),
        f"Verified exactly against the rule: {result.rule}.",
        f"Status: {result.status}. Solver: {result.solver} ({result.reason}, {result.seconds:.2f} s).",
    ]
