"""The command that checks a proposal."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict

from compression_models.errors import InputError, notify
from compression_models.risk.aggregates import AGGREGATES
from compression_models.rules.rule import Rule
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, Default, command, flag, given, spelled
from netcompress.cli.risk_options import RISK, RISK_FLAGS, TEST_SCENARIOS, objective_flag, risk_from
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded
from netcompress.cli.tolerance_options import TOLERANCES, VALUE_COLUMN, has_tolerances, verify_within_tolerances
from netcompress.files.documents import read_certificate
from netcompress.ledgers.assessment import assess_proposal
from netcompress.ledgers.audit import Audit, audit_ledger
from netcompress.ledgers.ledger import Ledger, currency_of
from netcompress.presentation.proposals import audit_page, proposal_json, proposal_text
from solvers.result import Result


@command(
    "BEFORE AFTER",
    "verify trades.csv result.csv --rule conservative --certificate proof.json",
    "verify obligations.csv proposal.csv --rule nonconservative --banks banks.csv --report check.html",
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
        options.REPORT,
        options.TRADES,
        options.SEED,
        options.LIMITS,
        objective_flag(AGGREGATES),
        SAFEGUARDS,
        RISK,
        TEST_SCENARIOS,
        reading_options.READING,
    ],
    common="--rule --banks --certificate --within --cash --whole-trades --tolerances --limits --report --json",
)
def verify(args: Args) -> int:
    """Check that a proposal, from anyone, is allowed under a rule. With --banks, also say what it does to the risk."""
    options.check_outputs(args)
    audit, assessed = (verify_within_tolerances(args), None) if has_tolerances(args) else _audit(args)
    if args.report:
        console.report(args, audit_page(audit, assessed))
    console.show(
        args,
        lambda: f"{audit}\n\n{proposal_text(assessed)}" if assessed else str(audit),
        lambda: {
            "verified": audit.verified,
            **asdict(audit),
            **({"risk": proposal_json(assessed)} if assessed else {}),
        },
    )
    return int(not audit.verified)


def _audit(args: Args) -> tuple[Audit, Result | None]:
    before = reading_options.ledger_from(args, args.before)
    after = reading_options.proposal_from(args, args.after, before)
    potentials = read_certificate(args.certificate) if args.certificate else None
    if not args.banks and not given(args, "max_default_rise", "max_equity_loss") and (name := _risk_flag(args)):
        raise InputError(f"{spelled(name)} has no effect on the check. Leave it out, or add --banks FILE.")
    if given(args, "max_default_rise", "max_equity_loss", "max_exposure", "exposure_limit"):
        currency_of(before, args.currency)  # the banks' assets are in one currency
    rules = options.rules_from(args, before, guarded(args, options.base_rule(args)))
    audit = audit_ledger(before, after, rules, potentials=potentials, **given(args, "whole_trades", "currency"))
    is_allowed = all(breach.rule == "certificate" for breach in audit.breaches)
    return audit, _assess(args, before, after, rules) if args.banks and is_allowed else None


def _assess(args: Args, before: Ledger, after: Ledger, rules: Mapping[str, Rule]) -> Result | None:
    """The check does not depend on the risk, so a risk that cannot be measured is an error only if a flag states it."""
    try:
        currency = currency_of(before, args.currency)
        return assess_proposal(
            before, after, rules[currency], risk_from(args), currency=currency, **given(args, "whole_trades")
        )
    except InputError as error:
        if _risk_flag(args) and not args.folder:
            raise
        notify(f"The risk of the proposal was not measured. {error}")
        return None


def _risk_flag(args: Args) -> str | None:
    """The first flag that states a risk model. Every instance has an objective, so that one does not count."""
    objective = [] if args.folder or isinstance(args.objective, Default) else ["objective"]
    return next(iter(given(args, *RISK_FLAGS, "test_scenarios", *objective)), None)
