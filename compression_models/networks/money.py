"""Amounts as whole numbers of a smallest unit: 12.34 is 1234 units at two decimals.

The amounts that a number of decimals can express are called its grid.
"""

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import InputError, notify

Amount = Decimal | int | float | str

MAX_UNITS = 2**62  # the largest total; the difference of two totals still fits in 64 bits
MAX_DECIMALS = 18


def to_decimal(units: int, decimals: int) -> Decimal:
    """The exact amount that a number of units stands for."""
    return Decimal(f"{int(units)}e-{decimals}")


def exact(amount: Amount) -> Fraction:
    """The number that was typed: the float 0.1 stands for one tenth."""
    try:
        return Fraction(str(amount))
    except ValueError:
        raise InputError(f"{amount!r} is not a finite number.") from None


def finest_decimals(total: float) -> int:
    """The most decimals at which amounts with this total still add up within 64 bits."""
    if total * (1 + 1e-9) >= MAX_UNITS:
        raise InputError(
            f"The amounts add up to {total:.4g}, past the limit of {MAX_UNITS:.4g} for exact totals. "
            "State them in a larger unit, such as millions."
        )
    room = MAX_UNITS / (total * (1 + 1e-9)) if total > 0 else math.inf
    return int(min(MAX_DECIMALS, math.log10(room)))


def fit_decimals(wanted: int, total: float, source: str = "The amounts") -> int:
    """The wanted decimals, or with a notice the finest grid that fits."""
    decimals = min(wanted, finest_decimals(total))
    if decimals < wanted:
        notify(f"{source} have more digits than 64-bit totals allow, and were rounded to {decimals} decimals.")
    return decimals


def regrid(units: Ints, decimals: int, wanted: int) -> Ints:
    """The same amounts with other decimals, which must hold them exactly."""
    if wanted >= decimals:
        return units * 10 ** (wanted - decimals)
    coarse, rest = np.divmod(units, 10 ** (decimals - wanted))
    if rest.any():
        raise InputError(f"The amounts do not fit {wanted} decimals. Use at least {decimals}.")
    return coarse


def floats_to_units(amounts: Floats) -> tuple[Ints, int]:
    """Units on the coarsest grid that gives every float back, or else on the finest that fits."""
    finest = finest_decimals(float(amounts.sum()))
    for decimals in range(finest + 1):
        units = np.rint(amounts * 10.0**decimals)
        if np.array_equal(units / 10.0**decimals, amounts):
            break
    return units.astype(np.int64), decimals
