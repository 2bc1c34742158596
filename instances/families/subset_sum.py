"""The paper's reductions from subset sum to compression, and the way back.

Party Pi stands for weight i. A network has zero entropy exactly if each Pi pays one of C1 and C2, and then
those that pay C1 add up to the target.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.networks import money
from compression_models.networks.network import Network
from instances.families.knapsacks import Knapsack
from instances.families.subset_search import find_subset, is_small_enough, least_split
from instances.instance import Instance

RULES = ("conservative", "nonconservative", "rerouting")
_NO_REDUCTION = "The network does not come from a subset-sum reduction."


def search_certificate(weights: list[int], target: int) -> dict[str, Any] | None:
    """A certificate from dynamic programming, or None if the problem is too large for that."""
    if not is_small_enough(weights, target):
        return None
    subset = find_subset(weights, target)
    return {"argument": "exhaustive search"} if subset is None else {"subset": subset}


def proportional_shares(weights: Sequence[int], target: int) -> list[int]:
    """A part of each weight. They add up to the target, as nearly in proportion as whole numbers allow."""
    total = sum(weights)
    return [target * b // total - target * a // total for a, b in pairwise(accumulate(weights, initial=0))]


def reduction(knapsack: Knapsack, rule: str) -> Instance:
    """The compression problem that has a network of zero entropy exactly if some weights add up to the target."""
    weights, target, certificate = knapsack
    choose("reduction for the rule", rule, dict.fromkeys(RULES))
    require_weights(weights, target)
    certificate = certificate or search_certificate(weights, target)
    answer = None if certificate is None else "subset" in certificate
    return Instance(
        network=Network.from_obligations(
            (_cyclic_obligations if rule == "conservative" else _split_obligations)(weights, target)
        ),
        family="subset-sum",
        parameters={"weights": weights, "target": target},
        rule=rule,
        objective="entropy",
        answer=answer,
        certificate=certificate,
        optimal_entropy=0.0 if answer else _optimal_entropy(weights, target, rule),
    )


def network_for_subset(weights: Sequence[int], subset: Collection[int]) -> Network:
    """The network of zero entropy in which the parties of the subset pay C1, and the others pay C2."""
    pairs = enumerate(zip(_names(weights), weights, strict=True))
    return Network.from_obligations((name, "C1" if k in subset else "C2", weight) for k, (name, weight) in pairs)


def network_with_one_split(weights: Sequence[int], target: int, rule: str) -> Network | None:
    """The network of least entropy where no subset meets the target, or None if it is too hard to find."""
    if (split := least_split(weights, target)) is None:
        return None
    near, far = ("C1", "C2") if split.side == target else ("C2", "C1")
    others = list(zip(_names(weights), weights, strict=True))
    name, weight = others.pop(split.place)
    subset = find_subset([own for _, own in others], split.side - split.piece) if others else []
    assert subset is not None
    links = [(other, near if k in subset else far, own) for k, (other, own) in enumerate(others)]
    if rule == "conservative":  # The larger link stays full, and the excess returns through C0.
        links += [(name, far, weight), (far, "C0", split.piece), ("C0", name, split.piece)]
    else:
        links += [(name, far, weight - split.piece)]
    return Network.from_obligations([*links, (name, near, split.piece)])


def decode_subset(network: Network) -> list[int]:
    """Read the solution of a subset-sum problem from the compressed network of its instance.

    Args:
        network: A solution of an instance of a subset-sum family. For one such as "planted", it has zero entropy. For
            one such as "risk-planted", each bank holds only bad debt or none.

    Returns:
        The indices, from 0, of the weights that add up to the target.

    Raises:
        InputError: The network is not from such an instance, or it picks no subset.

    Example:
        >>> decode_subset(Network.from_obligations([("P1", "C2", 15), ("P2", "C1", 22), ("P3", "C1", 14)]))
        [1, 2]
    """
    if "BAD" in network.parties:
        return _holders_of_bad_debt(network)
    links = [(debtor, creditor) for debtor, creditor, _ in network.obligations() if debtor[0] != "C"]
    if not all(debtor[1:].isdigit() and creditor in ("C1", "C2") for debtor, creditor in links):
        raise InputError(_NO_REDUCTION)
    if len(dict(links)) < len(links):
        raise InputError("Some party has two creditors, so the entropy is not zero and no subset is picked.")
    return [int(debtor[1:]) - 1 for debtor, creditor in links if creditor == "C1"]


def _holders_of_bad_debt(network: Network) -> list[int]:
    """In the reduction to a risk, bank Bi stands for weight i, and is owed that weight by BAD and SOUND together."""
    links = [(debtor, creditor) for debtor, creditor, _ in network.obligations() if creditor != network.external]
    if not all(debtor in ("BAD", "SOUND") and creditor[1:].isdigit() for debtor, creditor in links):
        raise InputError(_NO_REDUCTION)
    if len({creditor for _, creditor in links}) < len(links):
        raise InputError(
            "Some bank is owed by both BAD and SOUND, so the network picks no subset. Either no subset meets the "
            "target exactly, or the network is not quite optimal, which `score` can tell."
        )
    return [int(creditor[1:]) - 1 for debtor, creditor in links if debtor == "BAD"]


def require_weights(weights: Sequence[int], target: int) -> None:
    """Refuse weights and a target that no instance can hold."""
    if not weights or min(weights) < 1:
        raise InputError("Subset sum needs at least one weight, and every weight must be at least 1.")
    if not 0 <= target <= sum(weights):
        raise InputError(f"The target must be between 0 and the sum of the weights, {sum(weights):,}, not {target:,}.")
    if sum(weights) > money.MAX_UNITS // 5:
        raise InputError(
            f"The weights are too large for exact amounts: their sum may be at most {money.MAX_UNITS // 5:.3g}. "
            "Use fewer items or fewer bits."
        )


def _names(weights: Sequence[int]) -> list[str]:
    return [f"P{i:0{len(str(len(weights)))}}" for i in range(1, len(weights) + 1)]


def _split_obligations(weights: Sequence[int], target: int) -> Iterable[tuple[str, str, int]]:
    """Each Pi splits its weight between C1 and C2."""
    for name, weight, share in zip(_names(weights), weights, proportional_shares(weights, target), strict=True):
        yield from ((name, "C1", share), (name, "C2", weight - share))


def _cyclic_obligations(weights: Sequence[int], target: int) -> Iterable[tuple[str, str, int]]:
    """Each Pi owes its weight to both C1 and C2, and one of the two can be cancelled through C0."""
    for name, weight in zip(_names(weights), weights, strict=True):
        yield from (("C0", name, weight), (name, "C1", weight), (name, "C2", weight))
    yield from (("C1", "C0", sum(weights) - target), ("C2", "C0", target))


def _optimal_entropy(weights: Sequence[int], target: int, rule: str) -> float | None:
    """At the optimum one party alone has two creditors; docs/hardness.md shows why."""
    if (split := least_split(weights, target)) is None:
        return None
    share = float(split.share / (1 + split.share) if rule == "conservative" else split.share)
    return -share * math.log(share) - (1 - share) * math.log1p(-share) if share else 0.0
