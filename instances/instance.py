"""A problem instance."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from compression_models.networks.money import Amount
from compression_models.networks.network import Network
from compression_models.risk.banks import Banks
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.limits import Limit


@dataclass(frozen=True, eq=False, kw_only=True)
class Instance:
    """A test problem: a network, the rule and objective that it is meant for, and what is known about its answer.

    `generate`, `calibrate` and `read_instance` make instances, and `bench` runs solvers on them. To solve one
    yourself, give `rule_of(instance)` and `objective_of(instance)` to `optimal_compression`.

    Attributes:
        network: The obligations.
        banks: The banks' assets, if the instance has any.
        family: The name of the family that it was generated from.
        parameters: The parameters that it was generated with.
        seed: The seed that it was generated with.
        rule: The name of the rule, such as "rerouting". `rule_of` gives the rule itself, with its side constraints.
        objective: The name of the objective, such as "gross", "entropy" or "external-payments".
        answer: For an instance made from a subset-sum problem, whether some weights add up to the target. If the
            objective is the entropy, that is whether the rule allows a network of zero entropy.
        certificate: The evidence for `answer`: a subset, or the argument that there is none.
        optimal_entropy: The least entropy under the rule, if it is known.
        fix_external: Whether the rule also keeps each party's external obligations.
        risk: The whole risk model, if the instance has its own. Its aggregate is the `objective`.
        optimal_risk: The least risk under the rule, if the construction proves it.
        limits: Floors and caps on single pairs, which hold as well as the rule.
        max_new_debt: The share of the gross by which links may grow in total, if that is limited.
        cash: The most that each party pays in, if debts are settled with cash too. The rule must be "conservative".
        whole_trades: Whether each obligation is one trade, which is terminated in full or left as it is.

    Example:
        >>> Instance(network=Network.from_obligations([("A", "B", 5), ("B", "A", 2)]), rule="bilateral").objective
        'gross'
    """

    network: Network
    banks: Banks | None = field(default=None, repr=False)
    family: str = "file"
    parameters: dict[str, Any] = field(default_factory=dict)
    seed: int | None = None
    rule: str = "conservative"
    objective: str = "gross"
    answer: bool | None = None
    certificate: dict[str, Any] | None = field(default=None, repr=False)
    optimal_entropy: float | None = None
    fix_external: bool = False
    risk: SystemicRisk | None = field(default=None, repr=False)
    optimal_risk: float | None = None
    limits: tuple[Limit, ...] = field(default=(), repr=False)
    max_new_debt: float | None = None
    cash: Mapping[str, Amount] = field(default_factory=dict, repr=False)
    whole_trades: bool = False
