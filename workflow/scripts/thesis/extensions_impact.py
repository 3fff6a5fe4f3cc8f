"""Observation impact, which the thesis argues for and does not show."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from thesis_scores import impact_error
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot


def impact(impact: xr.Dataset) -> Figure:
    figure, (ax,) = style.panels(height=3.9)
    names = {"first_order": "First order", "midpoint": "Midpoint rule", "exact": "Quadrature"}
    time, last = impact["lead_time"], impact.isel(iteration=-1)
    for (key, name), colour, marker in zip(
        names.items(), style.colours(3), style.MARKERS, strict=False
    ):
        low, median, high = np.quantile(impact_error(last, key), [0.25, 0.5, 0.75], axis=1)
        ax.plot(time, median, color=colour, marker=marker, markersize=4, label=name)
        ax.fill_between(time, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.set(
        yscale="log", xlim=(0, 1.03 * float(time[-1])), ylabel="Relative error of the summed impact"
    )
    ax.set_xlabel(style.time_label(time, "Lead time"))
    style.legend_above(figure, ax.get_legend_handles_labels()[0])
    style.add_note(
        figure,
        f"Lorenz 96: medians and quartiles of {impact.sizes['member']} cases, each with "
        f"{impact.sizes['observation']} observations and {impact.sizes['iteration']} outer loops. "
        "Lead time counts from the start of the window.",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, impact)
