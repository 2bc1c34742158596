"""The external assets of each bank."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from compression_models.arrays import Floats, Ints, freeze
from compression_models.errors import InputError, notify, suggestion
from compression_models.labels import in_order_of, row_labels
from compression_models.networks import money
from compression_models.networks.currencies import may_agree
from compression_models.networks.network import Network, net_debts, positions


@dataclass(frozen=True, eq=False, init=False)
class Banks:
    """Each bank's safe and risky external assets, before collateral is posted.

    The assets follow the order of `names`, unless they are labelled with the names, as a pandas Series can be.

    Args:
        names: The banks, each listed once.
        safe_assets: For each bank, the external assets that no shock touches.
        risky_assets: For each bank, the external assets that a shock multiplies.
        capital: Each bank's regulatory capital, such as Tier 1. It is used only for exposures and the direct impact,
            which are otherwise set against the book equity.
        source: What error messages call this table, such as the name of its file.
        currency: The currency of the assets, such as "EUR". A network in another currency is then refused.

    Raises:
        InputError: If a bank is listed twice, or an amount is missing, negative or not finite.

    Example:
        >>> Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1])
        Banks(names=('A', 'B'))
    """

    names: tuple[str, ...]
    safe_assets: Floats = field(repr=False)
    risky_assets: Floats = field(repr=False)
    source: str = field(repr=False)
    currency: str = field(repr=False)
    capital: Floats | None = field(repr=False, default=None)

    def __init__(
        self,
        names: Sequence[str],
        *,
        safe_assets: ArrayLike,
        risky_assets: ArrayLike,
        capital: ArrayLike | None = None,
        source: str = "the banks",
        currency: str = "",
    ) -> None:
        object.__setattr__(self, "names", tuple(map(str, names)))
        object.__setattr__(self, "source", source)
        object.__setattr__(self, "currency", currency)
        if len(set(self.names)) < len(self.names):
            raise InputError(f"The bank {max(self.names, key=self.names.count)!r} is listed twice.")
        columns = {"safe_assets": safe_assets, "risky_assets": risky_assets}
        for column, given in (columns if capital is None else columns | {"capital": capital}).items():
            values = np.array(in_order_of(self.names, given, column), dtype=float)
            if values.shape != (len(self.names),):
                raise InputError(f"{column} needs one value for each of the {len(self.names)} banks.")
            if (bad := ~np.isfinite(values) | (values < 0)).any():
                i = bad.argmax()
                raise InputError(f"{column} of {self.names[i]!r} must be finite and not negative, not {values[i]}.")
            freeze(values)
            object.__setattr__(self, column, values)

    def book_equity(self, network: Network) -> Floats:
        """Each bank's equity with no shock: its assets, plus its claims at face value, less its debts.

        Args:
            network: The obligations between the banks.

        Returns:
            The equities, in the order of `names`.

        Raises:
            InputError: If a party of the network is not among the banks.

        Example:
            >>> network = Network.from_obligations([("A", "B", 3), ("B", "EXTERNAL", 7)])
            >>> Banks(["A", "B"], safe_assets=[8, 4], risky_assets=[2, 1]).book_equity(network)
            array([7., 1.])
        """
        equity = self.safe_assets + self.risky_assets
        equity[bank_positions(self, network)[:-1]] -= net_debts(network) / 10.0**network.decimals
        return equity


def require_currency(banks: Banks, currency: str) -> None:
    """The banks' assets are set against the obligations, so the two must not state different currencies."""
    if currency and banks.currency and not may_agree(currency, banks.currency):
        raise InputError(
            f"The network is in {currency}, but {banks.source} {'are' if banks.source == 'the banks' else 'is'} in "
            f"{banks.currency}. Convert one of them."
        )


def bank_positions(banks: Banks, network: Network) -> Ints:
    """For each of `network.names`, its place among the banks. The external creditor comes last."""
    require_currency(banks, network.currency)
    if banks.names == network.parties:
        return np.arange(len(network.names))
    index = {name: i for i, name in enumerate(banks.names)}
    if absent := [party for party in network.parties if party not in index]:
        unused = set(index) - set(network.parties)
        others = f" {len(absent) - 1:,} more are absent too." if len(absent) > 1 else ""
        advice = suggestion(absent[0], sorted(unused) or index) or " Add a row for it."
        if not (network.debtors == network.parties.index(absent[0])).any():
            advice += f" If it is the outside world, use --external {absent[0]!r}."
        raise InputError(f"The bank {absent[0]!r} has obligations but is absent from {banks.source}.{advice}{others}")
    return np.array([*(index[party] for party in network.parties), len(index)])


def some_names(names: Sequence[str]) -> str:
    """The first three, and the number of the others."""
    return ", ".join(map(repr, names[:3])) + (f" and {len(names) - 3:,} more" if len(names) > 3 else "")


def checked_endowments(network: Network, endowments: Mapping[str, float] | ArrayLike) -> Floats:
    """Endowments that are given by name or in the order of the parties, as an array in that order."""
    if network._is_reordered and not (isinstance(endowments, Mapping) or row_labels(endowments)):
        notify(
            "The endowments have no labels, so they are taken in the sorted order of `network.parties`, which is not "
            "the order of the matrix that the network was made from. To be sure, pass them as a dictionary by name."
        )
    if isinstance(endowments, Mapping):
        positions(network, endowments, "An endowment")
        endowments = [endowments.get(party, np.nan) for party in network.parties]
    assets = np.array(in_order_of(network.parties, endowments, "the endowments"), dtype=float)
    if assets.shape != (len(network.parties),) or not (np.isfinite(assets) & (assets >= 0)).all():
        raise InputError(f"Each of the {len(network.parties)} parties needs a finite endowment of at least 0.")
    return assets


@lru_cache(maxsize=8)
def collateral_rates(banks: Banks, margin: float) -> Floats:
    """The share of each bank's external assets that one unit of its debt takes as collateral."""
    assets = banks.safe_assets + banks.risky_assets
    return np.divide(margin, assets, out=np.zeros(len(assets)), where=assets > 0)


def share_after_collateral(banks: Banks, debts: Floats, margin: float) -> Floats:
    """The share of its external assets that each bank keeps."""
    return np.maximum(0, 1 - collateral_rates(banks, margin) * debts)


def require_collateral(banks: Banks, debts: Floats, margin: float) -> None:
    """Refuse a margin that some bank cannot post from its external assets."""
    assets = banks.safe_assets + banks.risky_assets
    if (margin * debts > assets * (1 + 1e-12)).any():
        affordable = np.divide(assets, debts, out=np.full(len(debts), np.inf), where=debts > 0)
        weakest = int(affordable.argmin())
        raise InputError(
            f"The bank {banks.names[weakest]!r} cannot post a margin of {margin:g}: it owes {debts[weakest]:,.10g} "
            f"and holds {assets[weakest]:,.10g}. The largest margin that works is "
            f"{math.floor(affordable[weakest] * 1e4) / 1e4:g}."
        )


@lru_cache(maxsize=2)
def capital_of(banks: Banks, network: Network) -> list[Fraction]:
    """Each party's stated capital, or else its book equity, exactly. No compression changes either."""
    places, grid = bank_positions(banks, network)[:-1], 10**network.decimals
    if banks.capital is not None:
        return [money.exact(banks.capital[i]) for i in places]
    return [
        money.exact(banks.safe_assets[i]) + money.exact(banks.risky_assets[i]) - Fraction(int(net), grid)
        for i, net in zip(places, net_debts(network), strict=True)
    ]
