"""Fig. 2.9: mean profiles of the evolved SCAPE vector."""

from datetime import datetime
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import cape_axes
from cape_scores import dates
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

DASHES = "--", "-.", "-", ":"  # of the thesis's four periods


def means(series: xr.Dataset, periods: list[list[str]]) -> Figure:
    """Without periods, the series is cut into four."""
    times = dates(series)
    spans = [[np.datetime64(datetime.fromisoformat(t)) for t in period] for period in periods]
    spans = spans or [[part[0], part[-1]] for part in np.array_split(times, min(4, len(times)))]
    figure, axes = style.panels(1, 2, height=4.3, titles=["Specific humidity", "Temperature"])
    handles = []
    for (first, last), colour, dashes in zip(spans, style.colours(len(spans)), cycle(DASHES)):
        mean = series.isel(time=(first <= times) & (times <= last)).mean("time")
        label = " to ".join(cape_axes.when(time, year=False) for time in sorted({first, last}))
        label += " (no CAPE)" * bool(mean["mean_t"].isnull().all())
        for ax, values in zip(axes, (1000 * mean["mean_q"], mean["mean_t"]), strict=True):
            (line,) = ax.plot(values, mean["pressure"], color=colour, ls=dashes, label=label)
        handles.append(line)
    for ax, units in zip(axes, (r"g kg$^{-1}$", "K"), strict=True):
        ax.axvline(0, color="0.7", linewidth=0.6, zorder=0)
        ax.set_xlabel(f"Mean perturbation ({units})")
        ax.margins(x=0.05)
        cape_axes.pressure_axis(ax, labelled=ax is axes[0])
        if series["mean_t"].isnull().all():
            cape_axes.say(ax)
    style.legend_above(figure, handles, columns=2)
    style.add_note(
        figure,
        f"The SCAPE vector after {float(series['lead_time'][-1]):g} h, averaged over the box and "
        f"over the analysis times of each period of {times[0].item().year}. {cape_axes.NORMALIZED} "
        f"{cape_axes.box_text(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, means)
