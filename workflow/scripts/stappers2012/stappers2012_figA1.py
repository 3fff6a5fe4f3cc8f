"""Fig. A.1: the size of the QG attractor."""

import xarray as xr
from matplotlib.figure import Figure

from distance_panel import by_lag
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

SHORT = 3.0  # days: enough to show the first one, about which the article makes its claim


def qg_distance(distance: xr.Dataset) -> Figure:
    figure, (whole, start) = style.panels(columns=2, height=3.3, titles=["All lags", "Short lags"])
    longest, half = float(distance["lag"][-1]), float(distance["mean"][-1]) / 2
    for ax, last in (whole, longest), (start, min(SHORT, longest)):
        by_lag(ax, distance, days=1)
        ax.set(xlim=(0, last), ylim=(0, None))
    start.axhline(half, color=style.RED, lw=1, label=f"Half the mean at {longest:g} days")
    start.legend(loc="lower right")
    start.grid(color="0.92", linewidth=0.5)
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, qg_distance)
