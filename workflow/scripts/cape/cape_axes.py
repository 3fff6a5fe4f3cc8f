"""Axes and words that the figures of this chapter share."""

import json

import matplotlib.dates as mdates
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from cape_results import EPISODE, dates, is_summer, with_vectors
from tlpipe.figures import style
from tlpipe.numerics.arrays import Array

PER_KG = "J\N{NBSP}kg$^{-1}$"
NORMALIZED = f"Each vector starts with a dry energy of 1\N{NBSP}{PER_KG} of the air in the box."
NO_CAPE = "No column of the box\nhas CAPE"
EPISODE_SHADED = "The episode is shaded: the days whose forecasts have the most CAPE."


def series_axis(ax: Axes, series: xr.Dataset, lead_hours: int = 0, shaded: bool = True) -> None:
    """The times at which the forecasts start or, with `lead_hours`, those at which they verify."""
    times = dates(series) + np.timedelta64(lead_hours, "h")
    name = "Verification" if lead_hours else "Start" if is_summer(series) else "Analysis"
    _time_axis(
        ax, times, f"{name} time", "simulated" if is_summer(series) else times[0].item().year
    )
    if shaded and "period" in series:
        first, *_, last = np.flatnonzero(series["period"] == EPISODE).repeat(2)
        ax.axvspan(*cell_edges(times)[[first, last + 1]], color="0.9", linewidth=0, zorder=0)


def fewer_times(series: xr.Dataset) -> str:
    """A sentence to add to a note, if some times have no TE vectors."""
    found = with_vectors(series, "TE").sizes["time"]
    words = f" The TE vectors are for {found} of the {series.sizes['time']} times."
    return words if found < series.sizes["time"] else ""


def _time_axis(ax: Axes, times: np.ndarray, name: str, year: object, most: int = 5) -> None:
    """Ticks on some of the times themselves, which are at midnight in a long series."""
    edges = cell_edges(times)
    ax.set_xlim(edges[0], edges[-1])
    days = times.astype("M8[D]")
    is_long = days[-1] - days[0] > np.timedelta64(3, "D")
    ticks = np.unique(days[days >= times[0]]) if is_long else times
    ticks = ticks[:: -(-len(ticks) // most)]
    labels, last = [], ""
    for tick in ticks.astype("M8[s]").tolist():
        fine, coarse = f"{tick:%H}", f"{tick.day} {tick:%b}"
        if is_long:
            fine, coarse = str(tick.day), f"{tick:%b}"
        labels.append(fine if coarse == last else f"{fine}\n{coarse}")
        last = coarse
    ax.set_xticks(mdates.date2num(ticks), labels)
    ax.set_xlabel(f"{name} ({'' if is_long else 'UTC, '}{year})")


def cell_edges(times: np.ndarray) -> Array:
    x = mdates.date2num(times)
    half = np.diff(x) / 2 if len(x) > 1 else np.array([0.125])
    return np.concatenate([x[:1] - half[0], x[:-1] + half[: len(x) - 1], x[-1:] + half[-1]])


def pressure_axis(ax: Axes, labelled: bool = True) -> None:
    ax.set(ylim=(1000, 50), yticks=[1000, 850, 700, 500, 300, 100])
    if labelled:
        ax.set_ylabel("Pressure (hPa)")
    else:
        ax.tick_params(labelleft=False)


def say(ax: Axes, text: str = NO_CAPE) -> None:
    """Write across an empty panel why it is empty."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", bbox=box)


def box_of(data: xr.Dataset) -> list[float]:
    edges = json.loads(data.attrs["box"])
    return [edges[side] for side in ("south", "north", "west", "east")]


def box_text(data: xr.Dataset) -> str:
    south, north, west, east = box_of(data)
    return f"The box is {latitude(south)}–{latitude(north)}, {longitude(west)}–{longitude(east)}."


def latitude(degrees: float, _: object = None) -> str:
    return f"{abs(degrees):g}°{'S' if degrees < 0 else 'N' if degrees else ''}"


def longitude(degrees: float, _: object = None) -> str:
    east = (degrees + 180) % 360 - 180
    return f"{abs(east):g}°{'' if east % 180 == 0 else 'W' if east < 0 else 'E'}"


def when(time: np.datetime64 | np.ndarray, year: bool = True) -> str:
    t = time.astype("M8[s]").item()
    return f"{t.day} {t:%b}{f' {t.year}' * year} {t:%H} UTC"


def start(case: xr.Dataset) -> str:
    """When its forecast starts. The simulated summer is of no year."""
    return when(dates(case), year=not is_summer(case))


def curve(ax: Axes, times: np.ndarray, values: xr.DataArray) -> None:
    ax.plot(times, values, "o-", color=style.BLUE, markersize=3, clip_on=False)
    ax.set_ylim(0, 1.1 * float(values.fillna(0).max()) or 1)
    if values.isnull().all():
        say(ax)
