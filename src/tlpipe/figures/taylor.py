"""A program's Taylor test: the relative error at the end of the window, against the size."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from tlpipe.figures import style
from tlpipe.figures.scores import ERRORS_SHOWN, ScorePanels, last_runs
from tlpipe.numerics.arrays import Array
from tlpipe.scoring.floor import is_round_off

FLOOR: dict[str, Any] = {"color": style.GREY, "linestyle": ":"}


def draw_taylor(
    ax: Axes, results: Sequence[xr.Dataset], floors: Sequence[xr.Dataset], panels: ScorePanels
) -> str:
    """Draw the results, which are in order of size, and return a note on the slopes."""
    sizes = np.array([float(result["size"]) for result in results])
    end = min(float(result["lead_time"][-1]) for result in results)
    for run in last_runs(results[0].sel(variable="all")):
        errors, noise = np.transpose([_at(r, run.scores["run"].item(), end) for r in results])
        label = slope_in_words(sizes, errors, noise)
        look: Any = panels.lines[run.method] | {"marker": "o", "markersize": 3, "label": label}
        ax.plot(sizes, errors.clip(*ERRORS_SHOWN), **look)
    has_values = np.isfinite(ax.dataLim.intervaly).all()
    for level in (_at(floor, "floor", end)[0] for floor in floors):
        if level > ERRORS_SHOWN[0]:
            ax.plot(sizes[[0, -1]], [level, level], **FLOOR)
    ax.set(xscale="log", yscale="log" if has_values else "linear", xmargin=0.05)
    ax.set(xlabel="Size of the perturbation", ylabel="Relative error $R_d$")
    ax.set_title(f"Taylor test, at time {end:g}")
    if len(sizes) <= 6:
        ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
        ax.set_xticks([], minor=True)
    ax.legend(fontsize=7, ncols=1 + (len(panels.lines) > 3))
    return (
        "A slope is that between the two smallest sizes. The standard run of a right TL code has "
        "a slope of 1, and a slope of 0 once it reaches its floor."
    )


def slope_in_words(sizes: Array, errors: Array, noise: Array) -> str:
    """That of the logarithms, between the two smallest sizes whose error is above its `noise`."""
    known = np.flatnonzero((errors > 0) & ~is_round_off(errors, noise))[:2]
    if len(known) < 2:
        return "Round-off" if np.isfinite(errors).all() else "No slope"
    slope = np.diff(np.log(errors[known])) / np.diff(np.log(sizes[known]))
    return f"Slope {slope.item():z.2f}"


def _at(result: xr.Dataset, run: str, time: float) -> tuple[float, float]:
    """The members' mean relative error, and the part of it that rounding alone would make."""
    one = result.sel(variable="all", run=run).sel(lead_time=time, method="nearest")
    errors = one["relative_error"].where(~is_round_off(one["true_norm"], one["round_off"]))
    noise = one["round_off"] / one["true_norm"]
    return float(errors.mean(skipna=False)), float(noise.mean(skipna=False))
