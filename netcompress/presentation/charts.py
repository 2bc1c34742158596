"""Charts in Okabe and Ito's colour-blind-safe colours. Series also differ in dash or marker, for print."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from netcompress.presentation.content import Chart, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BLUE, VERMILION, GREY = "#0072B2", "#D55E00", "#666666"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
MARKERS = "os^DvPX"
SIZE = (4.8, 3.6)  # inches: small enough that the text stays legible on a phone
Series = Mapping[str, tuple[ArrayLike, ArrayLike]]


def draw(chart: Chart) -> Figure:
    """Draw a chart on a figure of its own."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZE, layout="constrained")
    axes = figure.add_subplot()
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    chart.draw(axes)
    return figure


def lines(axes: Axes, series: Series, x_label: str, y_label: str, *, markers: bool = False, **style: Any) -> None:
    """Draw a line for each series of x and y values."""
    for k, (name, (x, y)) in enumerate(series.items()):
        marker = {"marker": MARKERS[k % 7], "markersize": 4.5, "fillstyle": "none"} if markers else {}
        axes.plot(x, y, label=f" {name}", color=COLOURS[k % 7], **{"linestyle": DASHES[k % 4], **marker, **style})
    finish(axes, x_label, y_label)


def finish(axes: Axes, x_label: str, y_label: str) -> None:
    """Add the labels, the grid and the legend. Users' text is never read as mathematics."""
    axes.set_xlabel(x_label, fontsize=9.5, parse_math=False)
    axes.set_ylabel(y_label, fontsize=9.5, parse_math=False)
    axes.grid(alpha=0.25)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        if type(axis.get_major_formatter()).__name__ == "ScalarFormatter":
            axis.set_major_formatter(plain)
            axis.get_major_locator().set_params(nbins=5 if axis is axes.xaxis else 7, min_n_ticks=3)  # type: ignore[call-arg]
    handles, names = axes.get_legend_handles_labels()
    if len(handles) > 1:
        names = [short(name.strip(), 34) for name in names]
        columns = 3 if max(map(len, names)) < 15 else 2 if max(map(len, names)) < 27 else 1
        legend = axes.figure.legend(
            handles, names, loc="outside upper center", ncols=columns, frameon=False, fontsize=9
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def bars(axes: Axes, names: Sequence[str], series: Mapping[str, ArrayLike], x_label: str) -> None:
    """Horizontal bars, with a group for each name."""
    height, places = 0.8 / len(series), np.arange(len(names))
    for k, (label, values) in enumerate(series.items()):
        axes.barh(places - 0.4 + (k + 0.5) * height, values, height, label=f" {label}", color=COLOURS[k])
    axes.axvline(0, color=GREY, linewidth=0.8)
    finish(axes, x_label, "")
    axes.set_yticks(places, [short(name) for name in names], parse_math=False, fontsize=8.5)
    axes.grid(visible=False, axis="y")
    axes.invert_yaxis()


def plain(value: float, _: object = None) -> str:
    """A tick with thousands separators, and no offset to add in one's head."""
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:,.9g}{suffix}".replace("-", "−")
    return f"{round(value, 14) + 0.0:,.9g}".replace("-", "−")


def short(name: str, most: int = 26) -> str:
    """A name that fits a label."""
    name = printable(name)
    return name if len(name) <= most else name[: most - 1] + "…"
