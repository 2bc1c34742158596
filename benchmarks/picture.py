"""The README's picture: the demo's system before and after. Draws output/demo.png."""

from common import output
from matplotlib.figure import Figure

import netcompress as nc
from netcompress.presentation.networks import network_charts

system, rule = nc.generate("harmful", parties=12), nc.Nonconservative() & nc.FixedExternal()
risk = nc.SystemicRisk(stress=nc.SystematicShock(system.banks))
networks = {
    "Original": system.network,
    "Maximal compression": nc.maximal_compression(system.network, rule).network,
    "Safest found": nc.optimal_compression(system.network, rule, risk).network,
}
figure = Figure(figsize=(10, 3.3), layout="constrained")
for axes, chart, (title, network) in zip(
    figure.subplots(1, 3), network_charts(networks), networks.items(), strict=True
):
    chart.draw(axes)
    axes.set_title(f"{title}\noutsiders receive {-risk(network):,.0f} in the tail", fontsize=11)
figure.savefig(output("demo.png"), dpi=120, bbox_inches="tight")
