"""A comparison or a program: indices by time, regimes by variable, errors by level, and fields."""

from itertools import cycle
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from tlpipe.figures import style
from tlpipe.figures.curves import plot_mean
from tlpipe.figures.fields import draw_fields, fields_height
from tlpipe.job.figure import Snakemake, plot

MOST_SIZES, MOST_VARIABLES, MOST_WARNINGS = 4, 16, 4
ROW_INCHES = 2.0
ERRORS_SHOWN = 1e-16, 100  # from round-off to far beyond any use
COLOURS = {
    "standard": "black",
    "optimal": style.GREEN,
    "relinearized": style.BLUE,
    "quadrature": style.ORANGE,
    "opposite": style.PURPLE,
}
ENDS = {"window": "^", "overflow": "x", "first_interval": "v"}  # the marker of each
Looks = dict[str, dict[str, Any]]  # the colour and dashes of each kind of run


def comparison_figure(results: list[xr.Dataset], tables: list[Path]) -> Figure:
    """A program has a result for each size, and one for its floor. The page links the tables."""
    floors = [r for r in results if "size" in r.coords and r["method"][0] == "floor"]
    sizes = results[: len(results) - len(floors)]
    sizes = [sizes[i] for i in np.unique(np.linspace(0, len(sizes) - 1, MOST_SIZES).astype(int))]
    largest = sizes[-1]
    looks, last = _looks(largest), largest.sel(run=_last_runs(largest))
    comments = [r.attrs["comment"] for r in [largest, *floors]]
    warnings = list(dict.fromkeys(w for r in sizes for w in r.attrs["warnings"].splitlines()))
    if len(warnings) > MOST_WARNINGS:
        warnings[MOST_WARNINGS:] = [f"The log has {len(warnings) - MOST_WARNINGS} more."]

    heights = [ROW_INCHES * (len(sizes) + 1) + 0.5, fields_height(last.sizes["run"])]
    note_height = 0.6 + len(" ".join(comments + warnings)) / 1100
    figure = Figure(figsize=(style.TWO_COLUMNS, sum(heights) + note_height), layout="constrained")
    grid = figure.add_gridspec(2, height_ratios=heights)
    above, below = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
    *rows, (regimes, levels) = above.subplots(len(sizes) + 1, 2)
    for result, (similarity, error) in zip(sizes, rows, strict=True):
        _by_time(similarity, error, result, looks, floors)
    _regimes(regimes, last, looks)
    _by_level(levels, last, looks)
    for letter, ax in zip(ascii_lowercase, above.axes, strict=False):
        ax.set_title(f"({letter}) {ax.get_title('left')}")
    handles = [Line2D([], [], label=method, **look) for method, look in looks.items()]
    handles += [Line2D([], [], color=style.GREY, linestyle=":", label="floor")] * len(floors)
    style.legend_above(figure, handles)

    truth = _unprefixed(last["true_increment"]).rename(last["true_increment"].attrs["field"])
    estimates = {str(run): _unprefixed(last["estimate"].sel(run=run)) for run in last["run"].values}
    fields = draw_fields(below, truth, estimates)
    style.add_note(figure, " ".join([_key(largest), *comments, fields]))
    for warning in warnings:
        style.add_note(figure, f"Warning: {warning}".replace("$", r"\$"))
    return figure


def _looks(result: xr.Dataset) -> Looks:
    methods = list(dict.fromkeys(result["method"].values.tolist()))
    taken = [COLOURS.get(method) for method in methods]
    spare = cycle([colour for colour in style.OKABE_ITO if colour not in taken])
    return {
        method: {"color": colour or next(spare), "linestyle": dashes}
        for method, colour, dashes in zip(methods, taken, cycle(["-", "--", "-."]))
    }


def _last_runs(result: xr.Dataset) -> list[str]:
    """Of each kind of run, the last iteration that has any score."""
    scored = result["relative_error"].notnull().any(["variable", "lead_time", "member"])
    last: dict[str, str] = {}
    for run, method, has in zip(result["run"], result["method"], scored, strict=True):
        if has or method.item() not in last:
            last[method.item()] = run.item()
    return list(last.values())


