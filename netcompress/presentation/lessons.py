"""The text of the demo, which teaches one idea at a time. Every figure in it comes from the demo's own results."""

from __future__ import annotations

from compression_models.networks.network import Network
from netcompress.presentation.consequences import equity_sentence
from netcompress.presentation.wording import rounded_up, share_sentence
from solvers.result import Result

DEMO_RISE = 0.001  # the limit on the rise in a bank's chance of default


def lessons(smallest: Network, safest: Result, robust: Result) -> list[str]:
    """A numbered paragraph for each idea.

    Args:
        smallest: The maximal conservative compression.
        safest: The best network found when debts between banks may be moved.
        robust: The same under the standard views, and with `DEMO_RISE` as a safeguard.
    """
    original, paid, paid_in_smallest = safest.original, -safest.objective_before, -safest.goal(smallest)
    ideas = {
        "Compression cancels debts.": (
            f"In this synthetic system, {len(original.parties)} banks owe {original.gross:,f} to each other and to "
            "external creditors, such as depositors. Cancelling every cycle of debt leaves "
            f"{smallest.gross:,f}. Each bank's net position, what it owes less what it is owed, stays the same."
        ),
        "The smallest network is not the safest.": (
            "When markets fall, weak banks default, and the banks that lent to them absorb part of the loss. "
            f"In the worst 20% of outcomes, external creditors receive {paid:,.1f} on average. With the cycles "
            f"cancelled they receive {paid_in_smallest:,.1f}, which is {paid - paid_in_smallest:,.1f} less."
        ),
        "A search can find a safer network.": (
            "If debts between banks may be moved as well as cancelled, external creditors can receive "
            f"{-safest.objective:,.1f}. That is a saving of {safest.saving:,.2f} over the original, and a bound "
            f"proves that no such network saves more than {rounded_up(safest.possible_saving or 0, 2)}."
        ),
        "Someone pays for that saving.": (
            "When a default destroys no value, whatever external creditors gain, the banks' shareholders lose. "
            f"{equity_sentence(safest)}"
        ),
        "You can limit the harm, and allow for a wrong model.": robust_finding(robust),
    }
    return [f"{k}. {title}\n   {text}" for k, (title, text) in enumerate(ideas.items(), 1)]


def robust_finding(robust: Result) -> str:
    return (
        f"With --max-default-rise {DEMO_RISE:g}, no bank's chance of default may rise by more than "
        f"{100 * DEMO_RISE:g} percentage points. With --robust, the network must also do well under "
        f"{len(robust.views) - 1} other risk models. The best such network found saves {robust.saving:,.2f}. "
        f"{share_sentence(robust.least_share or 0)}"
    )
