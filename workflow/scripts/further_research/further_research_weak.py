"""The quadrature fixed point beside Gauss-Newton, with a weak constraint."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def weak(windows: list[xr.Dataset], max_runs: int) -> Figure:
    titles = ["At SciPy's minimum", "Cost of reaching it", "Error of the analysis"]
    figure, axes = style.panels(columns=3, height=3.6, titles=titles)
    data = xr.concat([window.set_coords("window") for window in windows], "window")
    x, names = data["window"], data["name"].values
    reached = data["runs_to_minimum"].notnull()
    runs = data["runs_to_minimum"].fillna(np.inf).median("member")
    for i, colour in enumerate(style.colours(len(names))):
        look = {"color": colour, "marker": "so^D"[i], "ms": 4, "mfc": "none", "label": names[i]}
        axes[0].plot(x, 100 * reached.isel(solver=i).mean("member"), **look)
        axes[1].plot(x, runs.where(runs < np.inf).isel(solver=i), **look)
    weak_error = data["error"].isel(solver=0).median("member")
    axes[2].plot(x, data["strong_error"].median("member"), "k--x", ms=4, label="Strong constraint")
    axes[2].plot(x, weak_error, "-s", color=style.BLUE, ms=4, mfc="none", label="Weak constraint")
    axes[2].legend(loc="lower left")
    axes[0].set(ylim=(-3, 103), ylabel="Share of cases (%)")
    axes[1].set(ylabel="Model runs, median")
    axes[2].set(ylabel="R.m.s. error, median")
    for ax in axes[1:]:
        ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    for ax in axes:
        ax.set_xlabel(style.time_label(x, "Window"))
        ax.set_xlim(0, 1.05 * float(x.max()))
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    style.add_note(
        figure,
        f"{data.sizes['member']} Lorenz 96 cases, in which the model's forcing is "
        f"{float(data['bias'][0]):g} too low. In (a) the increment and the model error are within "
        f"{float(data['same_minimum'][0]):.1%} of those of SciPy's least_squares, after at most "
        f"about {max_runs} nonlinear, TL and adjoint runs. (b) counts the runs until a case is "
        "that near and stays so, and a failure counts as endless. "
        f"(c) is over the window, by {names[0]}.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, weak)
