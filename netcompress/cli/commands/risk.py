"""The `risk` command."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.attribution import bank_risks
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.stress import Scenarios
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.central import Central
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag
from netcompress.cli.risk_options import RISK, objective_flag
from netcompress.cli.safeguard_options import objective_from
from netcompress.ledgers.ledger import currency_of
from netcompress.phrases import uncapitalised
from netcompress.presentation.banks import banks_text, weakest_bank_sentence
from netcompress.presentation.content import Table, decimals_for, number
from netcompress.presentation.each_scenario import scenario_outcomes, scenarios_table
from netcompress.presentation.one_scenario import bank_fates, defaults_sentence, fates_text
from netcompress.presentation.wording import stated
from solvers.compression import maximal_compression

LISTED = 10


@command(
    "OBLIGATIONS --banks BANKS",
    "risk obligations.csv --banks banks.csv --objective paying-in-full --measure var:0.95",
    flags=[
        *(options.OBLIGATIONS, objective_flag([*AGGREGATES, DirectImpact.name])),
        flag(
            "--rule",
            choices=options.RULE_NAMES,
            help="Measure the maximal compression under this rule, instead of the original network.",
        ),
        *(options.CENTRE, options.CURRENCY, options.SEED, options.JSON, RISK, options.LIMITS, reading_options.READING),
    ],
    common="--banks --objective --contagion --measure --margin --sigma --scenarios --rule --json",
)
def risk(args: Args) -> None:
    """Measure a network's systemic risk, and the shock at which each bank defaults."""
    ledger = reading_options.ledger_from(args, args.obligations)
    network = ledger.network(currency := currency_of(ledger, args.currency))
    measured = objective_from(args, ledger, currency)
    original = None
    if args.rule or args.centre:
        result = maximal_compression(network, options.rules_from(args, ledger, options.base_rule(args))[currency])
        network, original = result.network, measured(result.original)
    elif args.limits or args.groups:
        raise InputError("Limits and groups are for a compression. Add --rule, or leave them out.")
    value, error = measured(network), measured.standard_error(network)
    notes, decimals = list(measured.notes(network)), decimals_for(value) + (abs(value) >= 1e4)
    sentence = stated(measured.words, value, decimals)
    sentence += "." if error is None else f" (sampled, with a standard error of {number(error, decimals)})."
    if original is not None:
        without = number(measured.words.sign * original, decimals)
        sentence = f"{_compression_phrase(args)}, {uncapitalised(sentence)} Before, it was {without}."
    more, table, by_bank = (
        _impacts(network, measured) if isinstance(measured, DirectImpact) else _defaults(network, measured)
    )
    if original is not None:
        more += " The table is for the compressed network."
        more += " To see it beside the original, use `compare --report`." * isinstance(measured, SystemicRisk)
    lines = [f"{sentence} {more}", *(f"Note: {note}" for note in notes), "", table]
    content = {"risk": value, "standard_error": error, "objective": args.objective, "notes": notes}
    content |= {} if original is None else {"original_risk": original}
    console.show(args, lambda: "\n".join(lines), lambda: content | by_bank)


def _compression_phrase(args: Args) -> str:
    """The opening words that say which network was measured."""
    if args.rule != Central.name:
        return f"After maximal {args.rule} compression"
    centre = "each group's centre" if args.groups or not args.centre else args.centre
    return f"With interbank debts cleared through {centre}"


def _defaults(network: Network, measured: Objective) -> tuple[str, str, dict[str, Any]]:
    """When each bank defaults: a sentence, a table and the keys of the JSON."""
    assert isinstance(measured, SystemicRisk)
    banks = bank_risks(network, measured)
    records = list(map(asdict, banks))
    if isinstance(measured.stress, Scenarios) and len(measured.stress.weights) == 1:
        fates = bank_fates(network, measured)
        records = [record | asdict(fate) for record, fate in zip(records, fates, strict=True)]
        return defaults_sentence(fates), fates_text(fates), {"banks": records}
    text, content = banks_text(banks, measured.words.when), {"banks": records}
    if outcomes := scenario_outcomes(network, measured):
        text = f"{scenarios_table(outcomes, measured.words.label)}\n\n{text}" if len(outcomes) <= 2 * LISTED else text
        content["scenarios"] = list(map(asdict, outcomes))
    return weakest_bank_sentence(banks), text, content


def _impacts(network: Network, measured: DirectImpact) -> tuple[str, str, dict[str, Any]]:
    """What each bank's default does to the others, in the same three forms."""
    impacts, debtranks = measured.by_bank(network)
    banks = sorted(zip(measured.banks.names, impacts.tolist(), debtranks.tolist(), strict=True), key=lambda b: -b[2])
    caption = (
        "Each figure is the weighted share of their equity that the other banks lose if this bank defaults. "
        "A bank's weight is its share of the interbank claims in the file that was read. "
        "The most harmful banks come first, and --json lists all."
    )
    rows = [[name, number(impact, 4), number(debtrank, 4)] for name, impact, debtrank in banks[:LISTED]]
    records = [dict(zip(("bank", "direct_impact", "debtrank"), bank, strict=True)) for bank in banks]
    return (
        f"The single-hit DebtRank, which also counts later rounds of losses, is {number(debtranks.sum(), 4)}.",
        str(Table(["bank", "direct impact", "DebtRank"], rows, caption)),
        {"debtrank": float(debtranks.sum()), "banks": records},
    )
