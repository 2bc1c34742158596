"""The figures that Amini and Feinstein report for the 87 banks of the 2011 EBA stress test, to compare with ours."""

from typing import Any

from instances.calibration.totals import Totals

RULES = ("bilateral", "conservative", "nonconservative-0", "nonconservative")
# The change in risk from their original network under each rule: (maximal, optimal).
CHANGES = {
    ("external-payments", 0.0): ((2717.449, 6749.574, 6749.574, 6749.574), (-0.033, -0.033, -1639.660, -5339.976)),
    ("external-payments", 0.2): ((8176.074, 20408.285, 20408.285, 20408.285), (-0.208, -0.208, -1031.956, -5062.909)),
    ("external-payments", 0.4): ((6421.291, 16659.836, 16659.836, 16659.836), (-0.026, -0.026, -304.968, -4392.229)),
    ("paying-in-full", 0.0): ((-0.599, -2.196, -2.196, -2.196), (-0.599, -2.196, -2.196, -2.196)),
    ("paying-in-full", 0.2): ((0.509, 1.461, 1.461, 1.461), (0.0, 0.0, -0.386, -0.732)),
    ("paying-in-full", 0.4): ((0.703, 2.872, 2.872, 2.872), (0.0, 0.0, -0.119, -0.169)),
}
DEFAULTS = {0.0: 46.821, 0.2: 27.542, 0.4: 10.349}  # expected in the tail, in their original network


def are_the_papers_totals(totals: Totals) -> bool:
    """The paper has 87 banks whose external obligations add up to 2.338e7 million euros."""
    outside = sum(totals.total_assets) - sum(totals.capital) - sum(totals.interbank_liabilities)
    balanced = totals.interbank_assets == totals.interbank_liabilities
    return len(totals.names) == 87 and balanced and round(outside / 10**4) == 2338


def papers_figures(record: dict[str, Any], banks: int) -> dict[str, float]:
    """The paper's figures for a record's case, as risks.

    Its conservative maximal network has no links, and so depends on no sample. That fixes the level of its
    changes: from its own count of defaults, or from our figure for payments, which it gives to four digits only.
    """
    maximal, optimal = CHANGES[record["objective"], record["margin"]]
    is_count = record["objective"] == "paying-in-full"
    original = DEFAULTS[record["margin"]] - banks if is_count else record["no_links"] - maximal[1]
    k = RULES.index(record["rule"])
    return {"paper_original": original, "paper_maximal": original + maximal[k], "paper_optimal": original + optimal[k]}
