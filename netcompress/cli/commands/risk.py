"""The `risk` command."""

from __future__ import annotations

from dataclasses import asdict

from compression_models.errors import InputError
from compression_models.risk.attribution import bank_risks
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag
from netcompress.cli.risk_options import OBJECTIVE, RISK, risk_from
from netcompress.ledgers.ledger import currency_of
from netcompress.phrases import uncapitalised
from netcompress.presentation.banks import banks_text, weakest_bank_sentence
from netcompress.presentation.content import decimals_for, number
from netcompress.presentation.wording import stated
from solvers.compression import maximal_compression


@command(
    "OBLIGATIONS --banks BANKS",
    "risk obligations.csv --banks banks.csv --objective paying-in-full --measure var:0.95",
    flags=[
        *(options.OBLIGATIONS, OBJECTIVE),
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
        sentence = f"After maximal {args.rule} compression, {uncapitalised(sentence)} Before, it was {without}."
    lines = [f"{sentence} {weakest_bank_sentence(banks)}", "", banks_text(banks), *(f"Note: {note}" for note in notes)]
    content = {"risk": value, "standard_error": error, "objective": args.objective, "notes": notes}
    content |= {} if original is None else {"original_risk": original}
    console.show(args, lambda: "\n".join(lines), lambda: {**content, "banks": list(map(asdict, banks))})
