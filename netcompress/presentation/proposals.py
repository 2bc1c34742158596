"""Somebody else's proposal in words, as JSON and as a page."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from compression_models.errors import InputError
from compression_models.risk.views import under_each_model
from netcompress.ledgers.audit import Audit
from netcompress.phrases import counted
from netcompress.presentation.consequences import SCANNED_BANKS, amount, harm_cautions, model_cautions
from netcompress.presentation.content import Page, Section, Table, listed
from netcompress.presentation.results import effect_sections, risk_json
from netcompress.presentation.summary import caution_lines, effects_paragraph
from netcompress.presentation.wording import difference, held_out_sentence, proposal_sentence, risk_settings
from solvers.result import Result

_PROPOSAL = "the proposal"
_TITLE = "Check of a proposal"
_MOST_BREACHES = 500


def proposal_text(result: Result) -> str:
    """What `verify` says about the risk of an allowed proposal."""
    paragraphs = _finding(result), _models_sentence(result), caution_lines(_cautions(result)), effects_paragraph(result)
    return "\n\n".join(filter(None, paragraphs))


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
        "models": [{"model": model, "saving": saving} for model, saving in _other_models(result).items()],
    }


def proposal_page(result: Result) -> Page:
    """What an allowed proposal does to the risk and to each bank."""
    assert result.risk is not None
    finding = f"The rule '{result.rule}' allows the proposal. {_finding(result)} {_models_sentence(result)}".strip()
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


@lru_cache(maxsize=1)
def _other_models(result: Result) -> dict[str, float]:
    """The proposal's saving under each other contagion model that can value both networks."""
    assert result.risk is not None
    if len(result.banks) > SCANNED_BANKS:
        return {}
    savings = {}
    for model, risk in list(under_each_model(result.risk).items())[1:]:
        with suppress(InputError):
            savings[model] = difference(risk(result.original), risk(result.network))
    return savings


def _models_sentence(result: Result) -> str:
    savings = _other_models(result)
    effects = [f"{amount(saving, sign=True)} under {model}" for model, saving in savings.items()]
    own = difference(result.objective_before, result.objective)
    lead = "The verdict depends on the contagion model. " * any(own * saving < 0 for saving in savings.values())
    return f"{lead}With other contagion models, the proposal's saving is {listed(effects)}." if effects else ""
