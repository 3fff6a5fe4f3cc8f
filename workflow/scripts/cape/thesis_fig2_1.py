"""Fig. 2.1: CAPE in the box, by time."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_axes import PER_KG
from cape_results import dates, is_summer
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def box_cape(series: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=3.6)
    if is_summer(series):
        figure.set_figwidth(style.TWO_COLUMNS)
    hours = int(series["lead_time"][-1])
    verifying = dates(series) + np.timedelta64(hours, "h")
    cape_axes.curve(ax, verifying, series["box_cape"] / 1000)
    cape_axes.series_axis(ax, series, hours)
    ax.lines[0].set_label("By $\\theta_e$ (2.7)")
    virtual = series["box_virtual_cape"] / 1000
    label = "By virtual temperature (2.6)"
    ax.plot(verifying, virtual, "s--", color=style.ORANGE, markersize=3, clip_on=False, label=label)
    ax.set_ylim(top=max(ax.get_ylim()[1], 1.1 * float(virtual.max())))
    style.legend_above(figure, ax.lines)
    ax.set_ylabel(f"Sum of CAPE (k{PER_KG})")
    style.add_note(
        figure,
        f"CAPE of the {hours} h forecast, summed over the box's "
        f"{int(series['columns'][0])} columns. The norms use (2.7). {cape_axes.box_text(series)}"
        + f" {cape_axes.EPISODE_SHADED}"
        * is_summer(series),
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, box_cape)
