"""Compression within tolerances in words, as JSON and as a page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from netcompress.ledgers.ledger import Figures
from netcompress.phrases import counted
from netcompress.presentation import charts
from netcompress.presentation.content import Chart, Page, Section, Table, decimals_for, number
from netcompress.swaps.cash import CashPayment
from netcompress.swaps.results import BindingLimit, LimitUse, SwapResult

MOST_SHOWN = 10  # binding tolerances or payments in the summary, and bars in the chart
LOOSENING = 0.1
RULE = "within tolerances"
_ONLY_IN_PART = "That holds for partial terminations only. With whole trades, the gain can be larger or smaller."
_NO_CASH = (
    "The cash that is due for the terminated trades was not worked out. To get it, name the column of their market "
    "values with --value-column."
)


def finding(result: SwapResult) -> str:
    share = result.terminated / (result.gross_before or 1)
    sentence = f"Compression terminates {result.terminated:,f} of {result.gross_before:,f} in notional ({share:.1%})."
    rival = "choice of whole trades" if result.whole_trades else "proposal"
    if not (missed := result.most_terminated - result.terminated):
        return f"{sentence} No {rival} within the tolerances terminates more."
    return f"{sentence} A better {rival} may exist, but it could terminate at most {missed:,f} more."


def figures_table(result: SwapResult) -> Table:
    rows = [
        ["gross notional", f"{result.gross_before:,f}", f"{result.gross_after:,f}"],
        ["trades", f"{result.trades:,}", f"{result.trades - result.trades_terminated:,}"],
    ]
    reduced = [["of which reduced", "", f"{result.trades_reduced:,}"]] if result.trades_reduced else []
    return Table(["", "before", "after"], rows + reduced)


def scope_of(limit: BindingLimit | LimitUse) -> str:
    """Which of the party's trades a limit covers."""
    scope = f"with {limit.counterparty}" if limit.counterparty else "whole book"
    return f"{scope}, set {limit.netting_set}" if limit.netting_set else scope


def binding_table(result: SwapResult, most: int | None = None) -> Table:
    shown = result.binding[:most]
    gains = [each.gain * LOOSENING * float(each.limit) for each in shown]
    decimals = decimals_for(*gains)
    rows = [
        [
            *(each.party, scope_of(each), each.column, f"{each.limit:,f}"),
            *(number(each.gain, decimals_for(each.gain)), number(gain, decimals) if each.limit else ""),
        ]
        for each, gain in zip(shown, gains, strict=True)
    ]
    header = ["party", "trades", "column", "limit", "gain from +1", f"gain from +{LOOSENING:.0%}"]
    return Table(header, rows, words=(0, 1, 2))


def binding_sentences(result: SwapResult, most: int | None = None) -> list[str]:
    if not (count := len(result.binding)):
        return []
    text = f"At least {counted(count, 'limit stops', 'limits stop')} further terminations."
    if result.whole_trades:
        text = f"If trades could be terminated in part, at least {counted(count, 'limit')} would be fully used."
    if most is not None and count > most:
        text += f" These {most} matter most, and --json lists all."
    sentences = [
        text,
        "The last two columns show how much more notional could be terminated, at most, if you raised that one limit "
        f"by 1 or by {LOOSENING:.0%}.",
    ]
    if result.whole_trades:
        sentences.append(_ONLY_IN_PART)
    if any(each.counterparty for each in result.binding[:most]):
        sentences.append("Raising a limit between two parties helps only if the counterparty's limit has room too.")
    return sentences


def cash_section(values: Figures, payments: Sequence[CashPayment], most: int | None) -> Section:
    source = f"the column {values.column!r}, read as the party in the column {values.creditor_header!r} sees it"
    if not payments:
        return Section("Cash", [f"No cash is due. The market values are from {source}."], [])
    verb = "settles" if len(payments) == 1 else "settle"
    text = f"{counted(len(payments), 'payment')} {verb} the terminated market value. That value is from {source}."
    if most is not None and len(payments) > most:
        text += f" These are the first {most}, and --payments FILE writes all of them."
    rows = [[each.payer, each.payee, f"{each.amount:,f} {each.currency}".strip()] for each in payments[:most]]
    return Section("Cash", [text], [Table(["payer", "payee", "amount"], rows, words=(0, 1))])


