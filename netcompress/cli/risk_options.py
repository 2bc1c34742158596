"""The flags of a risk model and of its views, and the objects that they stand for."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable
from typing import Any

from compression_models.errors import InputError, choose
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES, ExternalPayments
from compression_models.risk.banks import Banks, require_currency
from compression_models.risk.capabilities import copy_with
from compression_models.risk.clearing import Clearing
from compression_models.risk.contagion import ContagionModel
from compression_models.risk.contagion_table import MODELS, parse_model, usage
from compression_models.risk.measures import parse_measure
from compression_models.risk.stress import Scenarios, SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import standard_views
from netcompress.cli.command import Args, Default, Flags, flag, given, group, spelled
from netcompress.cli.options import allow_local_solvers
from netcompress.cli.reading_options import balance_sheets_from, column_flags, dialect
from netcompress.files.balance_sheets import BANKS, read_scenarios
from netcompress.names import BANK_OBJECTIVES, OBJECTIVES, PLAIN_OBJECTIVES
from solvers.loading import resolve


def objective_flag(choices: Iterable[str]) -> Flags:
    return flag(
        "--objective",
        choices=choices,
        default=Default("external-payments"),
        help="Choose what is measured (default: external-payments, the amount that external creditors are paid).",
    )


RISK_MODEL = (
    flag(
        "--measure",
        help="Choose the risk measure: es:LEVEL (expected shortfall), var:LEVEL, mean or worst (default: es:0.8).",
    ),
    flag(
        "--contagion",
        metavar="MODEL",
        help=f"Choose how losses spread: {', '.join(map(usage, MODELS.values()))}, or your own module:Name"
        f" (default: {Clearing.name}).",
    ),
    flag(
        "--margin",
        type=float,
        metavar="SHARE",
        help="Have each bank post this share of all its debts as collateral, deposits included (default: 0). "
        "Collateral is paid out only after a default, so a margin can make a default more likely.",
    ),
    flag(
        "--recovery-external",
        type=float,
        metavar="SHARE",
        help="Let creditors recover this share of a defaulted bank's external assets (default: 1).",
    ),
    flag(
        "--recovery-interbank",
        type=float,
        metavar="SHARE",
        help="Let creditors recover this share of what a defaulted bank receives from other banks (default: 1).",
    ),
    flag("--sigma", type=float, help="Set the volatility of risky assets (default: 0.2)."),
)
RISK = group(
    "risk",
    flag(
        "--banks",
        metavar="FILE",
        help="Read the banks' assets from a table with the columns bank, safe_assets and risky_assets.",
    ),
    *RISK_MODEL,
    flag("--rate", type=float, help="Set the risk-free rate (default: 0)."),
    flag("--horizon", type=float, help="Set the time until debts are due, in years (default: 1)."),
    flag(
        "--stress",
        choices=["systematic", "copula", "bernoulli"],
        help="Choose the kind of shock (default: systematic, which moves all risky assets together).",
    ),
    flag(
        "--scenarios",
        metavar="FILE",
        help="Read scenarios from a table with a column for each bank. Each cell multiplies its risky assets,"
        " so 1 is no change.",
    ),
    flag("--correlation", type=float, help="Set the correlation between any two banks, for the copula."),
    flag("--shock-probability", type=float, metavar="P", help="Set each bank's probability of a Bernoulli shock."),
    flag(
        "--shock-loss",
        type=float,
        metavar="SHARE",
        help="Set the share of risky assets that a Bernoulli shock destroys (default: 1).",
    ),
    flag(
        "--draws",
        type=int,
        metavar="N",
        help="Draw this many scenarios of a sampled stress (default: 1000, and more for a search).",
    ),
    *column_flags(BANKS),
    flag(
        "--capital-column",
        metavar="NAME",
        help="Measure exposures and the direct impact against this column of the banks file, such as Tier 1 capital "
        "(default: book equity).",
    ),
    flag(
        "--deposits-column",
        metavar="NAME",
        help="If the obligations are only those between banks, take what each bank owes outside the network, such as "
        "deposits, from this column of the banks file. These debts never change, as with --fix-external.",
    ),
)
TEST_SCENARIOS = flag(
    "--test-scenarios",
    metavar="FILE",
    help="Measure the result again on these scenarios, which the search does not see. The file is like --scenarios.",
)
CLEARING = ("margin", "recovery_external", "recovery_interbank")
_STRESS_FLAGS = {
    "systematic": ("sigma",),
    "copula": ("correlation", "sigma", "draws"),
    "bernoulli": ("shock_probability", "shock_loss", "draws"),
    "scenarios": ("scenarios",),
}
_ANY_STRESS = tuple(dict.fromkeys(name for names in _STRESS_FLAGS.values() for name in names))
RISK_FLAGS = ("measure", "contagion", *CLEARING, "rate", "horizon", "stress", *_ANY_STRESS)
_VIEW_KEYS = [name.replace("_", "-") for name in ("recovery", "objective", "banks", *RISK_FLAGS)]
VIEWS = group(
    "views",
    flag(
        "--view",
        action="append",
        metavar="KEY=VALUE,...",
        help="Also optimise for an alternative risk model, such as recovery=0.9,sigma=0.3. May be repeated.",
    ),
    flag(
        "--robust",
        action="store_true",
        help="Find a network that also does well with default costs, other volatilities and another objective.",
    ),
)


def risk_from(args: Args) -> SystemicRisk:
    _require_banks(args)
    kind = args.stress or ("scenarios" if args.scenarios else "systematic")
    if name := min(given(args, *_ANY_STRESS).keys() - _STRESS_FLAGS[kind], default=None):
        homes = " or ".join(f"--stress {other}" for other, names in _STRESS_FLAGS.items() if name in names)
        remedy = "Leave out --stress." if name == "scenarios" else f"Leave it out, or use {homes}."
        raise InputError(f"{spelled(name)} has no effect on {kind} stress. {remedy}")
    if kind in ("copula", "bernoulli") and not given(args, needed := _STRESS_FLAGS[kind][0]):
        raise InputError(f"--stress {kind} needs {spelled(needed)}.")
    banks = banks_from(args)
    options = {key.removeprefix("shock_"): value for key, value in given(args, "rate", "horizon", *_ANY_STRESS).items()}
    stresses: dict[str, Callable[[], SystematicShock | Scenarios]] = {
        "systematic": lambda: SystematicShock(banks, **options),
        "copula": lambda: Scenarios.gaussian_copula(banks, seed=args.seed, **options),
        "bernoulli": lambda: Scenarios.bernoulli(banks, seed=args.seed, **options),
        "scenarios": lambda: read_scenarios(options.pop("scenarios"), banks, dialect=dialect(args), **options),
    }
    test, times = getattr(args, "test_scenarios", None), given(args, "rate", "horizon")
    return SystemicRisk(
        test_scenarios=read_scenarios(test, banks, dialect=dialect(args), **times) if test else None,
        stress=stresses[kind](),
        aggregate=AGGREGATES.get(getattr(args, "objective", ""), ExternalPayments()),
        measure=parse_measure(args.measure or "es"),
        clearing=contagion_from(args),
    )


def bank_objective_from(args: Args, network: Network) -> Objective:
    _require_banks(args)
    return BANK_OBJECTIVES[args.objective](banks_from(args), network)


def _require_banks(args: Args) -> None:
    if not args.banks:
        advice = ", or choose --objective entropy or gross" if hasattr(args, "remove_at_least") else ""
        raise InputError(f"The objective {args.objective} needs the banks' assets. Add --banks FILE{advice}.")


def contagion_from(args: Args) -> ContagionModel:
    text, rates = args.contagion or Clearing.name, given(args, *CLEARING)
    model = _users_model(text) if _is_users(text) else parse_model(text)
    if not rates:
        return model
    if not isinstance(model, Clearing):
        raise InputError(
            f"The contagion model {text} does not define {spelled(next(iter(rates)))}. "
            f"Leave it out, or use --contagion {Clearing.name}."
        )
    Clearing(**rates)  # checks their ranges
    return copy_with(model, **rates)


def _is_users(text: str) -> bool:
    """What follows the colon is a name in a user's model, and a number in a built-in one."""
    module, _, name = text.partition(":")
    return module not in MODELS and name.partition(".")[0].isidentifier()


