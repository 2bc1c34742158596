"""The flags of the safeguards, and the rules that they stand for."""

from __future__ import annotations

from collections.abc import Callable

from compression_models.errors import InputError, notify
from compression_models.objectives.gross import Gross
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES
from compression_models.rules.rule import Rule
from compression_models.safeguards.growth import MaxExposure, MaxNewDebt
from compression_models.safeguards.harm import MaxDefaultRise, MaxEquityLoss
from compression_models.safeguards.kinds import LimitedSafeguard
from compression_models.safeguards.large_exposures import ExposureLimit
from netcompress.cli.command import Args, flag, given, group, spelled
from netcompress.cli.risk_options import RISK_FLAGS, bank_objective_from, banks_from, risk_from
from netcompress.ledgers.ledger import Ledger
from netcompress.names import BANK_OBJECTIVES, PLAIN_OBJECTIVES

NEW_DEBT = flag(
    "--max-new-debt",
    type=float,
    metavar="SHARE",
    help="Limit the total new debt to this share of the original gross between the parties.",
)
SAFEGUARDS = group(
    "safeguards",
    flag(
        "--max-default-rise",
        type=float,
        metavar="P",
        help="Let no bank's chance of default rise by more than this. 0.001 is 0.1 percentage points.",
    ),
    flag(
        "--max-equity-loss",
        type=float,
        metavar="SHARE",
        help="Let no bank lose more than this share of its expected equity.",
    ),
    flag(
        "--max-exposure",
        type=float,
        metavar="SHARE",
        help="Let no claim grow past this share of the creditor's capital.",
    ),
    flag(
        "--exposure-limit",
        type=float,
        metavar="SHARE",
        help="Bring every claim down to this share of the creditor's capital, even if it is larger today.",
    ),
    NEW_DEBT,
)
_MAKERS: dict[str, Callable[[Args, float], LimitedSafeguard]] = {
    "max_default_rise": lambda args, limit: MaxDefaultRise(risk_from(args), limit),
    "max_equity_loss": lambda args, limit: MaxEquityLoss(risk_from(args), limit),
    "max_exposure": lambda args, limit: MaxExposure(banks_from(args), limit),
    "max_new_debt": lambda args, limit: MaxNewDebt(limit),
}
NAMES = [spelled(name)[2:] for name in _MAKERS]


def safeguard(args: Args, name: str, limit: float) -> LimitedSafeguard:
    name = name.replace("-", "_")
    if name != "max_new_debt":
        _require_banks(args, name)
    return _MAKERS[name](args, limit)


def _require_banks(args: Args, name: str) -> None:
    if not args.banks:
        raise InputError(f"{spelled(name)} needs the banks' assets. Add --banks FILE.")


def guarded(args: Args, base: Rule) -> Rule:
    for name, limit in given(args, *_MAKERS).items():
        base &= safeguard(args, name, limit)
    if given(args, "exposure_limit"):
        _require_banks(args, "exposure_limit")
        base &= ExposureLimit(banks_from(args), args.exposure_limit)
    return base


def refuse_idle_risk_flags(args: Args, subject: str, remedy: str) -> None:
    """Where no risk is minimised, only a safeguard or a view gives the risk flags a meaning."""
    if given(args, "max_default_rise", "max_equity_loss", "view"):
        return
    if name := next(iter(given(args, *RISK_FLAGS)), None):
        raise InputError(f"{spelled(name)} has no effect on {subject}. Leave it out, or {remedy}.")
    uses_banks = given(args, "max_exposure", "exposure_limit", "deposits_column")
    if args.banks and not uses_banks and getattr(args, "objective", None) not in BANK_OBJECTIVES:
        notify(
            f"{subject.capitalize()} does not depend on the banks' assets, so {args.banks} was not read."
            f" To use it, {remedy}."
        )


def objective_from(args: Args, ledger: Ledger, currency: str) -> Objective:
    is_gross = PLAIN_OBJECTIVES.get(args.objective) == Gross()
    if given(args, "weight_column") and not is_gross:
        notify(f"The objective {args.objective} sets each pair's amount. Weights decide which of its trades go first.")
    if args.objective in AGGREGATES:
        return risk_from(args)
    remedy = "choose a risk, as with --objective external-payments"
    if given(args, "test_scenarios"):
        raise InputError(f"--test-scenarios has no effect on the {args.objective}. Leave it out, or {remedy}.")
    refuse_idle_risk_flags(args, f"the {args.objective}", remedy)
    if args.objective in BANK_OBJECTIVES:
        return bank_objective_from(args, ledger.network(currency))
    return ledger.objective(currency) if is_gross else PLAIN_OBJECTIVES[args.objective]
