"""What a comparison found, in sentences: each rule's verdict, the headline and its cautions."""

from __future__ import annotations

from collections.abc import Sequence

from compression_models.risk.views import recovery_rates
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.comparison.models import model_cautions, verdict_caution
from netcompress.presentation import consequences
from netcompress.presentation.content import decimals_for_saving, number
from netcompress.presentation.wording import held_out_effect, held_out_sentence, percent


def verdict(comparison: Findings, name: str) -> str:
    """The direct comparison, then whether maximal compression is the safest."""
    entry, words, decimals = comparison.rules[name], comparison.risk.words, saving_decimals(comparison)
    change = words.sign * (entry.maximal_risk - comparison.original_risk)
    effect = f"{'raises' if change > 0 else 'lowers'} {words.subject} by {number(abs(change), decimals)}"
    if entry.maximal == comparison.network:
        direct = "Maximal compression removes nothing"
    elif entry.harmful:
        direct = f"Maximal compression is harmful: it {effect}"
    else:
        direct = f"Maximal compression does no harm: it {effect if change else 'changes nothing'}"
    margin = number(entry.maximal_risk - entry.optimal.objective, decimals)
    if entry.optimal.saving < 0 and entry.maximal_is_optimal:
        return f"{direct}. The rule allows nothing safer."
    safer = "The original is the safest network found" if not entry.optimal.saving else "A safer network exists"
    ending = {
        True: "It is optimal, as the bound proves.",
        False: f"{safer}, better by {margin}.",
        None: "No safer network was found, but it is not proved optimal.",
    }
    return f"{direct}. {ending[entry.maximal_is_optimal]}"


def finding(comparison: Findings) -> str:
    words, decimals, rules = comparison.risk.words, saving_decimals(comparison), comparison.rules
    if harmful := [name for name, entry in rules.items() if entry.harmful]:
        harm = number(max(entry.maximal_risk for entry in rules.values()) - comparison.original_risk, decimals)
        verb, by = "lowers" if words.sign < 0 else "raises", "by up to" if len(harmful) > 1 else "by"
        effect = f"{verb} {words.subject} {by} {harm}"
        several = "each rule" if len(harmful) == len(rules) else f"{len(harmful)} of the {len(rules)} rules"
        under = several if len(harmful) > 1 else f"the {harmful[0]} rule"
        first = f"Maximal compression is harmful here under {under}: it {f'{effect} {words.when}'.strip()}."
    else:
        gain = comparison.original_risk - min(entry.maximal_risk for entry in rules.values())
        effect = f"{'raises' if words.sign < 0 else 'lowers'} {words.subject} by {'up to ' * (len(rules) > 1)}"
        effect = f"{effect}{number(gain, decimals)}" if gain > 0 else f"does not change {words.subject}"
        first = f"Maximal compression does no harm here: it {f'{effect} {words.when}'.strip()}."
    best = focus(comparison)
    if rules[best].optimal.saving <= 0:
        return f"{first} No safer network than the original was found."
    if rules[best].optimal.held_out:
        return f"{first} {_on_unseen_scenarios(comparison, best)}"
    saving = number(rules[best].optimal.saving, decimals)
    return f"{first} The safest network found, under the {best} rule, saves {saving} over the original."


def _on_unseen_scenarios(comparison: Findings, rule: str) -> str:
    """Both of the rule's networks on the same scenarios, so that their savings can be compared."""
    entry = comparison.rules[rule]
    safest = held_out_sentence(entry.optimal, f"the safest network found ({rule})")
    rival = entry.maximal != entry.optimal.network and comparison.risk.held_out(comparison.network, entry.maximal)
    return f"{safest} On the same ones, maximal {rule} compression {held_out_effect(rival)}." if rival else safest


def cautions(comparison: Findings) -> list[str]:
    """Where the verdicts flip, and what the safest network costs."""
    best, rules = focus(comparison), comparison.rules
    flips = {name: rate for name, entry in rules.items() if (rate := entry.break_even_recovery) is not None}
    name = best if best in flips else next(iter(flips), best)
    found = []
    if rules[name].maximal != comparison.network and recovery_rates(comparison.risk) and (flips or rules[name].harmful):
        verdict = "is harmful" if rules[name].harmful else "does no harm"
        flip = _flip_sentence(rules[name], recovery_rates(comparison.risk) or ())
        found.append(f"Maximal {name} compression {verdict} at the recovery rates assumed. {flip}")
    found += consequences.cautions(rules[best].optimal, "the safest network found")
    harmful = [name for name, entry in rules.items() if entry.harmful]
    if harmful and best not in harmful:  # The headline is then about another rule.
        found += verdict_caution(comparison, max(harmful, key=lambda name: rules[name].maximal_risk))
    return [*found, *model_cautions(comparison, best)]


def _flip_sentence(entry: RuleComparison, assumed: Sequence[float]) -> str:
    """The break-even rate is common to all assets, so it lies above or below the assumed rates only if they agree.

    The verdict may change again further away, so the sentence claims nothing there.
    """
    rate = entry.break_even_recovery
    if rate is None or len(set(assumed)) != 1:
        return consequences.flip_sentence(rate, assumed)
    change = "does no harm" if entry.harmful else "is harmful"
    side = "below" if rate <= assumed[0] else "above"
    return (
        f"The verdict changes at a recovery rate of {consequences.break_even_text(rate, assumed)}, where a "
        f"default destroys {percent(1 - rate)} of assets. Just {side} that rate, maximal compression {change}."
    )


def focus(comparison: Findings) -> str:
    """The rule with the safest network. A tie goes to the earlier, stricter one."""
    best = max(entry.optimal.saving for entry in comparison.rules.values())
    return next(name for name, entry in comparison.rules.items() if entry.optimal.saving >= best - 1e-4 * abs(best))


def saving_decimals(comparison: Findings) -> int:
    risks = [risk for entry in comparison.rules.values() for risk in (entry.maximal_risk, entry.optimal.objective)]
    largest = max(abs(risk - comparison.original_risk) for risk in risks)
    return decimals_for_saving(largest, comparison.original_risk)
