"""The figures that banks publish."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from compression_models.errors import InputError, notify
from compression_models.labels import in_order_of
from compression_models.networks import money
from compression_models.networks.network import EXTERNAL, MAX_BANKS, require_dense

Figures = tuple[Fraction, ...]
TOLERANCE = Fraction(1, 10**13)  # totals that a program has written may be off by this share


@dataclass(frozen=True, init=False, repr=False)
class Totals:
    """The totals that banks publish, from which `calibrate` simulates a network. They are kept sorted by name.

    Args:
        names: The banks' names.
        total_assets: Each bank's total assets, in the order of `names`, or labelled with them as in a pandas Series.
        capital: Each bank's capital.
        interbank_assets: What other banks owe each bank in all.
        interbank_liabilities: What each bank owes other banks in all. By default it equals `interbank_assets`.
        scale_liabilities: Multiply all interbank liabilities by one factor, so that they add up to the interbank
            assets. Published totals rarely do. Each bank's external liabilities then make up the difference.

    Raises:
        InputError: A figure is missing or negative, or no network can have these totals.

    Example:
        >>> Totals(["A", "B"], total_assets=[100, 80], capital=[5, 4], interbank_assets=[10, 10])
        <Totals: 2 banks>
    """

    names: tuple[str, ...]
    total_assets: Figures
    capital: Figures
    interbank_assets: Figures
    interbank_liabilities: Figures

    def __init__(
        self,
        names: Sequence[str],
        *,
        total_assets: Iterable[money.Amount],
        capital: Iterable[money.Amount],
        interbank_assets: Iterable[money.Amount],
        interbank_liabilities: Iterable[money.Amount] | None = None,
        scale_liabilities: bool = False,
    ) -> None:
        names = list(map(str, names))
        claims = list(in_order_of(names, interbank_assets, "interbank_assets"))
        require_dense(len(names), "Calibration", MAX_BANKS)
        if not names or len({*names, EXTERNAL}) != len(names) + 1:
            raise InputError(f"The banks need distinct names other than {EXTERNAL!r}.")
        order = sorted(range(len(names)), key=names.__getitem__)
        object.__setattr__(self, "names", tuple(sorted(names)))
        given: dict[str, Iterable[money.Amount]] = {
            "total_assets": total_assets,
            "capital": capital,
            "interbank_assets": claims,
        }
        given["interbank_liabilities"] = claims if interbank_liabilities is None else interbank_liabilities
        for column, values in given.items():
            figures = [money.exact(value) for value in in_order_of(names, values, column)]
            if len(figures) != len(names) or any(figure < 0 for figure in figures):
                raise InputError(f"{column} needs a value of at least 0 for each of the {len(names)} banks.")
            object.__setattr__(self, column, tuple(figures[i] for i in order))
        if scale_liabilities and (borrowed := sum(self.interbank_liabilities)):
            factor = sum(self.interbank_assets) / borrowed
            notify(f"Every bank's interbank liabilities were multiplied by {float(factor):.6g}, to match the assets.")
            object.__setattr__(
                self, "interbank_liabilities", tuple(factor * each for each in self.interbank_liabilities)
            )
        self._require_possible()

    def _require_possible(self) -> None:
        lent, borrowed = (sum(side, Fraction()) for side in (self.interbank_assets, self.interbank_liabilities))
        if abs(lent - borrowed) > TOLERANCE * lent:
            raise InputError(
                f"Interbank assets add up to {float(lent):,.12g} and interbank liabilities to {float(borrowed):,.12g}, "
                "but every claim is some bank's debt. Add --scale-liabilities to scale the liabilities to the assets, "
                "or add a bank for the rest of the world."
            )
        columns = (self.total_assets, self.capital, self.interbank_assets, self.interbank_liabilities)
        for name, assets, capital, claims, debts in zip(self.names, *columns, strict=True):
            for figure, value, ceiling, most in (
                ("capital", capital, "its total assets", assets),
                ("interbank assets", claims, "its total assets", assets),
                ("interbank liabilities", debts, "its total assets less its capital", assets - capital),
                ("interbank assets", claims, "what all other banks owe to banks", borrowed - debts),
            ):
                if value > most * (1 + TOLERANCE):
                    raise InputError(
                        f"The bank {name!r} has {figure} of {float(value):,}, above {ceiling}, {float(most):,}. "
                        "No network can meet that."
                    )

    def __repr__(self) -> str:
        return f"<Totals: {len(self.names):,} banks>"
