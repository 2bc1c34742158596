"""Draw the pictures of the README and the page of concepts into docs/images."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import netcompress as nc
from netcompress.presentation import charts
from netcompress.presentation.networks import network_charts

IMAGES = Path(__file__).parents[1] / "docs" / "images"
CYCLE = [("Ash", "Birch", 100), ("Birch", "Cedar", 70), ("Cedar", "Ash", 40)]
FIRMS = nc.Network.from_obligations([*CYCLE, ("Birch", "Ash", 20), ("Cedar", "Dale", 50)])
BANKS = nc.Network.from_obligations(
    [("Weak", "Strong", 40), ("Strong", "Weak", 40), ("Weak", "Depositors", 60), ("Strong", "Depositors", 80)],
    external="Depositors",
)
SHOCK = nc.SystematicShock(nc.Banks(["Strong", "Weak"], safe_assets=[80, 30], risky_assets=[40, 40]))


def side_by_side(networks: Mapping[str, nc.Network], rows: int = 1) -> Figure:
    """The networks under their titles, with arrows on one scale."""
    columns = len(networks) // rows
    figure = Figure(figsize=(3.2 * columns, 2.75 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, squeeze=False).flat
    for axes, title, chart in zip(panels, networks, network_charts(networks), strict=True):
        chart.draw(axes)
        axes.set_title(title, fontsize=10.5)
    return figure


def cycle() -> Figure:
    before = nc.Network.from_obligations(CYCLE)
    after = nc.maximal_compression(before).network
    figure = side_by_side({f"Before: {before.gross} is owed": before, f"After: {after.gross} is owed": after})
    figure.set_figheight(2.2)
    return figure


def obligations() -> Figure:
    return side_by_side({f"Four firms, with a gross of {FIRMS.gross}": FIRMS})


def rules() -> Figure:
    networks = {
        rule.name: nc.maximal_compression(FIRMS, rule).network
        for rule in (nc.Bilateral(), nc.Conservative(), nc.Nonconservative())
    }
    networks["rerouting"] = nc.Network.from_obligations(
        [*CYCLE[:2], ("Cedar", "Ash", 60), ("Birch", "Dale", 20), ("Cedar", "Dale", 30)]
    )
    assert not nc.verify(FIRMS, networks["rerouting"], nc.Rerouting())
    return side_by_side({f"{name.capitalize()}: gross {n.gross}": n for name, n in networks.items()}, rows=2)


def owed_and_paid(network: nc.Network) -> Figure:
    """The two banks' debts, and what is paid on them once risky assets have halved."""
    assets = SHOCK.banks.safe_assets + 0.5 * SHOCK.banks.risky_assets
    shares = dict(zip(network.parties, nc.Clearing().clear(network, assets).fractions_paid, strict=True))
    owed = list(network.obligations())
    paid = [(debtor, creditor, round(float(amount) * shares[debtor], 2)) for debtor, creditor, amount in owed]
    received = sum(amount for _, creditor, amount in paid if creditor == network.external)
    figure = side_by_side(
        {
            "What is owed": nc.Network.from_obligations(owed),
            f"What is paid: depositors get {received:g}": nc.Network.from_obligations(paid),
        }
    )
    figure.set_size_inches(7.6, 2.1)
    return figure


def market() -> Figure:
    """What depositors receive as the market falls, with and without the banks' debts to each other."""
    levels, series = np.linspace(0.25, 1.25, 201), {}
    for name, network in {"Original": BANKS, "Compressed": nc.maximal_compression(BANKS).network}.items():
        assets = (SHOCK.banks.safe_assets + level * SHOCK.banks.risky_assets for level in levels)
        series[name] = (levels, [nc.ExternalPayments()(nc.Clearing().clear(network, each)) for each in assets])
    figure = Figure(figsize=(5.2, 3), layout="constrained")
    axes = figure.add_subplot()
    charts.lines(axes, series, "Market level (1 is no change)", "Depositors receive")
    return figure


if __name__ == "__main__":
    pictures = {
        "cycle": cycle(),
        "obligations": obligations(),
        "rules": rules(),
        "clearing": owed_and_paid(BANKS),
        "clearing-compressed": owed_and_paid(nc.maximal_compression(BANKS).network),
        "market": market(),
    }
    for name, figure in pictures.items():
        figure.savefig(IMAGES / f"{name}.png", dpi=110, metadata={"Software": None})
