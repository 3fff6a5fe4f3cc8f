"""Fig. 2.1: CAPE in the box, by time."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from cape_scores import dates
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def box_cape(series: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=3.3)
    hours = int(series["lead_time"][-1])
    verifying = dates(series) + np.timedelta64(hours, "h")
    cape_axes.curve(ax, verifying, series["box_cape"] / 1000, "Verification time")
    ax.set_ylabel(f"Sum of CAPE (k{PER_KG})")
    style.add_note(
        figure,
        f"CAPE of the {hours} h forecast by (2.7), summed over the box's "
        f"{int(series['columns'][0])} columns. {cape_axes.box_text(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, box_cape)
