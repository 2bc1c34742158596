"""The `compare` command."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from compression_models.errors import InfeasibleError, notify
from compression_models.networks.network import Network
from compression_models.risk.aggregates import AGGREGATES
from compression_models.rules.central import Central
from compression_models.rules.rule import Rule
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.risk_options import RISK, TEST_SCENARIOS, VIEWS, objective_flag, risk_from, views_from
from netcompress.cli.safeguard_options import NAMES, SAFEGUARDS, guarded, safeguard
from netcompress.comparison import compare as comparison
from netcompress.comparison import page as comparisons
from netcompress.comparison.samples import compare_each
from netcompress.comparison.samples_page import samples_json, samples_page
from netcompress.ledgers.ledger import Ledger, currency_of


@command(
    "OBLIGATIONS [OBLIGATIONS ...] --banks BANKS",
    "compare obligations.csv --banks banks.csv --frontier --report comparison.html",
    "compare system/obligations*.csv --banks system/banks.csv",
    flags=[
        options.OBLIGATIONS,
        flag(
            "more_networks",
            nargs="*",
            default=(),
            metavar="...",
            help="More networks of the same banks, such as the samples that `calibrate --samples` writes.",
        ),
        flag(
            "--rule",
            choices=options.RULE_NAMES,
            action="append",
            help="Compare under this rule. May be repeated. By default the rules are bilateral, conservative, "
            "nonconservative with and without fixed external obligations, and rerouting.",
        ),
        options.CENTRE,
        objective_flag(AGGREGATES),
        flag("--frontier", action="store_true", help="Also trace the risk against the gross that is removed."),
        flag(
            "--price-of",
            choices=NAMES,
            metavar="SAFEGUARD",
            help=f"Trace the saving as this safeguard is loosened. It is one of {', '.join(NAMES)}.",
        ),
        TEST_SCENARIOS,
        options.WORKERS,
        *(options.SOLVER, options.SEED, options.TIME_LIMIT, options.CURRENCY, options.JSON, options.REPORT),
        *(VIEWS, SAFEGUARDS, RISK, options.LIMITS, reading_options.READING),
    ],
    common="--banks --rule --objective --measure --margin --frontier --robust --time-limit --report --json",
)
def compare(args: Args) -> None:
    """Compare the risk of the original, the smallest and the safest network, to see whether compression does harm."""
    args.more_networks = [_obligations_file(path, args) for path in args.more_networks]
    options.check_outputs(args)
    options.allow_local_solvers(args.solver)
    paths = [args.obligations, *args.more_networks]
    ledgers = [reading_options.ledger_from(args, path) for path in paths]
    cases, measured = [_network_and_rules(args, ledger) for ledger in ledgers], risk_from(args)
    settings = given(args, "frontier", "solver", "seed", "time_limit", "workers")
    settings["views"] = views_from(args, cases[0][0])
    if args.price_of:
        settings["price_of"] = safeguard(args, args.price_of, 0)
    currency = currency_of(ledgers[0], args.currency)
    if args.more_networks:
        with console.counting("Networks") as count:
            sampled = replace(compare_each(cases, measured, count, **settings), names=_short_names(paths))
        if args.report:
            console.report(args, samples_page(sampled.samples, sampled.names, currency))
        return console.show(args, lambda: str(sampled), lambda: samples_json(sampled.samples))
    with console.searching() as progress, _naming_the_rule_flag(len(cases[0][1])):
        compared = comparison.compare(cases[0][0], measured, rules=cases[0][1], progress=progress, **settings)
    if args.report:
        console.report(args, comparisons.comparison_page(compared, currency))
    console.show(args, lambda: comparisons.comparison_text(compared), lambda: comparisons.comparison_json(compared))


@contextmanager
def _naming_the_rule_flag(rule_count: int) -> Iterator[None]:
    try:
        yield
    except InfeasibleError as error:
        if rule_count > 1:
            error.args = (f"{error} To compare only the other rules, name each of them with --rule.",)
        raise


def _network_and_rules(args: Args, ledger: Ledger) -> tuple[Network, dict[str, Rule]]:
    currency = currency_of(ledger, args.currency)
    bases = {name: options.base_rule(args, name) for name in args.rule or ()} or dict(comparison.DEFAULT_RULES)
    if args.centre is not None:
        bases.setdefault(Central.name, Central(args.centre))
    if args.fix_external:
        bases.pop("nonconservative-0", None)
    rules = {name: guarded(args, options.rules_from(args, ledger, base)[currency]) for name, base in bases.items()}
    return ledger.network(currency), rules


def _short_names(paths: list[str]) -> tuple[str, ...]:
    """The files' names, with their folders only if the names alone would repeat."""
    names = tuple(Path(path).name for path in paths)
    return names if len(set(names)) == len(names) else tuple(paths)


def _obligations_file(path: str, args: Args) -> str:
    """A further network may be an instance's folder, but all are judged under one model."""
    if not Path(path).is_dir():
        return path
    notify(f"Only obligations.csv was read from the folder {path}. All networks are judged with {args.banks}.")
    return str(Path(path) / "obligations.csv")
