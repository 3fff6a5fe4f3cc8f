"""Fig. 1: the true and the estimated increments at 500 hPa."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from tlpipe.figures import style
from tlpipe.job.figure import Snakemake, plot
from tlpipe.numerics.arrays import Array

EDGE = 20.0  # degrees north
UNIT = 1e-3  # times Ω a²
CONTOURS = 5  # of either sign


def increments(
    maps: xr.Dataset, land: xr.Dataset, standard: xr.Dataset, iterated: xr.Dataset
) -> Figure:
    psi = maps.sel(level=500) / maps["scale"] / UNIT

    def titled(name: str, indices: xr.Dataset, k: int) -> str:
        similarity = float(indices["similarity"].sel(iteration=k, member=0)[-1])
        return f"{name}, " + (f"$l$ = {similarity:.2f}" if np.isfinite(similarity) else "diverged")

    fields = {"Nonlinear model": psi["truth"], titled("Standard TL", standard, 1): psi["standard"]}
    for k in psi["iteration"].values:
        fields[titled(f"Iteration {k}", iterated, k)] = psi["iterated"].sel(iteration=k)

    rows = (len(fields) + 1) // 2
    figure, axes = style.panels(rows, 2, height=3.1 * rows + 1.1, titles=list(fields))
    most = float(abs(psi["truth"].sel(lat=slice(EDGE, None))).max()) or 1.0
    interval = MaxNLocator(CONTOURS, steps=[1, 2, 3, 4, 5, 10]).tick_values(0, most)[1]
    edges = interval * np.arange(1, CONTOURS + 1)
    levels = np.concatenate([-edges[::-1], edges])
    for ax, field in zip(axes, fields.values(), strict=False):
        outline = _polar_axes(ax, land["land_fraction"])
        fill = ax.contourf(*_project(field), levels, cmap="RdBu_r", extend="both", zorder=0)
        lines = ax.contour(*_project(field), levels, colors="0.15", linewidths=0.4)
        for contours in fill, lines:
            contours.set_clip_path(outline)
    bar = figure.colorbar(fill, ax=axes, location="top", shrink=0.7, aspect=40, pad=0.01)
    bar.set_ticks(levels.tolist())
    bar.set_label(r"Streamfunction increment at 500 hPa ($10^{-3}\,\Omega a^2$)")
    for ax in axes[len(fields) :]:
        ax.remove()
    days = float(standard["lead_time"][-1])
    style.add_note(
        figure,
        f"After {days:g} days, for one pair of runs; $l$ is its global "
        f"similarity in kinetic energy. Contours every {interval:g}, where the article has 1; "
        f"negative ones are dashed, and zero is omitted. The map ends at {EDGE:g}°N, with "
        "Greenwich at the bottom and a grid line every 30°.",
    )
    return figure


def _polar_axes(ax: Axes, land: xr.DataArray) -> Circle:
    radius = _radius(EDGE)
    outline = Circle((0, 0), radius, fill=False, linewidth=0.8, zorder=3)
    ax.add_patch(outline)
    x, y, fraction = _project(land)
    ax.contour(x, y, fraction, [0.5], colors="0.45", linewidths=0.35).set_clip_path(outline)
    for lat in 30, 60:
        ax.add_patch(Circle((0, 0), _radius(lat), fill=False, color="0.7", linewidth=0.3))
    for angle in np.radians(np.arange(0, 180, 30)):
        ends = np.array([-radius, radius])
        ax.plot(ends * np.sin(angle), ends * np.cos(angle), color="0.7", linewidth=0.3, zorder=1)
    ax.set(xlim=(-1.01 * radius, 1.01 * radius), ylim=(-1.01 * radius, 1.01 * radius), aspect=1)
    ax.set_axis_off()
    return outline


def _project(field: xr.DataArray) -> tuple[Array, Array, Array]:
    """Polar stereographic x and y, and the values, closed round the pole."""
    field = field.sel(lat=slice(EDGE - 3, None)).pad(lon=(0, 1), mode="wrap")
    r, lon = _radius(field["lat"].to_numpy())[:, None], np.radians(field["lon"].to_numpy())
    return r * np.sin(lon), -r * np.cos(lon), field.to_numpy()


def _radius(lat: Any) -> Any:
    return np.tan(np.radians(90 - lat) / 2)


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, increments)