def _by_time(
    similarity: Axes, error: Axes, result: xr.Dataset, looks: Looks, floors: list[xr.Dataset]
) -> None:
    whole, last = result.sel(variable="all"), _last_runs(result)
    for one in (whole.sel(run=run) for run in whole["run"].values):
        width = 1.5 if one["run"].item() in last else 0.5
        look = looks[one["method"].item()] | {"linewidth": width}
        plot_mean(similarity, one["similarity"], **look)
        plot_mean(error, _after_start(one["relative_error"]), **look)
    for floor in floors:
        errors = floor["relative_error"].sel(variable="all", run="floor")
        plot_mean(error, _after_start(errors), color=style.GREY, linestyle=":")
    similarity.axhline(float(result["threshold"]), color=style.GREY, linewidth=0.6)
    time, title = style.time_label(result["lead_time"]), f"All variables{_at_size(result)}"
    lowest = min(0, similarity.get_ylim()[0])
    similarity.set(xlabel=time, ylabel="Similarity index $l$", ylim=(lowest, 1.04), title=title)
    error.set(xlabel=time, ylabel="Relative error $R_d$", title=title)
    error.sharex(similarity)
    if error.dataLim.intervaly.max() > 0 and np.isfinite(error.dataLim.intervaly).all():
        error.set_yscale("log")


def _after_start(errors: xr.DataArray) -> xr.DataArray:
    """At the start the error is round-off, which would stretch a logarithmic axis."""
    return errors.isel(lead_time=errors["lead_time"].to_numpy() > 0).clip(*ERRORS_SHOWN)


def _regimes(ax: Axes, result: xr.Dataset, looks: Looks) -> None:
    result = result.isel(variable=slice(MOST_VARIABLES))
    count, names = result.sizes["run"], result["variable"].values
    for i, one in enumerate(result.sel(run=run) for run in result["run"].values):
        colour = looks[one["method"].item()]["color"]
        for x, cell in enumerate(one.sel(variable=name) for name in names):
            place = x + 0.6 * ((i + 0.5) / count - 0.5)
            if cell["regime"].isnull():
                ax.text(place, 0, "?", color=colour, ha="center", va="bottom")
                continue
            marker = ENDS.get(cell["ended_by"].item(), "o")
            bar = float(cell["regime"]), float(cell["standard_error"])
            ax.errorbar(place, *bar, marker=marker, color=colour, markersize=4, capsize=2)
    ax.set_xticks(range(len(names)), names, rotation=90 * (sum(map(len, names)) > 32))
    ax.set(
        xlim=(-0.5, len(names) - 0.5),
        ylim=(0, 1.08 * float(result["lead_time"][-1]) or 1),
        ylabel=style.time_label(result["lead_time"], "Regime"),
        title=f"How long each run holds{_at_size(result)}",
    )
    ax.grid(axis="y", color="0.9")


def _by_level(ax: Axes, result: xr.Dataset, looks: Looks) -> None:
    """Of the variable whose fields are shown, or else of the first that has levels."""
    names = [result["true_increment"].attrs["field"], *result["variable"].values]
    name = next((name for name in names if f"{name}_error_by_level" in result), None)
    if name is None:
        ax.remove()
        return
    errors = result[f"{name}_error_by_level"].mean("member", skipna=False)
    level = errors[errors.dims[-1]]
    scored = np.flatnonzero(errors.notnull().any(["run", level.name]))
    errors = errors.isel(lead_time=scored[-1] if scored.size else -1).clip(*ERRORS_SHOWN)
    for one in errors:
        ax.plot(one, level, marker=".", **looks[one["method"].item()])
    is_pressure = level.units.lower() in ("pa", "hpa", "mb", "millibar", "millibars")
    if level.attrs.get("positive", "down" * is_pressure) == "down":
        ax.invert_yaxis()
    ax.margins(x=0.05)
    ax.set(
        xscale="log" if errors.notnull().any() else "linear",
        xlabel="Relative error $R_d$",
        ylabel=style.label(str(level.name), level),
        title=f"{name} by level, at time {float(errors['lead_time']):g}{_at_size(result)}",
    )


def _key(result: xr.Dataset) -> str:
    members = result.sizes["member"]
    return " ".join(
        [
            f"Means of {members} members; the fields are of the first." * (members > 1),
            "Thin lines are earlier iterations, or fewer points."
            * (len(set(result["method"].values)) < result.sizes["run"]),
            f"Errors are cut off at {ERRORS_SHOWN[1]}."
            * bool((result["relative_error"] > ERRORS_SHOWN[1]).any()),
            f"A regime ends when the similarity falls below {float(result['threshold']):g} (●). ▲ "
            "outlasts the window, ▼ ends sooner than is shown, × overflows, and ? is unknown.",
        ]
    ).strip()


def _at_size(result: xr.Dataset) -> str:
    return f", size {float(result['size']):g}" if "size" in result.coords else ""


def _unprefixed(field: xr.DataArray) -> xr.DataArray:
    return field.rename({dim: str(dim).removeprefix("shown_") for dim in field.dims})


if __name__ == "__main__":
    snakemake: Snakemake
    plot(snakemake, comparison_figure)
