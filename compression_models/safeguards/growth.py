"""Limits on how links may grow. Both are linear, so every solver and model takes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from compression_models.errors import InputError, require_type
from compression_models.networks import money
from compression_models.networks.change import Breach, Change
from compression_models.networks.network import Network, is_external
from compression_models.risk.banks import Banks, capital_of
from compression_models.rules.constraints import UNBOUNDED, Bounds, Links, Rows
from compression_models.rules.rule import Rule
from compression_models.safeguards.shares import require_share


@dataclass(frozen=True)
class MaxExposure(Rule):
    """No claim on a bank ends above the share `limit` of the creditor's capital. One that was above does not grow.

    Capital is safe and risky assets, plus claims, less debts.

    Args:
        banks: The banks and their assets.
        limit: The largest claim, as a share of capital: 0.25 is 25%. A limit of 5 or more gets a `Notice`.

    Raises:
        InputError: If the limit is negative, or when the rule is applied to a bank that has no capital.

    Example:
        >>> MaxExposure(Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1]), 0.25).name
        'max-exposure 0.25'
    """

    banks: Banks
    limit: float

    flag = "max-exposure"

    def __post_init__(self) -> None:
        require_type(self.banks, Banks)
        require_share(self.flag, self.limit, suspect_from=5)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.flag} {self.limit:g}"

    def notes(self) -> Iterator[str]:
        yield "--max-exposure only limits growth, so a claim that was already above the limit may stay there."

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        share = money.exact(self.limit) * 10**links.network.decimals
        most = [min(math.floor(share * own), money.MAX_UNITS) for own in self._capital(links.network).values()]
        yield Bounds(cap=np.maximum(np.array([*most, UNBOUNDED])[links.creditors], links.original))

    def breaches(self, change: Change) -> Iterator[Breach]:
        capital, limit = self._capital(change.original), money.exact(self.limit)
        for k in np.flatnonzero((change.after > change.before) & ~change.external):
            debtor, creditor = change.names[change.debtors[k]], change.names[change.creditors[k]]
            if creditor not in capital:
                capital |= self._capital(Network.from_obligations([], parties=[creditor]))
            if (share := Fraction(int(change.after[k]), 10**change.decimals) / capital[creditor]) > limit:
                moved = f"from {change.show(change.before[k])} to {change.show(change.after[k])}"
                message = (
                    f"The claim of {creditor!r} on {debtor!r} grows {moved}, {float(share):.9g} times its capital."
                )
                yield Breach(self.name, (debtor, creditor), message)

    def needed(self, before: Network, after: Network) -> float:
        """The least limit that allows a compression.

        Args:
            before: The original network.
            after: The compressed one.
        """
        change, capital = Change.between(before, after), np.array(list(self._capital(before).values()), dtype=float)
        grown = (change.after > change.before) & ~change.external
        return float((change.after[grown] / 10**change.decimals / capital[change.creditors[grown]]).max(initial=0))

    def _capital(self, network: Network) -> dict[str, Fraction]:
        capital = dict(zip(network.parties, capital_of(self.banks, network), strict=True))
        for bank, own in capital.items():
            if own <= 0:
                raise InputError(
                    f"The bank {bank!r} has no capital to set exposures against: its assets and claims less its debts "
                    f"are {float(own):,.10g}. Check its row in {self.banks.source}, or leave out --max-exposure."
                )
        return capital


@dataclass(frozen=True)
class MaxNewDebt(Rule):
    """All increases in links add up to at most the share `limit` of the original gross between parties.

    Args:
        limit: A share: 0.1 is 10%. A limit of 1 or more gets a `Notice`.

    Raises:
        InputError: If the limit is negative.

    Example:
        >>> import netcompress as nc
        >>> chain = nc.Network.from_obligations([("A", "B", 10), ("B", "C", 10)])
        >>> nc.maximal_compression(chain, nc.Nonconservative() & MaxNewDebt(0.1))
        <Result: optimal, gross 20 -> 18, 3 links>
    """

    limit: float

    flag = "max-new-debt"

    def __post_init__(self) -> None:
        require_share(self.flag, self.limit)

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"{self.flag} {self.limit:g}"

    def constrain(self, links: Links) -> Iterable[Bounds | Rows]:
        return ()

    def most_new_debt(self, network: Network) -> int:
        interbank = int(network.units[~is_external(network)].sum())
        return min(math.floor(money.exact(self.limit) * interbank), money.MAX_UNITS)

    def breaches(self, change: Change) -> Iterator[Breach]:
        interbank = int(change.before[~change.external].sum())
        if change.new_debt > money.exact(self.limit) * interbank:
            k = int(np.argmax(change.after - change.before))
            pair = change.names[change.debtors[k]], change.names[change.creditors[k]]
            yield Breach(
                self.name,
                pair,
                f"Links grow by {change.show(change.new_debt)} in all, more than {self.limit:g} of the gross of "
                f"{change.show(interbank)} between parties. The debt of {pair[0]!r} to {pair[1]!r} grows most.",
            )

    def needed(self, before: Network, after: Network) -> float:
        """The least limit that allows a compression.

        Args:
            before: The original network.
            after: The compressed one.
        """
        change = Change.between(before, after)
        return change.new_debt / (int(change.before[~change.external].sum()) or 1)
