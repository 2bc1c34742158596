"""The default search on the EBA network under other contagion models: alone, and with several as views."""

from dataclasses import replace

from common import eba, header, row, timed

import netcompress as nc

SECONDS = 55
network, banks = eba()
risk = nc.SystemicRisk(stress=nc.SystematicShock(banks))
views = {model.name: replace(risk, clearing=model) for model in (nc.Cascade(0.4), nc.DebtRank(), nc.Distress(0.9))}
rerouting, nonconservative = (rule & nc.FixedExternal() for rule in (nc.Rerouting(), nc.Nonconservative()))

header("search", "result", "seconds")
result, seconds = timed(nc.optimal_compression, network, rerouting, views["distress"], time_limit=SECONDS)
row("rerouting under distress:0.9", f"saves {result.saving:,.1f}", f"{seconds:.0f}")
result, seconds = timed(nc.optimal_compression, network, nonconservative, risk, views=views, time_limit=SECONDS)
row("nonconservative-0 with three models as views", f"least share {result.least_share:.3f}", f"{seconds:.0f}")
