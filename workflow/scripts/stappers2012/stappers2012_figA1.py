"""Fig. A.1: the size of the QG attractor."""

import xarray as xr
from matplotlib.figure import Figure

from distance_panel import by_lag
from tlpipe.job.figure import Snakemake, plot


def qg_distance(distance: xr.Dataset) -> Figure:
    figure, ax = by_lag(distance, days=1)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend(loc="lower right")
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, qg_distance)
