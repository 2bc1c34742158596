"""Ten seconds of the default solver on seeded synthetic systems, beside much longer runs of every other."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import slsqp
from common import header, row

import netcompress as nc
from solvers.search.genetic import Genetic
from solvers.search.memetic import Memetic

FAMILIES = ("random", "core-periphery", "scale-free", "harmful", "complete")
RULES = (nc.Nonconservative(), nc.Rerouting(), nc.Nonconservative() & nc.FixedExternal(), nc.Conservative())
AGGREGATES = (nc.ExternalPayments(), nc.PayingInFull(), nc.ExternalPayments())
LEVELS = (0.8, 0.95, 0.5, 0.9, 0.0, 0.7, 0.99)
LONG = 60


def case(k):
    """The last three of the 23 cases have default costs."""
    rng, recovery = np.random.default_rng(100 + k), 1 if k < 20 else 0.8
    system = nc.generate(FAMILIES[k % 5], parties=int(rng.integers(20, 101)), seed=100 + k)
    risk = nc.SystemicRisk(
        stress=nc.SystematicShock(system.banks, sigma=float(rng.choice([0.1, 0.2, 0.3, 0.4]))),
        aggregate=AGGREGATES[k % 3],
        measure=nc.ExpectedShortfall(LEVELS[k % 7]),
        clearing=nc.Clearing(
            margin=float(rng.choice([0, 0.2])), recovery_external=recovery, recovery_interbank=recovery
        ),
    )
    return system, RULES[k % 4], risk


def longer_runs(network, rule, risk):
    """The memetic search on one core, and on the other the local and genetic searches and SLSQP."""

    def saving(solver, seconds):
        return nc.optimal_compression(network, rule, risk, solver=solver, seed=1, time_limit=seconds, workers=1).saving

    with ThreadPoolExecutor(1) as pool:
        memetic = pool.submit(saving, Memetic(patience=10**6), LONG)
        peer = risk(network) - min(value for _, value in slsqp.history(network, rule, risk, LONG / 2))
        others = [saving("local", LONG), saving(Genetic(patience=10**6), LONG / 2), peer]
        return [memetic.result(), *others]


if __name__ == "__main__":
    header(
        "system",
        "rule",
        "objective",
        "σ, level, margin, recovery",
        "default",
        "seconds",
        "long memetic",
        "local",
        "genetic",
        "SLSQP",
    )
    for system, rule, risk in map(case, range(23)):
        result = nc.optimal_compression(system.network, rule, risk, time_limit=10)
        others = [result.saving] * 4 if result.status == "optimal" else longer_runs(system.network, rule, risk)
        best = max(result.saving, *others)
        shares = [f"{saving / best:.2%}" if best > 1e-6 else "no saving" for saving in (result.saving, *others)]
        shares[1:] = ["proved", "", "", ""] if result.status == "optimal" else shares[1:]
        settings = (
            f"{risk.stress.sigma}, {risk.measure.level}, {risk.clearing.margin}, {risk.clearing.recovery_external}"
        )
        name = f"{system.family}, {len(system.network.parties)}"
        row(name, rule, risk.name, settings, shares[0], f"{result.seconds:.1f}", *shares[1:])
