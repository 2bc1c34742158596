"""The direct impact under rerouting: the default search, beside HiGHS alone on the exported mixed-integer program."""

import sys

import highspy
from common import eba, header, output, row, timed

import netcompress as nc

SECONDS, RULE = 40, nc.Rerouting() & nc.FixedExternal()
EXPORTED_UP_TO = 300  # banks


def highs_alone(network, impact):
    nc.export_model(network, RULE, path := output("direct-impact.mps"), objective=impact)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(path))
    highs.setOptionValue("time_limit", float(SECONDS))
    highs.run()
    info = highs.getInfo()
    return (
        f"{info.objective_function_value:.4f}" if info.primal_solution_status == 2 else "none found",
        f"{info.mip_dual_bound:.4f}",
    )


header("banks", "original", "pivot", "seconds", "its bound", "HiGHS", "its bound", "single-hit DebtRank")
for name in sys.argv[1:] or ("EBA", "300", "1000"):
    system = None if name == "EBA" else nc.generate("core-periphery", parties=int(name))
    network, banks = (system.network, system.banks) if system else eba()
    impact = nc.DirectImpact(banks, network)
    result, seconds = timed(nc.optimal_compression, network, RULE, impact, time_limit=SECONDS)
    peer = highs_alone(network, impact) if len(banks.names) <= EXPORTED_UP_TO else ("not run", "")
    ours = f"{result.objective_before:.4f}", f"{result.objective:.4f}", f"{seconds:.0f}", f"{result.bound:.4f}"
    row(name, *ours, *peer, f"{impact.debtrank(network):.2f} to {impact.debtrank(result.network):.2f}")
