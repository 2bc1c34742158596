"""Limits on how links may grow. Both are linear, so every solver and model takes them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from compression_models.arrays import Ints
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

    Capital is the banks' `capital` if they have it, and otherwise their book equity. To force existing claims down
    too, use `ExposureLimit`.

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
        yield "--max-exposure only limits growth. To force down claims that are already larger, use --exposure-limit."

    def constrain(self, links: Links) -> Iterator[Bounds | Rows]:
        yield Bounds(cap=np.maximum(caps_on_claims(self.banks, links, self.limit), links.original))

    def breaches(self, change: Change) -> Iterator[Breach]:
        grown, limit = np.flatnonzero((change.after > change.before) & ~change.external), money.exact(self.limit)
        capital = positive_capital(self.banks, change.original, {change.names[j] for j in change.creditors[grown]})
        for k in grown:
            debtor, creditor = change.names[change.debtors[k]], change.names[change.creditors[k]]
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
        change = Change.between(before, after)
        capital = np.array(list(positive_capital(self.banks, before).values()), dtype=float)
        grown = (change.after > change.before) & ~change.external
        return float((change.after[grown] / 10**change.decimals / capital[change.creditors[grown]]).max(initial=0))


def positive_capital(banks: Banks, network: Network, more: Iterable[str] = ()) -> dict[str, Fraction]:
    """The capital of the network's parties, and then of any `more` banks, which have no obligations in it."""
    capital = dict(zip(network.parties, capital_of(banks, network), strict=True))
    if others := set(more) - capital.keys():
        idle = Network.from_obligations([], parties=others)
        capital |= dict(zip(idle.parties, capital_of(banks, idle), strict=True))
    for bank, own in capital.items():
        if own <= 0:
            figure = "its assets and claims less its debts are" if banks.capital is None else "it is given as"
            raise InputError(
                f"The bank {bank!r} has no capital to set exposures against: {figure} {float(own):,.10g}. "
                f"Check its row in {banks.source}, or leave out the limit on exposures."
            )
    return capital


def caps_on_claims(banks: Banks, links: Links, limit: float) -> Ints:
    """For each link, this share of its creditor's capital, in whole units. External obligations have no cap."""
    share = money.exact(limit) * 10**links.network.decimals
    most = [min(math.floor(share * own), money.MAX_UNITS) for own in positive_capital(banks, links.network).values()]
    return np.array([*most, UNBOUNDED])[links.creditors]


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
