"""The `settle` command."""

from __future__ import annotations

import datetime
from dataclasses import asdict
from functools import partial
from pathlib import Path

from compression_models.errors import InputError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.saving import save
from netcompress.files.obligations import read_ledger
from netcompress.files.parties import read_parties
from netcompress.files.rates import read_rates
from netcompress.files.tables.columns import NoRows, without_column_flags
from netcompress.files.tables.dates import period_of, proved_order
from netcompress.files.tables.readings import refuse_questions
from netcompress.ledgers.allocation import STATEMENT_FORMATS
from netcompress.ledgers.ledger import Ledger
from netcompress.output.writing import table_format
from netcompress.phrases import counted
from netcompress.settlement import settlement
from netcompress.settlement.parties import Party
from netcompress.settlement.rates import Rates
from solvers.interrupts import defer_interrupts


@command(
    "LEDGER --centre NAME -o DIR",
    "settle invoices.csv --centre Treasury --rates rates.csv --parties parties.csv --payment-date 2027-01-29 -o out",
    "settle result.csv --amount-column setoff --centre Treasury --parties parties.csv --payment-date 2027-01-29 -o out",
    flags=[
        flag("ledger", metavar="LEDGER", help="The invoices, with a debtor, a creditor, an amount and a currency."),
        flag(
            "--center",
            "--centre",
            dest="centre",
            metavar="NAME",
            required=True,
            help="Name the netting centre, which may be one of the parties.",
        ),
        flag(
            "--rates",
            action="append",
            metavar="FILE",
            help="Read the exchange rates from the ECB's daily file or history, from a table of from,to,rate, or from "
            "currency,rate rows such as EUR,1 and USD,1.25 for 1 EUR = 1.25 USD. May be repeated. Rates are "
            "needed only if a party settles in another currency than that of its invoices.",
        ),
        flag(
            "--inverse-rates",
            action="append",
            metavar="FILE",
            help="Read rates that are quoted the other way round, such as EUR,1 and USD,0.80 for 1 USD = 0.80 EUR. "
            "May be repeated, and combined with --rates.",
        ),
        flag("--rate-column", metavar="NAME", help="Give the header of the column of exchange rates."),
        flag("--rate-date", metavar="DATE", help="Use this day's rates from a history (default: the latest)."),
        flag(
            "--parties",
            metavar="FILE",
            help="Read each party's settlement currency and bank details from this table. Without it, every party "
            "settles in each invoice currency.",
        ),
        flag(
            "--parties-column",
            action="append",
            metavar="COLUMN=HEADER",
            help="Give the header of a column in the table of parties, as in 'party=Group company'. The columns are "
            "party, currency, iban, account, bic, bank_code, town and country. May be repeated.",
        ),
        flag(
            "--payment-date",
            metavar="DATE",
            help="Also write ISO 20022 payment files for the banks to pay on this day.",
        ),
        flag(
            "--minimum-payment",
            metavar="AMOUNT",
            help="Carry forward any payment that is worth less than this, in the centre's currency.",
        ),
        flag(
            "--brought-forward",
            metavar="FILE",
            help="Also settle the balances in the last cycle's carried-forward.csv. The flags that say how to read the "
            "ledger do not apply to this file.",
        ),
        flag(
            "-o",
            "--output",
            metavar="DIR",
            required=True,
            help="Write the payments, the centre's positions and the statements to this folder.",
        ),
        flag(
            "--statement-format",
            choices=STATEMENT_FORMATS,
            metavar="FORMAT",
            default="csv",
            help="Choose the file format of the statements (default: csv).",
        ),
        flag("--payments", metavar="FILE", help="Also write the payments to this table, such as payments.xlsx."),
        options.JOURNAL,
        *(
            flag(
                f"--{side}-value-column",
                metavar="NAME",
                help=f"Give the header of the column with each invoice's value in the {side}'s books, in the currency "
                "in which that party settles. The journal then has its exchange gain or loss.",
            )
            for side in ("debtor", "creditor")
        ),
        options.JSON,
        reading_options.READING,
    ],
    common="--centre --rates --inverse-rates --rate-date --parties --payment-date --minimum-payment "
    "--brought-forward --output --statement-format --journal --where --json",
)
def settle(args: Args) -> None:
    """Net invoices in many currencies into one payment for each party."""
    if not args.journal and given(args, "debtor_value_column", "creditor_value_column"):
        raise InputError("Book values are used only in the journal. Add --journal FILE, or leave their columns out.")
    rates, parties = _rates(args), _parties(args)
    ledger = reading_options.ledger_from(args, args.ledger)
    settings = given(args, "centre", "minimum_payment")
    settings["payment_date"] = _day(args, args.payment_date)
    cycle = settlement.settle(ledger, rates=rates, parties=parties, brought_forward=_balances(args), **settings)
    if args.strict:
        refuse_questions("The cycle", cycle.questions)
    console.READINGS.other_questions = cycle.questions
    folder = Path(args.output)
    write_journal = partial(cycle.write_journal, accounts=options.accounts_from(args))
    tables = [each for each in ((args.payments, cycle.write_payments), (args.journal, write_journal)) if each[0]]
    for path, _ in tables:
        table_format(path)
    settlement.require_usable_folder(cycle, folder, args.statement_format, [path for path, _ in tables])
    with defer_interrupts():  # A folder must not be left with only some of a cycle's payment files.
        # If writing fails, this is the place that `save` fell back on, or None.
        saved_to = save(args, folder, lambda path: cycle.write(path, statement_format=args.statement_format))
        for path, write in tables:
            save(args, path, write)
    files = f", with {counted(len(cycle.payment_files), 'payment file')}" if cycle.payment_files else ""
    written = f"\nThe payments, positions and statements are in {saved_to}{files}." if saved_to else ""
    console.show(
        args, lambda: f"{cycle}{written}", lambda: _json_summary(cycle, args.centre, rates.date if rates else None)
    )


