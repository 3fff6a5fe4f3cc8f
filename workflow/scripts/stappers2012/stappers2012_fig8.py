"""Fig. 8: an error about X + x/2 reveals terms of higher order than the second."""

import xarray as xr
from matplotlib.figure import Figure

from tlpipe.figures import style
from tlpipe.figures.curves import divergence_note, plot_mean
from tlpipe.job.figure import Snakemake, plot


def errors(alphas: list[float], indices: list[xr.Dataset]) -> Figure:
    figure, (ax,) = style.panels(height=3.4)
    runs = {
        f"α = {alpha:g}": run.sel(iteration=1) for alpha, run in zip(alphas, indices, strict=True)
    }
    for (name, run), colour in zip(runs.items(), style.colours(len(runs)), strict=True):
        # Unclipped, so that an error of zero shows on the axis.
        plot_mean(ax, run["error_norm"], color=colour, label=name, clip_on=False, zorder=3)
    ax.set(xlabel=style.time_label(indices[0]["lead_time"]), ylim=(0, None))
    ax.set_ylabel(r"Error norm $\|x - \mathbf{M}_{X+x/2}\,x_0\|$")
    ax.legend()
    style.add_note(
        figure, f"Means of {indices[0].sizes['member']} members. {divergence_note(runs)}"
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, errors)
