"""Somebody else's proposal in words, as JSON and as a page."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from netcompress.ledgers.audit import Audit
from netcompress.phrases import counted
from netcompress.presentation.consequences import harm_cautions, model_cautions
from netcompress.presentation.content import Page, Section, Table
from netcompress.presentation.results import effect_sections, risk_json
from netcompress.presentation.summary import caution_lines, effects_paragraph
from netcompress.presentation.wording import held_out_sentence, proposal_sentence, risk_settings
from solvers.result import Result

_PROPOSAL = "the proposal"
_TITLE = "Check of a proposal"
_MOST_BREACHES = 500


def proposal_text(result: Result) -> str:
    """What `verify` says about the risk of an allowed proposal."""
    return "\n\n".join(filter(None, [_finding(result), caution_lines(_cautions(result)), effects_paragraph(result)]))


def proposal_json(result: Result) -> dict[str, Any]:
    """The figures of `proposal_text`, under the keys that `optimize` uses."""
    return {
        "finding": _finding(result),
        "objective": result.goal.name,
        "objective_before": result.objective_before,
        "objective_after": result.objective,
        "new_debt": result.new_debt,
        **risk_json(result),
        "cautions": _cautions(result),
    }


def proposal_page(result: Result) -> Page:
    """What an allowed proposal does to the risk and to each bank."""
    assert result.risk is not None
    finding = f"The rule '{result.rule}' allows the proposal. {_finding(result)}"
    sections = effect_sections(result, result.original.currency, "Proposed")
    return Page(_TITLE, finding, sections, [("Rule", str(result.rule)), *risk_settings(result.risk)], _cautions(result))


def audit_page(audit: Audit, assessed: Result | None) -> Page:
    """The checks of a proposal, after its effect on the risk if that was measured."""
    verdict = "passes each of the checks below"
    sections = [Section("What was checked", audit.checked)]
    if not audit.verified:
        verdict = f"is not verified: the checks found {counted(len(audit.breaches), 'breach', 'breaches')}"
        rows = [[breach.rule, breach.message] for breach in audit.breaches[:_MOST_BREACHES]]
        caption = "" if len(rows) == len(audit.breaches) else f"These are the first {len(rows)}, and --json lists all."
        breaches = Section("Breaches", tables=[Table(["check", "what is wrong"], rows, caption, words=(0, 1))])
        sections = [breaches, Section("What the proposal had to meet", audit.checked)]
    sections += [Section("What could not be checked", audit.not_checked)] if audit.not_checked else []
    if assessed is None or not audit.verified:
        return Page(_TITLE, f"The proposal {verdict}.", sections)
    page = proposal_page(assessed)
    return replace(page, sections=[*page.sections, *sections])


def _finding(result: Result) -> str:
    fresh = [held_out_sentence(result, _PROPOSAL, searched=False)] if result.held_out else []
    return " ".join([proposal_sentence(result), *fresh])


def _cautions(result: Result) -> list[str]:
    return [*harm_cautions(result, _PROPOSAL), *model_cautions(result, _PROPOSAL, searched=False)]