def _day(args: Args, text: str | None) -> datetime.date | str | None:
    """A day in any form that a condition takes. Anything else is left for the library to refuse."""
    try:
        first, last = period_of(text or "", args.date_order or proved_order([text or ""]))
    except ValueError:
        return text
    return first if first == last else text


def _balances(args: Args) -> Ledger | None:
    """A cycle that carried nothing forward has written a file with no rows."""
    if not args.brought_forward:
        return None
    try:
        with without_column_flags():
            return read_ledger(args.brought_forward, external=args.external, strict=args.strict)
    except NoRows:
        return None


def _rates(args: Args) -> Rates | None:
    if args.rates or args.inverse_rates:
        return read_rates(
            args.rates or (), inverse=args.inverse_rates or (), date=_day(args, args.rate_date),
            rate_column=args.rate_column, dialect=reading_options.dialect(args),
        )  # fmt: skip
    if args.rate_date:
        raise InputError("--rate-date picks a day from the exchange rates, so it needs --rates FILE.")
    if args.rate_column:
        raise InputError("--rate-column names a column of the exchange rates, so it needs --rates FILE.")
    return None


def _parties(args: Args) -> dict[str, Party] | None:
    columns = {}
    for text in args.parties_column or ():
        role, equals, header = text.partition("=")
        if not equals or not args.parties:
            raise InputError("--parties-column needs --parties FILE, and a value such as 'party=Group company'.")
        columns[role.strip().lower()] = header
    if not args.parties:
        return None
    dialect = reading_options.dialect(args)
    return read_parties(args.parties, columns=columns, require_bank_details=bool(args.payment_date), dialect=dialect)


def _json_summary(cycle: settlement.Settlement, centre: str, day: datetime.date | None) -> dict[str, object]:
    return {
        "centre": centre,
        "rate_date": day and day.isoformat(),
        "rates_used": cycle.rates_used,
        "payments": list(map(asdict, cycle.payments)),
        "carried_forward": list(map(asdict, cycle.carried_forward)),
        "positions": cycle.positions,
        "savings": asdict(cycle.savings),
    }
