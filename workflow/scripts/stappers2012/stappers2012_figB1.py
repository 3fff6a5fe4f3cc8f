"""Fig. B.1: the size of the Lorenz 96 attractor."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from distance_panel import by_lag
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def l96_distance(distance: xr.Dataset, sphere: xr.Dataset, days: float) -> Figure:
    figure, (ax,) = style.panels(height=3.3)
    by_lag(ax, distance, days)
    estimate = np.sqrt(2) * float(sphere["radius"])
    ax.axhline(estimate, color=style.RED, lw=1, label=rf"$\sqrt{{2}}\,\|F/2\|$ = {estimate:.1f}")
    ax.set(xscale="log", yscale="log")
    ax.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, l96_distance)
