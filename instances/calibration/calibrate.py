"""From published totals to balance sheets and a bilateral network that meets them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from compression_models.arrays import Flags, Ints, match
from compression_models.errors import InputError, choose, notify, require_range, require_type
from compression_models.networks import money
from compression_models.networks.network import MAX_DENSE_PARTIES, assemble, require_dense
from compression_models.risk.banks import Banks
from instances.calibration.known import Known, even_network, known_cells, remaining_totals
from instances.calibration.totals import Figures, Totals
from instances.instance import Instance

METHODS = ("gibbs", "max-entropy")
DECIMALS = range(3, 7)
BURN_IN = 500
LINKS_EACH = 20  # for each bank of a large system
MOST_LINKS = MAX_DENSE_PARTIES**2
Sampling = tuple[float, int, np.random.Generator]  # the link probability, the sweeps and the random numbers


def calibrate(
    totals: Totals,
    *,
    method: str = "gibbs",
    risky_share: float = 0.2,
    link_probability: float | None = None,
    burn_in: int = BURN_IN,
    seed: int = 0,
    decimals: int | None = None,
    known: Known = (),
) -> Instance:
    """Simulate balance sheets and a network of obligations from the totals that banks publish, as the paper does.

    A bank's external assets are its total assets less its interbank assets. Its external obligations are its total
    assets less its capital and its interbank liabilities. The simulated network meets the totals exactly.

    Args:
        totals: What the banks publish.
        method: "gibbs" for a random network from Gandy and Veraart's sampler, or "max-entropy" for the most even one.
        risky_share: The share of external assets that is risky.
        link_probability: The sampler's prior probability of a link. The default is 0.5 for up to 2,000 banks, and
            for more it gives each bank about 20 links.
        burn_in: The number of the sampler's sweeps. A sweep has n² steps, or past 2,000 banks one for each link.
        seed: The seed of the sampler. Each seed runs its own chain, so samples are independent.
        decimals: The decimals of the amounts. By default they are those of the totals, but from 3 to 6.
        known: Exposures that you know, as triples of debtor, creditor and amount, such as `network.obligations()`.
            Each of those pairs gets exactly that amount, which may be 0. Only the other pairs are simulated.

    Returns:
        An instance with the simulated `network` and `banks`.

    Raises:
        InputError: An option is out of range, or no network with these decimals meets the totals and the known
            exposures.

    Example:
        >>> totals = Totals(["A", "B"], total_assets=[100, 80], capital=[5, 4], interbank_assets=[10, 10])
        >>> calibrate(totals).network.net_positions()
        {'A': Decimal('85.000'), 'B': Decimal('66.000')}
    """
    require_type(totals, Totals)
    choose("method", method, dict.fromkeys(METHODS))
    require_range("risky share", risky_share, 0, 1)
    n = len(totals.names)
    if method != "gibbs":
        require_dense(n, "The maximum-entropy network, which links every pair,")
        if link_probability is not None or burn_in != BURN_IN:
            notify("The link probability and the burn-in are for the sampler, and have no effect on max-entropy.")
    link_probability = _link_probability(link_probability, n)
    require_range("burn-in", burn_in, 0)
    require_range("seed", seed, 0)
    decimals = _decimals(totals, decimals)
    units_in_one = 10**decimals
    volume = round(sum(totals.interbank_assets) * units_in_one)
    debts, claims = (
        _apportion(side, units_in_one, volume) for side in (totals.interbank_liabilities, totals.interbank_assets)
    )
    if (too_large := debts + claims > volume).any():
        i = too_large.argmax()
        raise InputError(f"No network meets the totals of {totals.names[i]!r} at {decimals} decimals. Use more.")
    parameters = {"method": method, "risky_share": risky_share}
    if method == "gibbs":
        parameters |= {"link_probability": link_probability, "burn_in": burn_in}
    sampling = (link_probability, burn_in, np.random.default_rng(seed)) if method == "gibbs" else None
    if known := list(known):
        require_dense(n, "A calibration with known exposures")
        parameters["known_pairs"] = len({(debtor, creditor) for debtor, creditor, _ in known})
        links = _links_around(*known_cells(known, totals.names, decimals), debts, claims, totals.names, sampling)
    else:
        links = _interbank_links(debts, claims, sampling)
    funding = np.array(
        [round((a - c) * units_in_one) for a, c in zip(totals.total_assets, totals.capital, strict=True)]
    )
    external = (np.arange(n), np.full(n, n), np.maximum(funding - debts, 0))
    debtors, creditors, units = map(np.append, links, external)
    outside = [max(Fraction(0), a - i) for a, i in zip(totals.total_assets, totals.interbank_assets, strict=True)]
    share = money.exact(risky_share)
    safe, risky = ([float(assets * part) for assets in outside] for part in (1 - share, share))
    return Instance(
        network=assemble(totals.names, debtors, creditors, units, decimals),
        banks=Banks(totals.names, safe_assets=safe, risky_assets=risky),
        family="calibrated",
        parameters=parameters,
        seed=seed if method == "gibbs" else None,
        objective="external-payments",
    )


def _link_probability(wanted: float | None, banks: int) -> float:
    if wanted is None:
        return LINKS_EACH / banks if banks > MAX_DENSE_PARTIES else 0.5
    require_range("link probability", wanted, 0, 1, above=True)
    if wanted > (most := MOST_LINKS / banks**2):
        raise InputError(f"That would link over {MOST_LINKS:,} pairs. Use a --link-probability below {most:.2g}.")
    return wanted


def _interbank_links(debts: Ints, claims: Ints, sampling: Sampling | None) -> tuple[Ints, ...]:
    """The debtors, creditors and units of a network in which the banks have these debts and claims."""
    if sampling and len(debts) > MAX_DENSE_PARTIES:
        from instances.calibration.sparse_gibbs import sparse_sample

        return sparse_sample(debts, claims, *sampling)
    return _links_of(_sampled(_max_entropy(debts, claims), sampling))


def _links_around(
    known: Ints, is_open: Flags, debts: Ints, claims: Ints, names: Sequence[str], sampling: Sampling | None
) -> tuple[Ints, ...]:
    """The same for a network in which only the open cells are estimated, and the others have their known units."""
    debts = remaining_totals(debts, known.sum(axis=1), names, "interbank liabilities")
    claims = remaining_totals(claims, known.sum(axis=0), names, "interbank assets")
    return _links_of(known + _sampled(even_network(debts, claims, is_open), sampling, is_open))


def _sampled(even: Ints, sampling: Sampling | None, is_open: Flags | None = None) -> Ints:
    if sampling is None:
        return even
    from instances.calibration.gibbs import connected_sample

    return connected_sample(even, *sampling, is_open=is_open)


def _links_of(matrix: Ints) -> tuple[Ints, ...]:
    return *matrix.nonzero(), matrix[matrix != 0]


def _decimals(totals: Totals, wanted: int | None) -> int:
    """The decimals of the network, with a notice if the totals have more."""
    figures = (*totals.total_assets, *totals.capital, *totals.interbank_assets, *totals.interbank_liabilities)
    denominator, finest = (math.lcm(*(f.denominator for f in figures)), money.finest_decimals(float(sum(figures))))
    if wanted is None:
        wanted = min(finest, next((d for d in DECIMALS if 10**d % denominator == 0), DECIMALS[-1]))
    require_range("number of decimals", wanted, 0, finest)
    if 10**wanted % denominator:
        notify(f"The totals were rounded to {wanted} decimals. --decimals sets another number.")
    return wanted


def _apportion(figures: Figures, units_in_one: int, total: int) -> Ints:
    """Round to whole units with this total: the largest remainders go up."""
    scale = Fraction(total) / sum(figures) if total else units_in_one
    units = np.array([math.floor(figure * scale) for figure in figures], dtype=np.int64)
    by_remainder = sorted(range(len(units)), key=lambda i: -(figures[i] * scale % 1))
    units[by_remainder[: total - int(units.sum())]] += 1
    return units


def _max_entropy(debts: Ints, claims: Ints) -> Ints:
    """Scale rows and columns in turn (RAS), round down, and place what is left exactly."""
    by_row, by_column = debts.astype(float), claims.astype(float)
    for _ in range(20_000):
        previous = by_row
        by_row = debts / np.maximum(by_column.sum() - by_column, 1e-150)
        by_column = claims / np.maximum(by_row.sum() - by_row, 1e-150)
        if np.allclose(by_row, previous, rtol=1e-14, atol=0):
            break
    even = np.outer(by_row, by_column)
    np.fill_diagonal(even, 0)
    for totals, axis in ((debts[:, None], 1), (claims, 0)):
        even *= np.minimum(1, totals / np.maximum(even.sum(axis=axis, keepdims=True), 1e-300))
    matrix = (even * (1 - 1e-14)).astype(np.int64)
    debtors, creditors, units = match(debts - matrix.sum(axis=1), claims - matrix.sum(axis=0))
    matrix[debtors, creditors] += units
    for i in np.flatnonzero(matrix.diagonal()):
        _clear_diagonal(matrix, int(i))
    return matrix


def _clear_diagonal(matrix: Ints, i: int) -> None:
    """Turn a debt of i to itself and a debt of j to k into debts of j to i and of i to k."""
    while matrix[i, i]:
        others = matrix.copy()
        others[i], others[:, i] = 0, 0
        j, k = divmod(int(others.argmax()), len(others))
        amount = min(matrix[i, i], matrix[j, k])
        matrix[[i, j, j, i], [i, k, i, k]] += amount * np.array([-1, -1, 1, 1])
