"""One look for each 4D-Var solver, in every figure that compares them."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tlpipe.figures import style

LOOKS = {
    "Incremental": (style.BLUE, "s"),
    "Incremental, line search": (style.SKY, "P"),
    "Exact gradient": (style.GREY, "D"),
    "Merged loops": (style.GREEN, "^"),
    "Nonlinear run every 5 iterations (remark 8)": (style.BLUE, "<"),
    "Newest trajectory in the adjoint (remark 9)": (style.RED, ">"),
    "Fixed point": (style.ORANGE, "o"),
    "Fixed point, trust radius": (style.RED, "v"),
    "Fixed point, Newton's update": (style.PURPLE, "x"),
}


def look(name: str) -> dict[str, Any]:
    colour, marker = LOOKS[name]
    return {"color": colour, "marker": marker, "ms": 4.5, "mfc": "none", "label": name}


def handles(*datasets: xr.Dataset) -> list[Line2D]:
    shown = {name for data in datasets for name in data["name"].values}
    return [Line2D([], [], **look(name)) for name in LOOKS if name in shown]


def by_window(ax: Axes, values: xr.DataArray, ylabel: str) -> None:
    for curve in values.transpose("solver", "window"):
        ax.plot(values["window"], curve, **look(curve["name"].item()))
    ax.set(xlabel=style.time_label(values["window"], "Window"), xmargin=0.05, ylabel=ylabel)


def median_runs(ax: Axes, runs: xr.DataArray) -> None:
    """Over all cases. A failure, given as NaN, counts as endless, so half must succeed."""
    median = runs.fillna(np.inf).median("member")
    by_window(ax, median.where(median < np.inf), "Model runs, median")
    ax.set_ylim(0, None)


def shares(ax: Axes, cases: xr.DataArray) -> None:
    by_window(ax, 100 * cases.mean("member"), "Share of cases (%)")
    ax.set_ylim(-4, 104)
