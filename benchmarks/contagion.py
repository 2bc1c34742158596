"""The valuation models beside a plain NumPy iteration on the EBA network."""

import time

import numpy as np
from common import eba, header, row
from slow_valuations import iterate_valuations
from threadpoolctl import threadpool_limits

import netcompress as nc

MODELS = (nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.9), nc.FireSales(0.1))
network, banks = eba()


def plain(risk):
    """The same market levels, to the same tolerance."""
    levels = risk.scenarios
    _, paid = iterate_valuations(
        network.to_numpy(), banks.safe_assets, banks.risky_assets, levels.returns, risk.clearing
    )
    return risk.measure(paid, levels.weights)


def processor_time(function, argument):
    began = time.process_time()
    function(argument)
    return time.process_time() - began


header("model", "one evaluation", "plain NumPy", "ratio")
with threadpool_limits(1):
    for model in MODELS:
        risk = nc.SystemicRisk(stress=nc.SystematicShock(banks), clearing=model)
        assert np.isclose(plain(risk), risk(network), rtol=1e-10)
        # They take turns, so that a slow spell of the machine hits both.
        turns = [(min(processor_time(risk, network) for _ in range(3)), processor_time(plain, risk)) for _ in range(8)]
        ours, theirs = np.min(turns, axis=0)
        row(model.name, f"{1e3 * ours:.3g} ms", f"{1e3 * theirs:,.0f} ms", f"{theirs / ours:.1f}")
