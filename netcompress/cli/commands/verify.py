"""The command that checks a proposal."""

from __future__ import annotations

from dataclasses import asdict

from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.risk_options import RISK
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, refuse_idle_risk_flags
from netcompress.cli.tolerance_options import TOLERANCES, VALUE_COLUMN, has_tolerances, verify_within_tolerances
from netcompress.files.documents import read_certificate
from netcompress.ledgers.audit import Audit, audit_ledger
from netcompress.ledgers.ledger import currency_of


@command(
    "BEFORE AFTER",
    "verify trades.csv result.csv --rule conservative --certificate proof.json",
    flags=[
        flag("before", metavar="BEFORE", help="The obligations as they were."),
        flag(
            "after",
            metavar="AFTER",
            help="The obligations that are proposed in their place. With --rule central, it can also be a list of "
            "what each party pays and receives.",
        ),
        options.RULE,
        flag("--certificate", metavar="FILE", help="Also check this proof that no compression removes more."),
        TOLERANCES,
        VALUE_COLUMN,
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
    common="--rule --certificate --within --cash --whole-trades --tolerances --limits --currency --json",
)
def verify(args: Args) -> int:
    """Check that a proposal, from anyone, is allowed under a rule, and name each breach."""
    audit = verify_within_tolerances(args) if has_tolerances(args) else _audit(args)
    console.show(args, lambda: str(audit), lambda: {"verified": audit.verified, **asdict(audit)})
    return int(not audit.verified)


def _audit(args: Args) -> Audit:
    before = reading_options.ledger_from(args, args.before)
    after = reading_options.proposal_from(args, args.after, before)
    potentials = read_certificate(args.certificate) if args.certificate else None
    refuse_idle_risk_flags(args, "the check", "add --max-default-rise or --max-equity-loss")
    if given(args, "max_default_rise", "max_equity_loss", "max_exposure", "exposure_limit"):
        currency_of(before, args.currency)  # the banks' assets are in one currency
    rules = options.rules_from(args, before, guarded(args, options.base_rule(args)))
    return audit_ledger(before, after, rules, potentials=potentials, **given(args, "whole_trades", "currency"))
