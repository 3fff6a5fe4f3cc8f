"""Mean indices by time, one line for each estimate."""

from collections.abc import Iterator
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from tlpipe.figures.style import colours


def estimates(standard: xr.Dataset, iterated: xr.Dataset) -> Iterator[tuple[str, Any, xr.Dataset]]:
    """Name, colour and indices: the standard model in black, then each iteration."""
    yield "Standard TL", "black", standard.sel(iteration=1)
    yield from iterations(iterated)


def iterations(indices: xr.Dataset) -> Iterator[tuple[str, Any, xr.Dataset]]:
    for k, colour in zip(
        indices["iteration"].values, colours(indices.sizes["iteration"]), strict=True
    ):
        yield f"Iteration {k}", colour, indices.sel(iteration=k)


def plot_mean(ax: Axes, values: xr.DataArray, **style: Any) -> Line2D:
    """The mean over members. It stops at a cross where the first of them diverges."""
    mean = values.mean("member", skipna=False)
    (line,) = ax.plot(mean["lead_time"], mean, **style)
    valid = mean.notnull().to_numpy()
    ends = valid.copy()
    ends[1:-1] &= ~(valid[:-2] & valid[2:])
    ends[[0, -1]] = False
    ax.plot(mean["lead_time"][ends], mean[ends], "x", color=line.get_color(), markersize=5)
    return line


def divergence_note(runs: dict[str, xr.Dataset]) -> str:
    """Which of these estimates overflowed, and in how many members."""
    counts = {name: int(run["diverged_at"].count()) for name, run in runs.items()}
    lost = [f"{count} in {name[0].lower()}{name[1:]}" for name, count in counts.items() if count]
    if not lost:
        return ""
    return f"Members that overflow: {', '.join(lost)}. A mean ends (×) when the first one does."
