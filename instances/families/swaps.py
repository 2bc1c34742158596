"""Synthetic books of interest-rate swaps, with tolerances for them."""

from __future__ import annotations

import numpy as np
import polars as pl

from compression_models.errors import require_count

TENORS = (1, 2, 3, 5, 7, 10, 15, 20, 30)  # the years of the DV01 buckets
INTEREST_RATE = 0.03
RATE_SPREAD = 0.008  # the standard deviation of a swap's fixed rate around today's
BASIS_POINTS = 10_000
MOST_TRADES = 10_000_000


def generate_swaps(*, parties: int = 20, trades: int = 500, seed: int = 0) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Make a synthetic book of interest-rate swaps between dealers, and tolerances for it.

    The debtor of a swap pays the fixed rate. Notionals are whole millions around 20 million, maturities lie between 1
    and 30 years, and each swap's DV01 is shared between the two nearest of nine buckets. Each dealer lets each bucket
    move by 25,000, its mark to market by 5 million, and its mark to market with each counterparty by 10 million.

    Args:
        parties: The number of dealers. A few large ones pay the fixed rate on most swaps.
        trades: The number of swaps.
        seed: The seed of the random choices. One seed always gives the same book.

    Returns:
        Two Polars DataFrames, the trades and the tolerances, as `read_swaps` takes them.

    Raises:
        InputError: A parameter is no whole number, or is out of range.

    Example:
        >>> swaps, tolerances = generate_swaps(parties=8, trades=500, seed=1)
        >>> swaps.row(0)[:5]
        ('S0', 'D2', 'D6', 36000000, Decimal('714003.65'))
        >>> tolerances.row(2)
        ('*', '*', 'mtm', '10000000')
    """
    require_count("number of parties", parties, 2, MOST_TRADES)
    require_count("number of trades", trades, 1, MOST_TRADES)
    require_count("seed", seed, 0, 2**32 - 1)
    random = np.random.RandomState(seed)  # Its stream never changes, so the benchmarks' books stay the same.
    sizes = 1 + random.pareto(2, parties)
    debtors = random.choice(parties, trades, p=sizes / sizes.sum())
    creditors = (debtors + 1 + random.randint(parties - 1, size=trades)) % parties
    notionals = np.ceil(random.lognormal(3, 1, trades)) * 10**6
    maturities = random.lognormal(1.6, 0.8, trades).clip(TENORS[0], TENORS[-1])
    annuities = notionals * (1 - np.exp(-INTEREST_RATE * maturities)) / INTEREST_RATE
    figures = {"mtm": annuities * random.normal(0, RATE_SPREAD, trades)}
    for tenor in TENORS:
        share = np.interp(maturities, TENORS, np.equal(TENORS, tenor))
        figures[f"dv01_{tenor}y"] = share * annuities / BASIS_POINTS
    book = pl.select(
        id=pl.format("S{}", pl.int_range(trades)),
        debtor=pl.format("D{}", pl.Series(debtors)),
        creditor=pl.format("D{}", pl.Series(creditors)),
        amount=pl.Series(notionals.astype(np.int64)),
    ).with_columns(
        pl.Series(name, np.char.mod("%.2f", each.round(2))).cast(pl.Decimal(38, 2)) for name, each in figures.items()
    )
    rows = [("*", None, "amount", "none"), ("*", None, "mtm", "5000000"), ("*", "*", "mtm", "10000000")]
    rows += [("*", None, name, "25000") for name in figures if name != "mtm"]
    return book, pl.DataFrame(rows, ["party", "counterparty", "column", "limit"], orient="row")
