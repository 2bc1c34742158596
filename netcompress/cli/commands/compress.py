"""The `compress` command."""

from __future__ import annotations

from functools import partial

from compression_models.errors import InputError, NetcompressError
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.output_options import OUTPUT, checked_ledger, deliver
from netcompress.cli.safeguard_options import NEW_DEBT, guarded
from netcompress.cli.tolerance_options import TOLERANCES, VALUE_COLUMN, compress_within_tolerances, has_tolerances
from netcompress.files.documents import write_certificate
from netcompress.ledgers.proposal import compress_ledger
from netcompress.output.writing import table_format
from solvers.compression import PREFERENCES


@command(
    "OBLIGATIONS",
    "compress trades.csv --rule conservative -o result.csv --statements statements",
    "compress invoices.csv --within due --cash cash.csv --whole-trades --statements out --statement-format html",
    "compress swaps.csv --tolerances tolerances.csv -o result.csv --payments cash.csv",
    flags=[
        *(options.OBLIGATIONS, options.RULE, options.SOLVER, options.SOLVER_OPTION, options.TIME_LIMIT),
        *(options.CURRENCY, options.WEIGHTS),
        flag("--certificate", metavar="FILE", help="Store a proof that no conservative compression removes more."),
        flag(
            "--prefer",
            choices=PREFERENCES,
            default="existing-links",
            help="Of the smallest networks, take one with the least new debt (the default) or with few links.",
        ),
        flag(
            "--payments",
            metavar="FILE",
            help="With --cash or --tolerances, write a table of the cash that the parties pay and receive.",
        ),
        options.JOURNAL,
        NEW_DEBT,
        TOLERANCES,
        VALUE_COLUMN,
        options.TRADES,
        OUTPUT,
        options.LIMITS,
        reading_options.READING,
    ],
    common="--rule --output --statements --within --cash --whole-trades --tolerances --limits --report --json",
)
def compress(args: Args) -> None:
    """Remove as much debt as a rule allows, in exact amounts."""
    if has_tolerances(args):
        return compress_within_tolerances(args)
    if args.certificate and (args.rule != "conservative" or args.cash or args.whole_trades):
        subject = "cash or whole trades" if args.rule == "conservative" else args.rule
        raise InputError(f"Certificates cover the conservative rule, not {subject}. Leave out --certificate.")
    if args.payments and not args.cash:
        raise InputError(
            "--payments needs --cash or --tolerances. Otherwise nobody pays now, and the result lists the debts."
        )
    for path in filter(None, (args.payments, args.journal)):
        table_format(path)
    accounts = options.accounts_from(args)
    ledger = checked_ledger(args, args.certificate, args.payments, args.journal)
    rules = options.rules_from(args, ledger, guarded(args, options.base_rule(args)))
    settings = given(args, "prefer", "whole_trades", "currency", "solver", "solver_options", "time_limit")
    with console.searching(args.time_limit) if args.whole_trades else console.quiet() as progress:
        proposal = compress_ledger(ledger, rules, order=args.allocate, progress=progress, **settings)
    results = proposal.results
    proofs = {currency: result.potentials for currency, result in results.items() if result.potentials is not None}
    certificate = args.certificate if len(proofs) == len(results) else None
    write_proof = partial(write_certificate, potentials=proofs)
    write_journal = partial(proposal.write_journal, accounts=accounts)
    others = (args.payments, proposal.write_payments), (args.journal, write_journal), (certificate, write_proof)
    deliver(args, proposal, others)
    if certificate != args.certificate:
        raise NetcompressError("The answer is not proved optimal, so there is no certificate. Use --solver flow.")
