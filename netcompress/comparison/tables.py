"""The tables of a comparison."""

from __future__ import annotations

from compression_models.networks.network import Network
from compression_models.proofs.verification import verify
from compression_models.risk.views import recovery_rates
from compression_models.rules.central import leaves_no_choice
from netcompress.comparison.findings import Findings, RuleComparison
from netcompress.comparison.side_constraints import side_constraint_sentences
from netcompress.comparison.verdicts import saving_decimals
from netcompress.presentation import consequences
from netcompress.presentation.content import Table, decimals_for, number
from netcompress.presentation.wording import rounded_up


def comparison_table(comparison: Findings) -> Table:
    words, decimals, before = comparison.risk.words, saving_decimals(comparison), comparison.original_risk

    def row(rule: str, kind: str, network: Network, risk: float, bound: str = "") -> list[str]:
        figures = number(words.sign * risk, decimals), number(before - risk, decimals, sign=True) if kind else ""
        return [rule, kind, _gross(comparison, float(network.gross)), f"{network.links:,}", *figures, bound]

    rows = [row("original", "", comparison.network, before)]
    for name, entry in comparison.rules.items():
        possible = entry.optimal.possible_saving
        bound = _most(possible, decimals)
        rows.append(row(name, "maximal", entry.maximal, entry.maximal_risk))
        rows.append(row(name, "safest", entry.optimal.network, entry.optimal.objective, bound))
    error = comparison.risk.standard_error(comparison.network)
    caption = f"{words.label.capitalize()} {words.when}".strip()
    caption += "." if error is None else f" (sampled: the original's standard error is {number(error, decimals)})."
    caption += " Safest means the best that the search found. No allowed network saves more than the bound."
    caption = " ".join([*side_constraint_sentences([comparison]), caption])
    return Table(["rule", "network", "gross", "links", words.label, "saving", "bound"], rows, caption, (0, 1))


def summary_table(comparison: Findings) -> Table:
    """A row for each rule: what maximal compression saves, and what the safest network found does."""
    decimals, rows = saving_decimals(comparison), []
    for name, entry in comparison.rules.items():
        possible = entry.optimal.possible_saving
        savings = (comparison.original_risk - entry.maximal_risk, entry.optimal.saving)
        maximal, safest = (number(saving, decimals, sign=True) for saving in savings)
        bound = _most(possible, decimals)
        rows.append([name, maximal, _derivative(entry, decimals), safest, bound])
    caption = (
        "A negative saving is harmful. The derivative is the slope of the risk on the way from the maximal network "
        "back to the original. If it is negative, compressing slightly less than the most is safer. "
        "No allowed network saves more than the upper bound."
    )
    caption = " ".join([*side_constraint_sentences([comparison]), caption, *_missing_derivatives(comparison)])
    return Table(["rule", "saving (maximal)", "derivative", "saving (safest)", "upper bound"], rows, caption)


def harm_table(comparison: Findings) -> Table:
    decimals = saving_decimals(comparison)
    assumed = recovery_rates(comparison.risk) or ()
    no_flip = "none" if assumed else "not in this model"
    rows = [
        [
            name,
            "harmful" if entry.harmful else "not harmful",
            no_flip if (rate := entry.break_even_recovery) is None else consequences.break_even_text(rate, assumed, 4),
            _derivative(entry, decimals),
            {True: "yes, proved", False: "no", None: "not known"}[entry.maximal_is_optimal],
        ]
        for name, entry in comparison.rules.items()
    ]
    caption = (
        "The paper's two tests of maximal compression. The first compares its risk with the original's. The second "
        "is the derivative of the risk on the way back to the original: if it is negative, a safer network exists."
    )
    caption = " ".join([caption, *_missing_derivatives(comparison)])
    header = ["rule", "against the original", "verdict flips at recovery rate", "derivative", "is it the safest?"]
    return Table(header, rows, caption, (0, 1, 4))


def _derivative(entry: RuleComparison, decimals: int) -> str:
    return number(entry.derivative, decimals, sign=True) if _has_derivative(entry) else ""


def _has_derivative(entry: RuleComparison) -> bool:
    """The derivative is taken on the way back to the original, so the rule must allow the original."""
    return not verify(entry.optimal.original, entry.optimal.original, entry.optimal.rule)


def _missing_derivatives(comparison: Findings) -> list[str]:
    return [
        f"The {name} rule allows only one network, so it has no derivative."
        if leaves_no_choice(entry.optimal.rule)
        else f"The {name} rule has no derivative, because the original network breaks its constraints."
        for name, entry in comparison.rules.items()
        if not _has_derivative(entry)
    ]


def frontier_table(comparison: Findings) -> Table:
    decimals = saving_decimals(comparison)
    rows = [
        [name, _gross(comparison, removed), f"{share:.0%}", number(gain, decimals, sign=True), _most(most, decimals)]
        for name, entry in comparison.rules.items()
        for removed, share, gain, most in frontier_points(comparison, entry)
    ]
    caption = (
        "The safest network found for each amount of debt that must be removed. The first row of each rule is its "
        "safest network of all, and the later rows show the cost of removing more."
    )
    return Table(["rule", "gross removed", "share of the most possible", "saving", "upper bound"], rows, caption)


def _most(possible_saving: float | None, decimals: int) -> str:
    return "" if possible_saving is None else rounded_up(possible_saving, decimals)


def frontier_points(comparison: Findings, entry: RuleComparison) -> list[tuple[float, float, float, float | None]]:
    """The gross removed, its share of the most, the saving, and a bound on the saving."""
    gross, points = comparison.network.gross, {}
    for point in reversed(entry.frontier):  # Of equal points, the first has a bound that holds for all.
        removed = gross - point.network.gross
        points[float(removed), float(removed / (gross - entry.maximal.gross)), point.saving] = point.possible_saving
    return [(*point, most) for point, most in reversed(points.items())]


def _gross(comparison: Findings, amount: float) -> str:
    network = comparison.network
    return number(amount, min(network.decimals, decimals_for(float(network.gross) / 100)))
