"""The `optimize` command."""

from __future__ import annotations

from contextlib import nullcontext

from compression_models.errors import InputError
from netcompress.benchmarking.known_answers import record_for, with_known_answer
from netcompress.cli import console, options, reading_options
from netcompress.cli.command import Args, command, flag, given
from netcompress.cli.instance_options import instance_from
from netcompress.cli.output_options import OUTPUT, checked_ledger, deliver
from netcompress.cli.risk_options import RISK, TEST_SCENARIOS, VIEWS, objective_flag, views_from
from netcompress.cli.safeguard_options import SAFEGUARDS, guarded, objective_from
from netcompress.cluster import distributed_compression
from netcompress.ledgers.ledger import currency_of
from netcompress.ledgers.proposal import Proposal
from netcompress.names import OBJECTIVES
from solvers.compression import optimal_compression
from solvers.interrupts import defer_interrupts


@command(
    "OBLIGATIONS",
    "optimize obligations.csv --banks banks.csv --rule nonconservative --margin 0.2 -o safest.csv",
    "optimize obligations.csv --banks banks.csv --rule nonconservative --robust --max-default-rise 0.001",
    "optimize obligations.csv --objective entropy --rule rerouting --solver exact",
    flags=[
        *(options.OBLIGATIONS, options.RULE, options.SOLVER, options.SOLVER_OPTION, options.TIME_LIMIT),
        *(options.CURRENCY, options.WEIGHTS),
        objective_flag(OBJECTIVES),
        flag(
            "--remove-at-least",
            type=float,
            metavar="F",
            help="Remove at least this share of the gross that maximal compression removes.",
        ),
        flag(
            "--decimals",
            type=int,
            metavar="N",
            help="Round the result to this many decimals (default: as many as it needs).",
        ),
        TEST_SCENARIOS,
        options.CELLS,
        options.SEED,
        options.WORKERS,
        flag(
            "--scheduler", metavar="ADDRESS", help="Spread independent searches over the Dask cluster at this address."
        ),
        flag("--searches", type=int, metavar="N", help="Send this many searches to the cluster (default: 4)."),
        OUTPUT,
        VIEWS,
        SAFEGUARDS,
        RISK,
        options.LIMITS,
        reading_options.READING,
    ],
    common="--banks --rule --objective --measure --margin --robust --max-default-rise --time-limit -o --report --json",
)
def optimize(args: Args) -> None:
    """Find the safest network that a rule allows."""
    if args.searches is not None and not args.scheduler:
        raise InputError("--searches needs --scheduler. On one machine, --workers sets the number of threads.")
    ledger = checked_ledger(args)
    currency = currency_of(ledger, args.currency)
    rule = guarded(args, options.rules_from(args, ledger, options.base_rule(args))[currency])
    network, goal = ledger.network(currency), objective_from(args, ledger, currency)
    settings = given(args, "solver", "solver_options", "seed", "time_limit", "workers")
    settings |= given(args, "remove_at_least", "decimals", "cells") | {"views": views_from(args, network)}
    instance = instance_from(args)
    # Ctrl-C ends a local search, and not the writing of its result.
    with nullcontext() if args.scheduler else defer_interrupts():
        with console.searching(args.time_limit) as progress:
            if args.scheduler:
                cluster = given(args, "scheduler", "searches")
                result = distributed_compression(network, rule, goal, **cluster, **settings)
            else:
                result = optimal_compression(network, rule, goal, progress=progress, **settings)
        known = {}
        if instance and (record := record_for(result, instance)):
            result, known = with_known_answer(result, instance, record), {"best_known": record.best}
        deliver(args, Proposal({currency: result}, ledger, {}, args.allocate), more_json=known)
