"""Fig. 2.9: mean profiles of the evolved SCAPE vector."""

from datetime import datetime
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.figure import Figure

import cape_axes
from cape_results import PERIODS, dates, is_summer
from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot

DASHES = "-", "--", "-.", ":"
MOST_PERIODS, FEWEST_TIMES = 4, 8  # the thesis has four periods, of eight or more times each


def means(series: xr.Dataset, periods: list[list[str]]) -> Figure:
    times, spans = dates(series), _spans(series, periods)
    figure, axes = style.panels(1, 2, height=4.3, titles=["Specific humidity", "Temperature"])
    handles: list[Artist] = []
    for (name, first, last), colour, dashes in zip(spans, style.colours(len(spans)), cycle(DASHES)):
        period = series.isel(time=(first <= times) & (times <= last))
        hPa = period["pressure"].mean("time")
        label = name + " to ".join(cape_axes.when(t, year=False) for t in sorted({first, last}))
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
    which = f"analysis times of each period of {times[0].item().year}"
    if is_summer(series):
        which = (
            "starts of each period. The episode has the most CAPE and the quiet spell the least. "
            "Of the other days, two periods have the most and the least energy in this humidity"
        )
    style.add_note(
        figure,
        f"The SCAPE vector after {float(series['lead_time'][-1]):g} h, averaged over the box and "
        f"over the {which}. Dots are the model's levels. {cape_axes.NORMALIZED} "
        f"{cape_axes.box_text(series)}",
    )
    return figure


def _spans(series: xr.Dataset, periods: list[list[str]]) -> list[tuple[str, Any, Any]]:
    """The name, first time and last time of each period.

    The summer brings its own. Without periods, a series that is long enough is cut into equal ones.
    """
    times = dates(series)
    if periods:
        spans = ([np.datetime64(datetime.fromisoformat(t)) for t in period] for period in periods)
        return [("", first, last) for first, last in spans]
    if is_summer(series):
        parts = {name: times[series["period"] == i] for i, name in enumerate(PERIODS, 1)}
        return [(f"{name.capitalize()}: ", t[0], t[-1]) for name, t in parts.items() if t.size]
    count = min(MOST_PERIODS, max(1, len(times) // FEWEST_TIMES))
    return [("", part[0], part[-1]) for part in np.array_split(times, count)]


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, means)
