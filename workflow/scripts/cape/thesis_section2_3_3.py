"""Section 2.3.3: the CAPE vectors when initial humidity is perturbed too."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import cape_axes
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

PANELS = {
    "humidity_share": ("Humidity", "Share of the initial norm"),
    "similarity": ("Beside the dry vector", "Similarity"),
    "in_span": ("Beside all the dry vectors", "Similarity to their nearest sum"),
}


def humidity(series: xr.Dataset) -> Figure:
    count = series.sizes["vector"]
    full = series.isel(time=series["similarity"].notnull().all(["weight", "vector"]).to_numpy())
    figure, axes = style.panels(1, 3, height=3.7, titles=[title for title, _ in PANELS.values()])
    ranks = np.arange(1, count + 1)
    for ax, (name, (_, label)) in zip(axes, PANELS.items(), strict=True):
        ax.set(xlabel="CAPE vector", ylabel=label, xlim=(0.5, count + 0.5), ylim=(0, 1.02))
        ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
        if not full.sizes["time"]:
            cape_axes.say(ax, f"No time has {count}\ncolumns with CAPE")
            continue
        for values, colour, marker in zip(full[name], style.OKABE_ITO, style.MARKERS, strict=False):
            low, median, high = values.quantile([0.1, 0.5, 0.9], "time")
            weight = f"Humidity's weight is {float(values['weight']):g}"
            ax.plot(ranks, median, color=colour, marker=marker, markersize=3.5, label=weight)
            ax.fill_between(ranks, low, high, color=colour, alpha=0.2, linewidth=0)
    style.legend_above(figure, axes[0].get_legend_handles_labels()[0])
    style.add_note(
        figure,
        "The initial CAPE vectors when humidity is perturbed too. Their wind and temperature are "
        f"compared in (b) with the dry vector of the same rank, and in (c) with the span of all "
        f"{count}, which does not change if two swap places. Lines are medians over the "
        f"{full.sizes['time']} times that have {count} vectors, and bands hold 80% of those. "
        f"{cape_axes.box_text(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, humidity)
