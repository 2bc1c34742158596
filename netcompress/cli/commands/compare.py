"""The `compare` command."""

from __future__ import annotations

from compression_models.rules.central import Central
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.risk_options import OBJECTIVE, RISK, VIEWS, risk_from, views_from
from netcompress.cli.safeguard_options import NAMES, SAFEGUARDS, guarded, safeguard
from netcompress.comparison import compare as comparison
from netcompress.comparison import page as comparisons
from netcompress.ledgers.ledger import currency_of


@command(
    "OBLIGATIONS --banks BANKS",
    "compare obligations.csv --banks banks.csv --frontier --report comparison.html",
    flags=[
        options.OBLIGATIONS,
        flag(
            "--rule",
            choices=options.RULE_NAMES,
            action="append",
            help="Compare under this rule. May be repeated (default: five rules).",
        ),
        options.CENTRE,
        OBJECTIVE,
        flag("--frontier", action="store_true", help="Also trace the risk against the gross that is removed."),
        flag(
            "--price-of",
            choices=NAMES,
            metavar="SAFEGUARD",
            help=f"Trace the saving as this safeguard is loosened. It is one of {', '.join(NAMES)}.",
        ),
        options.WORKERS,
        *(options.SOLVER, options.SEED, options.TIME_LIMIT, options.CURRENCY, options.JSON, options.REPORT),
        *(VIEWS, SAFEGUARDS, RISK, options.LIMITS, reading_options.READING),
    ],
    common="--banks --rule --objective --measure --margin --frontier --robust --time-limit --report --json",
)
def compare(args: Args) -> None:
    """Compare the risk of the original, the smallest and the safest network, to see whether compression does harm."""
    options.check_outputs(args)
    options.allow_local_solvers(args.solver)
    ledger = reading_options.ledger_from(args, args.obligations)
    currency, measured = currency_of(ledger, args.currency), risk_from(args)
    bases = {name: options.base_rule(args, name) for name in args.rule or ()} or dict(comparison.DEFAULT_RULES)
    if args.centre is not None:
        bases.setdefault(Central.name, Central(args.centre))
    if args.fix_external:
        bases.pop("nonconservative-0", None)
    rules = {name: guarded(args, options.rules_from(args, ledger, base)[currency]) for name, base in bases.items()}
    settings = given(args, "frontier", "solver", "seed", "time_limit", "workers")
    settings["views"] = views_from(args)
    if args.price_of:
        settings["price_of"] = safeguard(args, args.price_of, 0)
    with console.searching() as progress:
        compared = comparison.compare(ledger.network(currency), measured, rules=rules, progress=progress, **settings)
    if args.report:
        console.report(args, comparisons.comparison_page(compared, currency))
    console.show(args, lambda: comparisons.comparison_text(compared), lambda: comparisons.comparison_json(compared))
