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
    """The rule that an instance names, with its side constraints in the order in which the commands add them."""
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


def goal_of(
    instance: Instance,
    name: str,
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
        raise InputError(f"The instance {name!r} has no banks, which the objective {instance.objective} needs.")
    if instance.objective in BANK_OBJECTIVES:
        return BANK_OBJECTIVES[instance.objective](instance.banks, instance.network)
    shock = SystematicShock(instance.banks, sigma=sigma)
    return SystemicRisk(stress=shock, aggregate=AGGREGATES[instance.objective], measure=measure, clearing=clearing)
