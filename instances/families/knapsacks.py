"""Subset-sum problems, most of them with an answer that is known from their construction."""

import operator
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from compression_models.errors import InputError, require_range

Rng = np.random.Generator
MAX_ITEMS = 100_000


class Knapsack(NamedTuple):
    """Do some of the weights add up to the target? The certificate is such a subset, or an argument that none is."""

    weights: list[int]
    target: int
    certificate: dict[str, Any] | None = None


def given(rng: Rng, *, weights: Iterable[int], target: int) -> Knapsack:
    """The user's own weights and target."""
    try:
        return Knapsack(list(map(operator.index, weights)), operator.index(target))
    except TypeError:
        raise InputError("The weights and the target must be whole numbers.") from None


def planted(rng: Rng, *, items: int = 20, bits: int = 16) -> Knapsack:
    """A subset exists: the target is the sum of a random half of the weights."""
    require_range("number of items", items, 2, MAX_ITEMS)
    weights, subset = _uniform_weights(rng, items, bits), sorted(rng.permutation(items)[: items // 2].tolist())
    return Knapsack(weights, sum(weights[i] for i in subset), {"subset": subset})


def density_one(rng: Rng, *, items: int = 20) -> Knapsack:
    """A planted subset, with as many bits in a weight as there are weights. Known methods are slowest there."""
    require_range("number of items, for exact amounts,", items, 2, 53)
    return planted(rng, items=items, bits=items)


def provable_no(rng: Rng, *, items: int = 20, bits: int = 16) -> Knapsack:
    """No subset exists: modulo a hidden number, the weights' remainders add up to less than the target's."""
    require_range("number of items", items, 2, MAX_ITEMS)
    modulus = int(rng.integers(4 * items, 8 * items))
    remainders = rng.integers(3, size=items).tolist()
    weights = [
        (w // modulus + 1) * modulus + r for w, r in zip(_uniform_weights(rng, items, bits), remainders, strict=True)
    ]
    target = sum(weights) // 2 // modulus * modulus + (sum(remainders) + modulus) // 2
    return Knapsack(weights, target, {"argument": "remainders", "modulus": modulus})


def chvatal(rng: Rng, *, items: int = 20) -> Knapsack:
    """Chvátal's family: weights up to 10^(items / 2), with half their sum as the target. A subset is rare."""
    require_range("number of items, for exact amounts,", items, 2, 32)
    weights = rng.integers(1, round(10 ** (items / 2)), size=items, endpoint=True).tolist()
    return Knapsack(weights, sum(weights) // 2)


def todd(rng: Rng, *, items: int = 20) -> Knapsack:
    """Todd's family: weight j is 2^(k + items + 1) + 2^(k + j) + 1, so a sum's bits tell its subset."""
    require_range("number of items, for exact amounts,", items, 2, 48)
    k, order = items.bit_length() - 1, rng.permutation(items).tolist()
    weights = [2 ** (k + items + 1) + 2 ** (k + j + 1) + 1 for j in order]
    target = sum(weights) // 2
    subset = [place for place, j in enumerate(order) if target >> (k + j + 1) & 1]
    is_met = sum(weights[place] for place in subset) == target
    certificate = {"subset": subset} if is_met else {"argument": "binary digits", "only_candidate": subset}
    return Knapsack(weights, target, certificate)


def avis(rng: Rng, *, items: int = 20) -> Knapsack:
    """Avis's family has no subset: any (items − 1) / 2 weights fall short of the target and any more exceed it."""
    require_range("number of items", items, 4, MAX_ITEMS)
    count, base = (items - 1) // 2, items * (items + 1)
    weights = (base + 1 + rng.permutation(items)).tolist()
    return Knapsack(weights, count * base + items * (items - 1) // 2, {"argument": "counting", "count": count})


def _uniform_weights(rng: Rng, items: int, bits: int) -> list[int]:
    require_range("number of bits, for exact amounts,", bits, 1, 59 - items.bit_length())
    return rng.integers(1, 2**bits, size=items, endpoint=True).tolist()
