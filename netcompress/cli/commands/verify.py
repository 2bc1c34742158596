"""The command that checks a proposal."""

from __future__ import annotations

from dataclasses import asdict, replace

import polars as pl

from compression_models.errors import InputError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.risk_options import RISK
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, refuse_idle_risk_flags
from netcompress.files.documents import read_certificate
from netcompress.files.obligations import read_ledger
from netcompress.files.tables.columns import NoRows
from netcompress.ledgers.audit import unmatched_ids, verify_ledger
from netcompress.ledgers.ledger import Ledger, currency_of
from netcompress.phrases import counted

SHOWN = 50


@command(
    "BEFORE AFTER",
    "verify trades.csv result.csv --rule conservative --certificate proof.json",
    flags=[
        flag("before", metavar="BEFORE", help="The obligations as they were."),
        flag("after", metavar="AFTER", help="The obligations that are proposed in their place."),
        options.RULE,
        flag("--certificate", metavar="FILE", help="Also check this proof that no compression removes more."),
        options.CURRENCY,
        options.WEIGHTS,
        options.JSON,
        options.TRADES,
        options.SEED,
        options.LIMITS,
        SAFEGUARDS,
        RISK,
        reading_options.READING,
    ],
    common="--rule --certificate --within --cash --whole-trades --limits --currency --json",
)
def verify(args: Args) -> int:
    """Check that a proposal, from anyone, is allowed under a rule, and name each breach."""
    before, after = reading_options.ledger_from(args, args.before), _proposal(args)
    if args.currency:
        wanted = ("", currency_of(before, args.currency))
        before, after = (
            replace(each, books={c: each.books[c] for c in wanted if c in each.books}) for each in (before, after)
        )
    potentials = read_certificate(args.certificate) if args.certificate else None
    refuse_idle_risk_flags(args, "the check", "add --max-default-rise or --max-equity-loss")
    if given(args, "max_default_rise", "max_equity_loss", "max_exposure"):
        currency_of(before, None)  # the banks' assets are in one currency
    rule = guarded(args, options.base_rule(args))
    breaches = verify_ledger(
        before, after, options.rules_from(args, before, rule), potentials=potentials, whole_trades=args.whole_trades
    )
    if breaches:
        lines = [f"Not verified: {counted(len(breaches), 'breach', 'breaches')}.", *map(str, breaches[:SHOWN])]
        if len(breaches) > SHOWN:
            lines.append("--json lists the rest.")
        if all(breach.rule == "certificate" for breach in breaches):
            lines.append(
                "The proposal is allowed; only the proof fails. It needs the --within, --limits, --groups and "
                "--weight-column with which it was made."
            )
    else:
        lines = [f"Verified: the {args.rule} rule holds, and every net position is exactly what it was."]
        if args.cash:
            lines = ["Verified: no debt grows, and no party pays in more than its cash."]
        if args.within:
            lines.append("That holds within each netting set.")
        if args.whole_trades:
            lines.append("Every trade has ended whole, or is as it was.")
        lines += [f"The safeguard {part.name} holds." for part in rule.parts if part.flag]
        left_out, brought_in = (0, 0) if args.currency else unmatched_ids(before, after)
        if left_out:
            lines.append(f"The proposal leaves out {counted(left_out, 'id')}. A trade with no row counts as ended.")
        if brought_in:
            lines.append(f"It has {counted(brought_in, 'id')} that the original lacks. Each counts as a new trade.")
        if args.certificate:
            lines.append("The certificate proves that no conservative compression removes more.")
    verdict = {"verified": not breaches, "proved_optimal": bool(args.certificate) and not breaches}
    console.show(args, lambda: "\n".join(lines), lambda: {**verdict, "breaches": list(map(asdict, breaches))})
    return int(bool(breaches))


def _proposal(args: Args) -> Ledger:
    """A result file has the standard headers and format, whatever the flags say about the original."""
    flagged = reading_options.named_columns(args, reading_options.COLUMNS) or args.decimal_mark or args.sheet
    if flagged and args.after != "-":
        try:
            if (
                "setoff"
                in (ledger := read_ledger(args.after, external=args.external, within=args.within or ())).trades.columns
            ):
                return ledger
        except InputError:
            pass
    try:
        return reading_options.ledger_from(args, args.after, bare=True)
    except NoRows:
        return Ledger(pl.DataFrame(), {}, args.after)
