"""Fig. 1.2: relinearization, shown in Lorenz 63."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import iterations
from tlpipe.job.figure import Snakemake, plot


def relinearization(control: xr.Dataset, perturbed: xr.Dataset, iterated: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=4.4)
    plane = {"member": 0, "component": [0, 2]}
    background, truth = (run["state"].isel(plane).to_numpy() for run in (control, perturbed))
    start: dict[str, Any] = {"color": "black", "linewidth": 2, "markevery": [0]}
    ax.plot(*background.T, "--", marker="o", mfc="white", **start, label="From $X^b$")
    ax.plot(*truth.T, marker="s", **start, label="From $X^a$")
    for name, colour, iterate in iterations(iterated):
        estimate = background + iterate["increment"].isel(plane).to_numpy()
        ax.plot(*estimate.T, color=colour, linewidth=1, marker=".", markevery=[-1], label=name)
    ax.set(xlabel="$x$", ylabel="$z$", xmargin=0.05)
    style.legend_above(figure, ax.get_legend_handles_labels()[0], columns=3)
    style.add_note(
        figure,
        f"Lorenz 63 over {float(control['lead_time'][-1]):g} time units. Thick: nonlinear runs. "
        "Thin: the background plus each linear estimate, which ends at a dot.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, relinearization)
