"""Fig. 2.9: mean profiles of the evolved SCAPE vector."""

from datetime import datetime
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure

import cape_axes
from cape_scores import dates
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

DASHES = "-", "--", "-.", ":"
MOST_PERIODS, FEWEST_TIMES = 4, 8  # the thesis has four periods, of eight or more times each


def means(series: xr.Dataset, periods: list[list[str]]) -> Figure:
    """Without periods, a series that is long enough is cut into equal ones."""
    times = dates(series)
    spans = [[np.datetime64(datetime.fromisoformat(t)) for t in period] for period in periods]
    count = min(MOST_PERIODS, max(1, len(times) // FEWEST_TIMES))
    spans = spans or [[part[0], part[-1]] for part in np.array_split(times, count)]
    figure, axes = style.panels(1, 2, height=4.3, titles=["Specific humidity", "Temperature"])
    handles: list[Artist] = []
    for (first, last), colour, dashes in zip(spans, style.colours(len(spans)), cycle(DASHES)):
        period = series.isel(time=(first <= times) & (times <= last))
        hPa = period["pressure"].mean("time")
        label = " to ".join(cape_axes.when(time, year=False) for time in sorted({first, last}))
        label += " (no CAPE)" * bool(period["mean_t"].isnull().all())
        is_banded = len(spans) == 1 and first < last  # several bands would hide each other
        for ax, values in zip(axes, (1000 * period["mean_q"], period["mean_t"]), strict=True):
            mean = values.mean("time")
            (line,) = ax.plot(mean, hPa, color=colour, ls=dashes, marker="o", ms=2.5, label=label)
            if is_banded:
                least, most = values.min("time"), values.max("time")
                band = ax.fill_betweenx(hPa, least, most, color=colour, alpha=0.2, linewidth=0)
                band.set_label(f"Range over the {period.sizes['time']} times")
        handles += [line, band] if is_banded else [line]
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
        f"over the analysis times of each period of {times[0].item().year}. Dots are the model's "
        f"levels. {cape_axes.NORMALIZED} {cape_axes.box_text(series)}",
    )
    return figure


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, means)
