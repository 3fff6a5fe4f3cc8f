"""What Figs. 2.3 to 2.5 and 2.10 share: maps and sections of one case."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

import cape_axes
from cape_axes import PER_KG
from cape_results import is_summer, of_norm
from tlpipe.figures import style

CONTOURS = 9  # of either sign, at most
SIGNS = "Positive contours are solid red and negative ones dashed blue; zero is omitted."
CASE_RULE = " The case is the time in the episode with the largest mean CAPE singular value."


def structure(case: xr.Dataset, land: xr.Dataset, norm: str) -> Figure:
    data = of_norm(case, norm)
    initial, final = data.isel(lead_time=0), data.isel(lead_time=-1)
    evolved = ("u", "Evolved $u$", r"m s$^{-1}$") if norm == "TE" else ("t", "Evolved $T$", "K")
    columns = [(initial["t"], "Initial $T$", "K"), (final[evolved[0]], *evolved[1:])]
    figure, axes = style.panels(2, 3, height=5.5)
    maps, sections = axes[:3], axes[3:]
    for ax in maps:
        outline(ax, case, land, labelled=ax is maps[0])
    for ax in sections:
        cape_axes.pressure_axis(ax, labelled=ax is sections[0])
        _longitudes(ax, case)
    caption = f"The {'leading ' * (norm != 'SCAPE')}{norm} vector from {cape_axes.start(case)}"
    if not data["vectors"]:
        return without_vector(figure, case)

    def section(i: int, field: xr.DataArray, row: int, name: str, units: str) -> None:
        maps[i].axhline(float(case["lat"][row]), color=style.GREEN, linewidth=1)
        cut = field.isel(lat=row).assign_coords(layer=case["pressure"].to_numpy())
        _titled_contours(sections[i], cut, name, units)
        for edge in cape_axes.box_of(case)[2:]:
            sections[i].axvline(edge, color="black", linewidth=0.5)

    for i, (field, name, units) in enumerate(columns):
        layer, row = _strongest(field)
        hPa = float(case["pressure"][layer])
        _titled_contours(maps[i], field[layer], f"{name} at {hPa:.0f} hPa", units)
        section(i, field, row, name, units)
        if i == 0:
            speed = _winds(maps[i], case.isel(layer=layer))
    _titled_contours(maps[2], final["cape"], "Evolved CAPE", PER_KG)
    section(2, 1000 * final["q"], _strongest(final["q"])[1], "Evolved $q$", r"g kg$^{-1}$")
    style.add_note(
        figure,
        f"{caption}, initially and after {float(final['lead_time']):g} h. The maps' levels and the "
        "green lines of the sections pass through each field's largest value; levels are labelled "
        f"with their mean pressure in the box (black). Arrows in (a) are the control's wind; "
        f"the longest is {speed:.0f}\N{NBSP}m\N{NBSP}s$^{{-1}}$. {SIGNS} "
        f"{cape_axes.NORMALIZED}{CASE_RULE * is_summer(case)}",
    )
    return figure


def without_vector(figure: Figure, case: xr.Dataset) -> Figure:
    for ax in figure.axes:
        cape_axes.say(ax)
    note = f"The forecast from {cape_axes.start(case)} has no CAPE to perturb."
    style.add_note(figure, f"{note} {cape_axes.box_text(case)}")
    return figure


def _strongest(field: xr.DataArray) -> tuple[int, int]:
    layer, row, _ = np.unravel_index(abs(field.to_numpy()).argmax(), field.shape)
    return int(layer), int(row)


def contour_interval(field: xr.DataArray) -> float:
    largest = float(abs(field).max()) or 1.0
    return float(MaxNLocator(CONTOURS + 1, steps=[1, 2, 3, 5, 10]).tick_values(0, largest)[1])


def _titled_contours(ax: Axes, field: xr.DataArray, name: str, units: str) -> None:
    interval = contour_interval(field)
    contours(ax, field, interval)
    ax.set_title(f"{ax.get_title('left')}{name}\ncontours every {interval:g} {units}", size=8.5)


def contours(ax: Axes, field: xr.DataArray, interval: float) -> None:
    y, x = (field[dim] for dim in field.dims)
    levels = interval * np.arange(1, 4 * CONTOURS)
    for sign, colour, dashes in (1, style.RED, "solid"), (-1, style.BLUE, "dashed"):
        if (sign * field).max() > interval:
            ax.contour(x, y, sign * field, levels, colors=colour, linestyles=dashes, linewidths=0.7)


def outline(ax: Axes, case: xr.Dataset, land: xr.Dataset, labelled: bool) -> None:
    lat, lon = case["lat"].to_numpy(), case["lon"].to_numpy()
    around = land["land_fraction"].assign_coords(lon=(land["lon"] - lon[0]) % 360 + lon[0])
    near = around.sortby("lon").sel(
        lat=slice(lat[0] - 1, lat[-1] + 1), lon=slice(None, lon[-1] + 1)
    )
    ax.contourf(near["lon"], near["lat"], near, [0.5, 2], colors="0.92")
    ax.contour(near["lon"], near["lat"], near, [0.5], colors="0.5", linewidths=0.4)
    south, north, west, east = cape_axes.box_of(case)
    ax.add_patch(Rectangle((west, south), east - west, north - south, fill=False, lw=0.9, zorder=3))
    _longitudes(ax, case)
    ax.set_ylim(lat[0], lat[-1])
    ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 3, 6, 10]))
    ax.yaxis.set_major_formatter(cape_axes.latitude)
    ax.tick_params(labelleft=labelled)
    ax.set_aspect(1 / np.cos(np.radians(south + north) / 2))


def _longitudes(ax: Axes, case: xr.Dataset) -> None:
    ax.set_xlim(float(case["lon"][0]), float(case["lon"][-1]))
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 3, 6, 10]))
    ax.xaxis.set_major_formatter(cape_axes.longitude)


def _winds(ax: Axes, level: xr.Dataset) -> float:
    """Draw arrows, and return the speed of the longest."""
    few = level.isel(lat=slice(3, None, 6), lon=slice(3, None, 6))
    u, v = few["control_u"], few["control_v"]
    speed = float(np.hypot(u, v).max())
    ax.quiver(few["lon"], few["lat"], u, v, color="0.35", scale=9 * speed, width=0.004)
    return speed
