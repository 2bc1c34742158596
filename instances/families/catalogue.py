"""Every family of instances, by name. To add one, write its function and give it a row in `FAMILIES`."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from compression_models.errors import InputError, choose, require_range
from compression_models.networks.network import Network
from instances.families import gross_problems, knapsacks, risk_problems, subset_sum, synthetic
from instances.instance import Instance

BUILT_IN_RULES = ("conservative", "bilateral", "nonconservative", "rerouting", "hybrid", "central")


@dataclass(frozen=True)
class Family:
    """How the instances of one family are made.

    Attributes:
        draw: Takes a random generator, and the family's parameters as keywords. Its signature declares them.
        to_instance: Takes what was drawn and the rule that was asked for, or None.
    """

    draw: Callable[..., Any]
    to_instance: Callable[[Any, str | None], Instance]


def _from_system(system: synthetic.System, rule: str | None) -> Instance:
    network, banks = system
    return Instance(network=network, banks=banks, rule=rule or "conservative", objective="external-payments")


def _from_knapsack(knapsack: knapsacks.Knapsack, rule: str | None) -> Instance:
    return subset_sum.reduction(knapsack, rule or "conservative")


def _from_risk_problem(instance: Instance, rule: str | None) -> Instance:
    if instance.answer is None and instance.optimal_risk is None:
        return replace(instance, rule=rule or instance.rule)
    if rule not in (None, instance.rule):
        raise InputError(f"This family is built for the rule {instance.rule}. Leave out --rule.")
    return instance


def _from_gross_problem(instance: Instance, rule: str | None) -> Instance:
    if instance.cash and rule not in (None, instance.rule):
        raise InputError(f"This family is built for the rule {instance.rule}. Leave out --rule.")
    return replace(instance, rule=rule or instance.rule)


FAMILIES = {
    "complete": Family(synthetic.complete, _from_system),
    "ring": Family(synthetic.ring, _from_system),
    "random": Family(synthetic.random, _from_system),
    "core-periphery": Family(synthetic.core_periphery, _from_system),
    "scale-free": Family(synthetic.scale_free, _from_system),
    "three-bank": Family(synthetic.three_bank, _from_system),
    "harmful": Family(synthetic.harmful, _from_system),
    "subset-sum": Family(knapsacks.given, _from_knapsack),
    "planted": Family(knapsacks.planted, _from_knapsack),
    "provable-no": Family(knapsacks.provable_no, _from_knapsack),
    "density-one": Family(knapsacks.density_one, _from_knapsack),
    "chvatal": Family(knapsacks.chvatal, _from_knapsack),
    "todd": Family(knapsacks.todd, _from_knapsack),
    "avis": Family(knapsacks.avis, _from_knapsack),
    "risk-subset-sum": Family(risk_problems.risk_subset_sum, _from_risk_problem),
    "risk-planted": Family(risk_problems.risk_planted, _from_risk_problem),
    "risk-no": Family(risk_problems.risk_no, _from_risk_problem),
    "risk-scenarios": Family(risk_problems.risk_scenarios, _from_risk_problem),
    "risk-costs": Family(risk_problems.risk_costs, _from_risk_problem),
    "risk-counts": Family(risk_problems.risk_counts, _from_risk_problem),
    "limited": Family(gross_problems.limited, _from_gross_problem),
    "cash": Family(gross_problems.cash, _from_gross_problem),
    "whole-trades": Family(gross_problems.whole_trades, _from_gross_problem),
}


def generate(family: str, *, seed: int = 0, rule: str | None = None, **parameters: Any) -> Instance:
    """Make a synthetic instance: a banking system, or a problem that is hard by construction.

    Args:
        family: The kind of instance, such as "core-periphery" or "planted". docs/hardness.md describes them all.
        seed: The seed of the random choices. One seed always gives the same instance.
        rule: The name of the rule that the instance is for. By default it is the family's own, or "conservative".
        **parameters: The family's parameters, such as `parties=50` or `items=20`.

    Returns:
        The instance, with its answer where the construction tells it.

    Raises:
        InputError: The family, the rule or a parameter is unknown, or a value is out of range.

    Example:
        >>> generate("ring", parties=5).network.parties
        ('B1', 'B2', 'B3', 'B4', 'B5')
        >>> generate("avis", items=8, rule="rerouting").answer
        False
    """
    chosen = choose("family", family, FAMILIES)
    require_range("seed", seed, 0)
    if rule is not None:
        choose("rule", rule, dict.fromkeys(BUILT_IN_RULES))
    settings = _with_defaults(family, chosen.draw, parameters)
    instance = chosen.to_instance(chosen.draw(np.random.default_rng(seed), **settings), rule)
    used_seed = None if chosen.draw is knapsacks.given else seed
    return replace(instance, family=family, seed=used_seed, parameters=settings | instance.parameters)


def regenerate(instance: Instance) -> Instance | None:
    """The instance made afresh from its family, seed and parameters. None if those do not describe one."""
    try:
        declared = inspect.signature(FAMILIES[instance.family].draw).parameters
        parameters = {name: value for name, value in instance.parameters.items() if name in declared}
        return generate(instance.family, seed=instance.seed or 0, rule=instance.rule, **parameters)
    except (KeyError, AttributeError, TypeError, InputError):
        return None


def known_solution(instance: Instance) -> Network | None:
    """An optimal network for a generated instance whose construction gives one. None for any other."""
    if instance.optimal_entropy:
        return subset_sum.network_with_one_split(
            instance.parameters["weights"], instance.parameters["target"], instance.rule
        )
    if not instance.answer or instance.certificate is None:
        return None
    solve = risk_problems.network_for_subset if instance.risk else subset_sum.network_for_subset
    return solve(instance.parameters["weights"], set(instance.certificate["subset"]))


def _with_defaults(family: str, draw: Callable[..., Any], given: dict[str, Any]) -> dict[str, Any]:
    """Every parameter of the family, checked against the signature of its function."""
    _, *declared = inspect.signature(draw, eval_str=True).parameters.values()
    defaults = {parameter.name: parameter.default for parameter in declared}
    if name := min(given.keys() - defaults.keys(), default=None):
        raise InputError(f"The family {family!r} has no parameter {name!r}. It takes: {', '.join(defaults)}.")
    settings = defaults | given
    if missing := [name for name, value in settings.items() if value is inspect.Parameter.empty]:
        raise InputError(f"The family {family!r} needs {' and '.join(f'--{name}' for name in missing)}.")
    for parameter in declared:
        value = settings[parameter.name]
        if parameter.annotation in (int, int | None) and value is not parameter.default:
            if not isinstance(value, Integral):
                raise InputError(f"The parameter {parameter.name!r} must be a whole number, not {value!r}.")
            settings[parameter.name] = int(value)
    return settings
