"""The `calibrate` command."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from compression_models.errors import InputError, require_range
from compression_models.networks.money import to_decimal
from compression_models.networks.network import is_external
from instances.calibration import calibrate as calibration
from instances.calibration.known import Known
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given, spelled
from netcompress.cli.saving import save
from netcompress.cli.totals_options import READING, totals_from
from netcompress.files.instances import FILES, write_instance
from netcompress.files.obligations import read_ledger, write_obligations
from netcompress.files.tables.columns import without_column_flags
from netcompress.ledgers.ledger import currency_of
from netcompress.phrases import counted

_ZERO_NET_POSITIONS = (
    "Each bank's interbank liabilities equal its interbank assets, which is assumed when the totals have no column "
    "interbank_liabilities. Every net interbank position is therefore zero: maximal conservative compression removes "
    "all interbank debt, and a central counterparty would have nothing to pay or receive."
)


@command(
    "TOTALS -o DIR",
    "calibrate totals.csv --bank-column Bank_name --samples 3 -o system",
    flags=[
        flag(
            "totals",
            metavar="TOTALS",
            help="A table with the columns bank, total_assets, capital, interbank_assets and optionally "
            "interbank_liabilities. Without that column, a bank is assumed to owe other banks as much as they owe it.",
        ),
        options.FOLDER,
        flag(
            "--known",
            metavar="FILE",
            help="Keep the exposures in this table of debtor, creditor and amount, and simulate only the other pairs. "
            "An amount of 0 says that a pair has no debt.",
        ),
        flag(
            "--method",
            choices=calibration.METHODS,
            default="gibbs",
            help="Choose how the network is made from the totals (default: gibbs, which samples one at random).",
        ),
        flag(
            "--risky-share",
            type=float,
            metavar="SHARE",
            help="Treat this share of external assets as risky (default: 0.2).",
        ),
        flag(
            "--link-probability",
            type=float,
            metavar="P",
            help="Set the sampler's prior probability of a link (default: 0.5, or less for many banks).",
        ),
        flag(
            "--burn-in",
            type=int,
            metavar="SWEEPS",
            help="Run this many sweeps of n² steps before taking a sample (default: 500).",
        ),
        flag(
            "--samples",
            type=int,
            metavar="N",
            help="Sample this many networks (default: 1). The second goes to obligations-2.csv, and so on.",
        ),
        flag(
            "--decimals",
            type=int,
            metavar="N",
            help="Round the amounts to this many decimals (default: those of the totals, from 3 to 6).",
        ),
        *(options.SEED, options.JSON, READING),
    ],
    common="--output --known --method --risky-share --samples --seed --json",
)
def calibrate(args: Args) -> None:
    """Simulate balance sheets and a network from published totals."""
    if args.method != "gibbs" and (name := next(iter(given(args, "link_probability", "burn_in", "samples")), None)):
        raise InputError(f"{spelled(name)} is for the sampler. Leave it out, or use --method gibbs.")
    require_range("number of samples", samples := 1 if args.samples is None else args.samples, 1, 10_000)
    further = [Path(args.output) / f"obligations-{k}.csv" for k in range(2, samples + 1)]
    options.check_outputs(args, *(Path(args.output) / name for name in FILES), *further)
    totals = totals_from(args)
    settings = given(args, "method", "risky_share", "link_probability", "burn_in", "decimals")
    if args.known:
        settings["known"] = _known_exposures(args)
    with console.counting("Samples") as progress:
        instance = calibration.calibrate(totals, seed=args.seed, **settings)
        save(args, args.output, partial(write_instance, instance))
        for k, path in enumerate(further, start=1):
            progress(k, samples)
            sample = calibration.calibrate(totals, seed=args.seed + k, **settings)
            save(args, path, partial(write_obligations, sample.network))
    more = f" Of those links, {int((~is_external(instance.network)).sum()):,} are between banks."
    if pairs := instance.parameters.get("known_pairs"):
        more += f" The amounts of {counted(pairs, 'pair')} are from {args.known}."
    if further:
        more += f" That is the first of {samples} samples. The others are beside it, from {further[0].name} on."
    note = _ZERO_NET_POSITIONS if totals.interbank_liabilities == totals.interbank_assets else ""
    console.show_instance(args, instance, "a simulated network", more, note=note)


def _known_exposures(args: Args) -> Known:
    """These come from the ledger's rows, because a network leaves out the pairs that owe nothing."""
    with without_column_flags():
        ledger = read_ledger(args.known, dialect=reading_options.dialect(args))
    book = ledger.books[currency_of(ledger, None)]
    names, decimals = book.network.names, book.network.decimals
    rows = zip(book.debtors, book.creditors, book.units.tolist(), strict=True)
    return [(names[debtor], names[creditor], to_decimal(units, decimals)) for debtor, creditor, units in rows]
