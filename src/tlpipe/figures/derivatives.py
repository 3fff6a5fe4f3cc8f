"""The page's panels on the tests of the tangent and the adjoint."""

import json
from math import ceil

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from tlpipe.figures import style

ZERO = 2e-18  # where an error of zero is drawn, on a logarithmic axis
MOST_CELLS = {"step": 250, "component": 100}  # in a finer map a single wrong cell could be lost
# By the values of `error_mark`. Each is drawn over those before it.
MARKS = {3: ("0.7", "Undecided"), 1: (style.ORANGE, "No derivative"), 2: ("black", "Wrong")}


def taylor_test(ax: Axes, data: xr.Dataset) -> None:
    h, remainder = data["taylor_step"].values, data["taylor_remainder"].values
    ax.set(xscale="log", yscale="log", xlabel="Step / scale", ylabel="Remainder / scale")
    ax.set(xlim=(h[-1] / 2, 1), ylim=(1e-18, 10))
    ax.plot(h, np.maximum(remainder, ZERO), "k.-")
    first = remainder[0] if remainder[0] > 1e-10 else 0.1
    for order, dash, name in (1, ":", "Slope 1: wrong"), (2, "--", "Slope 2: right"):
        ax.plot(h, 5 * first * (h / h[0]) ** order, dash, color=style.GREY, lw=0.9, label=name)
    ax.legend(loc="lower right")


def error_map(ax: Axes, data: xr.Dataset) -> None:
    coarse = {dim: ceil(data.sizes[dim] / most) for dim, most in MOST_CELLS.items()}
    marked = {name: data["error_mark"] == mark for mark, (_, name) in MARKS.items()}
    fields = xr.Dataset({"error": data["error_map"], **marked}).astype(float)
    cells = fields.coarsen(coarse, "pad", coord_func="min").max()
    edges = [
        np.append(cells[d], 2 * data[d][-1] - data[d][-2:].min() + (data[d].size == 1)) - 0.5
        for d in coarse
    ]
    errors = cells["error"].values.T
    shading = {"norm": LogNorm(1e-12, 1), "cmap": "Blues", "rasterized": True}
    mesh = ax.pcolormesh(*edges, errors.clip(1e-12, 1), **shading)  # type: ignore[arg-type]
    # For the spin-up there is only the largest error of any component.
    first = data["first_tangent_error"].values[None].clip(1e-12, 1)
    ax.pcolormesh(_spin_up_edges(data), edges[1][[0, -1]], first, **shading)  # type: ignore[arg-type]
    ax.figure.colorbar(mesh, ax=ax, label="Relative error", extend="both", pad=0.02)
    handles = []
    for colour, name in MARKS.values():
        if (where := cells[name].values.T == 1).any():
            cmap = ListedColormap([colour])
            ax.pcolormesh(*edges, np.ma.masked_equal(where, 0), cmap=cmap, rasterized=True)
            handles.append(Patch(color=colour, label=name))
    if handles:
        ax.legend(handles=handles, loc="upper right", frameon=True, framealpha=0.9, ncols=3)
    _by_step(ax, data)
    ax.set_ylabel("Component")
    ax.locator_params("y", nbins=5, integer=True)
    starts = json.loads(data["component"].starts)
    if len(starts) > 1:
        bounds = np.append(np.array(list(starts.values())) - 0.5, edges[1][-1])
        # Only a variable with room for its name gets one.
        labelled = np.diff(bounds) > bounds[-1] / (12 if len(starts) > 6 else 100)
        middles = (bounds[:-1] + bounds[1:]) / 2
        ax.set_yticks(
            middles[labelled], [short_name(name) for name in np.array([*starts])[labelled]]
        )
        ax.hlines(bounds[1:-1], edges[0][0], edges[0][-1], color="black", linewidth=0.4)
        ax.tick_params(axis="y", labelsize=7, length=0)
        ax.set_ylabel("")


def short_name(name: str) -> str:
    return (name if len(name) <= 18 else f"…{name[-17:]}").replace("$", r"\$")


def adjoint_test(ax: Axes, data: xr.Dataset) -> None:
    """The defect in (J x)·y = x·(Jᵀ y) at each step."""
    steps, spin_up = data["step"].values, _spin_up_edges(data)
    first = (spin_up[:-1] + spin_up[1:]) / 2
    x = np.append(first, steps)
    defect = np.append(data["first_adjoint_defect"], data["adjoint_defect"]).clip(min=ZERO)
    if np.isnan(defect).all():
        is_given = data["adjoint_right"].verdict != "not given"
        text = "No defect could be measured" if is_given else "The model has no adjoint"
        ax.text(0.5, 0.5, text, ha="center", va="center", color=style.GREY, transform=ax.transAxes)
        ax.set(xticks=[], yticks=[])
        return
    limit = float(data["adjoint_defect_limit"])
    ax.plot(first, defect[: len(first)], ".", color=style.BLUE, ms=3)
    ax.plot(steps, defect[len(first) :], color=style.BLUE, lw=0.9)
    ax.axhline(limit, color=style.GREY, ls="--", lw=0.9, label="Limit")
    if not data["adjoint_right"] and (is_over := defect > limit).any():
        ax.plot(x[is_over], defect[is_over], "x", color=style.RED, ms=4, label="Fault")
    ax.set(ylabel="Defect", yscale="log", ylim=(ZERO / 2, 1e7), yticks=[1e-16, 1e-8, 1])
    ax.minorticks_off()
    ax.legend(loc="upper right", ncols=2, borderaxespad=0.1, fontsize=7)
    _by_step(ax, data)


def _spin_up_edges(data: xr.Dataset) -> np.ndarray:
    """The first steps of the spin-up are tested too. They get a strip to the left of step 0."""
    width = 0.1 * (int(data["step"][-1]) + 1)
    return np.linspace(-width, 0, data.sizes["first_step"] + 1) - 0.5


def _by_step(ax: Axes, data: xr.Dataset) -> None:
    last = int(data["step"][-1])
    ticks = [int(t) for t in MaxNLocator(5, integer=True).tick_values(0, last) if 0 <= t <= last]
    ax.set_xticks(ticks)
    ax.set(xlabel="Time step", xlim=(-0.5, last + 0.5))
    if data["first_tangent_error"].notnull().any():
        start = _spin_up_edges(data)[0]
        ax.axvline(-0.5, color="black", linewidth=0.6)
        ax.set_xticks([0.75 * start, *ticks], ["Spin-up", *map(str, ticks)])
        ax.set_xlim(left=start)
