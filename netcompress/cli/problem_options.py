"""The flags that state a whole problem. `export` and `score` share them, so that any exported model can be scored."""

from __future__ import annotations

from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.rule import Rule
from compression_models.rules.whole_links import WholeLinks
from netcompress.cli import options, reading_options
from netcompress.cli.command import Args, Default, flag, group
from netcompress.cli.risk_options import RISK
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, objective_from
from netcompress.cli.tolerance_options import TOLERANCES
from netcompress.files.instances import require_one_trade_per_link
from netcompress.ledgers.ledger import currency_of
from netcompress.names import OBJECTIVES

PROBLEM = (
    flag(
        "--objective",
        choices=OBJECTIVES,
        default=Default("gross"),
        help="Choose what is minimised (default: an instance's own objective, and otherwise the gross).",
    ),
    *(options.RULE, options.CURRENCY, options.WEIGHTS, options.CELLS, options.SEED),
    group("trades", TOLERANCES, options.WITHIN, options.CASH, options.CREDIT_COLUMN, options.WHOLE_TRADES),
    *(options.LIMITS, SAFEGUARDS, RISK, reading_options.READING),
)


def problem_from(args: Args) -> tuple[Network, Rule, Objective]:
    """The network, the rule and the objective, for a problem that has no --tolerances."""
    if args.within:
        raise InputError("A model can have --within only together with --tolerances.")
    ledger = reading_options.ledger_from(args, args.obligations)
    currency = currency_of(ledger, args.currency)
    rule = guarded(args, options.rules_from(args, ledger, options.base_rule(args))[currency])
    if args.whole_trades:
        require_one_trade_per_link(ledger)
        rule &= WholeLinks()
    goal = objective_from(args, ledger, currency)
    if args.cells is not None and not isinstance(goal, SystemicRisk):
        raise InputError(
            f"--cells has no effect on the {args.objective}. Leave it out, or add --objective external-payments."
        )
    return ledger.network(currency), rule, goal
