"""Safeguards, views and sampled stress on the EBA banks under nonconservative-0.

Each figure is recomputed from the written file by the tests' slow method, which shares no code with the package.
"""

import json
from dataclasses import replace

import numpy as np
from common import eba, header, output, python, row

import netcompress as nc
from compression_models.risk.views import with_recovery
from support import slow_figures

network, banks = eba()
nc.write_obligations(network, source := output("eba.csv"))
nc.write_banks(banks, assets := output("eba-banks.csv"))
main, answer, old = nc.SystemicRisk(stress=nc.SystematicShock(banks)), output("eba-answer.csv"), network.to_numpy()
COMMON = ("--banks", assets, "--rule", "nonconservative", "--fix-external")
ALL = "--max-default-rise 0.001 --max-equity-loss 0.002 --max-exposure 0.25 --max-new-debt 0.1"


def optimize(flags):
    line = ("optimize", source, *COMMON, *flags.split(), "-o", answer, "--json")
    printed, seconds, _ = python("-m", "netcompress", *line)
    return json.loads(printed), nc.read_obligations(answer), seconds


def saving(after, risk):
    return slow_figures(network, risk)[2][risk.name] - slow_figures(after, risk)[2][risk.name]


def harms(after, risk):
    (chance, equity, _), (new_chance, new_equity, _) = slow_figures(network, risk), slow_figures(after, risk)
    new, order = after.to_numpy(), [banks.names.index(party) for party in network.parties]
    capital = (banks.safe_assets + banks.risky_assets)[order] + old[:, :-1].sum(axis=0) - old.sum(axis=1)
    exposure = (np.where(new > old, new, 0)[:, :-1] / capital).max()
    new_debt = np.maximum(new - old, 0).sum() / old[:, :-1].sum()
    return [
        f"{each:.4f}" for each in ((new_chance - chance).max(), (1 - new_equity / equity).max(), exposure, new_debt)
    ]


header("flags", "saving", "best known", "default rise", "equity loss", "exposure", "new debt", "seconds")
for flags, risk, known in [
    ("", main, 4733.9),
    ("--max-default-rise 0.001", main, 3491.7),
    ("--max-default-rise 0.001 --margin 0.2", replace(main, clearing=nc.Clearing(margin=0.2)), 2532.0),
    ("--max-equity-loss 0 --recovery-external 0.9 --recovery-interbank 0.9", with_recovery(main, 0.9, 0.9), 576970.6),
    ("--max-exposure 0.25", main, 3802.9),
    ("--max-new-debt 0.1", main, 3124.3),
]:
    _, after, seconds = optimize(flags)
    row(
        f"`{flags}`" if flags else "none",
        f"{saving(after, risk):,.1f}",
        f"{known:,}",
        *harms(after, risk),
        f"{seconds:.0f}",
    )

print()
views = {"main": main, **nc.standard_views(main)}
header("flags", "least share", *(f"saving: {name}" for name in views), "seconds")
for flags in ("--view recovery=0.9", "--robust", f"--robust {ALL}"):
    found, after, seconds = optimize(flags)
    savings = {name: saving(after, view) for name, view in views.items()}
    least = min(savings[view["view"]] / view["best"] for view in found["views"])
    row(f"`{flags}`", f"{least:.3f}", *(f"{each:,.6g}" for each in savings.values()), f"{seconds:.0f}")
verdict = python("-m", "netcompress", "verify", source, answer, *COMMON, *ALL.split())[0]
print("\nThe last has these harms:", *harms(after, main), "\n", verdict)

header("flags", "stated draws", "held out", "its standard error", "200,000 other draws", "seconds")
fresh = nc.SystemicRisk(stress=nc.Scenarios.gaussian_copula(banks, correlation=0.5, draws=200_000, seed=12345))
for draws in ("", " --draws 1000", " --draws 200"):
    found, after, seconds = optimize(flags := f"--stress copula --correlation 0.5{draws}")
    figures = (found["saving"], found["held_out"]["saving"], found["held_out"]["standard_error"], saving(after, fresh))
    row(f"`{flags}`", *(f"{each:,.0f}" for each in figures), f"{seconds:.0f}")