def summary_text(results: Mapping[str, SwapResult], cash: Section | None) -> str:
    blocks = []
    for currency, result in results.items():
        blocks += [f"{currency}: {finding(result)}" if currency else finding(result), str(figures_table(result))]
        if result.binding:
            blocks += ["\n".join(binding_sentences(result, MOST_SHOWN)), str(binding_table(result, MOST_SHOWN))]
        method = [
            *(f"Note: {note}" for note in result.notes),
            "Verified exactly against every tolerance.",
            f"Status: {result.status}. Solver: {result.solver} ({result.reason}, {result.seconds:.2f} s).",
        ]
        blocks.append("\n".join(method))
    return "\n\n".join([*blocks, *([*cash.text, *map(str, cash.tables)] if cash else [_NO_CASH])])


def summary_json(results: Mapping[str, SwapResult], payments: Sequence[CashPayment]) -> dict[str, Any]:
    """With several currencies each has its own figures, and those at the top are null."""
    each = {currency: _result_json(result) for currency, result in results.items()}
    top = dict(next(iter(each.values())))
    if len(each) > 1:
        top = dict.fromkeys(top) | {key: top[key] for key in ("solver", "rule", "objective")}
        top["status"] = "optimal" if all(one["status"] == "optimal" for one in each.values()) else "feasible"
        top["reason"] = ", ".join(dict.fromkeys(one["reason"] for one in each.values()))
        top["seconds"] = sum(result.seconds for result in results.values())
        top["notes"] = [f"{currency}: {note}" for currency, result in results.items() for note in result.notes]
    top["cash_payments"] = [payment._asdict() for payment in payments]
    return top | ({"currencies": each} if any(each) else {})


def _result_json(result: SwapResult) -> dict[str, Any]:
    """As for any compression, `bound` is the least gross, and `gap` the share of the possible saving that is missed."""
    counts = ("terminated", "most_terminated", "trades", "trades_terminated", "trades_reduced")
    return {
        "status": str(result.status),
        "reason": str(result.reason),
        "solver": result.solver,
        "rule": RULE,
        "objective": "gross",
        "objective_before": result.gross_before,
        "objective_after": result.gross_after,
        "bound": result.gross_before - result.most_terminated,
        "gap": float((result.most_terminated - result.terminated) / (result.most_terminated or 1)),
        "gross_before": result.gross_before,
        "gross_after": result.gross_after,
        **{name: getattr(result, name) for name in counts},
        "binding": [each._asdict() for each in result.binding],
        "seconds": result.seconds,
        "notes": result.notes,
    }


def summary_page(results: Mapping[str, SwapResult], cash: Section | None) -> Page:
    sections, findings, settings = [], [], [("Rule", RULE)]
    for currency, result in results.items():
        prefix = f"{currency}: " if currency else ""
        findings.append(prefix + finding(result))
        checked = "Every tolerance was checked in exact arithmetic."
        sections.append(Section(f"{prefix}Before and after", [checked, *result.notes], [figures_table(result)]))
        if result.binding:
            parts = binding_sentences(result), [binding_table(result)], _gain_charts(result, currency)
            sections.append(Section(f"{prefix}Limits that stop further terminations", *parts))
        settings.append((f"{prefix}Search", f"{result.solver}: {result.reason}, {result.seconds:.2f} s"))
    return Page("Compression within tolerances", " ".join(findings), sections + ([cash] if cash else []), settings)


def _gain_charts(result: SwapResult, currency: str) -> list[Chart]:
    if not (shown := [each for each in result.binding if each.limit][:MOST_SHOWN]):
        return []
    names = [f"{each.party} {each.column}, {scope_of(each)}".removesuffix(", whole book") for each in shown]
    gains = np.array([each.gain * LOOSENING * float(each.limit) for each in shown])
    picture = partial(charts.bars, names=names, series={"Gain": gains}, x_label=f"Further notional {currency}".strip())
    caption = f"How much more notional could be terminated, at most, if one limit were raised by {LOOSENING:.0%}."
    caption += f" {_ONLY_IN_PART}" * result.whole_trades
    return [Chart("-".join(filter(None, [currency, "gains"])), caption, picture)]
