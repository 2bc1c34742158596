"""The default solver on the 24 EBA cases with ten seconds, beside the best known risks and the last release."""

import subprocess
import sys

from common import RELEASE, eba, header, released, row, timed

import netcompress as nc

RULES = {  # the release runs this file too, and keeps PAPER_RULES in another module
    "bilateral": nc.Bilateral(),
    "conservative": nc.Conservative(),
    "nonconservative-0": nc.Nonconservative() & nc.FixedExternal(),
    "nonconservative": nc.Nonconservative(),
}
SEEDS = range(2)

# For each of the four rules, from long runs of an independent implementation. None is the original.
BEST_KNOWN = {
    (nc.ExternalPayments(), 0): (-23038426.78, -23038437.28, -23043158.67, -23055160.60),
    (nc.ExternalPayments(), 0.2): (None, None, -23222094.43, -23242918.54),
    (nc.ExternalPayments(), 0.4): (None, None, -23331696.94, -23350031.26),
    (nc.PayingInFull(), 0): (-40.8168, -42.3743, -42.3743, -42.3743),
    (nc.PayingInFull(), 0.2): (-59.5530, -59.7240, -60.7351, -60.7412),
    (nc.PayingInFull(), 0.4): (None, None, -76.8766, -76.8766),
}

CASES = [(*key, *case) for key, records in BEST_KNOWN.items() for case in zip(RULES, records, strict=True)]
network, banks = eba()


def solve(case, seed, limit=10):
    aggregate, margin, rule, _ = CASES[case]
    risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), aggregate=aggregate, clearing=nc.Clearing(margin=margin))
    return timed(nc.optimal_compression, network, RULES[rule], risk, seed=seed, time_limit=limit)


def serve():
    """The release's side: a case and a seed come in, and a saving and its seconds go out."""
    for line in sys.stdin:
        result, seconds = solve(*map(int, line.split()))
        print(result.saving, seconds, flush=True)


def report(peer):
    def ask(*numbers):
        print(*numbers, file=peer.stdin, flush=True)
        return tuple(map(float, peer.stdout.readline().split()))

    for case in (1, 2, 13):  # compile
        solve(case, 0, 1), ask(case, 0, 1)
    header(
        "objective",
        "margin",
        "rule",
        "saving",
        "of best known",
        "bound",
        "gap",
        "seconds",
        f"{RELEASE}: saving",
        "seconds",
    )
    for case, (aggregate, margin, rule, record) in enumerate(CASES):
        now, then = zip(*((solve(case, seed), ask(case, seed)) for seed in SEEDS), strict=True)
        worst, digits = min((result for result, _ in now), key=lambda r: r.saving), 4 if aggregate.is_count else 2
        saving, bound, old = (f"{each:,.{digits}f}" for each in (worst.saving, worst.possible_saving, min(then)[0]))
        share = "" if record is None else f"{worst.saving / (worst.objective_before - record):.3%}"
        gap = "optimal" if worst.status == "optimal" else f"{worst.gap:.2%}"
        seconds, old_seconds = (f"{sum(run[1] for run in side) / len(side):.1f}" for side in (now, then))
        row(aggregate.name, margin, rule, saving, share, bound, gap, seconds, old, old_seconds)


if sys.argv[1:]:
    serve()
else:
    line = [sys.executable, __file__, "serve"]
    with subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=released()) as peer:
        report(peer)
