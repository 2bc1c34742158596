"""A network as a table, and as a picture: arrows for a few parties, and a heat map for many."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from textwrap import fill
from typing import TYPE_CHECKING

import numpy as np

from compression_models.arrays import Floats, Ints
from compression_models.networks.money import to_decimal
from compression_models.networks.network import Network, is_external, is_owed, owes
from netcompress.phrases import counted
from netcompress.presentation.charts import BLUE, GREY, plain, short
from netcompress.presentation.content import Chart, Table
from netcompress.presentation.wording import money_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_ARROWS = 16  # the most parties that are drawn with arrows
MAX_LABELLED = 6  # the most parties whose arrows have their amounts written on them
MAX_CELLS = 90  # the most rows of a heat map; more parties share rows
BEND = -0.15  # how far an arrow curves, so that debts in both directions stay apart
_LABEL_ROOM = 0.25  # the distance at which two amounts no longer touch, where the ring has radius 1
MAX_ROWS = 10  # the most obligations that a notebook lists


def network_table(network: Network) -> Table:
    """The largest obligations, under a caption with the network's size."""
    largest = np.argsort(-network.units, kind="stable")[:MAX_ROWS]
    shown = zip(network.debtors[largest], network.creditors[largest], network.units[largest], strict=True)
    rows = [[network.names[i], network.names[j], f"{to_decimal(units, network.decimals):,f}"] for i, j, units in shown]
    gross = f"{network.gross:,f} {network.currency}".strip()
    size = f"{counted(len(network.parties), 'party', 'parties')} and {counted(network.links, 'link')}"
    rest = f" The {MAX_ROWS} largest are shown." if network.links > MAX_ROWS else ""
    return Table(["debtor", "creditor", "amount"], rows, f"{size}, with a gross of {gross}.{rest}", words=(0, 1))


def plot_network(network: Network, axes: Axes | None) -> Axes:
    """Draw the network as a report would, on these axes or on a new pyplot figure."""
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(layout="constrained")
    (chart,) = network_charts({"Network": network}, network.currency)
    chart.draw(axes)
    return axes


def network_charts(networks: Mapping[str, Network], currency: str = "") -> list[Chart]:
    """A picture of each network's debts between parties, all in one order and on one scale."""
    first = next(iter(networks.values()))
    n = len(first.parties)
    if n <= MAX_ARROWS:
        group, how = np.arange(n), "An arrow runs from debtor to creditor, and its width shows the amount."
    else:
        rank = np.argsort(np.argsort(-(owes(first) + is_owed(first))[:-1], kind="stable"))
        group = rank * min(n, MAX_CELLS) // n
        how = f"Each cell adds up about {n / MAX_CELLS:,.0f} parties a side." if n > MAX_CELLS else ""
    matrices = {title: _matrix(network, group) for title, network in networks.items()}
    amounts = np.concatenate([matrix[matrix > 0] for matrix in matrices.values()])
    scale = (float(np.quantile(amounts, 0.02)), float(amounts.max())) if len(amounts) else (1.0, 1.0)
    charts, unit = [], money_unit(currency)
    for k, (title, network) in enumerate(networks.items()):
        links, outward = counted(network.links, "link"), int(is_external(network).sum())
        picture = partial(
            _draw_arrows if n <= MAX_ARROWS else _draw_heat_map, first.parties, matrices[title], scale, unit
        )
        caption = f"{title}: {links} among {counted(n, 'party', 'parties')}"
        caption += f", with {outward:,} to external creditors that are not drawn." if outward else "."
        if k == 0:
            caption = " ".join(filter(None, [caption, how]))
        charts.append(Chart(f"network-{title.lower()}", caption, picture))
    return charts


def _matrix(network: Network, group: Ints) -> Floats:
    size, inside = int(group.max(initial=-1)) + 1, ~is_external(network)
    cells = group[network.debtors[inside]] * size + group[network.creditors[inside]]
    return np.bincount(cells, network.amounts[inside], size * size).reshape(size, size).astype(float)


