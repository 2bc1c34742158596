"""The commands that judge a network: risk, compare and demo."""

from __future__ import annotations

from dataclasses import asdict, replace
from pathlib import Path

from compression_models.errors import InputError
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.attribution import bank_risks
from compression_models.risk.stress import SystematicShock
from compression_models.risk.systemic import SystemicRisk
from compression_models.risk.views import standard_views
from compression_models.rules.central import Central
from compression_models.safeguards.harm import MaxDefaultRise
from instances.families.catalogue import generate
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, Default, command, flag, given
from netcompress.cli.risk_options import RISK, VIEWS, risk_from, views_from
from netcompress.cli.safeguard_options import NAMES, SAFEGUARDS, guarded, safeguard
from netcompress.comparison import compare as comparison
from netcompress.comparison import page as comparisons
from netcompress.files.instances import FILES, write_instance
from netcompress.files.obligations import write_obligations
from netcompress.ledgers.ledger import currency_of
from netcompress.presentation.banks import threshold_table
from netcompress.presentation.consequences import views_table, who_pays
from netcompress.presentation.content import Section, decimals_for, number
from netcompress.presentation.report import write_report
from netcompress.presentation.results import result_json
from netcompress.presentation.wording import share_sentence, stated
from solvers.compression import maximal_compression, uninterrupted
from solvers.result import Result

DEMO_RISE = 0.001
OBJECTIVE = flag(
    "--objective", choices=AGGREGATES, default=Default("external-payments"), help="default: external-payments"
)


@command(
    "OBLIGATIONS --banks BANKS",
    "risk obligations.csv --banks banks.csv --objective paying-in-full --measure var:0.95",
    flags=[
        *(options.OBLIGATIONS, OBJECTIVE),
        flag("--rule", choices=options.RULE_NAMES, help="judge the maximal compression under it, not the original"),
        *(options.CENTRE, options.CURRENCY, options.SEED, options.JSON, RISK, options.LIMITS, reading_options.READING),
    ],
)
def risk(args: Args) -> None:
    """Give one risk figure, with each bank's thresholds."""
    ledger, measured = reading_options.ledger_from(args, args.obligations), risk_from(args)
    network, original = ledger.network(currency := currency_of(ledger, args.currency)), None
    if args.rule or args.centre:
        result = maximal_compression(network, options.rules_from(args, ledger, options.base_rule(args))[currency])
        network, original = result.network, measured(result.original)
    elif args.limits or args.groups:
        raise InputError("Limits and groups are for a compression. Add --rule, or leave them out.")
    value, error, banks = measured(network), measured.standard_error(network), bank_risks(network, measured)
    notes, decimals = list(measured.notes(network)), decimals_for(value) + (abs(value) >= 1e4)
    sentence = stated(measured.words, value, decimals)
    sentence += "." if error is None else f" (sampled, with a standard error of {number(error, decimals)})."
    if original is not None:
        without = number(measured.words.sign * original, decimals)
        sentence = f"After maximal {args.rule} compression: {sentence} Without it, the figure is {without}."
    lines = [sentence, "", str(threshold_table(banks)), *(f"Note: {note}" for note in notes)]
    content = {"risk": value, "standard_error": error, "objective": args.objective, "notes": notes}
    content |= {} if original is None else {"original_risk": original}
    console.show(args, lambda: "\n".join(lines), lambda: {**content, "banks": list(map(asdict, banks))})


@command(
    "OBLIGATIONS --banks BANKS",
    "compare obligations.csv --banks banks.csv --frontier --report comparison.html",
    flags=[
        options.OBLIGATIONS,
        flag("--rule", choices=options.RULE_NAMES, action="append", help="may be repeated (default: five rules)"),
        options.CENTRE,
        OBJECTIVE,
        flag("--frontier", action="store_true", help="trace the risk against the gross removed"),
        flag("--price-of", choices=NAMES, metavar="SAFEGUARD", help=f"trace its saving by limit: {', '.join(NAMES)}"),
        options.WORKERS,
        *(options.SOLVER, options.SEED, options.TIME_LIMIT, options.CURRENCY, options.JSON, options.REPORT),
        *(VIEWS, SAFEGUARDS, RISK, options.LIMITS, reading_options.READING),
    ],
)
def compare(args: Args) -> None:
    """Set original, maximal and optimal side by side: is maximal compression harmful here?"""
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


@command(
    "[-o DIR]",
    "demo -o demo",
    flags=[
        flag("-o", "--output", metavar="DIR", help="write the inputs, the results and a report"),
        options.JSON,
        options.REPORT,
    ],
)
def demo(args: Args) -> None:
    """Compress a synthetic system, maximally and optimally."""
    folder = Path(args.output or "")
    made = (
        [folder / name for name in (*FILES, "maximal.csv", "safest.csv", "guarded.csv", "report.html")]
        if args.output
        else []
    )
    options.check_outputs(args, *made[:-1])
    system, name = generate("harmful", parties=12, rule="nonconservative"), "nonconservative-0"
    assert system.banks is not None
    rules = {rule: comparison.PAPER_RULES[rule] for rule in ("conservative", name)}
    measured = SystemicRisk(stress=SystematicShock(system.banks))
    with console.searching() as progress:
        compared = comparison.compare(system.network, measured, rules=rules, progress=progress)
        safe_rule = rules[name] & MaxDefaultRise(measured, DEMO_RISE)
        sound = uninterrupted(
            system.network, safe_rule, measured, views=standard_views(measured), solver="local", progress=progress
        )
    holds_up = Section("A network that holds up", _holding_up(sound), [views_table(sound)])
    lines = [f"A synthetic system of {len(system.network.parties)} banks.", str(comparisons.comparison_table(compared))]
    lines += ["\n".join([comparisons.finding(compared), *comparisons.cautions(compared)])]
    lines += ["\n".join(holds_up.text), str(holds_up.tables[0])]
    page = comparisons.comparison_page(compared)
    page = replace(page, title=f"{page.title} A synthetic example", sections=[holds_up, *page.sections])
    if args.output:
        write_instance(system, folder)
        networks = compared.rules["conservative"].maximal, compared.rules[name].optimal.network, sound.network
        for network, path in zip(networks, made[-4:-1], strict=True):
            write_obligations(network, path)
        write_report(page, made[-1], settings=console.provenance(args))
        lines.append(f"Wrote {', '.join(path.name for path in made)} to {folder}.")
    console.report(args, page)
    content = comparisons.comparison_json
    console.show(args, lambda: "\n\n".join(lines), lambda: content(compared) | {"guarded": result_json(sound)})


def _holding_up(result: Result) -> list[str]:
    flags = f"--robust --max-default-rise {DEMO_RISE:g}"
    saving = f"With {flags}, a network saves {number(result.saving, 3)}. {share_sentence(result.least_share or 0)}"
    return [saving, *who_pays(result)]
