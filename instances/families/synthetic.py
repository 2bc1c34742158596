"""Seeded synthetic banking systems: a shape of network, and balance sheets to go with it."""

from collections.abc import Callable

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.errors import require_range
from compression_models.networks.network import MAX_DENSE_PARTIES, Network, assemble, is_owed, owes, relink
from compression_models.risk.banks import Banks

MAX_LINKS = 20_000_000
CENTS = 100

Rng = np.random.Generator
System = tuple[Network, Banks]


def complete(rng: Rng, *, parties: int = 20) -> System:
    """Everyone owes everyone."""
    require_range("number of parties", parties, 2, MAX_DENSE_PARTIES)
    debtors, creditors = np.nonzero(~np.eye(parties, dtype=bool))
    return _with_balance_sheets(
        rng, _interbank_network(parties, debtors, creditors, _random_amounts(rng, len(debtors)))
    )


def ring(rng: Rng, *, parties: int = 20) -> System:
    """Each party owes the next."""
    require_range("number of parties", parties, 2, MAX_LINKS // 2)
    debtors = np.arange(parties)
    return _with_balance_sheets(
        rng, _interbank_network(parties, debtors, np.roll(debtors, -1), _random_amounts(rng, parties))
    )


def random(rng: Rng, *, parties: int = 20, links: int | None = None) -> System:
    """Links between pairs drawn uniformly."""
    return _sparse_system(rng, parties, links, lambda: np.ones(parties))


def core_periphery(rng: Rng, *, parties: int = 20, links: int | None = None) -> System:
    """A tenth of the parties are large and deal with everyone; the rest deal only with them."""
    core = max(2, parties // 10)
    return _sparse_system(rng, parties, links, lambda: np.where(np.arange(parties) < core, 9.0, 1.0), core)


def scale_free(rng: Rng, *, parties: int = 20, links: int | None = None) -> System:
    """Degrees follow a power law with exponent 2.5 (the Chung-Lu model)."""
    return _sparse_system(rng, parties, links, lambda: np.arange(1, parties + 1) ** (-2 / 3))


def harmful(rng: Rng, *, parties: int = 20) -> System:
    """Maximal compression does harm: it cancels the cycles through which strong banks absorb weak ones' losses.

    The weak banks also owe each other round a ring, which absorbs nothing, so a safer network exists.
    The strong banks' other debts run one way and lie on no cycle, so the network cannot be netted to zero.
    """
    require_range("number of parties", parties, 4, MAX_DENSE_PARTIES)
    weak, strong = np.arange(parties // 2), np.arange(parties // 2, parties)
    ends: list[tuple[Ints, Ints, Ints]] = []
    for _ in range(3):
        cycle = np.column_stack([rng.permutation(weak), rng.permutation(strong)[: len(weak)]]).ravel()
        ends.append((cycle, np.roll(cycle, -1), np.full(len(cycle), rng.integers(50 * CENTS, 150 * CENTS))))
    ends.append((weak, np.roll(weak, -1), np.full(len(weak), rng.integers(200 * CENTS, 300 * CENTS))))
    ends.append((strong[:-1], strong[1:], _random_amounts(rng, len(strong) - 1)))
    network = _interbank_network(parties, *map(np.concatenate, zip(*ends, strict=True)))
    capital = np.concatenate([rng.uniform(0.01, 0.04, len(weak)), rng.uniform(0.12, 0.18, len(strong))])
    return _with_balance_sheets(rng, network, capital)


def three_bank(rng: Rng | None = None, *, y: float = 1.0, forward: float = 0.5, backward: float = 0.5) -> System:
    """The paper's three banks: each owes `y` outside, `forward` (λ) to the next and `backward` (ξ) to the last."""
    for name, amount in (("y", y), ("forward amount", forward), ("backward amount", backward)):
        require_range(name, amount, 0)
    matrix = [[0, forward, backward, y], [backward, 0, forward, y], [forward, backward, 0, y]]
    names = ["1", "2", "3"]
    banks = Banks(names, safe_assets=[0, 0, 0], risky_assets=[1, 2, 3])
    return Network.from_numpy(np.round(matrix, 12), parties=names), banks


def _sparse_system(rng: Rng, parties: int, links: int | None, sizes: Callable[[], Floats], core: int = 0) -> System:
    """Draw both ends of each link in proportion to size. With a `core`, one end must lie in it."""
    require_range("number of parties", parties, 2, MAX_LINKS // 2)
    outside = parties - core if core else 0
    possible = parties * (parties - 1) - outside * (outside - 1)
    links = min(5 * parties, possible // 2) if links is None else links
    require_range("number of links", links, 1, min(possible, MAX_LINKS - parties))
    size, keys = sizes(), np.zeros(0, dtype=np.int64)
    while len(keys) < links:
        debtors, creditors = rng.choice(parties, (2, links + 1_000), p=size / size.sum())
        allowed = (debtors != creditors) & (np.minimum(debtors, creditors) < (core or parties))
        keys = np.concatenate([keys, (debtors * parties + creditors)[allowed]])
        keys = keys[np.sort(np.unique(keys, return_index=True)[1])]
    debtors, creditors = np.divmod(keys[:links], parties)
    scale = np.sqrt(size[debtors] * size[creditors]) / size.min() if core else 1.0
    return _with_balance_sheets(
        rng, _interbank_network(parties, debtors, creditors, _random_amounts(rng, links, scale))
    )


def _random_amounts(rng: Rng, count: int, scale: Floats | float = 1.0) -> Ints:
    return np.ceil(100 * CENTS * scale * rng.lognormal(0, 1, count)).astype(np.int64)


def _interbank_network(parties: int, debtors: Ints, creditors: Ints, cents: Ints) -> Network:
    width = len(str(parties))
    return assemble([f"B{i:0{width}}" for i in range(1, parties + 1)], debtors, creditors, cents, decimals=2)


def _with_balance_sheets(rng: Rng, network: Network, capital: Floats | None = None) -> System:
    """Interbank business is 15-35% of a balance sheet, capital 2-10%, and risky assets 15-30% of the rest."""
    n = len(network.parties)
    debts, claims = owes(network)[:-1], is_owed(network)[:-1]
    total = np.maximum(np.maximum(debts, claims), 10 * CENTS) / rng.uniform(0.15, 0.35, n)
    capital = rng.uniform(0.02, 0.10, n) if capital is None else capital
    outside = np.rint(total * (1 - capital) - debts).astype(np.int64)
    assets = np.rint(total - claims)
    risky = np.rint(assets * rng.uniform(0.15, 0.30, n))
    ends = (np.append(network.debtors, np.arange(n)), np.append(network.creditors, np.full(n, n)))
    banks = Banks(network.parties, safe_assets=(assets - risky) / CENTS, risky_assets=risky / CENTS)
    return relink(network, *ends, np.append(network.units, outside)), banks
