"""The valuation models beside a plain NumPy iteration on the EBA network, and their memory on 1,000 banks."""

import json
import time

import numpy as np
from common import eba, header, output, python, row
from slow_valuations import iterate_valuations
from threadpoolctl import threadpool_limits

import netcompress as nc
from compression_models.risk.contagion_table import model_text

MODELS = (nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.9), nc.FireSales(0.1))
network, banks = eba()


def plain(risk):
    """The same market levels, to the same tolerance."""
    levels = risk.scenarios
    _, paid = iterate_valuations(
        network.to_numpy(), banks.safe_assets, banks.risky_assets, levels.returns, risk.clearing
    )
    return risk.measure(paid, levels.weights)


def processor_time(function, argument, repeats):
    def once():
        began = time.process_time()
        function(argument)
        return time.process_time() - began

    return min(once() for _ in range(repeats))


header("model", "one evaluation", "plain NumPy", "ratio")
with threadpool_limits(1):
    for model in MODELS:
        risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=model)
        assert np.isclose(plain(risk), risk(network), rtol=1e-10)
        ours, theirs = processor_time(risk, network, 10), processor_time(plain, risk, 3)
        row(model.name, f"{1e3 * ours:.3g} ms", f"{1e3 * theirs:,.0f} ms", f"{theirs / ours:.1f}")

print()
header("model, on 1,000 synthetic banks", "saving in 15 s", "whole command", "peak memory")
nc.write_instance(nc.generate("core-periphery", parties=1_000), folder := output("thousand-banks"))
for model in MODELS:
    flags = f"--contagion {model_text(model)} --rule nonconservative --fix-external --time-limit 15 --json"
    printed, seconds, gigabytes = python("-m", "netcompress", "optimize", folder, *flags.split())
    row(model.name, f"{json.loads(printed)['saving']:,.1f}", f"{seconds:.0f} s", f"{gigabytes:.2f} GB")