def _users_model(target: str) -> ContagionModel:
    allow_local_solvers(target)
    try:
        found = resolve(target)
        return found() if isinstance(found, type) else found
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"The contagion model {target!r} could not be loaded: {cause}") from error


def banks_from(args: Args) -> Banks:
    banks = balance_sheets_from(args)[0]
    require_currency(banks, args.currency or "")
    return banks


def views_from(args: Args, network: Network) -> dict[str, Objective]:
    views: dict[str, Objective] = {}
    for text in args.view or ():
        try:
            views[text] = _view(args, _changes(text), network)
        except InputError as error:
            raise InputError(f"--view {text}: {error}") from None
    if args.robust and args.objective not in AGGREGATES:
        raise InputError(f"--robust varies a risk model, and the {args.objective} has none. Use --view, or a risk.")
    return {**standard_views(risk_from(args)), **views} if args.robust else views


def _changes(text: str) -> dict[str, Any]:
    """The flags that a view sets, read as the command reads them."""
    parser, changes = argparse.ArgumentParser(exit_on_error=False), {}
    RISK(parser)
    parser.add_argument("--objective", choices=OBJECTIVES)
    for part in text.split(","):
        key, _, value = (piece.strip() for piece in part.partition("="))
        key = key.lstrip("-").replace("_", "-")
        if key == "volatility":
            raise InputError("The key for volatility is 'sigma'.")
        choose("key", key, dict.fromkeys(_VIEW_KEYS))
        if not value:
            raise InputError(f"The key {key!r} needs a value, as in recovery=0.9,sigma=0.3.")
        for name in CLEARING[1:] if key == "recovery" else [key.replace("-", "_")]:
            try:
                changes[name] = getattr(parser.parse_args([f"{spelled(name)}={value}"]), name)
            except argparse.ArgumentError as error:
                raise InputError(f"{value!r} is not a value for {key!r} ({error.message}).") from None
    return changes


def _view(args: Args, changes: dict[str, Any], network: Network) -> Objective:
    """What is not named is as in the main model, as far as it means something for the view's stress and model."""
    objective = changes.get("objective", args.objective)
    if objective not in AGGREGATES:
        if idle := sorted(changes.keys() - {"objective", "banks" if objective in BANK_OBJECTIVES else ""}):
            raise InputError(
                f"{spelled(idle[0])[2:]} has no effect on the {objective}. Add objective=external-payments."
            )
        return PLAIN_OBJECTIVES.get(objective) or bank_objective_from(Args(**vars(args) | changes), network)
    dropped: dict[str, None] = {"test_scenarios": None}
    if changes.keys() & {"stress", "scenarios"}:
        kind = changes.get("stress", "scenarios")
        dropped |= dict.fromkeys({"stress", *_ANY_STRESS} - {*_STRESS_FLAGS[kind]})
    if changes.get("contagion", args.contagion) != args.contagion:
        dropped |= dict.fromkeys(CLEARING)
    return risk_from(Args(**vars(args) | dropped | changes))