def _draw_arrows(parties: tuple[str, ...], matrix: Floats, scale: tuple[float, float], unit: str, axes: Axes) -> None:
    from matplotlib.patches import FancyArrowPatch

    angles = np.pi / 2 - 2 * np.pi * np.arange(len(parties)) / max(1, len(parties))
    points = np.column_stack([np.cos(angles), np.sin(angles)])
    is_roomy = len(parties) <= MAX_LABELLED  # so that a name can take several lines
    is_labelled = is_roomy and np.count_nonzero(matrix) <= 2 * MAX_LABELLED
    for i, j in zip(*matrix.nonzero(), strict=True):
        width = 0.3 + 3.7 * matrix[i, j] / scale[1]
        shape = {"arrowstyle": "-|>", "connectionstyle": f"arc3,rad={BEND}", "mutation_scale": 10 + 2 * width}
        axes.add_patch(
            FancyArrowPatch(
                points[i], points[j], linewidth=width, color=BLUE, alpha=0.65, shrinkA=7, shrinkB=8, **shape
            )
        )
    if is_labelled:
        _write_amounts(axes, points, matrix)
    axes.scatter(points[:, 0], points[:, 1], s=70, color="white", edgecolor="black", zorder=3)
    for name, (x, y) in zip(parties, points, strict=True):
        side = "center" if abs(x) < 0.1 else "left" if x > 0 else "right"
        text = short(name, 30 if side == "center" else 25)
        text = fill(text, 13) if is_roomy and side != "center" else text
        size = 9 if len(text) < 14 or side == "center" or is_roomy else 6.5
        axes.text(1.12 * x, 1.2 * y, text, ha=side, va="center", fontsize=size, parse_math=False)
    reach = 1.7 if max(map(len, parties), default=0) < 7 else 2.05 if is_roomy else 2.5
    if not is_labelled:
        key = f"{plain(float(f'{scale[1]:.3g}'))} ({unit})"
        axes.plot([-reach, 0.25 - reach], [-1.42, -1.42], color=BLUE, alpha=0.65, linewidth=4, solid_capstyle="butt")
        axes.text(0.31 - reach, -1.42, key, va="center", fontsize=8, color=GREY, parse_math=False)
    elif unit != money_unit(""):
        axes.text(0, 0, f"Amounts in {unit}", transform=axes.transAxes, fontsize=8, color=GREY, parse_math=False)
    bottom = points[:, 1].min(initial=0) - 0.35 if is_labelled else -1.5
    axes.set(xlim=(-reach, reach), ylim=(bottom, 1.35), aspect="equal")
    axes.set_axis_off()


def _write_amounts(axes: Axes, points: Floats, matrix: Floats) -> None:
    """Each amount sits on its arrow, at the place that is furthest from the other arrows and amounts."""
    pairs = list(zip(*matrix.nonzero(), strict=True))
    along = np.linspace(0.2, 0.8, 31)[:, None]
    curves = []
    for i, j in pairs:
        dx, dy = step = points[j] - points[i]
        curves.append(points[i] + along * step + 2 * along * (1 - along) * BEND * np.array([dy, -dx]))
    taken, backing = list(points), {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for k, (pair, curve) in enumerate(zip(pairs, curves, strict=True)):
        room = np.minimum(_distances(curve, np.array(taken)), _LABEL_ROOM)
        others = np.concatenate([points, *curves[:k], *curves[k + 1 :]])
        clearance = np.minimum(_distances(curve, others), _LABEL_ROOM / 2)
        x, y = curve[np.argmax(4 * room + clearance - 0.01 * abs(along[:, 0] - 0.5))]
        taken.append(np.array([x, y]))
        axes.text(x, y, plain(float(f"{matrix[pair]:.6g}")), ha="center", va="center", fontsize=9, bbox=backing)


def _distances(places: Floats, obstacles: Floats) -> Floats:
    """From each place to the nearest obstacle. A label is wider than it is tall, so sideways distance counts less."""
    return np.asarray(np.linalg.norm((places[:, None] - obstacles) * [0.5, 1], axis=2).min(axis=1))


def _draw_heat_map(parties: tuple[str, ...], matrix: Floats, scale: tuple[float, float], unit: str, axes: Axes) -> None:
    from matplotlib.colors import LogNorm

    edge, norm = len(parties) + 0.5, LogNorm(min(scale[0], scale[1] / 10), scale[1], clip=True)
    picture = np.ma.masked_equal(matrix, 0)
    image = axes.imshow(picture, cmap="viridis_r", norm=norm, interpolation="none", extent=(0.5, edge, edge, 0.5))
    bar = axes.figure.colorbar(image, ax=axes, format=plain, shrink=0.85)
    bar.set_label(f"Amount owed ({unit})", fontsize=9.5, parse_math=False)
    bar.ax.tick_params(labelsize=9)
    bar.minorticks_off()
    axes.spines[:].set_visible(True)
    if not matrix.any():
        axes.text(0.5, 0.5, "No links remain", ha="center", color=GREY, transform=axes.transAxes)
    axes.locator_params(nbins=4, integer=True)
    for axis, role in ((axes.xaxis, "Creditors"), (axes.yaxis, "Debtors")):
        axis.set_major_formatter(plain)
        axis.set_label_text(f"{role}, ranked by size", fontsize=9.5)
