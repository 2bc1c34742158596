"""A large-exposure limit, which also forces existing claims down."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from compression_models.errors import require_type
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.risk.banks import Banks
from compression_models.rules.constraints import Bounds, Links
from compression_models.rules.rule import Rule
from compression_models.safeguards.growth import caps_on_claims, positive_capital
from compression_models.safeguards.shares import require_share


@dataclass(frozen=True)
class ExposureLimit(Rule):
    """Every claim on a bank ends at or below the share `limit` of the creditor's capital, as supervisors require.

    Unlike `MaxExposure`, it applies to claims that are already larger. So it may rule out the original network, or
    every network.

    Args:
        banks: The banks. Their `capital` is used if they have it, and otherwise their book equity.
        limit: The largest claim, as a share of capital: 0.25 is 25%. A limit of 5 or more gets a `Notice`.

    Raises:
        InputError: If the limit is negative, or when the rule is applied to a bank that has no capital.

    Example:
        >>> import netcompress as nc
        >>> network = nc.Network.from_obligations([("A", "B", 10), ("B", "A", 8)])
        >>> banks = Banks(["A", "B"], safe_assets=[50, 50], risky_assets=[0, 0], capital=[20, 20])
        >>> len(nc.verify(network, network, nc.Conservative() & ExposureLimit(banks, 0.25)))
        2
    """

    banks: Banks
    limit: float

    def __post_init__(self) -> None:
        require_type(self.banks, Banks)
        require_share("exposure-limit", self.limit, suspect_from=5)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"exposure-limit {self.limit:g}"

    def constrain(self, links: Links) -> Iterator[Bounds]:
        yield Bounds(cap=caps_on_claims(self.banks, links, self.limit))

    def breaches(self, change: Change) -> Iterator[Breach]:
        claims = np.flatnonzero((change.after > 0) & ~change.external)
        capital = positive_capital(self.banks, change.original, {change.names[j] for j in change.creditors[claims]})
        for k in claims:
            debtor, creditor = change.names[change.debtors[k]], change.names[change.creditors[k]]
            share = Fraction(int(change.after[k]), 10**change.decimals) / capital[creditor]
            if share > money.exact(self.limit):
                claim = f"The claim of {creditor!r} on {debtor!r} is {change.show(change.after[k])}"
                most = money.exact(self.limit) * capital[creditor]
                limit = f"{self.limit * 100:g}% of its capital is {float(most):,.12g}"
                yield Breach(self.name, (debtor, creditor), f"{claim}, but {limit}.")
