"""Saving against time for each search and SLSQP, under nonconservative compression. Draws output/race.png."""

import numpy as np
import slsqp
from common import eba, header, output, row
from matplotlib.figure import Figure

import netcompress as nc
from netcompress.presentation.charts import lines, plain

PAPERS_RISK = -23043821.49
SECONDS = 10


def race(title, network, banks, axes, paper=None):
    risk, rule = nc.SystemicRisk(stress=nc.SystematicShock(banks)), nc.Nonconservative()
    names = ("memetic", "local", "genetic")
    runs = {
        name: nc.optimal_compression(network, rule, risk, solver=name, time_limit=SECONDS).history for name in names
    }
    runs["SLSQP"], series = slsqp.history(network, rule, risk, SECONDS), {}
    for name, points in runs.items():
        seconds, values = np.array([*points, (SECONDS, np.inf)]).T
        saving = values[0] - np.minimum.accumulate(values)
        series[name] = (np.maximum(seconds, 0.01), saving)
        passed = seconds[values < (paper or -np.inf)]
        at = (f"{saving[seconds <= time].max():,.2f}" for time in (1, SECONDS))
        row(title, name, *at, f"{passed[0]:.2f} s" if len(passed) else "")
    if paper:
        axes.axhline(risk(network) - paper, color="grey", linewidth=1)
        axes.annotate("the paper", (SECONDS, risk(network) - paper), ha="right", va="bottom", color="grey")
    axes.set(xscale="log", title=title)
    axes.xaxis.set_major_formatter(plain)
    lines(axes, series, "Time (seconds)", "Saving in external payments", drawstyle="steps-post")


if __name__ == "__main__":
    figure, small = Figure(figsize=(9.6, 3.8), layout="constrained"), nc.generate("core-periphery", parties=20)
    left, right = (part.add_subplot() for part in figure.subfigures(1, 2))
    header("system", "solver", "saving at 1 s", "at 10 s", "passes the paper at")
    race("87 EBA banks", *eba(), left, PAPERS_RISK)
    race("20 synthetic banks", small.network, small.banks, right)
    figure.savefig(output("race.png"), dpi=130)
