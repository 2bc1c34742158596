"""Rules and objectives by the names that commands and files give them."""

from collections import ChainMap
from collections.abc import Callable, Mapping

from compression_models.errors import InputError, choose
from compression_models.networks.network import Network
from compression_models.objectives.entropy import Entropy
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.banks import Banks
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.measures import ExpectedShortfall, Measure
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.basic import Bilateral, Conservative, FixedExternal, Hybrid, Nonconservative, Rerouting
from compression_models.rules.cash import Cash
from compression_models.rules.limits import Limits
from compression_models.rules.rule import Rule
from compression_models.rules.whole_links import WholeLinks
from compression_models.safeguards.growth import MaxNewDebt
from instances.instance import Instance

RULES: dict[str, Rule] = {
    rule.name: rule for rule in (Conservative(), Bilateral(), Nonconservative(), Rerouting(), Hybrid())
}
PLAIN_OBJECTIVES: dict[str, Objective] = {"entropy": Entropy(), "gross": Gross()}
BANK_OBJECTIVES: dict[str, Callable[[Banks, Network], Objective]] = {DirectImpact.name: DirectImpact}  # need no stress
OBJECTIVES: Mapping[str, object] = ChainMap(PLAIN_OBJECTIVES, BANK_OBJECTIVES, AGGREGATES)  # type: ignore[arg-type]
SIGMA = 0.2  # the volatility for an instance that states none


def rule_of(instance: Instance) -> Rule:
    """Build an instance's whole rule: the one that it names, together with all its side constraints.

    Args:
        instance: The test problem. Its side constraints are `max_new_debt`, `fix_external`, `limits`, `cash` and
            `whole_trades`.

    Returns:
        The rule that `bench` and `score` use for this instance. The built-in solvers of `optimal_compression` cannot
        keep trades whole, so solve an instance that has `whole_trades` with `bench`.

    Raises:
        InputError: If the instance names an unknown rule.

    Example:
        >>> import netcompress as nc
        >>> print(nc.rule_of(nc.generate("risk-costs", parties=4)))
        rerouting & fixed external
    """
    # The side constraints come in the order in which the commands add them.
    rule = choose("rule", instance.rule, RULES)
    if instance.max_new_debt is not None:
        rule &= MaxNewDebt(instance.max_new_debt)
    if instance.fix_external:
        rule &= FixedExternal()
    if instance.limits:
        rule &= Limits(instance.limits)
    if instance.cash:
        rule &= Cash(instance.cash)
    return rule & WholeLinks() if instance.whole_trades else rule


def objective_of(instance: Instance) -> Objective:
    """Build the objective that an instance is meant for.

    Args:
        instance: The test problem.

    Returns:
        The objective that `score` uses for this instance. That is its own `risk`, if it has one. If it only names an
        aggregate, such as "external-payments", the risk has the default systematic shock, measure and clearing.

    Raises:
        InputError: If the instance names an unknown objective, or lacks the banks that its objective needs.

    Example:
        >>> import netcompress as nc
        >>> instance = nc.Instance(network=nc.Network.from_obligations([("A", "B", 10), ("B", "A", 4)]))
        >>> nc.optimal_compression(instance.network, nc.rule_of(instance), nc.objective_of(instance))
        <Result: optimal, gross 14 -> 6, 1 links>
    """
    return goal_of(instance, None)


def goal_of(
    instance: Instance,
    name: str | None,
    *,
    measure: Measure = ExpectedShortfall(),  # noqa: B008
    clearing: ContagionModel = Clearing(),  # noqa: B008
    sigma: float = SIGMA,
) -> Objective:
    """The objective that an instance names. The options complete a risk for which it has no model of its own."""
    if instance.risk:
        return instance.risk
    choose("objective", instance.objective, OBJECTIVES)
    if instance.objective in PLAIN_OBJECTIVES:
        return PLAIN_OBJECTIVES[instance.objective]
    if instance.banks is None:
        subject = "The instance" if name is None else f"The instance {name!r}"
        raise InputError(f"{subject} has no banks, which the objective {instance.objective} needs.")
    if instance.objective in BANK_OBJECTIVES:
        return BANK_OBJECTIVES[instance.objective](instance.banks, instance.network)
    shock = SystematicShock(instance.banks, sigma=sigma)
    return SystemicRisk(stress=shock, aggregate=AGGREGATES[instance.objective], measure=measure, clearing=clearing)
