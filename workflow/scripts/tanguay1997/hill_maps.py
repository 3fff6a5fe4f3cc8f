"""What Figs. 3 to 11 and A1 share: contour maps of the hill and its increments."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from scheme_names import NAMES
from tanguay1997_scores import ROUND_OFF, final_fields
from tlpipe.figures import style

TITLES = {
    "nonlinear": "Control run (NLM1)",
    "tangent": "Tangent linear run (TLM)",
    "difference": "Nonlinear difference (DIF)",
    "error": "DIF − TLM",
    "excess": "DIF − TLM, less that with {reference}",
}
TESTED, REFERENCE = 0, 1  # the order of the schemes in a file
FOOT = 0.003  # of the hill's height: the map shows all that is higher
MOST_CONTOURS = 25
CONVENTION = "Positive contours are solid, negative ones dashed, and zero is omitted."


def fields(
    scheme: int,
    intervals: Mapping[str, float],
    with_initial: bool = False,
    mark_start: bool = False,
    **runs: xr.Dataset,
) -> Figure:
    control, final = runs["control"], final_fields(**runs).isel(scheme=scheme)
    initial = control["tracer"].isel(scheme=scheme, lead_time=0)
    shown = [final["nonlinear"], final["nonlinear"] + final["difference"]]
    window = Window(shown + [initial] * with_initial)
    names = [NAMES[name] for name in control["scheme_name"].values]
    titles = [TITLES[name].format(reference=names[REFERENCE]) for name in intervals]
    figure, axes = window.panels(titles)
    for ax, (name, interval) in zip(axes, intervals.items(), strict=True):
        levels = window.draw(ax, final[name], interval)
        if with_initial and name == "nonlinear":
            ax.contour(*window.cut(initial), levels, colors=style.GREY, linewidths=0.8)
        if mark_start:
            start = window.unwrapped(json.loads(control.attrs["model"])["centre"][0])
            # On the frame, since a line along the meridian would cover the kink.
            ax.plot(start, 1, "kv", transform=ax.get_xaxis_transform(), markersize=10)

    hours = float(final["lead_time"])
    figure.suptitle(f"After {hours:g} h: {names[scheme]} interpolation", size=9)
    notes = [CONVENTION]
    notes += ["Grey: the initial field."] * with_initial
    notes += ["Arrowhead: the meridian on which the hill starts."] * mark_start
    if "least_courant" in control:
        notes.append(
            f"Zonal Courant numbers under the hill: {float(control['least_courant']):.2f} to "
            f"{float(control['greatest_courant']):.2f}."
        )
    style.add_note(figure, " ".join(notes))
    return figure


class Window:
    """The part of the globe that holds these hills, even across the date line or Greenwich."""

    def __init__(self, hills: list[xr.DataArray]) -> None:
        top = hills[0].copy(data=np.max(hills, axis=0))
        self._middle = float(top.max("lat").idxmax())
        lon, lat, heights = self._centred(top)
        inside = heights >= FOOT * heights.max()
        self._columns, self._rows = (_around(inside.any(axis)) for axis in (0, 1))
        # Degrees are square, unless that would flatten a hill near a pole into a strip.
        self._shape = np.clip(np.ptp(lat[self._rows]) / np.ptp(lon[self._columns]), 0.55, 1.2)

    def panels(self, titles: list[str]) -> tuple[Figure, list[Axes]]:
        columns = min(len(titles), 2)
        rows, width = len(titles) // columns, 3.1 if columns > 1 else 3.5
        height = rows * (width * self._shape + 0.45) + 1.6 - 0.3 * columns
        figure, axes = style.panels(rows, columns, height, titles)
        figure.set_layout_engine("compressed", wspace=0.05)
        if len(axes) == 1:
            axes[0].set_title(titles[0])
        for ax in axes:
            ax.set(box_aspect=self._shape, xlabel="Longitude (°E)", ylabel="Latitude (°N)")
            ax.xaxis.set_major_formatter(lambda lon, _: f"{lon % 360:g}")
            ax.locator_params(nbins=8, steps=[1, 2, 5, 10], integer=True)
            ax.grid(color="0.92", linewidth=0.5)
            ax.set_axisbelow(True)
            ax.label_outer()
        return figure, axes

    def draw(self, ax: Axes, field: xr.DataArray, interval: float) -> np.ndarray:
        """Contour at the paper's interval, unless other settings have made that useless."""
        peak = float(abs(field).max())
        if peak > ROUND_OFF and not 1 < peak / interval < MOST_CONTOURS:
            interval = float(np.diff(MaxNLocator(8, steps=[1, 2, 5]).tick_values(0, peak))[0])
        levels = interval * np.arange(1, peak / interval + 1)
        lon, lat, values = self.cut(field)
        for signed, colour, dash in (
            (levels, style.RED, "solid"),
            (-levels[::-1], style.BLUE, "dashed"),
        ):
            ax.contour(lon, lat, values, signed, colors=colour, linestyles=dash, linewidths=0.8)
        text = f"Interval {interval:g}; largest magnitude {peak:#.3g}".rstrip(".")
        ax.text(0.02, 0.02, text, transform=ax.transAxes, size=8, va="bottom")
        return levels

    def cut(self, field: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        lon, lat, values = self._centred(field)
        return lon[self._columns], lat[self._rows], values[self._rows, self._columns]

    def unwrapped(self, lon: Any) -> Any:
        return (lon - self._middle + 180) % 360 + self._middle - 180

    def _centred(self, field: xr.DataArray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        field = field.assign_coords(lon=self.unwrapped(field["lon"].values)).sortby("lon")
        return field["lon"].values, field["lat"].values, field.values


def _around(inside: np.ndarray) -> slice:
    first, last = np.flatnonzero(inside)[[0, -1]]
    return slice(max(first - 2, 0), last + 3)
