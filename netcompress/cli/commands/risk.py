"""The `risk` command."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import polars as pl

from compression_models.errors import InputError
from compression_models.networks.network import Network
from compression_models.objectives.objective import Objective
from compression_models.risk.aggregates import AGGREGATES
from compression_models.risk.direct_impact import DirectImpact
from compression_models.risk.systemic import SystemicRisk
from compression_models.rules.central import Central
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag
from netcompress.cli.risk_options import RISK, objective_flag
from netcompress.cli.safeguard_options import objective_from
from netcompress.cli.saving import save
from netcompress.ledgers.ledger import currency_of
from netcompress.output.writing import table_format, write_table
from netcompress.phrases import uncapitalised
from netcompress.presentation.content import Page, Section, decimals_for, number
from netcompress.presentation.measurement import ByBank, by_bank, outcome_records
from netcompress.presentation.networks import network_charts
from netcompress.presentation.wording import risk_settings, stated
from solvers.compression import maximal_compression


@command(
    "OBLIGATIONS --banks BANKS",
    "risk obligations.csv --banks banks.csv --objective paying-in-full --measure var:0.95",
    "risk obligations.csv --banks banks.csv --scenarios stress.csv --outcomes outcomes.xlsx --report stress.html",
    flags=[
        *(options.OBLIGATIONS, objective_flag([*AGGREGATES, DirectImpact.name])),
        flag(
            "--rule",
            choices=options.RULE_NAMES,
            help="Measure the maximal compression under this rule, beside the original network.",
        ),
        flag("-o", "--output", metavar="FILE", help="Write each bank's figures to a table, such as banks.xlsx."),
        flag("--outcomes", metavar="FILE", help="With --scenarios, write a table of each bank in each scenario."),
        options.REPORT,
        *(options.CENTRE, options.CURRENCY, options.SEED, options.JSON, RISK, options.LIMITS, reading_options.READING),
    ],
    common="--banks --objective --contagion --measure --sigma --scenarios --rule --fix-external -o --report --json",
)
def risk(args: Args) -> None:
    """Measure a network's systemic risk, and the shock at which each bank defaults."""
    options.check_outputs(args, args.outcomes, table=args.output)
    if args.outcomes and table_format(args.outcomes) and not (args.scenarios and args.objective in AGGREGATES):
        raise InputError("--outcomes lists each of your own scenarios, so it needs --scenarios FILE.")
    ledger = reading_options.ledger_from(args, args.obligations)
    network = ledger.network(currency := currency_of(ledger, args.currency))
    measured, networks = objective_from(args, ledger, currency), {"original": network}
    notes: list[str] = []
    if args.rule or args.centre:
        result = maximal_compression(network, options.rules_from(args, ledger, options.base_rule(args))[currency])
        networks, network = {"original": result.original, "compressed": result.network}, result.network
        notes += result.notes
    elif args.limits or args.groups:
        raise InputError("Limits and groups are for a compression. Add --rule, or leave them out.")
    value, error = measured(network), measured.standard_error(network)
    notes += measured.notes(network)
    original = measured(networks["original"]) if len(networks) > 1 else None
    banks_in = cache(partial(by_bank, measured=measured))  # The original is measured only if a file needs it.
    banks = banks_in(network)
    finding = _finding(args, measured, (value, error, original), banks.sentence)
    _write(args, args.output, networks, lambda each: banks_in(each).json["banks"])
    if isinstance(measured, SystemicRisk):
        _write(args, args.outcomes, networks, partial(outcome_records, risk=measured))
    if args.report:
        sections = _sections(networks, banks_in, currency)
        settings = risk_settings(measured) if isinstance(measured, SystemicRisk) else [("Measured", measured.name)]
        console.report(args, Page("Systemic risk", finding, sections, settings, notes))
    if original is not None:
        finding += " The figures below are for that network. The files that you ask for cover both networks."
    tables = (str(part) for section in banks.summary for part in (*section.tables, *section.text))
    text = "\n\n".join(["\n".join([finding, *(f"Note: {note}" for note in notes)]), *tables])
    content = {"risk": value, "standard_error": error, "objective": args.objective, "notes": notes}
    content |= {} if original is None else {"original_risk": original}
    console.show(args, lambda: text, lambda: content | banks.json)


def _finding(args: Args, measured: Objective, figures: tuple[float, float | None, float | None], more: str) -> str:
    """`figures` are the risk, its standard error, and the original's risk if the network is compressed."""
    value, error, original = figures
    decimals = decimals_for(value) + (abs(value) >= 1e4)
    sentence = stated(measured.words, value, decimals)
    sentence += "." if error is None else f" (sampled, with a standard error of {number(error, decimals)})."
    if original is None:
        return f"{sentence} {more}"
    without = number(measured.words.sign * original, decimals)
    return (
        f"{_compression_phrase(args)}, {uncapitalised(sentence)} Before, it was {without}. In the compressed network, "
        f"{uncapitalised(more)}"
    )


def _compression_phrase(args: Args) -> str:
    """The opening words that say which network was measured."""
    if args.rule != Central.name:
        return f"After maximal {args.rule} compression"
    centre = "each group's centre" if args.groups or not args.centre else args.centre
    return f"With interbank debts cleared through {centre}"


def _write(
    args: Args, path: str | None, networks: Mapping[str, Network], records: Callable[[Network], list[dict[str, Any]]]
) -> None:
    """A table with the records of each network. A column that is empty throughout is left out."""
    if path:
        rows = [{"network": name, **record} for name, network in networks.items() for record in records(network)]
        frame = pl.DataFrame(rows, infer_schema_length=None).with_columns(
            pl.col(pl.Float64).replace(float("inf"), None)
        )
        frame = frame.rename({"shortfall_probability": "chance_of_default"}, strict=False)
        frame = frame.select(column for column in frame if column.count() or column.name == "default")
        save(args, path, partial(write_table, frame.with_columns(pl.col(pl.Null).cast(pl.String))))


def _sections(networks: Mapping[str, Network], banks_in: Callable[[Network], ByBank], currency: str) -> list[Section]:
    sections = [
        replace(section, title=f"{section.title} in the {name} network")
        for name, network in networks.items()
        for section in banks_in(network).sections
    ]
    pictures = network_charts({name.capitalize(): network for name, network in networks.items()}, currency)
    return [*sections, Section("Who owes whom", charts=pictures)]
